"""JSVM's stream, as access units whose parameter sets describe the video."""

from collections.abc import Iterator
from pathlib import Path

from svcwm.codec import nal as nals
from svcwm.codec.settings import Layer
from svcwm.codec.units import read_units
from svcwm.video.frame import VideoInfo

_CHUNK_BYTES = 1 << 16


def access_units(
    stream: Path, info: VideoInfo, stack: tuple[Layer, ...]
) -> Iterator[tuple[bytes, list[int]]]:
    """Each access unit in coding order, and how many of its bytes belong to each layer."""
    # JSVM writes one sequence and one picture parameter set for each layer, the base first.
    sequence_owners, picture_owners = iter(stack), iter(stack)
    with stream.open("rb") as file:
        for unit in read_units(iter(lambda: file.read(_CHUNK_BYTES), b"")):
            parts: list[bytes] = []
            sizes = [0] * len(stack)
            for nal in unit.nals:
                data = nal.data
                if nal.type in (nals.SPS, nals.SUBSET_SPS):
                    layer = next(sequence_owners)
                elif nal.type == nals.PPS:
                    layer = next(picture_owners)
                else:
                    dependency, quality, _ = nal.point
                    layer = stack[-1] if quality else stack[dependency]
                parts.append(data)
                sizes[layer.index] += len(data)
            yield b"".join(parts), sizes
