"""Winkler, Drelie Gelasca and Ebrahimi: Figure 1, and the measured axes of Figures 3 and 4."""

import base64
import io
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy import stats

from ..claims import Claim, Headline, tally, verdicts
from ..pages import Block
from ..plots import COLOURS, Plot
from ..run import SEQUENCES, Run
from ..store import Measurement, Results
from ..tables import Table, number
from .trials import EQUAL_PSNR, WINKLER_FRAMES, WINKLER_STRATEGIES, winkler_trial

_SHOWN = "foreman"
_METRICS = ("psnr_y", "noise", "flicker")
_WAVELET_STRATEGIES = ("dugad", "wang", "xia")

# Figures 3(c) and 4(c): Pearson's and Spearman's correlation with the viewers' ranks.
_PUBLISHED = (
    ("noise", "Noise", 0.81, 0.81),
    ("noise", "PSNR", -0.60, -0.41),
    ("flicker", "Flicker", 0.95, 0.94),
    ("flicker", "PSNR", -0.54, -0.58),
)

Cells = list[dict[str, Any]]


def measure(run: Run) -> Measurement:
    pairs = list(product(SEQUENCES, WINKLER_STRATEGIES))
    tasks = [(run.clip(f"33-frames/{clip}"), strategy, SEQUENCES.index(clip)) for clip, strategy in pairs]
    cells: Cells = []
    pictures: dict[str, str] = {}
    for (clip, strategy), cell in zip(pairs, run.map(winkler_trial, tasks, "winkler"), strict=True):
        frame, mark = cell.pop("frame"), cell.pop("mark")
        if clip == _SHOWN:
            pictures |= {clip: frame, strategy: mark}
        cells.append({"clip": clip, "scheme": strategy, **cell})
    return {"frames": WINKLER_FRAMES, "equal_psnr": EQUAL_PSNR, "cells": cells, "pictures": pictures}


def render(results: Results) -> Iterator[Block]:
    measurement = results["model"]
    cells, target = measurement["cells"], measurement["equal_psnr"]
    claims = list(_claims(cells, target))
    noise, flicker = (_with_psnr(cells, metric) for metric in ("noise", "flicker"))
    yield Headline(
        f"Over {len(cells)} marked clips, PSNR has a rank correlation of {noise:.2f} with the paper's Noise "
        f"metric, and of {flicker:.2f} with its Flicker. {tally(claims)}"
    )
    yield (
        "*Toward perceptual metrics for video watermark evaluation* marks four clips with five strategies, "
        "and has viewers rank them. There are no viewers here, so this page has what can be measured. The "
        f"clips are the middle 256x256 of up to {measurement['frames']} frames of six sequences from "
        "Xiph.org's derf collection, with one key each. `kutter` has masking, and stands in for "
        "AlpVision's strategy. The paper does not give the scale of its DFT, so only the order of Noise and "
        "Flicker can be compared. It states most findings in words, so the limits that test them are ours, "
        "and a figure near its limit decides little."
    )
    yield verdicts(claims)
    caption = "Figure 1: the change of luma at default settings, each scaled by itself. Grey is no change."
    yield Plot("winkler-marks", caption, partial(_draw_marks, measurement["pictures"]), size=(11, 2.2))
    rows = [
        [strategy]
        + [number(_mean(cells, strategy, s, m), 2) for s in ("default", "equal") for m in _METRICS]
        + [number(_mean(cells, strategy, "changing", "flicker"), 2), number(_activity(cells, strategy), 2)]
        for strategy in dict.fromkeys(cell["scheme"] for cell in cells)
    ]
    header = [
        f"{name}, {s}" for s in ("default", f"{target:g} dB") for name in ("PSNR-Y", "Noise", "Flicker")
    ]
    yield Table(
        "Means over the clips. kutter's target is over R, G and B, and little of its mark is in luma. The "
        "last column is Spearman's correlation of the mark's energy with the picture's gradient, by 16x16 "
        "block.",
        ["Strategy", *header, "Flicker, new key each frame", "Follows activity"],
        rows,
    )
    caption = (
        "The measured axes of Figures 3 and 4, against each other: one point for each clip and strategy."
    )
    yield Plot("winkler-metrics", caption, partial(_draw_metrics, cells))
    yield Table(
        "The paper's correlations with its viewers. svcwm validate gives them for a test of your own.",
        ("Perceived", "Metric", "Pearson", "Spearman"),
        [(seen, metric, number(a, 2), number(b, 2)) for seen, metric, a, b in _PUBLISHED],
        labels=2,
    )


def _values(cells: Cells, strategy: str | None, setting: str, metric: str) -> np.ndarray:
    return np.array([cell[setting][metric] for cell in cells if strategy in (None, cell["scheme"])])


def _mean(cells: Cells, strategy: str, setting: str, metric: str) -> float:
    return float(_values(cells, strategy, setting, metric).mean())


def _activity(cells: Cells, strategy: str) -> float:
    return float(np.mean([cell["follows_activity"] for cell in cells if cell["scheme"] == strategy]))


def _with_psnr(cells: Cells, metric: str) -> float:
    """Spearman's correlation, at the default settings."""
    pair = (_values(cells, None, "default", name) for name in ("psnr_y", metric))
    return float(stats.spearmanr(*pair).statistic)


def _claims(cells: Cells, target: float) -> Iterator[Claim]:
    following = {strategy: _activity(cells, strategy) for strategy in ("cox", *_WAVELET_STRATEGIES)}
    yield Claim(
        "Some strategies put their mark mainly where the picture is busy.",
        "Correlation with activity (the test is 0.5): "
        + ", ".join(f"{strategy} {value:.2f}" for strategy, value in following.items())
        + ".",
        max(following.values()) > 0.5,
    )
    for metric in ("noise", "flicker"):
        correlation = _with_psnr(cells, metric)
        yield Claim(
            f"PSNR does not order marked clips as {metric.title()} does.",
            f"Spearman's correlation is {correlation:.3f} over {len(cells)} clips (the test is −0.9).",
            correlation > -0.9,
        )
    fixed, changing = (_values(cells, None, setting, "flicker") for setting in ("equal", "changing"))
    yield Claim(
        "A pattern that does not change flickers less, which PSNR cannot see.",
        f"At {target:g} dB, one key gives less Flicker than a new key in each frame in "
        f"{np.sum(fixed < changing)} of {len(cells)} clips (the test is 9 in 10).",
        bool(np.mean(fixed < changing) >= 0.9),
    )
    means = {strategy: _mean(cells, strategy, "equal", "flicker") for strategy in following}
    yield Claim(
        "A changing pattern of low frequencies, such as Cox's, flickers most.",
        f"Flicker at {target:g} dB: " + ", ".join(f"{name} {mean:.0f}" for name, mean in means.items()) + ".",
        means["cox"] == max(means.values()),
    )
    yield Claim("Noise and Flicker predict viewers' ranks better than PSNR.", "It needs viewers.")


def _draw_marks(pictures: dict[str, str], figure: Figure) -> None:
    for axes, (name, text) in zip(figure.subplots(1, len(pictures)), pictures.items(), strict=True):
        with Image.open(io.BytesIO(base64.b64decode(text)), formats=["PNG"]) as image:
            axes.imshow(np.asarray(image), cmap="gray", vmin=0, vmax=255)
        axes.set_title(name)
        axes.set_axis_off()


def _draw_metrics(cells: Cells, figure: Figure) -> None:
    for axes, metric in zip(figure.subplots(1, 2), ("noise", "flicker"), strict=True):
        for strategy, colour in zip(dict.fromkeys(cell["scheme"] for cell in cells), COLOURS, strict=False):
            points = (_values(cells, strategy, "default", name) for name in ("psnr_y", metric))
            axes.scatter(*points, color=colour, label=strategy)
        axes.set(xlabel="PSNR-Y (dB)", ylabel=metric.title(), yscale="log")
    axes.legend(frameon=False)
