"""The leaderboard of the built-in codec. Both of its layers are attacked."""

from collections.abc import Iterator

from svcwm.evaluate.attacks.suites import get_suite
from svcwm.evaluate.comparison.conditions import TAILORED, UNTOUCHED
from svcwm.strategies.before.additive import AdditiveStrategy
from svcwm.watermark.registry import get_strategy

from ...pages import Block
from ...run import Run
from ...store import Measurement, Results
from . import page, trials
from .board import Board, Layer

BASE, _TOP = Layer("base layer", "layer:0"), Layer("top layer")


def measure(run: Run) -> Measurement:
    names = [
        name for name in trials.robust_strategies() if not isinstance(get_strategy(name), AdditiveStrategy)
    ]
    chains = [each for each in get_suite(trials.SUITE).chains if each != TAILORED]
    return trials.measure(run, names, attacks=list(map(BASE.chain, [UNTOUCHED, *chains])))


def render(results: Results) -> Iterator[Block]:
    stored = results["model"]
    coding = (
        f"The built-in codec codes two spatial layers at QP {stored['options']['qps'][0]}. FFmpeg and "
        "ordinary players decode only the base layer, at half the size, so most copies start from that. "
        "The top layer needs an SVC decoder. Each layer is attacked in turn, and quality is made equal in "
        "the top one."
    )
    left_out = (
        "they mark before any encoder, and their whole-picture transforms are slow. "
        "[The leaderboard for x264](leaderboard.md) ranks them"
    )
    return page.render("leaderboard-svc", Board(stored), [BASE, _TOP], coding, left_out)
