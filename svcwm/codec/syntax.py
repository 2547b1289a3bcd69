"""What a stream says about one picture: its modes, vectors, QPs and levels."""

from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from svcwm.errors import InputError
from svcwm.util.field_docs import fields_in_help

__all__ = ["MacroblockKind", "PictureType", "Syntax"]


class MacroblockKind(IntEnum):
    """How a macroblock is predicted. The values are those of `SvcMbKind` in C."""

    INTRA_4X4 = 0
    INTRA_8X8 = 1
    INTRA_16X16 = 2
    PCM = 3
    INTRA_BASE = 4
    INTER = 5


class PictureType(IntEnum):
    """B if any slice is B, else P if any is P, else I. The values are those of slice_type."""

    P = 0
    B = 1
    I = 2  # noqa: E741


# Of each value of `partitions`, in 4x4 blocks.
_HEIGHTS, _WIDTHS = np.array([4, 2, 4, 2]), np.array([4, 4, 2, 2])
# Of Table 8-2.
_DC_MODE, _LAST_MODE = 2, 8


def _before(array: NDArray[Any], axis: int) -> NDArray[Any]:
    """Each entry's neighbour above (axis 0) or to the left (axis 1), and -1 outside the picture."""
    return np.delete(np.insert(array, 0, -1, axis), -1, axis)


def _unknown() -> Any:
    return np.empty(0)


@fields_in_help
@dataclass(frozen=True, eq=False)
class Syntax:
    """One layer representation of one picture, as it is coded.

    `layer` is its dependency_id, and `quality` its quality_id.

    The arrays cover the coded picture, before cropping and any rotation. In the shapes below, it has R rows
    and C columns of macroblocks. Levels are those that this layer carries, before any from below are added.
    Within a block they are indexed by vertical, then horizontal frequency.

    Example:
        with open_input("in.mp4", levels=True) as video:
            for picture in video.pictures:
                syntax = picture.levels[-1]
                moving = syntax.vectors[0].any(axis=-1)
                print(syntax.picture_type.name, syntax.qp.mean(), moving.mean())
    """

    layer: int
    quality: int
    blocks: NDArray[np.int16] = field(repr=False)
    """(4R, 4C, 4, 4): luma levels. 0 with PCM or the 8x8 transform. Intra16x16 has its DCs in `luma_dc`."""
    qp: NDArray[np.uint8] = field(repr=False)
    """(R, C). A macroblock without levels repeats the QP of the one before it."""
    kinds: NDArray[np.uint8] = field(repr=False)
    """(R, C): values of `MacroblockKind`. With level prediction, INTRA_BASE repeats the intra modes below."""
    _: KW_ONLY
    picture_type: PictureType | None = None
    """None if only the fields above are known, as from an old JSVM dump. The arrays below are then empty."""
    frame: int | None = None
    """The frame's number in display order, from 0, among those that are decoded.

    None from JSVM, and from `rewrite` unless it is `numbered`. `reference_frames` is then empty.
    """
    coding_index: int | None = None
    """The frame's number in coding order, from 0. None from JSVM and from the encoder."""

    blocks8x8: NDArray[np.int16] = field(default_factory=_unknown, repr=False)
    """(2R, 2C, 8, 8): luma levels where `transform8x8` is set."""
    luma_dc: NDArray[np.int16] = field(default_factory=_unknown, repr=False)
    """(R, C, 4, 4): the levels of the Hadamard transform of an Intra16x16 macroblock's DCs."""
    chroma: NDArray[np.int16] = field(default_factory=_unknown, repr=False)
    """(2, 2R, 2C, 4, 4): the AC levels of Cb and Cr, with 0 in place of each DC."""
    chroma_dc: NDArray[np.int16] = field(default_factory=_unknown, repr=False)
    """(2, R, C, 2, 2): the levels of the 2x2 transform of their DCs."""
    transform8x8: NDArray[np.bool_] = field(default_factory=_unknown, repr=False)
    """(R, C)"""
    scan_ranges: NDArray[np.uint8] = field(default_factory=_unknown, repr=False)
    """(R, C, 2): the first and last zig-zag position that can have a level. 0 and 15, except in MGS."""
    scaling_matrices: NDArray[np.bool_] = field(default_factory=_unknown, repr=False)
    """(R, C): whether the step depends on the frequency, through matrices that the stream names."""

    intra_modes: NDArray[np.int8] = field(default_factory=_unknown, repr=False)
    """(4R, 4C): Intra4x4 and Intra8x8 modes by 4x4 block (Tables 8-2 and 8-3), and -1 elsewhere."""
    intra16x16_modes: NDArray[np.int8] = field(default_factory=_unknown, repr=False)
    """(R, C): 0 vertical, 1 horizontal, 2 DC, 3 plane, and -1 in other kinds."""
    chroma_modes: NDArray[np.int8] = field(default_factory=_unknown, repr=False)
    """(R, C): 0 DC, 1 horizontal, 2 vertical, 3 plane, and -1 where there is no intra prediction."""
    slices: NDArray[np.int32] = field(default_factory=_unknown, repr=False)
    """(R, C): the address of the first macroblock of each one's slice. Intra prediction stays inside it."""
    constrained_intra: NDArray[np.bool_] = field(default_factory=_unknown, repr=False)
    """(R, C): whether intra prediction leaves out the samples of inter macroblocks."""

    vectors: NDArray[np.int16] = field(default_factory=_unknown, repr=False)
    """(2, 4R, 4C, 2): x and y in quarter samples, by list and 4x4 block. Inferred ones are given too."""
    references: NDArray[np.int8] = field(default_factory=_unknown, repr=False)
    """(2, 4R, 4C): reference indices, and -1 where the list is not used. The vector is then 0."""
    reference_frames: NDArray[np.int32] = field(default_factory=_unknown, repr=False)
    """(2, 4R, 4C): the `frame` of each of those references. -1 where there is none, or it is missing."""
    predictors: NDArray[np.int16] = field(default_factory=_unknown, repr=False)
    """(2, 4R, 4C, 2): what each vector is predicted as, from its neighbours or from the layer below.

    `vectors - predictors` is the difference in the stream. It is 0 for skipped, direct and inherited motion.
    Empty from JSVM.
    """
    partitions: NDArray[np.uint8] = field(default_factory=_unknown, repr=False)
    """(R, C): 0 for 16x16, 1 for 16x8, 2 for 8x16 and 3 for 8x8, in inter macroblocks that send vectors."""
    sub_partitions: NDArray[np.uint8] = field(default_factory=_unknown, repr=False)
    """(2R, 2C): 0 for a whole 8x8 block, 1 for 8x4, 2 for 4x8 and 3 for 4x4.

    Inferred motion that may differ within the block counts as 4x4. Empty from JSVM.
    """
    skipped: NDArray[np.bool_] = field(default_factory=_unknown, repr=False)
    """(R, C): P_Skip and B_Skip."""
    direct: NDArray[np.bool_] = field(default_factory=_unknown, repr=False)
    """(R, C): whether any part has direct motion, as B_Skip has."""

    base_mode: NDArray[np.bool_] = field(default_factory=_unknown, repr=False)
    """(R, C): whether the kind and the motion come from the layer below. At ratios other than 1 and 2, an
    inter macroblock then takes intra samples from there for any part that lies on an intra macroblock."""
    residual_prediction: NDArray[np.bool_] = field(default_factory=_unknown, repr=False)
    """(R, C): whether an inter macroblock adds the residual of the layer below."""
    lost: NDArray[np.bool_] = field(default_factory=_unknown, repr=False)
    """(R, C): damaged or missing. The other arrays then describe how the decoder concealed it."""

    def partition_origins(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Returns, for each 4x4 block, the row and the column of the top left block of its partition.

        Both are shaped (4R, 4C). So `vectors[:, rows, columns]` spreads each first block's vectors.
        """
        shapes = self.partitions.repeat(2, axis=0).repeat(2, axis=1)
        pieces = self.sub_partitions if self.sub_partitions.size else np.zeros_like(shapes)
        heights = (_HEIGHTS[shapes] >> pieces % 2).repeat(2, axis=0).repeat(2, axis=1)
        widths = (_WIDTHS[shapes] >> pieces // 2).repeat(2, axis=0).repeat(2, axis=1)
        rows, columns = np.ogrid[: heights.shape[0], : heights.shape[1]]
        return rows & -heights, columns & -widths

    def most_probable_modes(self) -> NDArray[np.int8]:
        """Returns the prediction of each entry of `intra_modes` (8.3.1.1, 8.3.2.1), and -1 elsewhere.

        It follows from the blocks to the left and above. So after an edit, ask
        `replace(syntax, intra_modes=edited)`.
        """
        modes = np.where(self.intra_modes < 0, _DC_MODE, self.intra_modes)
        is_intra = (self.kinds < MacroblockKind.INTRA_BASE) | (self.intra_modes[::4, ::4] >= 0)
        # A neighbour counts if it is in the same slice. With constrained prediction it must be intra too.
        slices, intra_slices = self.slices, np.where(is_intra, self.slices, -1)
        predicted, is_available = np.full_like(modes, _LAST_MODE), np.ones(modes.shape, bool)
        for axis, edges in enumerate([np.s_[::4, :], np.s_[:, ::4]]):
            neighbours = np.where(self.constrained_intra, _before(intra_slices, axis), _before(slices, axis))
            is_available[edges] &= (neighbours == slices).repeat(4, axis=1 - axis)
            predicted = np.minimum(predicted, _before(modes, axis))
        predicted[~is_available] = _DC_MODE
        is_8x8 = self.transform8x8.repeat(4, axis=0).repeat(4, axis=1)
        predicted = np.where(is_8x8, predicted[::2, ::2].repeat(2, axis=0).repeat(2, axis=1), predicted)
        return np.where(self.intra_modes < 0, self.intra_modes, predicted)

    @classmethod
    def from_native(cls, fields: dict[str, Any]) -> Self:
        """From what `syntax_fields` gives in an extension."""
        others = dict(fields)
        return cls(picture_type=PictureType(others.pop("picture_type")), **others)


def fitted(name: str, old: NDArray[Any], new: object) -> NDArray[Any]:
    """What is to replace the array `old` of a syntax, as a flat array of its type."""
    new = np.asarray(new)
    if new.shape != old.shape or new.dtype.kind not in "iu":
        raise InputError(
            f"the new {name} must be integers of shape {old.shape}, not {new.dtype} of shape {new.shape}"
        )
    if new.dtype != old.dtype:
        bounds = np.iinfo(old.dtype)
        if new.min() < bounds.min or new.max() > bounds.max:
            place = np.argwhere((new < bounds.min) | (new > bounds.max))[0].tolist()
            raise InputError(f"the new {name} must fit {old.dtype}, but {name}{place} is {new[*place]}")
    return new.astype(old.dtype, "C", copy=not new.flags.aligned).reshape(-1)
