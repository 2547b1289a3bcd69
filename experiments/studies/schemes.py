"""Every built-in strategy at one PSNR: how visible it is, what it costs, and what it survives."""

from collections.abc import Iterator
from statistics import fmean, median
from typing import Any

from svcwm.watermark.registry import built_in_names

from ..claims import Headline
from ..pages import Block
from ..run import SEQUENCES, Run
from ..store import Measurement, Results
from ..tables import Table, number
from .comparing import compare_all

_FRAMES = 17
_PSNR_LOSS = 1.0
_HARDEST_ENCODE = "x264:crf=28"
_ATTACKS = ("layer:0", "x264:crf=23", _HARDEST_ENCODE, "scale:0.75", "noise:5", "fps:50%")
_METRICS = {
    "psnr_y": ("PSNR-Y", 2),
    "ssim": ("SSIM", 4),
    "noise": ("Noise", 2),
    "flicker": ("Flicker", 0),
    "fidelity": ("F", 2),
}

Record = dict[str, Any]


def measure(run: Run) -> Measurement:
    document = compare_all(
        run,
        [run.clip(f"33-frames/{name}") for name in SEQUENCES],
        keys=1,
        strategies=built_in_names(),
        attacks=_ATTACKS,
        psnr_loss=_PSNR_LOSS,
        metrics=list(_METRICS),
        frames=_FRAMES,
    )
    return {name: document[name] for name in ("options", "clips", "unmarked", "trials", "summary")}


def render(results: Results) -> Iterator[Block]:
    study = results["model"]
    options, summary = study["options"], study["summary"]
    yield _headline(study)
    yield (
        f"Each strategy's strength is set so that the coded top layer loses {options['levels'][0]:g} dB "
        f"against the unmarked stream, on {study['clips'][0]['frames']} frames of {len(study['clips'])} "
        f"sequences from Xiph.org's derf collection, with two spatial layers at QP {options['qps'][0]}. "
        "Error that a mark adds to chroma counts towards that loss, so `kutter` keeps a higher PSNR-Y. The "
        "metrics compare the decoded top layer with the source, and so include the loss of coding. Higher "
        "SSIM and F are better, and lower Noise and Flicker."
    )
    blind = {each["name"]: each["blind"] for each in options["strategies"]}
    plain = {name: fmean(each["metrics"][name] for each in study["unmarked"]) for name in _METRICS}
    rows = [["unmarked", "", "", *_visibility(plain), "", *[""] * len(options["attacks"])]]
    for row in summary:
        trials = [trial for trial in study["trials"] if trial["strategy"] == row["strategy"]]
        rows.append(
            [
                row["strategy"],
                "yes" if blind[row["strategy"]] else "no",
                f"{sum(trial['on_target'] for trial in trials)}/{len(trials)}",
                *_visibility(row["metrics"]),
                number(row["extra_rate"], signed=True),
                *map(_robustness, zip(*(trial["attacks"] for trial in trials), strict=True)),
            ]
        )
    header = ["Strategy", "Blind", "On target", *(title for title, _ in _METRICS.values()), "Overhead (%)"]
    caption = (
        "Means over the trials. Under each attack: the median z, and in how many trials the mark is "
        f"detected at {options['pf']:g}. A trial is on target within 0.2 dB."
    )
    yield Table(caption, [*header, *options["attacks"]], rows, labels=2)
    yield (
        "A non-blind strategy subtracts the original, which is a far easier task. Its z ends near the root "
        "of its mark's length: about 10 for `cox`, and 32 for `wang` and `xia`."
    )


def _headline(study: Record) -> Headline:
    column = study["options"]["attacks"].index(_HARDEST_ENCODE)
    missed = {trial["strategy"] for trial in study["trials"] if not trial["attacks"][column]["detected"]}
    strategies = [row["strategy"] for row in study["summary"]]
    lasting = ", ".join(f"`{name}`" for name in strategies if name not in missed) or "none"
    off_target = {trial["strategy"] for trial in study["trials"] if not trial["on_target"]}
    return Headline(
        f"{len(strategies)} strategies are set to lose {study['options']['levels'][0]:g} dB on "
        f"{study['clips'][0]['frames']} frames, and {len(off_target)} miss that loss in some trials. These "
        f"are detected in every trial after x264 at CRF 28: {lasting}."
    )


def _visibility(metrics: dict[str, float]) -> list[str]:
    return [number(metrics[name], digits) for name, (_, digits) in _METRICS.items()]


def _robustness(outcomes: tuple[Record, ...]) -> str:
    if any(each["z"] is None for each in outcomes):
        return "n/a"
    return f"{number(median(each['z'] for each in outcomes))} ({sum(each['detected'] for each in outcomes)})"
