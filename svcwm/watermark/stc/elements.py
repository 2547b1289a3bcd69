"""The numbers of a picture whose parities carry bits, and the changes to them that a stream can take.

Every number is an element, whatever its value or its cost. So a reader needs to know neither, and a level may
become 0. Marked videos depend on the elements' places for ever.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from svcwm.codec.decisions import Cost
from svcwm.codec.syntax import MacroblockKind, Syntax
from svcwm.errors import InputError
from svcwm.watermark.stc.matrix import checked_costs, mixed
from svcwm.watermark.stc.packets import Places

Index = tuple[Places, ...]


@dataclass(frozen=True, eq=False)
class Cover:
    """One picture, as the embedder sees it."""

    odd: Places
    dry: Places
    """The elements that may change."""
    costs: NDArray[np.floating]
    steps: NDArray[np.int16]
    """For each of those, the cost of its cheaper step, and that step: -1 or 1."""


class Elements(ABC):
    arrays: tuple[str, ...]
    """The fields of `Syntax`. An element's place is its index in all of them, flattened and joined."""
    requantise: bool
    """Whether the encoder may choose other levels after the changes."""

    @abstractmethod
    def carriers(self, syntax: Syntax) -> int:
        """The number by which a rate is multiplied."""

    @abstractmethod
    def _is_legal(self, syntax: Syntax, name: str, index: Index) -> NDArray[np.bool_]:
        """Whether each of these elements can change."""

    def _values(self, syntax: Syntax, name: str) -> NDArray[np.int16]:
        return getattr(syntax, name)

    def _by_step(self, estimate: NDArray[np.float32], places: Places) -> NDArray[np.float32]:
        """One of the encoder's estimates, for a step down and a step up at each of these places."""
        return estimate.reshape(2, -1)[:, places]

    def odd(self, syntax: Syntax) -> Places:
        parities = ((self._values(syntax, name) & 1 != 0, first) for name, first in self._firsts(syntax))
        return np.concatenate([np.flatnonzero(is_odd) + first for is_odd, first in parities])

    def cover(
        self, syntax: Syntax, costs: Mapping[str, ArrayLike], estimates: Mapping[str, Cost], seed: bytes
    ) -> Cover:
        """Steps that the stream or the encoder's `estimates` forbid are wet. `seed` breaks ties."""
        if not isinstance(costs, Mapping) or not set(costs) <= set(self.arrays):
            given = list(costs) if isinstance(costs, Mapping) else type(costs).__name__
            raise InputError(f"`costs` must give a dict with some of {', '.join(self.arrays)}, not {given}")
        places = [np.empty(0, np.intp)]
        pairs: list[NDArray[np.floating]] = [np.empty((2, 0), np.float32)]
        for name, first in self._firsts(syntax):
            if name in costs:
                shape = getattr(syntax, name).shape
                both = _both_steps(name, costs[name], shape)
                dry = np.flatnonzero(np.isfinite(both[0]) | np.isfinite(both[1]))
                dry = dry[self._is_legal(syntax, name, np.unravel_index(dry, shape))]
                pair = both[:, dry]
                if name in estimates:
                    pair[np.isinf(self._by_step(estimates[name].bits, dry))] = np.inf
                is_dry = np.isfinite(pair).any(axis=0)
                places.append(dry[is_dry] + first)
                pairs.append(pair[:, is_dry])
        dry, (down, up) = np.concatenate(places), np.concatenate(pairs, axis=1)
        goes_up = np.where(down == up, mixed(seed, dry) % np.uint64(2) == 1, up < down)
        return Cover(self.odd(syntax), dry, np.minimum(down, up), np.where(goes_up, 1, -1).astype(np.int16))

    def changed(self, syntax: Syntax, places: Places, steps: NDArray[np.int16]) -> dict[str, Any]:
        """The arrays that have any of these places, after those steps."""
        arrays = {}
        for name, first in self._firsts(syntax):
            old = getattr(syntax, name)
            inside = (first <= places) & (places < first + old.size)
            if inside.any():
                arrays[name] = old.copy()
                arrays[name].reshape(-1)[places[inside] - first] += steps[inside]
        return arrays

    def _firsts(self, syntax: Syntax) -> Iterator[tuple[str, int]]:
        first = 0
        for name in self.arrays:
            yield name, first
            first += getattr(syntax, name).size


class Levels(Elements):
    arrays = ("blocks", "blocks8x8", "luma_dc", "chroma", "chroma_dc")
    requantise = False

    def carriers(self, syntax: Syntax) -> int:
        """The AC levels that are not 0."""
        arrays = (syntax.blocks, syntax.blocks8x8, syntax.chroma)
        return sum(int(np.count_nonzero(each) - np.count_nonzero(each[..., 0, 0])) for each in arrays)

    def _is_legal(self, syntax: Syntax, name: str, index: Index) -> NDArray[np.bool_]:
        rows, columns, down, across = index[-4:]
        blocks_across = getattr(syntax, name).shape[-3] // syntax.kinds.shape[1]
        place = (rows // blocks_across, columns // blocks_across)
        is_whole = (syntax.scan_ranges == (0, 15)).all(axis=-1)
        has_levels = (is_whole & ~syntax.skipped & (syntax.kinds != MacroblockKind.PCM))[place]
        is_16x16, is_ac = syntax.kinds[place] == MacroblockKind.INTRA_16X16, down + across > 0
        match name:
            case "blocks":
                return has_levels & ~syntax.transform8x8[place] & (is_ac | ~is_16x16)
            case "blocks8x8":
                return has_levels & syntax.transform8x8[place]
            case "luma_dc":
                return has_levels & is_16x16
            case "chroma":
                return has_levels & is_ac
        return has_levels


class Vectors(Elements):
    """Each partition has its two components in each list as elements, at its top left block.

    Skipped, direct and inherited vectors count too, since a neighbour's change may have them sent.
    """

    arrays = ("vectors",)
    requantise = True

    def carriers(self, syntax: Syntax) -> int:
        """The vectors that are sent."""
        is_sent = ~inferred_motion(syntax).repeat(4, axis=0).repeat(4, axis=1)
        return int(np.count_nonzero(starts_vector(syntax) & is_sent))

    def _values(self, syntax: Syntax, name: str) -> NDArray[np.int16]:
        return np.where(starts_vector(syntax)[..., None], syntax.vectors, 0)

    def _is_legal(self, syntax: Syntax, name: str, index: Index) -> NDArray[np.bool_]:
        return starts_vector(syntax)[index[:3]]

    def _by_step(self, estimate: NDArray[np.float32], places: Places) -> NDArray[np.float32]:
        blocks, is_vertical = np.divmod(places, 2)
        around = estimate.reshape(3, 3, -1)
        return np.where(is_vertical, around[::2, 1, blocks], around[1, ::2][:, blocks])

    def changed(self, syntax: Syntax, places: Places, steps: NDArray[np.int16]) -> dict[str, Any]:
        rows, columns = syntax.partition_origins()
        return {name: each[:, rows, columns] for name, each in super().changed(syntax, places, steps).items()}


ELEMENTS: dict[str, Elements] = {"levels": Levels(), "vectors": Vectors()}


def takes_part(syntax: Syntax) -> bool:
    """A trial shows an MGS layer undivided, and a damaged picture cannot be rewritten."""
    return syntax.quality == 0 and not syntax.lost.any()


def inferred_motion(syntax: Syntax) -> NDArray[np.bool_]:
    """The inter macroblocks that send no vectors."""
    return (syntax.kinds == MacroblockKind.INTER) & (syntax.skipped | syntax.direct | syntax.base_mode)


def starts_vector(syntax: Syntax) -> NDArray[np.bool_]:
    rows, columns = syntax.partition_origins()
    is_first = (rows == np.arange(rows.shape[0])[:, None]) & (columns == np.arange(rows.shape[1]))
    return is_first & (syntax.references >= 0)


def _both_steps(name: str, costs: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.floating]:
    array = checked_costs(costs, f"the costs of {name}")
    try:
        return np.broadcast_to(array, (2, *shape)).reshape(2, -1)
    except ValueError:
        raise InputError(
            f"the costs of {name} must have the shape {shape} or {(2, *shape)}, not {array.shape}"
        ) from None
