"""The tasks behind `stdm`. Copies are marked as a user marks them, and FFmpeg's program makes the leaks."""

import math
import string
import warnings
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from svcwm import operations
from svcwm.codec.settings import Settings
from svcwm.errors import SvcwmWarning
from svcwm.io.inputs import open_input
from svcwm.operations._detect import DetectResult
from svcwm.operations._embed import EmbedResult
from svcwm.strategies.stdm.opponents import erase
from svcwm.watermark.candidates import log10_p_values
from svcwm.watermark.in_memory import detect_frames
from svcwm.watermark.key import Key
from svcwm.watermark.payload.message import Text
from svcwm.watermark.registry import get_strategy
from svcwm.watermark.strategy import Message, Observation, Query

from .repost_trials import Edit, Figures, ffmpeg, x264

STRATEGIES = ("informed", "stdm")
SETTINGS = Settings(preset="fast", threads=1)
CRF, LEAK_CRF = 23, 28
# A second unmarked encode gives the bits that a decibel is worth.
OTHER_CRF = 26
CANDIDATES, PF = 1000, 1e-3
INNOCENTS = 125_000
EXPONENTS = (-2, -3, -4, -5, -6)
STRENGTHS = (1.0, 1.5, 2.0)
ERASE_PSNRS = range(46, 31, -1)


@dataclass(frozen=True)
class Video:
    paths: tuple[Path, ...]
    """Clips of one size, which are joined."""
    seed: str
    """Gives the key and the names."""
    seconds: float | None


class _Desk:
    """One video in a scratch folder."""

    def __init__(self, video: Video, folder: Path) -> None:
        self.key, self.folder = Key.from_seed(video.seed), folder
        self.source = folder / "in.y4m"
        count = len(video.paths)
        inputs = [each for path in video.paths for each in ("-i", path)]
        graph = "".join(f"[{n}:v]setsar=1[v{n}];" for n in range(count))
        graph += "".join(f"[v{n}]" for n in range(count)) + f"concat=n={count}"
        with open_input(video.paths[0]) as first:
            timing = ["-r", first.info.fps, *(["-t", video.seconds] if video.seconds else [])]
        ffmpeg(*inputs, "-filter_complex", graph, *timing, "-pix_fmt", "yuv420p", self.source)
        self.leaker, self.stranger, *others = self.names("recipients", CANDIDATES - 1)
        self.neighbour = self.leaker[:-1] + "x"
        self.candidates = [self.leaker, self.stranger, self.neighbour, *others]

    def names(self, label: str, count: int) -> list[str]:
        """Texts of 8 letters, which fill the 64 bits."""
        letters = np.frombuffer(self.key.stream(label, 8 * count), np.uint8) % 23 + ord("a")
        return [row.tobytes().decode() for row in letters.reshape(count, 8)]

    def copy(self, name: str) -> Path:
        return self.folder / f"{name}.mp4"

    def mark(self, name: str, strategy: str = "stdm", strength: float = 1) -> EmbedResult:
        options: dict[str, Any] = {"strategy": strategy, "strength": strength, "text": name, "check": False}
        return operations.embed(
            self.source, self.copy(name), self.key, SETTINGS, codec="h264", crf=CRF, **options
        )

    @cached_property
    def unmarked(self) -> list[tuple[int, float]]:
        """Bytes and PSNR at `CRF` and at `OTHER_CRF`."""
        coded = [
            operations.encode(self.source, self.copy(f"unmarked-{crf}"), SETTINGS, codec="h264", crf=crf)
            for crf in (CRF, OTHER_CRF)
        ]
        return [(each.bytes, each.layers[-1].psnr_y) for each in coded]

    def cost(self, marked: EmbedResult) -> Figures:
        (size, psnr), (other_size, other_psnr) = self.unmarked
        loss = psnr - marked.layers[-1].psnr_y
        size_at_equal_psnr = size * math.pow(other_size / size, loss / (psnr - other_psnr))
        return {
            "bits": 100 * (marked.bytes / size - 1),
            "loss": loss,
            "overhead": 100 * (marked.bytes / size_at_equal_psnr - 1),
        }

    def leak(self, edit: Edit, *accomplices: str) -> Path:
        inputs = [each for name in (self.leaker, *accomplices) for each in ("-i", self.copy(name))]
        ffmpeg(*inputs, "-filter_complex", edit.filters, *x264(edit.crf, "medium"), self.copy("leak"))
        return self.copy("leak")

    def detect(self, path: Path, strategy: str, key: Key | None = None, **options: Any) -> DetectResult:
        return operations.detect(path, key or self.key, strategy=strategy, threads=1, **options)

    def accused(self, path: Path, strategy: str, key: Key | None = None) -> set[str]:
        found = self.detect(path, strategy, key, candidates=self.candidates, pf=PF)
        return {each.name for each in found.accused}


@contextmanager
def _desk(video: Video) -> Iterator[_Desk]:
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=SvcwmWarning):
        yield _Desk(video, Path(folder))


def trace(video: Video) -> Figures:
    """For each strategy: the cost, another encode, two colluders, and false accusations."""
    with _desk(video) as desk:
        return {strategy: _traced(desk, strategy) for strategy in STRATEGIES}


def _traced(desk: _Desk, strategy: str) -> Figures:
    figures = desk.cost(desk.mark(desk.leaker, strategy))
    leak = desk.leak(Edit(crf=LEAK_CRF))
    found = desk.detect(leak, strategy)
    figures |= {"z": found.z, "read": found.text == desk.leaker}
    figures["innocents"] = _innocents(desk, leak, strategy)
    figures["unmarked"] = len(desk.accused(desk.copy(f"unmarked-{CRF}"), strategy))
    figures["other_key"] = len(desk.accused(desk.copy(desk.leaker), strategy, Key.from_seed(desk.leaker)))
    for kind, accomplice in (("strangers", desk.stranger), ("neighbours", desk.neighbour)):
        desk.mark(accomplice, strategy)
        accused = desk.accused(desk.leak(Edit("mix=inputs=2", CRF), accomplice), strategy)
        guilty = {desk.leaker, accomplice}
        figures[kind] = {"guilty": len(accused & guilty), "innocent": len(accused - guilty)}
    return figures


def _innocents(desk: _Desk, leak: Path, strategy: str) -> Figures:
    """How many reach each p-value, before the correction for a list."""
    known = get_strategy(strategy)
    with open_input(leak) as video:
        searcher = known.searcher(desk.key, Query(reframed=False), video.info)
        for index, frame in enumerate(video):
            searcher.feed(Observation(index, frame))
    soft, carried = searcher.result().soft, known.capabilities.payload
    assert isinstance(carried, Message)
    leaker, letters = desk.leaker, string.ascii_letters + string.digits + string.punctuation
    groups = {
        "random": desk.names("innocents", INNOCENTS),
        "neighbours": [leaker[:n] + each + leaker[n + 1 :] for n in range(len(leaker)) for each in letters],
    }
    counts = {}
    for group, names in groups.items():
        # Where there are no soft values, no one is scored.
        texts = [] if soft is None else [Text(name.encode()) for name in names if name != leaker]
        chances = np.zeros(0) if soft is None else log10_p_values(desk.key, soft, texts, carried.scrambled)
        counts[group] = [len(texts), *(int(np.count_nonzero(chances <= each)) for each in EXPONENTS)]
    return counts


def edited(case: tuple[Video, dict[str, Edit], Sequence[str]]) -> Figures:
    """What `stdm` reads after each edit. Those that are named last are read with the original."""
    video, edits, with_original = case
    with _desk(video) as desk:
        frames, found = desk.mark(desk.leaker).frames, {}
        for name, edit in edits.items():
            original = desk.source if name in with_original else None
            result = desk.detect(desk.leak(edit), "stdm", original=original)
            found[name] = {"z": result.z, "read": result.text == desk.leaker}
        return {"frames": frames, "edits": found}


def removal(video: Video) -> list[Figures]:
    """For each strength: the cost, and the highest PSNR at which `erase` leaves nothing to detect."""
    with _desk(video) as desk:
        return [
            desk.cost(desk.mark(desk.leaker, strength=strength)) | {"removed": _removed_at(desk)}
            for strength in STRENGTHS
        ]


def _removed_at(desk: _Desk) -> int | None:
    with open_input(desk.copy(desk.leaker)) as video:
        info, frames = video.info, list(video)

    def is_removed(psnr: int) -> bool:
        erased = erase(frames, info, np.random.default_rng(0), psnr=psnr)
        return not detect_frames(erased, info, desk.key, strategy="stdm").detected

    index = bisect_left(ERASE_PSNRS, True, key=is_removed)
    return ERASE_PSNRS[index] if index < len(ERASE_PSNRS) else None
