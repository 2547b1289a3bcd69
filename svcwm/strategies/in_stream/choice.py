"""Where both strategies may change levels. Marked videos depend on all of it for ever."""

import numpy as np
from numpy.typing import NDArray

from svcwm.codec.syntax import MacroblockKind, Syntax

# Frequency 0 less frequency 2 is 0 in a block's first and last sample.
_CANCELLING = np.array([1, 0, -1, 0])
_KEEP_RIGHT = [np.outer(row, _CANCELLING) for row in np.eye(4)]
_KEEP_BOTTOM = [group.T for group in _KEEP_RIGHT]
_KEEP_BOTH = [np.outer(_CANCELLING, _CANCELLING), *np.zeros((3, 4, 4))]
SIGNS = np.array([*_KEEP_RIGHT, *_KEEP_BOTTOM, *_KEEP_BOTH], np.int16).reshape(12, 16)
"""Four groups of a block's levels for each choice of the edges to keep. Each keeps the corner too."""

# Below this QP, the inverse transform rounds some changes so that they do not cancel.
_LEAST_QP = 6

_GOLDEN = np.uint32(2654435769)
_INVERSE = np.uint32(pow(int(_GOLDEN), -1, 1 << 32))


def obstacles(syntax: Syntax) -> dict[str, NDArray[np.bool_]]:
    """Each thing that keeps changes from cancelling, and the macroblocks that have it."""
    return {
        "scaling matrices": syntax.scaling_matrices,
        f"a QP below {_LEAST_QP}": syntax.qp < _LEAST_QP,
        "a partial scan": (syntax.scan_ranges != (0, 15)).any(axis=-1),
    }


def cancelling_groups(syntax: Syntax) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The groups of Intra4x4 levels that are not all 0, and that can change without drift between blocks.

    Returns each group's place, at four to a block of `syntax.blocks`, and its row of `SIGNS`. Adding a
    multiple of that to the block's levels changes no sample that another block predicts from.
    """
    usable = (syntax.kinds == MacroblockKind.INTRA_4X4) & ~np.any([*obstacles(syntax).values()], axis=0)
    blocks = np.flatnonzero(_by_block(usable))
    right, bottom = (edge.ravel()[blocks] for edge in _edges_in_use(syntax))
    choices = np.where(bottom, 1 + right, 0)
    present = _masks(syntax.blocks.reshape(-1, 16)[blocks])
    rows, groups = np.divmod(np.flatnonzero(present[:, None] & _masks(SIGNS).reshape(3, 4)[choices] != 0), 4)
    return 4 * blocks[rows] + groups, 4 * choices[rows] + groups


def spread(places: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """The rising indices of up to `most` places, spread evenly by Fibonacci hashing."""
    if places.size <= most:
        return np.arange(places.size)
    # The order of a partition differs between processors.
    return np.sort(_hashes(places).argpartition(most)[:most])


def in_spread_order(places: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """The places that `spread` chooses, in an order that does not depend on `most`."""
    # The hash has an inverse, and values are quicker to sort than indices.
    hashes = _hashes(places)
    hashes.sort()
    return (hashes[:most] * _INVERSE).astype(np.intp)


def _hashes(places: NDArray[np.intp]) -> NDArray[np.uint32]:
    return places.astype(np.uint32) * _GOLDEN


def _masks(blocks: NDArray[np.int16]) -> NDArray[np.uint16]:
    """A bit for each of a block's 16 values that is not 0."""
    return np.packbits(blocks != 0).view(np.uint16)


def _is_among(modes: NDArray[np.int8], *wanted: int) -> NDArray[np.bool_]:
    return np.array([mode in wanted for mode in (*range(9), -1)])[modes]


def _by_block(by_macroblock: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return by_macroblock.repeat(4, axis=0).repeat(4, axis=1)


def _edges_in_use(syntax: Syntax) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """By 4x4 block: whether others may predict from its right column, and from its bottom row (8.3)."""
    modes, modes16 = syntax.intra_modes, syntax.intra16x16_modes
    large = _by_block(syntax.kinds == MacroblockKind.INTRA_8X8)
    reads_left = _is_among(modes, 1, 2, 4, 5, 6, 8) | _by_block(_is_among(modes16, 1, 2, 3))
    reads_top = _is_among(modes, 0, 2, 3, 4, 5, 6, 7) | _by_block(_is_among(modes16, 0, 2, 3))
    diagonal = _is_among(modes, 3, 7)
    right, bottom = np.zeros((2, *modes.shape), bool)
    right[:, :-1] = reads_left[:, 1:]
    bottom[:-1] = reads_top[1:]
    # Intra8x8 smooths the row above it, which takes in the next sample to the right.
    bottom[:-1, 1:] |= (diagonal | (large & reads_top))[1:, :-1]
    bottom[:-1, 2:] |= (diagonal & large)[1:, :-2]
    return right, bottom
