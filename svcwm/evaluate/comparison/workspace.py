"""One clip in a scratch folder, where a comparison marks, codes and measures it."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path

from svcwm.codec.backend import Decoder, Encoder
from svcwm.codec.configured_input import coded_frames, coded_info
from svcwm.codec.decoder import decode
from svcwm.codec.model import Model
from svcwm.codec.settings import Layer, Point, Settings
from svcwm.codec.tally import LayerResult, Tally
from svcwm.evaluate.comparison.loss import PSNRS
from svcwm.evaluate.comparison.records import BitRates
from svcwm.evaluate.comparison.spool import Original, Spool
from svcwm.evaluate.metrics import Viewing, measure_frames
from svcwm.io.inputs import Request, open_request
from svcwm.util.memory import keep_freed_memory
from svcwm.util.stopwatch import Stopwatch
from svcwm.video.frame import VideoInfo
from svcwm.video.options import InputOptions
from svcwm.watermark.embedder import Embedder, Mask, StreamEmbedder, defines, marked_locations, total_capacity
from svcwm.watermark.pipeline import mark_and_encode, meet_bit_rate


@dataclass(frozen=True, kw_only=True)
class ClipConfig:
    """One clip, and how it is coded and measured."""

    path: Path
    settings: Settings
    """Resolved for `encoder`."""
    frames: int | None = None
    options: InputOptions = field(default_factory=InputOptions)
    encoder: Encoder = field(default_factory=Model)
    decoder: Decoder = field(default_factory=Model)
    """For the clip, if it is SVC."""
    metrics: tuple[str, ...] = PSNRS
    viewing: Viewing = field(default_factory=Viewing)


@dataclass
class EncodedClip:
    stack: tuple[Layer, ...]
    layers: list[Spool]
    """As every decoder gives them, the base first."""
    stream: list[bytes] | None = None
    """Its access units, in coding order, if it is H.264."""
    figures: tuple[LayerResult, ...] = ()
    """Each layer's, as `embed` reports them."""
    intra: set[int] = field(default_factory=set)
    locations: dict[int, dict[int, Mask]] = field(default_factory=dict)
    """By frame and layer, if they were asked for."""
    seconds: float = 0.0
    """The work that each marked copy needs: the encode, or for a compressed-domain mark the rewriting."""

    def rates(self) -> BitRates:
        return {"kbps": self.figures[-1].kbps, "layers": list(map(asdict, self.figures))}

    def capacity(self, embedder: Embedder) -> int | None:
        if self.stream is None or not defines(embedder, "capacity"):
            return None
        pictures = decode(self.stream, self.stack[-1].point, levels=True, threads=1)
        return total_capacity(embedder, (syntax for picture in pictures for syntax in picture.levels))


class ClipWorkspace:
    def __init__(self, config: ClipConfig, folder: Path) -> None:
        self._config, self._folder = config, folder
        self.source = self.read(config, "source")
        self.original = Original(self.source)

    def spool(self, name: str, info: VideoInfo) -> Spool:
        return Spool(self._folder / name, info)

    def read(self, config: ClipConfig, name: str) -> Spool:
        request = Request(Point(), config.decoder, config.frames, config.options, threads=1)
        with open_request(config.path, request) as source:
            frames = self.spool(name, coded_info(source.info, config.settings))
            for index, frame in enumerate(coded_frames(source, config.settings)):
                frames[index] = frame
        return frames

    @cached_property
    def unmarked(self) -> EncodedClip:
        return self.encode(None, slot="unmarked")

    def encode(
        self,
        embedder_for: Callable[[Settings], Embedder] | None,
        name: str = "",
        slot: int | str = 0,
        *,
        locate: bool = False,
    ) -> EncodedClip:
        """It replaces the pictures that were in `slot`. `name` is what errors call the strategy."""
        info, settings, encoder = self.source.info, self._config.settings, self._config.encoder
        stack = settings.stack(info.width, info.height)
        sizes = (each.info(info) for each in stack)
        clip = EncodedClip(stack, [self.spool(f"{slot}-{n}", each) for n, each in enumerate(sizes)])
        tally, stream = Tally(stack, info.fps), []
        encoding, rewriting = Stopwatch(), Stopwatch()
        with encoding:
            encoder, settings = meet_bit_rate(self.source, info, settings, encoder, embedder_for, name)
            embedder = embedder_for(settings) if embedder_for else None
            units = mark_and_encode(self.source, info, settings, encoder, embedder, name, rewriting)
            for unit in tally.counting(units):
                stream.append(unit.data)
                if unit.intra:
                    clip.intra.add(unit.index)
                for layer, picture in unit.by_layer(stack):
                    clip.layers[layer.index][unit.index // layer.step] = picture.reconstruction
                if locate and embedder:
                    clip.locations[unit.index] = marked_locations(embedder, stack, unit)
        return replace(
            clip,
            stream=stream if encoder.writes_h264 else None,
            figures=tally.result().layers,
            seconds=(rewriting if isinstance(embedder, StreamEmbedder) else encoding).seconds,
        )

    def measure(self, clip: EncodedClip, metrics: Sequence[str] | None = None) -> dict[str, float]:
        """The top layer against the source, by default with all of the configuration's metrics."""
        config, top = self._config, clip.layers[-1]
        names = metrics or config.metrics
        return measure_frames(self.source, top, top.info, metrics=names, viewing=config.viewing)


@contextmanager
def open_workspace(config: ClipConfig) -> Iterator[ClipWorkspace]:
    keep_freed_memory()
    with tempfile.TemporaryDirectory(prefix="svcwm-compare-") as folder:
        yield ClipWorkspace(config, Path(folder))
