"""The tasks of a steganalysis. Each gives the features of one stream, which it makes or reads."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from svcwm.codec.backend import Encoder
from svcwm.codec.decoder import decode
from svcwm.codec.model import Model
from svcwm.codec.settings import Point, Settings
from svcwm.errors import InputError, PluginError
from svcwm.evaluate.steganalysis.features.extraction import features_of, pictures_of_file
from svcwm.evaluate.steganalysis.features.pictures import AnalysedPicture, analysed
from svcwm.evaluate.steganalysis.features.registry import FeatureRecipe
from svcwm.io.inputs import Request, open_request
from svcwm.plugins.loading import wrap_plugin_errors
from svcwm.video.options import InputOptions
from svcwm.watermark.embedder import Embedder, defines, total_capacity
from svcwm.watermark.key import Key
from svcwm.watermark.pipeline import mark_and_encode
from svcwm.watermark.registry import Recipe
from svcwm.watermark.strategy import Marking, new_embedder


class Stream(TypedDict, total=False):
    """Only `error` if the strategy cannot mark the clip, and only `features` and `extent` of a file."""

    error: str
    features: dict[str, list[list[float]]]
    extent: str
    """The number and coded size of its pictures, in words."""
    frames: int
    bytes: int
    bits: int | None


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """What is read from every stream."""

    features: tuple[FeatureRecipe, ...]
    group: int
    frames: int | None
    point: Point


@dataclass(frozen=True, kw_only=True)
class StoredStream:
    path: Path
    analysis: Analysis

    def run(self) -> Stream:
        asked = self.analysis
        shapes: Counter[tuple[int, ...]] = Counter()

        def counted(picture: AnalysedPicture) -> AnalysedPicture:
            shapes[picture.luma.shape] += 1
            return picture

        with pictures_of_file(self.path, asked.frames, asked.point) as pictures:
            found = features_of(map(counted, pictures), asked.features, asked.group)
        runs = (f"{count} pictures of {width}x{height}" for (height, width), count in shapes.items())
        return {
            "features": {name: rows.tolist() for name, rows in found.items()},
            "extent": " and ".join(runs),
        }


@dataclass(frozen=True, kw_only=True)
class CodedStream:
    """A clip's cover, or with a `recipe` its stego."""

    path: Path
    analysis: Analysis
    options: InputOptions
    encoder: Encoder
    settings: Settings
    """Resolved for `encoder`."""
    recipe: Recipe | None = None
    rate: float | None = None
    seed: int = 0

    def run(self) -> Stream:
        try:
            units, embedder = self._encode()
        except InputError as error:
            # The covers come first, so the clip and the settings are known to be good.
            if self.recipe is None or isinstance(error, PluginError):
                raise
            return {"error": str(error)}
        asked = self.analysis
        pictures = analysed(decode(units, asked.point, levels=True, threads=1))
        found = features_of(pictures, asked.features, asked.group)
        return {
            "features": {name: rows.tolist() for name, rows in found.items()},
            "frames": len(units),
            "bytes": sum(map(len, units)),
            "bits": _embedded_bits(units, embedder),
        }

    @wrap_plugin_errors()
    def _encode(self) -> tuple[list[bytes], Embedder | None]:
        request = Request(Point(), Model(), self.analysis.frames, self.options, threads=1)
        with open_request(self.path, request) as video:
            embedder, name = None, ""
            if self.recipe is not None:
                # Derived from public values, so it is no secret. No two clips share one.
                key = Key.from_seed(f"steganalyse/{self.seed}/{self.path.name}")
                strategy, name = self.recipe.make(), self.recipe.name
                embedder = new_embedder(strategy, key, Marking(rate=self.rate), video.info, self.settings)
            units = mark_and_encode(video, video.info, self.settings, self.encoder, embedder, name)
            return [unit.data for unit in units], embedder


def run_stream(task: StoredStream | CodedStream) -> Stream:
    return task.run()


@wrap_plugin_errors()
def _embedded_bits(units: list[bytes], embedder: Embedder | None) -> int | None:
    """In all layers, whichever one is analysed."""
    if embedder is None or not defines(embedder, "capacity"):
        return None
    pictures = decode(units, Point(), levels=True, threads=1)
    return total_capacity(embedder, (syntax for picture in pictures for syntax in picture.levels))
