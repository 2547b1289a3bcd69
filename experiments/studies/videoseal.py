"""Our marks on VideoSeal's own clip, at its PSNR and under its attacks, beside the figures that it publishes.

Those are the output of `notebooks/video_inference.ipynb` in facebookresearch/videoseal, at commit 871eda0.
"""

import math
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from svcwm.codec.backend import AccessUnit, CodedPicture
from svcwm.codec.ffmpeg_encoder import FfmpegEncoder
from svcwm.codec.plan import Outcome, Planner
from svcwm.codec.settings import Settings
from svcwm.evaluate import attack_frames
from svcwm.evaluate.comparison.spool import Spool
from svcwm.io.inputs import open_input
from svcwm.video.colour import rgb_mean_square_error
from svcwm.video.frame import Frame, VideoInfo
from svcwm.video.psnr import mean_square_of, psnr_of
from svcwm.watermark.calibration import find_strength
from svcwm.watermark.in_memory import detect_frames
from svcwm.watermark.key import Key
from svcwm.watermark.payload.coding import code_of
from svcwm.watermark.pipeline import mark_and_encode
from svcwm.watermark.registry import get_strategy
from svcwm.watermark.strategy import Marking, new_embedder

from ..claims import Claim, Headline, outcome, verdicts
from ..pages import Block
from ..run import Run
from ..store import Measurement, Results
from ..tables import Table, number, probability

# Each with the bits of its payload.
MARKS = (("informed", 256), ("informed", 64), ("stdm", 256))

_PSNR, _BITS = 48.327, 256
_CROP = 0.75
# Each attack's chain, and the bits that VideoSeal gets right after it, with their p-value.
_PUBLISHED = {
    "No attack": ("none", 256, 8.636e-78),
    "H.264 at CRF 30, then a crop to 75%": ("x264:crf=30 {crop}", 157, 1.742e-4),
    "H.264 at CRF 40": ("x264:crf=40", 204, 9.255e-23),
    "H.264 at CRF 50": ("x264:crf=50", 137, 0.144),
}
_LOG10_PF = -6


@dataclass(frozen=True)
class Task:
    path: Path
    strategy: str
    bits: int


class _BeforeX264(FfmpegEncoder):
    """Gives the marked frames that `--codec h264` would encode. VideoSeal's are not compressed either."""

    def encode(
        self, frames: Iterable[Frame], info: VideoInfo, settings: Settings, planner: Planner | None = None
    ) -> Iterator[AccessUnit]:
        for index, (frame, plan, marked) in enumerate(self._marked(frames, settings, planner)):
            picture = CodedPicture(frame, marked, 0, Outcome(settings.qp, plan, None))
            yield AccessUnit(index, frame.time, True, b"", (picture,))


def measure(run: Run) -> Measurement:
    path = run.clip("videoseal")
    return {"marks": run.map(mark_and_attack, [Task(path, *each) for each in MARKS], "Marks")}


def mark_and_attack(task: Task) -> dict[str, Any]:
    key = Key.from_seed("videoseal")
    message = key.stream("videoseal-message", task.bits // 8)
    with tempfile.TemporaryDirectory(prefix="svcwm-videoseal-") as folder:
        with open_input(task.path) as video:
            source = Spool(Path(folder, "source"), video.info)
            for index, frame in enumerate(video):
                source[index] = frame
        marked = Spool(Path(folder, "marked"), source.info)
        strength, psnr = _mark_at_psnr(source, marked, task.strategy, key, Marking(message=message))
        tests = {}
        for title, (chain, _, _) in _PUBLISHED.items():
            copy = attack_frames(marked, marked.info, chain.format(crop=_random_crop(marked.info)))
            found = detect_frames(copy, copy.info, key, strategy=task.strategy, expect=message)
            tests[title] = {
                "ber": found.ber,
                "log10_p": found.log10_p,
                "exact": found.message == message.hex(),
            }
    about = {"strategy": task.strategy, "bits": task.bits, "symbols": code_of(message).symbols}
    return about | {"strength": strength, "psnr": psnr, "tests": tests}


def _mark_at_psnr(source: Spool, marked: Spool, name: str, key: Key, marking: Marking) -> tuple[float, float]:
    """Fills `marked`. Returns the strength, and the PSNR of the mean error in RGB over all frames."""
    info, encoder = source.info, _BeforeX264.named("h264", None, None)
    settings = encoder.resolve(Settings(threads=1), info)
    errors: dict[float, float] = {}

    def error_at(strength: float) -> float:
        embedder = new_embedder(get_strategy(name), key, replace(marking, strength=strength), info, settings)
        each = []
        for unit in mark_and_encode(source, info, settings, encoder, embedder, name):
            marked[unit.index] = unit.frame
            each.append(rgb_mean_square_error(source[unit.index], unit.frame, info))
        errors[strength] = fmean(each)
        return errors[strength]

    strength = find_strength(error_at, target=mean_square_of(_PSNR))
    is_last = strength == list(errors)[-1]
    return strength, psnr_of(errors[strength] if is_last else error_at(strength))


def _random_crop(info: VideoInfo) -> str:
    rng = np.random.default_rng(0)
    x, y = (2 * rng.integers(int(size * (1 - _CROP)) // 2) for size in (info.width, info.height))
    return f"crop:{_CROP},x={x},y={y}"


def _capacity(symbols: int, ber: float) -> float:
    """That of so many uses of a binary symmetric channel, in bits."""
    entropy = -sum(share * math.log2(share) for share in (ber, 1 - ber) if share)
    return symbols * (1 - entropy) if ber < 0.5 else 0


def render(results: Results) -> Iterator[Block]:
    theirs: dict[str, Any] = {
        "strategy": "VideoSeal, as published",
        "bits": _BITS,
        "symbols": _BITS,
        "psnr": _PSNR,
        "tests": {
            title: {"ber": 1 - right / _BITS, "log10_p": math.log10(p), "exact": right == _BITS}
            for title, (_, right, p) in _PUBLISHED.items()
        },
    }
    marks = [theirs, *results["model"]["marks"]]

    def capacity(mark: dict[str, Any], title: str) -> float:
        return _capacity(mark["symbols"], mark["tests"][title]["ber"])

    def claim(mark: dict[str, Any]) -> Claim:
        name, attacks = f"{mark['strategy']} with {mark['bits']} bits", list(_PUBLISHED)[1:]
        more = [
            mark["tests"][each]["log10_p"] <= _LOG10_PF and capacity(mark, each) > capacity(theirs, each)
            for each in attacks
        ]
        less = "; ".join(each for each, is_more in zip(attacks, more, strict=True) if not is_more)
        evidence = f"After {sum(more)} of {len(more)} attacks." + (f" Not after: {less}." if less else "")
        return Claim(f"{name} is detected, and keeps more capacity than VideoSeal.", evidence, outcome(more))

    def counts(mark: dict[str, Any]) -> str:
        tests = list(mark["tests"].values())[1:]
        detected, exact = (
            sum(each["log10_p"] <= _LOG10_PF for each in tests),
            sum(each["exact"] for each in tests),
        )
        return f"detected after {detected} and decoded exactly after {exact}"

    yield Headline(
        f"Of {len(_PUBLISHED) - 1} attacks on VideoSeal's one sample clip, at equal PSNR, "
        f"`{marks[1]['strategy']}` with {marks[1]['bits']} bits is {counts(marks[1])}. By its published "
        f"figures, VideoSeal, which corrects no errors, is {counts(theirs)}."
    )
    yield (
        "VideoSeal's repository has one clip, and a notebook with its results on that clip. Its model was "
        "not run here: its figures are the notebook's. Our marks go into the same frames at the same PSNR, "
        "measured as it measures that: in RGB, from the mean error over all frames, before any "
        "compression. They are planned as for `--codec h264`, and read blind. It is one clip and one key, "
        "so there are no intervals, and the clip is not one of those that were set aside."
    )
    yield verdicts(map(claim, marks[1:]), "Verdicts.")
    yield Table(
        "BER is over the embedded bits, before error correction. Capacity is VideoSeal's measure: that of a "
        f"binary symmetric channel with this BER, times those bits. Detection is at p ≤ 1e{_LOG10_PF}.",
        [
            *("Attack", "Mark", "Payload (bits)", "Embedded bits", "PSNR (dB)"),
            *("BER (%)", "Capacity (bits)", "p", "Detected", "Exact payload"),
        ],
        [
            [
                *(title, mark["strategy"], mark["bits"], mark["symbols"], number(mark["psnr"], 2)),
                number(100 * test["ber"]),
                number(capacity(mark, title), 0),
                probability(test["log10_p"]),
                *("yes" if each else "no" for each in (test["log10_p"] <= _LOG10_PF, test["exact"])),
            ]
            for title in _PUBLISHED
            for mark in marks
            for test in [mark["tests"][title]]
        ],
        labels=2,
    )
    yield (
        "VideoSeal's bits are raw, and its p-value is of how many match a payload that is known. Ours hold "
        "an error-correcting code, and our detectors are not told the payload. A capacity of a few bits is "
        "what chance gives. Its attacks pass through RGB and ours stay in YCbCr, the version of x264 may "
        "differ, and each crop is at a random place of its own. Our PSNR includes the rounding to 8 bits, "
        "and its does not. Equal PSNR is not equal visibility."
    )
