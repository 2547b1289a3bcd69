"""The leaderboard at a glance: detection rates with their intervals, and beside them each kind of attack."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svcwm.evaluate.comparison.report.ranking import ranks

from ...plots import COLOURS, Plot
from ...tables import number
from .board import Board, Layer

_BLIND, _NON_BLIND = COLOURS[:2]
# Darker cells get white figures.
_DARK = 60


def plot(item: str, caption: str, board: Board, layer: Layer) -> Plot:
    return Plot(item, caption, partial(_draw, board, layer), (9.6, 1.4 + 0.33 * len(board.trials)))


def _draw(board: Board, layer: Layer, figure: Figure) -> None:
    names = board.ranked(layer)
    overall, kinds, facts = figure.subplots(1, 3, sharey=True, width_ratios=(2.9, 4.9, 1.9))
    _overall(overall, board, layer, names)
    shares = [
        [100 * board.rate(name, layer, each)["mean"] for each in board.kinds.values()] for name in names
    ]
    kinds.imshow(shares, cmap="Blues", vmin=0, vmax=125, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > _DARK else "black"
        kinds.text(column, row, number(share, 0), ha="center", va="center", color=colour)
    _head(kinds, [kind.replace(" ", "\n") for kind in board.kinds])
    kinds.set_xlabel("Detection rate by kind of attack (%)")

    columns = {
        "Rank": ranks([board.rate(name, layer, board.attacks) for name in names]),
        "Payload\n(bits)": [str(board.payload_bits(name)) for name in names],
        "Bit rate\n(%)": [number(board.cost(name, "extra_rate")[0], signed=True) for name in names],
    }
    for column, texts in enumerate(columns.values()):
        for row, text in enumerate(texts):
            facts.text(column, row, text, ha="center", va="center")
    _head(facts, list(columns))
    overall.set_ylim(len(names) - 0.5, -0.5)


def _overall(axes: Axes, board: Board, layer: Layer, names: list[str]) -> None:
    handles = {}
    for row, name in enumerate(names):
        rate, blind = board.rate(name, layer, board.attacks), board.blind[name]
        colour, marker, kind = (_BLIND, "o", "blind") if blind else (_NON_BLIND, "s", "non-blind (†)")
        if rate["interval"]:
            low, high = rate["interval"]
            axes.hlines(row, 100 * low, 100 * high, color=colour, linewidth=2, alpha=0.55)
        (handles[kind],) = axes.plot(100 * rate["mean"], row, marker, color=colour, clip_on=False)
    axes.set(xlim=(0, 100), xlabel="Detection rate (%), with 95% interval")
    axes.set_yticks(range(len(names)), list(map(board.label, names)))
    axes.grid(axis="x", color="0.9")
    if len(handles) > 1:
        axes.legend(
            handles.values(), handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False
        )


def _head(axes: Axes, titles: list[str]) -> None:
    axes.set_xticks(range(len(titles)), titles, fontsize=8.5)
    axes.set_xlim(-0.5, len(titles) - 0.5)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
