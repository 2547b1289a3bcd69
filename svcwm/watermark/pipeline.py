"""The one path from frames to marked and coded pictures. Every command and experiment consumes it."""

import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from svcwm.codec.backend import AccessUnit, Encoder
from svcwm.codec.plan import Picture, Plan, UnsupportedPlanError, read_only
from svcwm.codec.pyramid import crop, layer_sources
from svcwm.codec.settings import Layer, Settings
from svcwm.codec.two_pass import TwoPassModel
from svcwm.errors import InputError
from svcwm.progress import track
from svcwm.util.iterators import closed_with
from svcwm.util.replay import replayable
from svcwm.util.stopwatch import Stopwatch
from svcwm.video.frame import Frame, VideoInfo
from svcwm.watermark.embedder import Embedder, FrameEmbedder, LoopEmbedder, SequentialEmbedder, StreamEmbedder


def mark_and_encode(
    frames: Iterable[Frame],
    info: VideoInfo,
    settings: Settings,
    encoder: Encoder,
    embedder: Embedder | None = None,
    name: str = "",
    rewriting: Stopwatch | None = None,
) -> Generator[AccessUnit, None, None]:
    """Access units in coding order, marked at whichever places the type of `embedder` names.

    Wherever the mark goes in, each picture's `source` is unmarked, and its `reconstruction` is what a decoder
    gives. `name` is what errors call the strategy. `rewriting` times the work of a compressed-domain mark.
    """
    yield from _units(frames, info, settings, encoder, embedder, name, rewriting)
    if embedder is not None:
        embedder.finish()


def meet_bit_rate(
    frames: Iterable[Frame],
    info: VideoInfo,
    settings: Settings,
    encoder: Encoder,
    new_embedder: Callable[[Settings], Embedder] | None = None,
    name: str = "",
) -> tuple[Encoder, Settings]:
    """The encoder and the settings for `mark_and_encode`, after the first pass that a bit rate needs.

    Then `frames` are read several times. Each pass has an embedder of its own, made for that pass's QP, which
    is never finished. The last one's is to be made from the settings that are returned.
    """
    if not isinstance(encoder, TwoPassModel):
        return encoder, settings

    def first_pass(constant: Encoder, tried: Settings, limit: int | None) -> Iterable[AccessUnit]:
        if limit is not None:
            return _units(itertools.islice(frames, limit), info, tried, constant, None, name)
        embedder = new_embedder(tried) if new_embedder else None
        return track(_units(frames, info, tried, constant, embedder, name), "Finding the QP", info.frames)

    return encoder.rehearsed(settings, info, first_pass)


def _units(
    frames: Iterable[Frame],
    info: VideoInfo,
    settings: Settings,
    encoder: Encoder,
    embedder: Embedder | None,
    name: str,
    rewriting: Stopwatch | None = None,
) -> Iterator[AccessUnit]:
    check_fit(encoder, embedder, name)
    while embedder is not None and (scout := embedder.first_pass()):
        frames = replayable(frames)
        rehearse(frames, info, settings, encoder, scout, name, rewriting)
    stack = settings.stack(info.width, info.height)
    originals: dict[int, Frame] = {}
    planner = None
    if isinstance(embedder, FrameEmbedder):
        frames = _marked(frames, embedder, name, originals)
    if isinstance(embedder, LoopEmbedder):
        planner = _Planner(embedder)
        frames = planner.watching(frames)
    if isinstance(embedder, SequentialEmbedder):
        settings = replace(settings, threads=1)
    with _naming_refused(name), ExitStack() as resources:
        units = closed_with(resources, encoder.encode(frames, info, settings, planner))
        if isinstance(embedder, FrameEmbedder):
            # A configuration file names the inputs of the lower layers, which no mark has reached.
            scaled = stack[-1:] if settings.configuration else stack
            units = (_with_sources(unit, originals.pop(unit.index), scaled) for unit in units)
        if isinstance(embedder, StreamEmbedder):
            # Most commands never need the rewriter and the decoder.
            from svcwm.codec.rewritten_units import rewritten_units

            watch = rewriting or Stopwatch()
            units = rewritten_units(units, embedder.rewrite, stack, settings.threads, watch)
            units = closed_with(resources, units)
        yield from units


def rehearse(
    frames: Iterable[Frame],
    info: VideoInfo,
    settings: Settings,
    encoder: Encoder,
    scout: Embedder,
    name: str,
    rewriting: Stopwatch | None = None,
) -> None:
    """Runs what `Embedder.first_pass` gave."""
    units = mark_and_encode(frames, info, settings, encoder, scout, name, rewriting)
    for _ in track(units, "First pass", info.frames):
        pass


def check_fit(encoder: Encoder, embedder: Embedder | None, name: str) -> None:
    """Refuses a mark whose place the encoder does not have. Parts of a plan are refused when they come."""
    if isinstance(embedder, LoopEmbedder):
        encoder.require_loop(name)
    if isinstance(embedder, StreamEmbedder):
        encoder.require_stream(name)


@contextmanager
def _naming_refused(name: str) -> Iterator[None]:
    try:
        yield
    except UnsupportedPlanError as error:
        raise InputError(f"the strategy {name} needs the built-in encoder: {error}") from error


class _Planner:
    """`LoopEmbedder.plan`, with what `watch` saw in each frame."""

    def __init__(self, embedder: LoopEmbedder) -> None:
        self._embedder = embedder
        self._watched: dict[int, Any] = {}

    def watching(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        for index, frame in enumerate(frames):
            self._watched[index] = self._embedder.watch(index, frame.with_planes(read_only))
            yield frame

    def __call__(self, picture: Picture) -> Plan | None:
        watched = self._watched[picture.index]
        if picture.layer == picture.stack[-1]:
            del self._watched[picture.index]
        return self._embedder.plan(replace(picture, watched=watched))


def _marked(
    frames: Iterable[Frame], embedder: FrameEmbedder, name: str, originals: dict[int, Frame]
) -> Iterator[Frame]:
    """`mark_frames`, held to one frame for each, of the same size and time. It fills `originals`."""
    waiting: deque[Frame] = deque()
    indices = itertools.count()

    def taken() -> Iterator[Frame]:
        for frame in frames:
            waiting.append(frame)
            # A strategy may write into what it is given, and quality is measured against the original.
            yield frame.with_planes(np.copy)

    source = taken()
    for marked in embedder.mark_frames(source):
        if not waiting:
            raise InputError(f"the strategy {name} gave more frames than it took")
        frame = originals[next(indices)] = waiting.popleft()
        if not isinstance(marked, Frame):
            raise InputError(f"the strategy {name} must give a Frame, not {type(marked).__name__}")
        if _form(marked) != _form(frame):
            raise InputError(
                f"the strategy {name} must give frames of {frame.width}x{frame.height} "
                "in uint8, with chroma planes of half that size"
            )
        yield replace(frame, y=marked.y, u=marked.u, v=marked.v)
    if waiting or next(source, None) is not None:
        raise InputError(f"the strategy {name} gave fewer frames than the video has")


def _form(frame: Frame) -> list[object]:
    return [(np.shape(plane), getattr(plane, "dtype", None)) for plane in frame.planes]


def _with_sources(unit: AccessUnit, original: Frame, stack: tuple[Layer, ...]) -> AccessUnit:
    """The encoder knows only the frames that it was given, which were marked already.

    `stack` has the top layers, whose sources it made from those frames.
    """
    others = unit.pictures[: -len(stack)]
    layers = zip(unit.pictures[len(others) :], layer_sources(original, stack), stack, strict=True)
    pictures = (replace(picture, source=crop(source, layer)) for picture, source, layer in layers)
    return replace(unit, pictures=(*others, *pictures))
