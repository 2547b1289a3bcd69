"""An encoder's access units with other levels, and with the pictures that those then decode to."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace

from svcwm.codec.backend import AccessUnit, DecodedPicture
from svcwm.codec.bitstream.nal import split
from svcwm.codec.decoder import decode
from svcwm.codec.rewriting import rewrite
from svcwm.codec.settings import Layer, layer_holding
from svcwm.codec.syntax import Syntax
from svcwm.util.iterators import branches, closed_with
from svcwm.util.stopwatch import Stopwatch
from svcwm.video.frame import Frame


def rewritten_units(
    units: Iterable[AccessUnit],
    change: Callable[[Syntax], Syntax | None],
    stack: tuple[Layer, ...],
    threads: int | None,
    watch: Stopwatch,
) -> Generator[AccessUnit, None, None]:
    """`watch` times the rewriting, without the encode before it and the decoding after it."""
    units, again = branches(units, 2)
    cover = watch.excluding(unit.data for unit in again)
    stream, *copies = branches(watch.including(rewrite(cover, change, numbered=True)), 1 + len(stack))
    with ExitStack() as resources:
        videos = [
            _ByIndex(closed_with(resources, decode(copy, layer.point, threads=threads)))
            for layer, copy in zip(stack, copies, strict=True)
        ]
        for unit, data in zip(units, stream, strict=True):
            pictures = []
            for layer, picture in unit.by_layer(stack):
                decoded = videos[layer.index].pop(unit.index // layer.step)
                reconstruction = replace(picture.reconstruction, y=decoded.y, u=decoded.u, v=decoded.v)
                growth = _slice_bytes(data, layer, stack) - _slice_bytes(unit.data, layer, stack)
                pictures.append(replace(picture, reconstruction=reconstruction, size=picture.size + growth))
            yield replace(unit, data=data, pictures=tuple(pictures))


class _ByIndex:
    """A decoder gives its frames in display order, and they are wanted in coding order."""

    def __init__(self, pictures: Iterator[DecodedPicture]) -> None:
        self._pictures = enumerate(pictures)
        self._waiting: dict[int, Frame] = {}

    def pop(self, index: int) -> Frame:
        while index not in self._waiting:
            number, picture = next(self._pictures)
            self._waiting[number] = picture.frame
        return self._waiting.pop(index)


def _slice_bytes(data: bytes, layer: Layer, stack: tuple[Layer, ...]) -> int:
    slices = (nal for nal in split([data]) if nal.is_slice)
    return sum(len(nal.data) for nal in slices if layer_holding(stack, *nal.point[:2]) == layer)
