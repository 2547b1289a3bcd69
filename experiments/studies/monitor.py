"""The monitor's `h264` preset: its estimate against the true PSNR, on clips that it was not fitted to."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from svcwm.monitor.meter import CALIBRATION, GOOD_PSNR, LOW_PSNR, psnr_rating

from ..claims import Headline
from ..pages import Block
from ..plots import COLOURS, Plot
from ..run import SEQUENCES, Run
from ..store import Measurement, Results
from ..tables import Table, number
from .monitor_trials import COST_QP, MonitorTrial, run_trial

_FRAMES = 33
_QPS = (16, 20, 24, 28, 32, 36, 40)
_ATTACKS = (
    *(f"x264:crf={crf}" for crf in (16, 20, 24, 28, 32, 36)),
    *(f"x265:crf={crf},preset=fast" for crf in (20, 28)),
    *("noise:2", "noise:5", "blur:0.5", "blur:1"),
)
_CODECS = {"model": "built-in codec", "x264": "x264"}

Reading = dict[str, Any]


def measure(run: Run) -> Measurement:
    trials = [MonitorTrial(run.clip(f"33-frames/{name}"), _FRAMES, _ATTACKS, _QPS) for name in SEQUENCES]
    clips = dict(zip(SEQUENCES, run.map(run_trial, trials, "monitor"), strict=True))
    return {"calibration": CALIBRATION, "limits": (LOW_PSNR, GOOD_PSNR), "cost_qp": COST_QP, "clips": clips}


def render(results: Results) -> Iterator[Block]:
    measurement = results["model"]
    clips = measurement["clips"]
    readings = [reading for clip in clips.values() for reading in clip["readings"]]
    misses = [_errors(_of(readings, channel)) for channel in ("x264", "blur")]
    coded, blurred = (number(float(np.sqrt(np.mean(each**2)))) for each in misses)
    yield Headline(f"The estimate has an RMS error of {coded} dB after x264, and of {blurred} dB after blur.")
    yield (
        "The estimate is {} + {}·√survival. ".format(*measurement["calibration"])
        + "Those two constants were fitted to x264 on twelve other clips. The true PSNR is of luma, against "
        "the marked video. The sequences are from Xiph.org's derf collection."
    )
    yield _summary(readings)
    caption = "Each line is one sequence over its QPs. Readings that find no mark are crosses at the foot."
    yield Plot("monitor", caption, partial(_draw, clips, measurement["limits"]), size=(9, 4.2))
    rows = []
    for channel in dict.fromkeys(reading["channel"] for reading in readings):
        chosen = [reading for reading in readings if reading["channel"] == channel]
        errors, ratings = _errors(chosen), Counter(reading["quality"] for reading in chosen)
        truth = number(float(np.mean([reading["true_psnr"] for reading in chosen])))
        bias = number(float(errors.mean()) if errors.size else None, signed=True)
        rows.append([channel, truth, errors.size, bias, *(ratings[each] for each in ("good", "low", "bad"))])
    header = ("Channel", "True PSNR", "Mark found", "Mean error", "Good", "Low", "Bad")
    yield Table(f"By channel, over {len(clips)} sequences. A positive error overestimates.", header, rows)
    rows = [
        [
            name,
            number(clip["mark_psnr"]),
            number(100 * clip["cost"], signed=True),
            clip["unmarked"]["quality"],
        ]
        for name, clip in clips.items()
    ]
    titles = (
        "Sequence",
        "PSNR of the mark",
        f"Overhead at QP {measurement['cost_qp']} (%)",
        "Unmarked reads as",
    )
    yield Table("What the mark costs.", titles, rows)


def _of(readings: list[Reading], codec: str) -> list[Reading]:
    return [reading for reading in readings if reading["channel"].startswith(codec)]


def _errors(readings: list[Reading]) -> np.ndarray:
    return np.array([reading["psnr"] - reading["true_psnr"] for reading in readings if reading["found"]])


def _summary(readings: list[Reading]) -> Table:
    rows = []
    for codec, title in _CODECS.items():
        chosen = _of(readings, codec)
        errors = _errors(chosen)
        pairs = [(reading["psnr"], reading["true_psnr"]) for reading in chosen if reading["found"]]
        right = sum(reading["quality"] == psnr_rating(reading["true_psnr"]) for reading in chosen)
        lost = max((reading["true_psnr"] for reading in chosen if not reading["found"]), default=None)
        figures: tuple[float, ...] = (
            np.sqrt(np.mean(errors**2)),
            errors.mean(),
            np.abs(errors).max(),
            np.corrcoef(pairs, rowvar=False)[0, 1],
        )
        rows.append(
            [title, *(number(float(x), 2) for x in figures), f"{right} of {len(chosen)}", number(lost)]
        )
    header = (
        "Encoder",
        "RMS error (dB)",
        "Mean error",
        "Worst error",
        "Pearson",
        "Right class",
        "Lost at up to (dB)",
    )
    return Table("Errors are over the readings that find the mark. A lost mark is rated bad.", header, rows)


def _draw(clips: dict[str, Any], limits: tuple[float, float], figure: Figure) -> None:
    foot, head = 22, 50
    for axes, (codec, title) in zip(figure.subplots(1, 2, sharey=True), _CODECS.items(), strict=True):
        axes.plot((foot, head), (foot, head), color="grey", linewidth=0.8)
        axes.hlines(limits, foot, head, color="grey", linestyle=":", linewidth=0.8)
        for (name, clip), colour in zip(clips.items(), COLOURS, strict=False):
            chosen = _of(clip["readings"], codec)
            found = [(reading["true_psnr"], reading["psnr"]) for reading in chosen if reading["found"]]
            lost = [reading["true_psnr"] for reading in chosen if not reading["found"]]
            axes.plot(*zip(*found, strict=True), ".-", color=colour, label=name)
            axes.plot(lost, [foot] * len(lost), "x", color=colour)
        axes.set(title=title, xlabel="true PSNR (dB)")
    figure.axes[0].set(ylabel="estimate (dB)")
    figure.axes[0].legend(frameon=False)
