"""The stored trials, looked up as the tables and the chart need them."""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter
from statistics import fmean, median_high
from typing import NamedTuple

from svcwm.evaluate.attacks.suites import get_suite
from svcwm.evaluate.comparison.conditions import UNTOUCHED, is_common
from svcwm.evaluate.comparison.rates import by_kind, rate_over_clips
from svcwm.evaluate.comparison.records import Rate
from svcwm.evaluate.comparison.report.view import NEEDS_ORIGINAL
from svcwm.evaluate.comparison.results import grouped
from svcwm.evaluate.intervals import mean_interval
from svcwm.video.psnr import MAX_PSNR

from ...store import Measurement
from ...tables import number
from .trials import DETECTED, PAYLOAD_READ, SUITE, Security, Trial

FOUND = DETECTED + PAYLOAD_READ


class Layer(NamedTuple):
    """What is attacked."""

    name: str
    prefix: str = ""
    """Of its chains in `compare`."""

    def chain(self, attack: str) -> str:
        return self.prefix if self.prefix and attack == UNTOUCHED else f"{self.prefix} {attack}".strip()


class Price(NamedTuple):
    """In dB. It is minus infinity where no attack removed the mark."""

    median: float
    least: float
    most: float


class Board:
    def __init__(self, stored: Measurement) -> None:
        self.stored, self.options = stored, stored["options"]
        self.blind = {each["name"]: each["blind"] for each in self.options["strategies"]}
        self.trials: dict[str, list[Trial]] = {
            name: trials for (name,), trials in grouped(stored["trials"], "strategy").items()
        }
        chains = self.options["attacks"][1:]
        self.attacks = [each for each in chains if is_common(each) and not each.startswith("layer:")]
        self.kinds = by_kind(self.attacks)
        search = get_suite(SUITE).removal
        assert search is not None
        self.search = search

    def label(self, name: str) -> str:
        star = "" if all(each["on_target"] for each in self.trials[name]) else "*"
        return f"{name}{'' if self.blind[name] else NEEDS_ORIGINAL}{star}"

    def payload_bits(self, name: str) -> int:
        return min(each["payload_bits"] or 0 for each in self.trials[name])

    def ranked(self, layer: Layer, attacks: Sequence[str] | None = None) -> list[str]:
        """The most often detected first, by default after all attacks."""
        counted = self.attacks if attacks is None else attacks
        return sorted(self.trials, key=lambda name: -self.rate(name, layer, counted)["mean"])

    def rate(self, name: str, layer: Layer, attacks: Iterable[str], letters: str = FOUND) -> Rate:
        """The share of tests whose outcome is one of `letters`."""
        places = [self.options["attacks"].index(layer.chain(attack)) for attack in attacks]
        return rate_over_clips(
            (trial["clip"], [trial["outcomes"][place] in letters for place in places])
            for trial in self.trials[name]
        )

    def mean_z(self, name: str, layer: Layer, attack: str) -> float:
        place = self.options["attacks"].index(layer.chain(attack))
        return fmean(trial["z"][place] or 0 for trial in self.trials[name])

    def cost(self, name: str, field: str) -> tuple[float, float | None]:
        """The mean over clips, and half the width of its interval."""
        by_clip = grouped(self.trials[name], "clip").values()
        return mean_interval([fmean(map(itemgetter(field), trials)) for trials in by_clip])

    def strength_ratios(self) -> list[float]:
        """For each strategy and clip, the highest strength that a key got, over the lowest."""
        groups = grouped(self.stored["trials"], "strategy", "clip").values()
        strengths = ([each["strength"] for each in trials if each["strength"]] for trials in groups)
        return [max(each) / min(each) for each in strengths if len(each) > 1]

    def security(self, name: str) -> list[Security]:
        """One for each clip."""
        return [found for trial in self.trials[name] if (found := trial["security"])]

    def removals(self, name: str, counts: Callable[[str], bool]) -> list[tuple[float, str]]:
        """For each clip, the best of the attacks that `counts` takes, down to the search's lowest PSNR."""
        # The search's attacks leave their PSNR to within rounding.
        lowest = self.search.psnrs[0] - 0.5

        def best(found: Security) -> tuple[float, str]:
            pairs = found["removals"].items()
            taken = [(psnr, attack) for attack, psnr in pairs if counts(attack) and psnr >= lowest]
            return max(taken, default=(-math.inf, ""), key=lambda each: each[0])

        return list(map(best, self.security(name)))

    def price_text(self, psnr: float, unit: str = "") -> str:
        if psnr == MAX_PSNR:
            return "no loss"
        return (number(psnr, 0) if math.isfinite(psnr) else f"<{self.search.psnrs[0]}") + unit

    def price(self, name: str, counts: Callable[[str], bool]) -> Price:
        prices = [psnr for psnr, _ in self.removals(name, counts)]
        return Price(median_high(prices), min(prices), max(prices))

    def forged(self, name: str, counts: Callable[[str], bool]) -> Sequence[bool]:
        """For each clip, whether one of the forgeries that `counts` takes was detected."""
        tried = (each["forgeries"].items() for each in self.security(name))
        return [any(found for way, found in pairs if counts(way)) for pairs in tried]

    def brings_attacks(self, name: str) -> bool:
        outcomes = zip(self.options["attacks"], self.trials[name][0]["z"], strict=True)
        return any(not is_common(attack) and z is not None for attack, z in outcomes)


def any_attack(_: str) -> bool:
    return True
