# cython: language_level=3, boundscheck=False, wraparound=False
"""The picture coder of csrc/encoder."""

from cpython.buffer cimport PyBuffer_FillInfo
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int8_t, int16_t, int64_t, uint8_t, uint16_t
from libc.string cimport memset

import numpy as np

include "syntax_map.pxi"
include "decisions.pxi"

cdef extern from "encoder/encoder.h" nogil:
    enum: SVC_MAX_QUALITY_LEVELS, SVC_MAX_VECTOR, SVC_SLICE_P, SVC_SLICE_B, SVC_SLICE_I
    ctypedef enum SvcPreset:
        pass
    ctypedef struct SvcFrame:
        uint8_t *planes[3]
        ptrdiff_t strides[3]
        int width, height
    ctypedef struct SvcPicture:
        SvcFrame frame
        uint8_t *half_memory
    ctypedef struct SvcScanRange:
        int first, last
    ctypedef struct SvcLayerSettings:
        int width, height
        SvcPreset preset
        bint is_base, is_top, same_size_below, transform8x8
        int max_vector, slice_rows, slice_divisor, quality_levels
        SvcScanRange scan_ranges[3]
    ctypedef struct SvcPlan:
        const int16_t *amounts
        const int16_t *chroma_amounts
        const uint8_t *thresholds
        const int8_t *parities
        const int8_t *vector_parities
        const uint16_t *intra_modes
        int vector_threshold
        bint allow_intra16, force_inter_layer, only_inter_layer
        int16_t *applied
        int16_t *chroma_applied
        uint8_t *parities_met
        uint8_t *modes_met
        uint8_t *vectors_met
    ctypedef struct SvcLayerEncoder:
        pass
    ctypedef struct SvcPictureJob:
        const uint8_t *source[3]
        ptrdiff_t source_strides[3]
        int qp, lambda_qp
        const SvcPicture *references[2]
        int frame
        int reference_frames[2]
        bint is_reference, always_base_mode
        const SvcLayerEncoder *below
        SvcPlan plan
        SvcSyntaxMap *syntax[3]
        SvcBlockHook on_block
        SvcTrial *trial
        const SvcEdits *edits
    SvcSyntaxMap *svc_syntax_new(int layer, int quality, int width_mbs, int height_mbs)
    SvcLayerEncoder *svc_layer_encoder_new(const SvcLayerSettings *settings)
    void svc_layer_encoder_free(SvcLayerEncoder *encoder)
    bint svc_code_picture(SvcLayerEncoder *encoder, const SvcPictureJob *job, SvcPicture *picture)
    SvcRefusal svc_refusal(const SvcLayerEncoder *encoder)
    bint svc_finish_picture(SvcLayerEncoder *encoder, const SvcPictureJob *job, SvcPicture *picture)
    int svc_slice_count(const SvcLayerSettings *settings)
    const uint8_t *svc_slice_data(const SvcLayerEncoder *encoder, int quality, int slice, size_t *size)
    int svc_longest_macroblock(const SvcLayerEncoder *encoder)
    int64_t svc_picture_bins(const SvcLayerEncoder *encoder, int quality)
    SvcPicture *svc_picture_new(int width, int height)
    void svc_picture_free(SvcPicture *picture)

cdef extern from "common/bins.h" nogil:
    int64_t svc_zero_words_needed(int64_t bins, int64_t size, int macroblocks)

MAX_VECTOR = SVC_MAX_VECTOR


def zero_words_needed(int64_t bins, int64_t size, int macroblocks):
    """The cabac_zero_words of a layer representation whose slices' NAL units have `size` bytes without them."""
    return svc_zero_words_needed(bins, size, macroblocks)


cdef class Reconstruction:
    """A coded picture as a decoder will see it."""

    cdef SvcPicture *picture

    def __dealloc__(self):
        svc_picture_free(self.picture)

    def planes(self):
        """Copies of Y, U and V at the coded size."""
        cdef SvcFrame *frame = &self.picture.frame
        cdef _Rows rows = _Rows()
        planes = []
        for index in range(3):
            shape = (frame.height >> (index > 0), frame.width >> (index > 0))
            rows.start, rows.size = frame.planes[index], shape[0] * frame.strides[index]
            planes.append(np.ndarray(shape, np.uint8, rows, strides=(frame.strides[index], 1)).copy())
        return tuple(planes)


cdef class _Rows:
    """Lends C memory to NumPy for the length of a copy."""

    cdef uint8_t *start
    cdef Py_ssize_t size

    def __getbuffer__(self, Py_buffer *buffer, int flags):
        PyBuffer_FillInfo(buffer, self, self.start, self.size, 1, flags)


cdef class _Parts:
    """Keeps a plan's arrays alive while C reads them, and holds the arrays that C reports in."""

    cdef object plan
    cdef list arrays
    cdef dict reports

    def __cinit__(self, plan):
        self.plan, self.arrays, self.reports = plan, [], {}

    cdef const void *given(self, str name, str dtype, Py_ssize_t count) except? NULL:
        part = getattr(self.plan, name)
        if part is None:
            return NULL
        self.arrays.append(np.require(part, dtype, ["C", "A", "E"]).reshape(count))
        cdef const uint8_t[::1] data = self.arrays[len(self.arrays) - 1].view(np.uint8)
        return &data[0]

    cdef void *report(self, str name, str dtype, str part) except? NULL:
        if getattr(self.plan, part) is None:
            return NULL
        self.reports[name] = np.zeros(getattr(self.plan, part).shape, dtype)
        cdef uint8_t[::1] data = self.reports[name].reshape(-1).view(np.uint8)
        return &data[0]


cdef class LayerEncoder:
    """Codes the pictures of one layer, one at a time, each after the same frame of the layer below."""

    cdef SvcLayerEncoder *encoder
    cdef SvcLayerSettings settings
    cdef LayerEncoder below

    def __cinit__(
        self, int width, int height, LayerEncoder below, *, int preset, bint is_top, bint transform8x8,
        int max_vector, slice_rows, scan_ranges,
    ):
        if min(width, height, slice_rows) < 1 or (width | height) % 16 or len(scan_ranges) > SVC_MAX_QUALITY_LEVELS:
            raise ValueError("a layer needs whole macroblocks, and at most three scan ranges")
        self.below = below
        self.settings.width, self.settings.height = width, height
        self.settings.preset = <SvcPreset>preset
        self.settings.is_base = below is None
        self.settings.is_top = is_top
        self.settings.same_size_below = below is not None and below.settings.width == width
        self.settings.transform8x8 = transform8x8
        self.settings.max_vector = max_vector
        self.settings.slice_rows, self.settings.slice_divisor = slice_rows.as_integer_ratio()
        self.settings.quality_levels = len(scan_ranges)
        for index, (first, last) in enumerate(scan_ranges):
            self.settings.scan_ranges[index] = SvcScanRange(first, last)
        self.encoder = svc_layer_encoder_new(&self.settings)
        if self.encoder == NULL:
            raise MemoryError

    def __dealloc__(self):
        svc_layer_encoder_free(self.encoder)

    def encode(
        self, planes, int qp, references, plan, *, int lambda_qp, int frame, reference_frames, bint is_reference,
        bint always_base_mode, names, bint wants_syntax, callbacks,
    ):
        """Returns the slices' data by quality level, the reconstruction, the arrays of `Outcome` by name, and
        the fields of each `Syntax` if they are wanted. `names` has the layer and quality of each quality level.
        """
        if len(names) != max(self.settings.quality_levels, 1):
            raise ValueError("each quality level needs a name")
        cdef SvcPictureJob job
        memset(&job, 0, sizeof(job))
        job.qp, job.lambda_qp, job.frame = qp, lambda_qp, frame
        for index, number in enumerate(reference_frames[:2]):
            job.reference_frames[index] = number
        job.is_reference, job.always_base_mode = is_reference, always_base_mode
        if self.below is not None:
            job.below = self.below.encoder
        self._set_source(&job, planes)
        self._set_references(&job, references)
        cdef _Parts parts = _Parts(plan)
        if plan is not None:
            self._set_plan(&job.plan, parts)
        cdef Reconstruction reconstruction = Reconstruction()
        cdef SvcPicture *picture = svc_picture_new(self.settings.width, self.settings.height)
        if picture == NULL:
            raise MemoryError
        reconstruction.picture = picture

        shown = names if wants_syntax else ()
        if callbacks is not None and callbacks.wants_trial:
            syntax = self._code_with_trial(&job, picture, callbacks, shown, names[len(names) - 1])
        else:
            syntax = self._code(&job, picture, callbacks, shown)
        with nogil:
            finished = svc_finish_picture(self.encoder, &job, picture)
        if not finished:
            raise MemoryError
        slices = [self._slices(quality) for quality in range(max(self.settings.quality_levels, 1))]
        return slices, reconstruction, parts.reports, syntax

    cdef list _code(self, SvcPictureJob *job, SvcPicture *picture, callbacks, shown):
        """One pass over the picture. Returns the fields of each `Syntax` that `shown` names."""
        syntax = [self._new_syntax(&job.syntax[index], job, name) for index, name in enumerate(shown)]
        cdef _BlockCaller caller = None
        if callbacks is not None and callbacks.on_block is not None:
            caller = _BlockCaller(callbacks, job.qp)
            job.on_block = caller.hook()
            coded = svc_code_picture(self.encoder, job, picture)  # with the GIL, which each call needs
        else:
            with nogil:
                coded = svc_code_picture(self.encoder, job, picture)
        if coded:
            return syntax
        if caller is not None and caller.error is not None:
            raise caller.error
        cdef SvcRefusal refusal = svc_refusal(self.encoder)
        if refusal.cause:
            callbacks.refuse(ARRAYS[<int>refusal.place.array], index_of(refusal.place), refusal.cause.decode())
        raise MemoryError

    cdef list _code_with_trial(self, SvcPictureJob *job, SvcPicture *picture, callbacks, shown, name):
        cdef SvcTrial trial
        memset(&trial, 0, sizeof(trial))
        fields = self._new_syntax(&trial.syntax, job, name)
        costs = callbacks.empty_costs(fields)
        point_at_costs(&trial, costs)
        job.trial = &trial
        syntax = self._code(job, picture, None, shown)
        job.trial = NULL
        wanted = callbacks.edits_of(fields, costs, trial.multiplier, trial.satd_multiplier)
        if wanted is None:
            return syntax if callbacks.on_block is None else self._code(job, picture, callbacks, shown)

        cdef SvcEdits edits
        edits.wanted = trial.syntax[0]
        arrays, edits.requantise = wanted
        point_at_arrays(&edits.wanted, arrays)
        job.edits = &edits
        syntax = self._code(job, picture, callbacks, shown)
        job.edits = NULL
        return syntax

    @property
    def longest_macroblock(self):
        """In the last picture, in bits."""
        return svc_longest_macroblock(self.encoder)

    @property
    def bins(self):
        """Of the last picture, by quality level."""
        return [svc_picture_bins(self.encoder, quality) for quality in range(max(self.settings.quality_levels, 1))]

    cdef list _slices(self, int quality):
        cdef size_t size = 0
        cdef const uint8_t *data
        slices = []
        for index in range(svc_slice_count(&self.settings)):
            data = svc_slice_data(self.encoder, quality, index, &size)
            slices.append(data[:size])
        return slices

    cdef _set_source(self, SvcPictureJob *job, planes):
        cdef const uint8_t[:, ::1] plane
        cdef int index
        for index in range(3):
            plane = planes[index]
            if (plane.shape[0] << (index > 0), plane.shape[1] << (index > 0)) != (self.settings.height, self.settings.width):
                raise ValueError("a source picture must have the layer's coded size")
            job.source[index], job.source_strides[index] = &plane[0, 0], plane.strides[0]

    cdef _set_references(self, SvcPictureJob *job, references):
        cdef Reconstruction reference
        for index, reference in enumerate(references[:2]):
            frame = &reference.picture.frame
            if not reference.picture.half_memory or (frame.width, frame.height) != (self.settings.width, self.settings.height):
                raise ValueError("not a reference picture of this layer")
            job.references[index] = reference.picture

    cdef _set_plan(self, SvcPlan *target, _Parts parts):
        cdef Py_ssize_t count = <Py_ssize_t>self.settings.width * self.settings.height
        target.allow_intra16 = parts.plan.allow_intra16
        target.force_inter_layer = parts.plan.force_inter_layer
        target.only_inter_layer = parts.plan.only_inter_layer
        target.vector_threshold = parts.plan.vector_threshold
        target.amounts = <const int16_t *>parts.given("amounts", "i2", count)
        target.thresholds = <const uint8_t *>parts.given("thresholds", "u1", count)
        target.parities = <const int8_t *>parts.given("parities", "i1", count)
        target.intra_modes = <const uint16_t *>parts.given("intra_modes", "u2", count // 16)
        target.vector_parities = <const int8_t *>parts.given("vector_parities", "i1", count // 256)
        target.chroma_amounts = <const int16_t *>parts.given("chroma_amounts", "i2", count // 2)
        target.applied = <int16_t *>parts.report("applied", "i2", "amounts")
        target.parities_met = <uint8_t *>parts.report("parities_met", "?", "parities")
        target.modes_met = <uint8_t *>parts.report("modes_met", "?", "intra_modes")
        target.vectors_met = <uint8_t *>parts.report("vectors_met", "?", "vector_parities")
        target.chroma_applied = <int16_t *>parts.report("chroma_applied", "i2", "chroma_amounts")

    cdef dict _new_syntax(self, SvcSyntaxMap **target, const SvcPictureJob *job, name):
        """Returns the fields of an empty map, which own it."""
        layer, quality = name
        cdef SvcSyntaxMap *map = svc_syntax_new(layer, quality, self.settings.width // 16, self.settings.height // 16)
        if map == NULL:
            raise MemoryError
        map.type = SVC_SLICE_B if job.references[1] else SVC_SLICE_P if job.references[0] else SVC_SLICE_I
        map.frame = job.frame
        target[0] = map
        return syntax_fields(map, read_only=True)
