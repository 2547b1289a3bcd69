"""Lays out line charts for the report's template, which draws them as SVG."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.ticker import MaxNLocator

WIDTH, HEIGHT = 540, 380
LEFT, RIGHT, TOP, BOTTOM = 58, WIDTH - 20, 14, HEIGHT - 50

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Axis:
    label: str
    ticks: dict[float, str]
    """The first and the last are its ends. Values beyond them are drawn there."""
    warp: Callable[[float], float] = float

    def share(self, value: float) -> float:
        low, *_, high = self.ticks
        value = min(max(value, low), high)
        return (self.warp(value) - self.warp(low)) / (self.warp(high) - self.warp(low))


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    tip: str
    filled: bool = True


@dataclass(frozen=True)
class Line:
    series: int
    """Chooses the colour and the marker."""
    dots: Sequence[Dot]
    markers: bool = True


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    lines: Sequence[Line]
    guide: Sequence[tuple[float, float]] = ()
    """A dashed line for reference."""
    guide_label: str = ""

    def left(self, x: float) -> float:
        return round(LEFT + self.x.share(x) * (RIGHT - LEFT), 1)

    def top(self, y: float) -> float:
        return round(BOTTOM - self.y.share(y) * (BOTTOM - TOP), 1)

    def path(self, points: Sequence[Dot | tuple[float, float]]) -> str:
        pairs = ((point.x, point.y) if isinstance(point, Dot) else point for point in points)
        return " ".join(dict.fromkeys(f"{self.left(x)},{self.top(y)}" for x, y in pairs))


def linear_axis(label: str, values: Sequence[float]) -> Axis:
    low, high = min(values), max(values)
    margin = 0.02 * (high - low) or 0.01 * abs(high) or 1
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low and low - margin, high + margin)
    return Axis(label, {float(tick): f"{round(tick, 9) + 0:g}".replace("-", "−") for tick in ticks})


def log_axis(label: str, values: Sequence[float]) -> Axis:
    """For values above 0, in steps of 1, 2, 5, or of 1, 10 where those would crowd."""
    low, high = min(values), max(values)
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 1)
    ticks = [
        float(f"{step}e{power}") for power in powers for step in ((1, 2, 5) if high < 1000 * low else (1,))
    ]
    ticks = ticks[bisect_right(ticks, low) - 1 : bisect_left(ticks, high) + 1]
    return Axis(label, {tick: f"{tick:,g}" for tick in ticks}, math.log)


def cost_axis(label: str, values: Sequence[float]) -> Axis:
    """Logarithmic where one costly strategy would squeeze the others into a corner."""
    return (log_axis if 0 < 12 * min(values) < max(values) else linear_axis)(label, values)


def share_axis(label: str) -> Axis:
    return Axis(label, {percent / 100: f"{percent}%" for percent in range(0, 101, 20)})


def exponent_axis(label: str, exponents: Sequence[int]) -> Axis:
    """For log10 of a probability. Its own logarithm is drawn, since responses span hundreds of decades."""
    return Axis(label, {each: power_of_ten(each) for each in exponents}, lambda each: -math.log(1 - each))


def power_of_ten(exponent: int) -> str:
    return f"10{str(exponent).translate(_SUPERSCRIPTS)}" if exponent else "1"
