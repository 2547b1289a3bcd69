"""Plans: all that a codec knows about a watermark."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from svcwm.codec.settings import Layer
from svcwm.errors import InputError
from svcwm.video.frame import Frame

__all__ = ["Outcome", "Picture", "Plan"]

Blocks = NDArray[np.int16]
"""One value per luma coefficient, shaped (block rows, block columns, 4, 4) over the coded picture.

`[r, c, 0, 1]` is the first AC coefficient in zig-zag order: half a cycle from left to right.
"""

# Keeps every marked level, once scaled, well inside what the entropy coders can write.
MAX_AMOUNT = 1023


@dataclass(frozen=True, eq=False)
class Plan:
    """What to do to the luma of one picture of one layer."""

    amounts: Blocks | None = None
    """Added to the quantised levels of 4x4 blocks, inside the prediction loop (Eq. 1)."""
    thresholds: NDArray[np.uint8] | None = None
    """The smallest host magnitude at which each amount applies, shaped as `amounts`. 0 or None: always."""
    signal: NDArray[np.int16] | None = None
    """Added to this layer's source, with clipping, before it is coded. It has the coded size."""
    _: KW_ONLY
    allow_intra16: bool = False
    """Intra16x16 takes no amounts, so mode decision would flee to it. It is off in marked macroblocks."""
    force_inter_layer: bool = False
    """In an intra picture, every macroblock is predicted from the layer below."""
    only_inter_layer: bool = False
    """Amounts apply only in macroblocks whose samples or residual are predicted from the layer below."""

    def check(self, layer: Layer) -> None:
        """Raises InputError unless the plan fits a picture of `layer`."""
        blocks = (layer.coded_height // 4, layer.coded_width // 4, 4, 4)
        for name, array, shape, dtype in (
            ("amounts", self.amounts, blocks, np.int16),
            ("thresholds", self.thresholds, blocks, np.uint8),
            ("signal", self.signal, (layer.coded_height, layer.coded_width), np.int16),
        ):
            if array is not None and (array.shape != shape or array.dtype != dtype):
                raise InputError(
                    f"a plan's {name} for layer {layer.index} must be {np.dtype(dtype)} of shape {shape}, "
                    f"not {array.dtype} of shape {array.shape}"
                )
        if (
            self.amounts is not None
            and not -MAX_AMOUNT <= self.amounts.min() <= self.amounts.max() <= MAX_AMOUNT
        ):
            raise InputError(f"a plan's amounts must be from -{MAX_AMOUNT} to {MAX_AMOUNT}")


@dataclass(frozen=True, eq=False)
class Picture:
    """One picture of one layer, about to be coded: what a plan may depend on."""

    index: int
    """The frame's number in display order, from 0."""
    layer: Layer
    stack: tuple[Layer, ...]
    """All layers of the stream, the base first."""
    qp: int
    """The QP of every macroblock of this picture."""
    temporal: int
    intra: bool
    sources: tuple[Frame, ...]
    """This frame in each layer of the stack, unmarked, at the coded size."""
    below: tuple["Outcome", ...]
    """What became of this frame in each lower layer, the base first."""

    @property
    def source(self) -> Frame:
        return self.sources[self.layer.index]


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one picture of one layer was marked."""

    qp: int
    plan: Plan | None
    applied: Blocks | None
    """The amounts that went into the stream, and 0 elsewhere. None if the plan had no amounts."""


Planner = Callable[[Picture], Plan | None]
"""Must be a pure function: back ends call it in any order, from any thread, and perhaps more than once."""
