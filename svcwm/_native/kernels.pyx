# cython: language_level=3, boundscheck=False, wraparound=False, embedsignature=True
"""The kernels of csrc/dsp on NumPy arrays. `svcwm.kernels` is their public name."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, uint8_t, uint64_t

from numbers import Real
from operator import index

import numpy as np

from svcwm.errors import InputError

include "arguments.pxi"


cdef extern from "dsp/arrays.h" nogil:
    ctypedef struct SvcDsp:
        const char *name

    enum: SVC_OVERREAD, SVC_ROUNDING_ONE, SVC_UPSAMPLING_BORDER

    void svc_dsp_init(SvcDsp *)
    bint svc_has_avx512()
    void svc_forward_blocks(int32_t *, const int16_t *, size_t)
    void svc_inverse_blocks(int16_t *, const int32_t *, size_t)
    void svc_quantise_blocks(const SvcDsp *, int16_t *, const int32_t *, size_t, int, int)
    void svc_scale_blocks(int32_t *, const int16_t *, size_t, int)
    void svc_embed_blocks(int16_t *, int16_t *, const int16_t *, const uint8_t *, size_t)
    void svc_plane_to_blocks(int16_t *, const int16_t *, ptrdiff_t, ptrdiff_t)
    void svc_samples_to_blocks(int16_t *, const uint8_t *, ptrdiff_t, ptrdiff_t)
    void svc_blocks_to_plane(int16_t *, const int16_t *, ptrdiff_t, ptrdiff_t)
    void svc_pick_coefficients(float *, const uint8_t *, ptrdiff_t, const void *, bint, ptrdiff_t, ptrdiff_t, ptrdiff_t)
    void svc_upsample_intra(const SvcDsp *, uint8_t *, const uint8_t *, int, int, bint)
    void svc_upsample_residual(const SvcDsp *, int16_t *, const int16_t *, int, int, bint)
    void svc_upsample_to(int16_t *, int, int, const int16_t *, int, int, bint, bint, bint)
    bint svc_downsample(const SvcDsp *, uint8_t *, const uint8_t *, int, int, bint)
    bint svc_upsample_signal(int16_t *, const int16_t *, int, int)
    bint svc_downsample_signal(int16_t *, const int16_t *, int, int)
    void svc_add_signal(uint8_t *, const uint8_t *, const int16_t *, size_t)
    uint64_t svc_squared_error(const uint8_t *, ptrdiff_t, const uint8_t *, ptrdiff_t, ptrdiff_t, ptrdiff_t)


cdef enum:
    UPSAMPLING_UNIT = 8

cdef SvcDsp dsp
svc_dsp_init(&dsp)


def simd_name():
    """Names the kernels in use.

    Returns:
        `avx2`, `neon`, or `c` for the portable ones, which SVCWM_SIMD=0 forces.

    Example:
        print(kernels.simd_name())
    """
    return dsp.name.decode()


def has_avx512():
    return svc_has_avx512()


def forward_transform(blocks):
    """The unscaled 4x4 core transform of H.264.

    Args:
        blocks: Residual samples, shaped (..., 4, 4).

    Returns:
        int32 coefficients of the same shape.

    Example:
        assert kernels.forward_transform(np.ones((4, 4), np.int16))[0, 0] == 16
    """
    blocks = _blocks(blocks, np.int16, "blocks")
    coefficients = np.empty(blocks.shape, np.int32)
    cdef const int16_t[::1] src = blocks.ravel()
    cdef int32_t[::1] dst = coefficients.ravel()
    with nogil:
        svc_forward_blocks(&dst[0], &src[0], src.shape[0] // 16)
    return coefficients


def inverse_transform(coefficients):
    """The inverse 4x4 transform (H.264 8.5.12.2), with the final (x + 32) >> 6.

    Args:
        coefficients: What `scale` gives, shaped (..., 4, 4).

    Returns:
        int16 residual samples of the same shape.

    Example:
        levels = np.zeros((4, 4), np.int16)
        levels[0, 1] = 1
        print(kernels.inverse_transform(kernels.scale(levels, qp=25)))
    """
    coefficients = _blocks(coefficients, np.int32, "coefficients")
    blocks = np.empty(coefficients.shape, np.int16)
    cdef const int32_t[::1] src = coefficients.ravel()
    cdef int16_t[::1] dst = blocks.ravel()
    with nogil:
        svc_inverse_blocks(&dst[0], &src[0], src.shape[0] // 16)
    return blocks


def quantise(coefficients, qp, rounding=1 / 3):
    """Quantises transform coefficients.

    Args:
        coefficients: What `forward_transform` gives, shaped (..., 4, 4).
        qp: The quantisation parameter, from 0 to 51.
        rounding: The part of a step that is added to a magnitude before its fraction is dropped: 0.5 gives
            the nearest level. As in the encoder, it is cut to a multiple of 2 ** -15.

    Returns:
        int16 levels of the same shape.

    Example:
        levels = kernels.quantise(kernels.forward_transform(np.full((4, 4), 20)), qp=25)
    """
    cdef int checked_qp = _qp(qp, "qp")
    if not isinstance(rounding, Real) or not 0 <= rounding < 1:
        raise InputError(f"rounding must be at least 0 and below 1, not {rounding!r}")
    cdef int offset = int(float(rounding) * SVC_ROUNDING_ONE)
    coefficients = _blocks(coefficients, np.int32, "coefficients")
    levels = np.empty(coefficients.shape, np.int16)
    cdef const int32_t[::1] src = coefficients.ravel()
    cdef int16_t[::1] dst = levels.ravel()
    with nogil:
        svc_quantise_blocks(&dsp, &dst[0], &src[0], src.shape[0] // 16, checked_qp, offset)
    return levels


def scale(levels, qp):
    """Dequantises levels (H.264 8.5.12.1, with flat scaling lists).

    Args:
        levels: Shaped (..., 4, 4).
        qp: The quantisation parameter, from 0 to 51.

    Returns:
        The int32 coefficients that `inverse_transform` takes.

    Example:
        assert kernels.scale(np.ones((4, 4), np.int16), qp=0)[0, 0] == 10
    """
    cdef int checked_qp = _qp(qp, "qp")
    levels = _blocks(levels, np.int16, "levels")
    coefficients = np.empty(levels.shape, np.int32)
    cdef const int16_t[::1] src = levels.ravel()
    cdef int32_t[::1] dst = coefficients.ravel()
    with nogil:
        svc_scale_blocks(&dst[0], &src[0], src.shape[0] // 16, checked_qp)
    return coefficients


def embed(levels, amounts, thresholds=None):
    """Eq. 1: adds amounts to quantised levels.

    Args:
        levels: Shaped (..., 4, 4).
        amounts: What to add. It is broadcast to that shape.
        thresholds: An amount is added only where |level| >= threshold. By default it is added everywhere.

    Returns:
        The marked levels, and the amounts that were applied.

    Example:
        levels = np.eye(4, dtype=np.int16)
        marked, applied = kernels.embed(levels, amounts=1, thresholds=1)
        assert (marked == 2 * levels).all()
    """
    marked = _blocks(levels, np.int16, "levels").copy()
    applied = np.empty_like(marked)
    cdef const int16_t[::1] wanted = _spread(amounts, np.int16, "amounts", marked.shape).ravel()
    cdef const uint8_t[::1] limits
    cdef const uint8_t *first_limit = NULL
    if thresholds is not None:
        limits = _spread(thresholds, np.uint8, "thresholds", marked.shape).ravel()
        first_limit = &limits[0]
    cdef int16_t[::1] host = marked.ravel(), added = applied.ravel()
    with nogil:
        svc_embed_blocks(&host[0], &added[0], &wanted[0], first_limit, host.shape[0] // 16)
    return marked, applied


def compensate(applied, base_qp, qp, *, upsample=True, shape=None, window=None):
    """Eq. 10: the amounts that carry a base layer's mark into the layer above. `embed` adds them (Eq. 11).

    Args:
        applied: The amounts that the base layer took, shaped (rows, columns, 4, 4).
        base_qp: The base layer's QP.
        qp: The QP of the layer above.
        upsample: False for a layer of the same size, which takes the same amounts again, whatever its QP
            (Section 3.2 of the paper).
        shape: The rows and columns of samples in the layer above, in whole blocks. Twice the base layer's by
            default.
        window: The left, top, width and height, in samples of the layer above, that the whole base layer is
            scaled to. It may reach beyond that layer, which it fills by default.

    Returns:
        Amounts for the layer above, which are 0 outside the window.

    Example:
        applied = np.zeros((36, 44, 4, 4), np.int16)
        applied[..., 0, 1] = 1
        assert kernels.compensate(applied, base_qp=25, qp=25).shape == (72, 88, 4, 4)
        assert kernels.compensate(applied, 25, 25, shape=(216, 264)).shape == (54, 66, 4, 4)
    """
    _qp(base_qp, "base_qp")
    _qp(qp, "qp")
    applied = _block_grid(applied, "applied")
    if not upsample:
        if shape is not None or window is not None:
            raise InputError("a shape or a window needs upsample=True")
        return applied.copy()
    signal = from_blocks(inverse_transform(scale(applied, base_qp)))
    if window is None:
        signal = upsample_signal(signal, shape=shape)
    else:
        left, top, width, height = _whole_numbers(window, 4, "window")
        shape = (2 * signal.shape[0], 2 * signal.shape[1]) if shape is None else _shape(shape, (1, 1))
        signal = _placed(upsample_signal(signal, shape=(height, width)), top, left, shape)
    return quantise(forward_transform(to_blocks(signal)), qp)


def to_blocks(plane):
    """Cuts a plane into 4x4 blocks.

    Args:
        plane: Integers. Its sides are multiples of 4.

    Returns:
        int16 of shape (rows, columns, 4, 4).

    Example:
        assert kernels.to_blocks(np.zeros((144, 176), np.uint8)).shape == (36, 44, 4, 4)
    """
    plane = np.asarray(plane)
    plane = _plane(plane, np.uint8 if plane.dtype == np.uint8 else np.int16, 4)
    cdef ptrdiff_t rows = plane.shape[0] // 4, columns = plane.shape[1] // 4
    blocks = np.empty((rows, columns, 4, 4), np.int16)
    cdef bint is_signal = plane.dtype == np.int16
    cdef const uint8_t[::1] src = plane.ravel().view(np.uint8)
    cdef int16_t[::1] dst = blocks.ravel()
    with nogil:
        if is_signal:
            svc_plane_to_blocks(&dst[0], <const int16_t *>&src[0], rows, columns)
        else:
            svc_samples_to_blocks(&dst[0], &src[0], rows, columns)
    return blocks


def from_blocks(blocks):
    """Joins 4x4 blocks into a plane.

    Args:
        blocks: Shaped (rows, columns, 4, 4).

    Returns:
        An int16 plane.

    Example:
        assert kernels.from_blocks(np.zeros((36, 44, 4, 4), np.int16)).shape == (144, 176)
    """
    blocks = _block_grid(blocks, "blocks")
    cdef ptrdiff_t rows = blocks.shape[0], columns = blocks.shape[1]
    plane = np.empty((4 * rows, 4 * columns), np.int16)
    cdef const int16_t[::1] src = blocks.ravel()
    cdef int16_t[::1] dst = plane.ravel()
    with nogil:
        svc_blocks_to_plane(&dst[0], &src[0], rows, columns)
    return plane


def pixel_coefficients(plane, positions):
    """Some coefficients of the orthonormal H.264 transform of each whole 4x4 block.

    Args:
        plane: Integers that fit 16 bits.
        positions: The (row, column) of each coefficient.

    Returns:
        float32 of shape (positions, block rows, block columns).

    Example:
        luma = np.zeros((144, 176), np.uint8)
        assert pixel_coefficients(luma, [(0, 1), (1, 0)]).shape == (2, 36, 44)
    """
    plane = np.asarray(plane)
    plane = _packed(plane, np.uint8 if plane.dtype == np.uint8 else np.int16, "plane")
    if plane.ndim != 2:
        raise InputError(f"plane must have two sides, not shape {plane.shape}")
    try:
        pairs = [(index(row), index(column)) for row, column in positions]
    except (TypeError, ValueError):
        pairs = None
    if pairs is None or not all(0 <= row < 4 and 0 <= column < 4 for row, column in pairs):
        raise InputError(f"positions must be pairs of a row and a column from 0 to 3, not {positions!r}")
    cdef const uint8_t[::1] wanted = bytes([4 * row + column for row, column in pairs])
    cdef ptrdiff_t width = plane.shape[1], rows = plane.shape[0] // 4
    coefficients = np.empty((len(wanted), rows, width // 4), np.float32)
    cdef bint is_signal = plane.dtype == np.int16
    cdef const uint8_t[::1] src = plane.ravel().view(np.uint8)
    cdef float[::1] dst = coefficients.ravel()
    with nogil:
        svc_pick_coefficients(&dst[0], &wanted[0], wanted.shape[0], &src[0], is_signal, width, rows, width // 4)
    return coefficients


def upsample_intra(plane, *, bint chroma=False, shape=None, bint fine=False):
    """Inter-layer intra prediction (H.264 G.8.6.2.3).

    Args:
        plane: The lower layer's decoded samples, as uint8.
        chroma: Whether it is chroma, which is sited as in JSVM: on the even luma columns, and between the
            rows.
        shape: The rows and columns of the result, no fewer than the plane's. Twice as many by default.
        fine: Whether positions are rounded as in a stream above level 3. At 2:1 they are exact anyway.

    Returns:
        The larger uint8 plane.

    Example:
        assert kernels.upsample_intra(np.zeros((144, 176), np.uint8)).shape == (288, 352)
    """
    plane = _plane(plane, np.uint8, 1)
    if shape is not None:
        return _upsampled_to(shape, plane.astype(np.int16), chroma, False, fine).clip(0, 255).astype(np.uint8)
    cdef int height = _whole_units(plane.shape[0]), width = _whole_units(plane.shape[1])
    border = SVC_UPSAMPLING_BORDER
    below, right = height - plane.shape[0] + border, width - plane.shape[1] + border + SVC_OVERREAD
    doubled = np.empty((2 * height, 2 * width), np.uint8)
    cdef const uint8_t[::1] src = np.pad(plane, ((border, below), (border, right)), mode="edge").ravel()
    cdef uint8_t[::1] dst = doubled.ravel()
    with nogil:
        svc_upsample_intra(&dsp, &dst[0], &src[0], width, height, chroma)
    return _crop_doubled(doubled, plane)


def upsample_residual(plane, *, bint chroma=False, shape=None, bint fine=False):
    """Inter-layer residual prediction (H.264 G.8.6.3.3).

    Args:
        plane: The lower layer's residual, as int16. Nothing is filtered across the edges of its 4x4 blocks.
        chroma: Whether the plane is chroma, whose samples are sited differently.
        shape: The rows and columns of the result, no fewer than the plane's. Twice as many by default.
        fine: Whether positions are rounded as in a stream above level 3. At 2:1 they are exact anyway.

    Returns:
        The larger int16 plane.

    Example:
        assert kernels.upsample_residual(np.zeros((144, 176), np.int16)).shape == (288, 352)
    """
    plane = _plane(plane, np.int16, 4)
    if shape is not None:
        return _upsampled_to(shape, plane, chroma, True, fine)
    cdef int height = _whole_units(plane.shape[0]), width = _whole_units(plane.shape[1])
    doubled = np.empty((2 * height, 2 * width), np.int16)
    padding = ((0, height - plane.shape[0]), (0, width - plane.shape[1]))
    cdef const int16_t[::1] src = np.pad(plane, padding).ravel()
    cdef int16_t[::1] dst = doubled.ravel()
    with nogil:
        svc_upsample_residual(&dsp, &dst[0], &src[0], width, height, chroma)
    return _crop_doubled(doubled, plane)


def downsample(plane, *, bint chroma=False):
    """Halves a plane, exactly as JSVM's DownConvert does.

    Args:
        plane: uint8 samples, of even size.
        chroma: Whether the plane is chroma, whose samples are sited differently.

    Returns:
        A uint8 plane of half the size.

    Example:
        assert kernels.downsample(np.zeros((288, 352), np.uint8)).shape == (144, 176)
    """
    plane = _plane(plane, np.uint8, 2)
    cdef int height = plane.shape[0], width = plane.shape[1]
    halved = np.empty((height // 2, width // 2), np.uint8)
    cdef const uint8_t[::1] src = plane.ravel()
    cdef uint8_t[::1] dst = halved.ravel()
    with nogil:
        _need_memory(svc_downsample(&dsp, &dst[0], &src[0], width, height, chroma))
    return halved


def upsample_signal(plane, *, shape=None, bint fine=False):
    """H↑ of Eq. 10: the luma filter of `upsample_intra`, not clipped to 0..255.

    Args:
        plane: A signed signal, as int16.
        shape: The rows and columns of the result, no fewer than the plane's. Twice as many by default.
        fine: Whether positions are rounded as in a stream above level 3. At 2:1 they are exact anyway.

    Returns:
        The larger int16 plane.

    Example:
        assert kernels.upsample_signal(np.zeros((144, 176), np.int16)).shape == (288, 352)
    """
    plane = _plane(plane, np.int16, 1)
    if shape is not None:
        return _upsampled_to(shape, plane, False, False, fine)
    cdef int height = plane.shape[0], width = plane.shape[1]
    doubled = np.empty((2 * height, 2 * width), np.int16)
    cdef const int16_t[::1] src = plane.ravel()
    cdef int16_t[::1] dst = doubled.ravel()
    with nogil:
        _need_memory(svc_upsample_signal(&dst[0], &src[0], width, height))
    return doubled


def downsample_signal(plane):
    """H↓ of Eq. 12: the luma filter of `downsample`, not clipped to 0..255.

    Args:
        plane: A signed signal of even size, as int16.

    Returns:
        An int16 plane of half the size.

    Example:
        assert kernels.downsample_signal(np.zeros((288, 352), np.int16)).shape == (144, 176)
    """
    plane = _plane(plane, np.int16, 2)
    cdef int height = plane.shape[0], width = plane.shape[1]
    halved = np.empty((height // 2, width // 2), np.int16)
    cdef const int16_t[::1] src = plane.ravel()
    cdef int16_t[::1] dst = halved.ravel()
    with nogil:
        _need_memory(svc_downsample_signal(&dst[0], &src[0], width, height))
    return halved


def add_signal(plane, signal):
    """The uint8 plane plus an int16 signal of its shape, clipped to 0..255."""
    plane, signal = _plane(plane, np.uint8, 1), _plane(signal, np.int16, 1)
    if plane.shape != signal.shape:
        raise InputError(f"a signal of shape {signal.shape} does not match a plane of shape {plane.shape}")
    marked = np.empty_like(plane)
    cdef const uint8_t[:, ::1] src = plane
    cdef const int16_t[:, ::1] added = signal
    cdef uint8_t[:, ::1] dst = marked
    with nogil:
        svc_add_signal(&dst[0, 0], &src[0, 0], &added[0, 0], src.shape[0] * src.shape[1])
    return marked


def squared_error(first, second):
    """The sum of the squared differences of two uint8 planes."""
    cdef const uint8_t[:, :] a = _rows(first, np.uint8), b = _rows(second, np.uint8)
    if a.shape[0] != b.shape[0] or a.shape[1] != b.shape[1]:
        raise InputError(f"the planes differ in shape: {np.shape(first)} and {np.shape(second)}")
    return svc_squared_error(&a[0, 0], a.strides[0], &b[0, 0], b.strides[0], a.shape[1], a.shape[0])


cdef _blocks(values, dtype, str name):
    array = _packed(values, dtype, name)
    if array.shape[array.ndim - 2 :] != (4, 4):
        raise InputError(f"{name} must have shape (..., 4, 4), not {array.shape}")
    return array


cdef _block_grid(values, str name):
    array = _packed(values, np.int16, name)
    if array.shape[2:] != (4, 4):
        raise InputError(f"{name} must have shape (rows, columns, 4, 4), not {array.shape}")
    return array


cdef _spread(values, dtype, str name, tuple shape):
    array = _packed(values, dtype, name)
    try:
        return array if array.shape == shape else np.broadcast_to(array, shape).copy()
    except ValueError:
        raise InputError(f"{name} of shape {array.shape} do not match levels of shape {shape}") from None


cdef int _whole_units(int side) noexcept:
    return (side + UPSAMPLING_UNIT - 1) // UPSAMPLING_UNIT * UPSAMPLING_UNIT


cdef _crop_doubled(doubled, plane):
    return np.ascontiguousarray(doubled[: 2 * plane.shape[0], : 2 * plane.shape[1]])


cdef _whole_numbers(values, count, name):
    try:
        numbers = tuple(map(index, values))
    except TypeError:
        numbers = ()
    if len(numbers) != count:
        raise InputError(f"{name} must be {count} whole numbers, not {values!r}")
    return numbers


cdef _shape(shape, least):
    rows, columns = _whole_numbers(shape, 2, "shape")
    if rows < least[0] or columns < least[1] or max(rows, columns) > MAX_SIDE:
        raise InputError(f"the scaled shape must be from {least} to {MAX_SIDE} a side, not {(rows, columns)}")
    return rows, columns


cdef _upsampled_to(shape, plane, bint chroma, bint residual, bint fine):
    scaled = np.empty(_shape(shape, plane.shape), np.int16)
    cdef int height = plane.shape[0], width = plane.shape[1], rows = scaled.shape[0], columns = scaled.shape[1]
    cdef const int16_t[::1] src = plane.ravel()
    cdef int16_t[::1] dst = scaled.ravel()
    with nogil:
        svc_upsample_to(&dst[0], columns, rows, &src[0], width, height, chroma, residual, fine)
    return scaled


cdef _placed(signal, top, left, shape):
    """A plane of zeros with the signal at this place, which may be partly outside."""
    plane = np.zeros(shape, np.int16)
    inside = signal[max(-top, 0) : max(shape[0] - top, 0), max(-left, 0) : max(shape[1] - left, 0)]
    plane[max(top, 0) :, max(left, 0) :][: inside.shape[0], : inside.shape[1]] = inside
    return plane
