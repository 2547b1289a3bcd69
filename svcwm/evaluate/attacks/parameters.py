"""The kinds of value that an attack's parameters take."""

import re
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Any, Protocol

_NUMBER = re.compile(r"([+-]?(?:\d{1,12}\.?\d{0,18}|\.\d{1,18})(?:e[+-]?\d{1,2})?)(?:/([1-9]\d{0,8}))?(%?)")


class Parameter(Protocol):
    @property
    def default(self) -> Any: ...

    @property
    def expected(self) -> str:
        """Ends the sentence "It must be ..."."""

    def parse(self, text: str) -> Any:
        """None if the text is no such value."""


def _fraction(text: str, hundred_percent: float | None) -> Fraction | None:
    match = _NUMBER.fullmatch(text)
    if not match or (match[3] and hundred_percent is None):
        return None
    value = Fraction(match[1]) / int(match[2] or 1)
    return value * Fraction(hundred_percent or 1) / 100 if match[3] else value


@dataclass(frozen=True)
class Number:
    default: float | None
    low: float
    high: float
    _: KW_ONLY
    whole: bool = False
    hundred_percent: float | None = None
    """What 100% stands for, if it may be a percentage."""

    @property
    def expected(self) -> str:
        return f"a {'whole ' if self.whole else ''}number from {self.low:g} to {self.high:g}"

    def parse(self, text: str) -> float | None:
        value = _fraction(text, self.hundred_percent)
        if value is None or not self.low <= float(value) <= self.high or (self.whole and value % 1):
            return None
        return int(value) if self.whole else float(value)


@dataclass(frozen=True)
class Choice:
    default: str
    others: tuple[str, ...]

    @property
    def expected(self) -> str:
        return f"one of {', '.join((self.default, *self.others))}"

    def parse(self, text: str) -> str | None:
        return text if text in (self.default, *self.others) else None


@dataclass(frozen=True)
class Size:
    """A share of each side, or (width, height)."""

    default: float
    high: float

    @property
    def expected(self) -> str:
        return (
            f"a share above 0 and up to {self.high:g}, such as 0.75 or 75%, or an even size such as 320x240"
        )

    def parse(self, text: str) -> float | tuple[int, int] | None:
        if match := re.fullmatch(r"(\d{1,6})[x×](\d{1,6})", text):
            width, height = int(match[1]), int(match[2])
            return (width, height) if width and height and not (width % 2 or height % 2) else None
        return Number(None, 1e-6, self.high, hundred_percent=1).parse(text)


@dataclass(frozen=True)
class Rate:
    """Frames a second, or a share of the input's rate."""

    value: Fraction
    relative: bool

    def __str__(self) -> str:
        return f"{float(self.value):.0%}" if self.relative else str(self.value)


@dataclass(frozen=True)
class FrameRate:
    default: Rate
    expected = "a frame rate up to 1000, such as 15 or 30000/1001, or a share of the input's, such as 50%"

    def parse(self, text: str) -> Rate | None:
        value = _fraction(text, 1)
        return Rate(value, text.endswith("%")) if value is not None and 0 < value <= 1000 else None
