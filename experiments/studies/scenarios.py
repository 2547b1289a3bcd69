"""Marking before the encoder, inside its loop, and in the finished stream: Fig. 1 of the paper, measured."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import numpy as np
from matplotlib.figure import Figure

from svcwm.codec.settings import Settings
from svcwm.evaluate.comparison.results import grouped, mean_of
from svcwm.evaluate.comparison.workspace import ClipConfig
from svcwm.evaluate.drawing.charts import Line
from svcwm.watermark.registry import Recipe, find_strategy
from svcwm.watermark.strategy import Strategy

from ..claims import Headline
from ..pages import Block
from ..plots import Plot
from ..run import Run
from ..store import Measurement, Results
from ..tables import Table, keys_text, number
from .comparing import compare_all
from .scenario_marks import Drift, ParityInStream, SignsBefore, SignsInStream, losses

_FRAMES = 33
_ATTACKS = ("layer:0", "requantise:3", "x264:crf=23", "x264:crf=28", "noise:5")
_OWN: dict[str, type[Strategy]] = {
    "signs-before": SignsBefore,
    "signs-stream": SignsInStream,
    "parity-stream": ParityInStream,
}
# Each strategy's name in the tables. The same name at several places is the same rule.
_RULES = {
    **dict.fromkeys(("signs-before", "every-block", "signs-stream"), "signs"),
    **dict.fromkeys(("parity", "parity-stream"), "parity"),
    **{name: name for name in ("kutter", "stdm", "informed", "drift-free", "reversible")},
}
_PLACES = {"before": "pre-encoding", "loop": "in-loop", "stream": "compressed-domain"}

Record = dict[str, Any]


def measure(run: Run) -> Measurement:
    clips = [run.clip(f"33-frames/{name}") for name in run.sequences("33-frames")]
    recipes = tuple(Recipe(name, _OWN[name], {}) if name in _OWN else find_strategy(name) for name in _RULES)
    document = compare_all(
        run,
        clips,
        keys=1,
        strategies=recipes,
        attacks=_ATTACKS,
        strength=1,
        metrics="psnr",
        frames=_FRAMES,
    )
    tasks = [
        Drift(ClipConfig(path=path, frames=_FRAMES, settings=Settings(threads=1)), recipes) for path in clips
    ]
    by_clip = run.map(losses, tasks, "Drift")
    frames = min(clip["frames"] for clip in document["clips"])
    times = grouped(document["times"], "strategy")

    def milliseconds(strategy: str | None, field: Literal["embed", "detect"]) -> float | None:
        seconds = mean_of(each[field] for each in times[strategy,])
        return None if seconds is None else 1000 * seconds / frames

    rows = [
        {name: row[name] for name in ("strategy", "extra_rate", "quality_loss", "capacity_bits", "attacks")}
        | {field: milliseconds(row["strategy"], field) for field in ("embed", "detect")}
        | {
            "losses": np.mean(
                [np.array(each[row["strategy"]])[:, :frames] for each in by_clip], axis=0
            ).tolist()
        }
        for row in document["summary"]
    ]
    described = {name: document[name] for name in ("options", "clips")}
    return described | {"encode": milliseconds(None, "embed"), "rows": rows}


def render(results: Results) -> Iterator[Block]:
    study = results["model"]
    options, rows = study["options"], study["rows"]
    places = {each["name"]: _PLACES[each["place"]] for each in options["strategies"]}
    period = options["coding"]["intra_period"]

    def names(row: Record) -> list[str]:
        return [_RULES[row["strategy"]], places[row["strategy"]]]

    yield _headline({row["strategy"]: row for row in rows})
    yield (
        "The paper argues for marking inside the encoder's loop, and gives no figures for the other two "
        "places. Here two rules go in at each place that can take them, with one key and one detector. "
        "*Signs* is the paper's mark: ±1 on level (0,1) of each block of the base layer's intra pictures. "
        "In the loop it is `every-block`, with compensation. Before the encoder, the same change of "
        "samples is upsampled and added to the source. That is the best case for it, since the signal fits "
        "the encoder's blocks, QP and intra period. In the stream, the same levels are changed, and "
        "nothing is compensated. *Parity* sets the lowest bit of large levels, which do not exist before "
        "the encoder. Other built-in strategies follow, at their usual strengths, so their qualities differ."
    )
    yield (
        f"All figures are means over {len(study['clips'])} CIF sequences from Xiph.org's derf collection "
        f"and {keys_text(options['runs'])} for each, with {study['clips'][0]['frames']} frames in two "
        f"spatial layers at QP {options['qps'][0]}, and an intra picture every {period} frames."
    )
    yield Table(
        "Cost. The loss is that of the top layer, with chroma counted. Capacity is in all frames and "
        "layers. Times are processor time for each frame, from one run on each clip, and so are rough. An "
        f"encode without a mark takes {number(study['encode'])} ms. Embedding includes the encode, except in "
        "the compressed domain. Detection is without decoding.",
        ["Mark", "Place", "Overhead (%)", "PSNR loss (dB)", "Capacity (bits)", "Embed (ms)", "Detect (ms)"],
        [
            [
                *names(row),
                number(row["extra_rate"], signed=True),
                number(row["quality_loss"], 2),
                number(row["capacity_bits"], 0),
                number(row["embed"]),
                number(row["detect"]),
            ]
            for row in rows
        ],
        labels=2,
    )
    yield Table(
        "Drift: the loss of luma PSNR in dB, by layer and kind of picture.",
        ["Mark", "Place", "Base, intra", "Base, inter", "Top, intra", "Top, inter"],
        [[*names(row), *(number(each, 2) for each in _by_kind(row["losses"], period))] for row in rows],
        labels=2,
    )
    shared = [row for row in rows if list(_RULES.values()).count(_RULES[row["strategy"]]) > 1]
    curves = {", ".join(names(row)): row["losses"] for row in shared}
    yield Plot("scenarios", "The loss of each frame, in display order.", partial(_draw, curves, period))
    yield Table(
        f"Robustness: the mean z, and in how many trials the mark is detected at {options['pf']:g}. A mark "
        "in the syntax is read in the attack's own stream, and not at all (n/a) where the attack leaves "
        "only pixels.",
        ["Mark", "Place", *options["attacks"]],
        [[*names(row), *map(_found, row["attacks"])] for row in rows],
        labels=2,
    )


def _by_kind(layers: list[list[float]], period: int) -> list[float | None]:
    return [
        mean_of(loss for index, loss in enumerate(layer) if (index % period == 0) == intra)
        for layer in layers
        for intra in (True, False)
    ]


def _found(cell: Record) -> str:
    return f"{number(cell['z'])} ({cell['detected']})" if cell["read"] else "n/a"


def _headline(rows: dict[str, Record]) -> Headline:
    def costs(name: str) -> str:
        return f"{rows[name]['quality_loss']:.2f} dB and {rows[name]['extra_rate']:+.1f}% in bit rate"

    return Headline(
        f"The paper's mark costs {costs('every-block')} in-loop, {costs('signs-before')} before encoding, "
        f"and {costs('signs-stream')} in the compressed domain, where it drifts."
    )


def _draw(curves: dict[str, list[list[float]]], period: int, figure: Figure) -> None:
    panels = figure.subplots(1, 2, sharey=True)
    for layer, (axes, title) in enumerate(zip(panels, ("Base layer", "Top layer"), strict=True)):
        for series, (label, layers) in enumerate(curves.items()):
            axes.plot(layers[layer], label=label, markersize=3, linewidth=1, **Line(label, series, ()).style)
        axes.set(title=title, xlabel="Frame", xticks=range(0, len(layers[layer]), period // 2))
        axes.grid(color="0.9")
    # The losses span two decades, and some are close to 0.
    panels[0].set_yscale("symlog", linthresh=1)
    panels[0].set_yticks((0, 0.5, 1, 2, 5, 10), ("0", "0.5", "1", "2", "5", "10"))
    panels[0].set_ylim(bottom=min(np.min(list(curves.values())), 0) - 0.05)
    panels[0].set_ylabel("Loss of luma PSNR (dB)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
