"""Figures 5a and 5b: detection in each layer of foreman's first frame, against the QP."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from ..claims import verdicts
from ..pages import Block
from ..plots import COLOURS, Plot
from ..registry import BACKEND_NAMES
from ..run import Run
from ..store import Measurement, Results
from ..tables import Table, keys_text, number
from . import findings, headlines
from .cells import QUALITY, SPATIAL, keys_by_reading, measure_cells, trial
from .detection_tables import cell

QPS = (20, 23, 26, 29, 32, 35)
QUALITY_LAYER_DROP = 3
PARTS = {"a": "a spatial layer at the same QP", "b": f"a quality layer at QP − {QUALITY_LAYER_DROP}"}
CURVES = {
    "l0": ("L0", "none", "l0"),
    "l1_none": ("L1, base mark only", "none", "l1"),
    "l1_compensated": ("L1, compensated", "compensated", "l1"),
}


def measure(run: Run) -> Measurement:
    keys = keys_by_reading(run, 1000, 10)
    cells = {}
    for qp in QPS:
        settings = {"a": replace(SPATIAL, qp=qp), "b": replace(QUALITY, qp=qp, el_qp=qp - QUALITY_LAYER_DROP)}
        for part in PARTS:
            for reading, count in keys.items():
                for how in ("none", "compensated"):
                    options = {"qcif": part == "b", "strategy": reading, "enhancement": how}
                    cells[part, reading, how, qp] = trial(
                        run, "best-start/foreman", settings[part], count, **options
                    )
    figures = measure_cells(run, cells, "figure5")

    def curves(part: str, reading: str) -> dict[str, Any]:
        return {
            name: [cell(figures[part, reading, how, qp][figure]) for qp in QPS]
            for name, (_, how, figure) in CURVES.items()
        }

    parts = {part: {reading: curves(part, reading) for reading in keys} for part in PARTS}
    return {"keys": keys, "qp": QPS, "parts": parts}


def render(results: Results) -> Iterator[Block]:
    yield headlines.of_figure5(results)
    yield (
        "The paper prints curves and no values. It finds that detection improves with the QP, that a mark "
        "in the base layer alone reaches a spatial layer only from QP 28, and that compensation mostly "
        "restores it."
    )
    for backend, measurement in results.items():
        for part, layer in PARTS.items():
            name = f"figure5{part}" if backend == "model" else f"figure5{part}-{backend}"
            keys = measurement["keys"]["every-block"]
            caption = f"Figure 5{part}: foreman with {layer} ({BACKEND_NAMES[backend]}, {keys_text(keys)})."
            readings = measurement["parts"][part]
            yield Plot(name, caption, partial(_draw, measurement["qp"], readings))
            rows = [
                [reading, CURVES[curve][0], *(number(point["z"]) for point in points)]
                for reading, curves in readings.items()
                for curve, points in curves.items()
            ]
            header = ["Strategy", "Layer", *(f"QP {qp}" for qp in measurement["qp"])]
            yield Table(f"z = mean √ρ behind Figure 5{part}.", header, rows, labels=2)
    yield verdicts(findings.of_figure5(results))


def _draw(qps: list[int], readings: dict[str, Any], figure: Figure) -> None:
    for axes, (reading, curves) in zip(
        figure.subplots(1, len(readings), squeeze=False)[0], readings.items(), strict=True
    ):
        for colour, marker, (name, points) in zip(COLOURS, "os^", curves.items(), strict=False):
            axes.plot(
                qps,
                [point["log10_pm"] for point in points],
                marker=marker,
                color=colour,
                label=CURVES[name][0],
            )
        axes.set(title=reading, xlabel="nominal QP", ylabel="log10 of the probability of miss", xticks=qps)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
