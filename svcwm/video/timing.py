"""When frames are shown and decoded."""

import heapq
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from svcwm.video.losses import warn

# Frames that are held back to see how far they are reordered: two of the longest GOPs, and a key picture.
LOOKAHEAD = 33


@dataclass(frozen=True, order=True)
class Stamp:
    """When a container shows a coded frame."""

    time: Fraction
    shown: bool = True
    """False where an edit list hides it: it is there only for other frames to refer to."""


@dataclass(frozen=True)
class Sample:
    """One coded frame."""

    data: bytes
    """Annex B."""
    stamp: Stamp
    key: bool


class Clock:
    """Gives each frame a later time than the last, even where timestamps are absent or jump back."""

    def __init__(self, fps: Fraction, origin: Fraction) -> None:
        self._period, self._offset = 1 / fps, -origin
        self._last: Fraction | None = None

    def time(self, stated: Fraction | None) -> Fraction:
        expected = Fraction(0) if self._last is None else self._last + self._period
        time = expected if stated is None else stated + self._offset
        if self._last is not None and time <= self._last:
            if self._last - time > 1:
                # Two recordings were joined, and the second has its own clock.
                self._offset += expected - time
                time = expected
            else:
                time = self._last + self._period / 16
        self._last = time
        return time


class TimingWatch:
    """Warns if frames whose times are uneven go to a format that has only a frame rate."""

    def __init__(self, name: str, fps: Fraction) -> None:
        self._name, self._fps = name, fps
        self._unsorted: list[Fraction] = []
        self._last: Fraction | None = None
        self._uneven = False

    def add(self, time: Fraction | None) -> None:
        """Times may come in coding order."""
        if time is not None:
            heapq.heappush(self._unsorted, time)
        if len(self._unsorted) > LOOKAHEAD:
            self._take()

    def finish(self) -> None:
        while self._unsorted:
            self._take()
        if self._uneven:
            rate = f"{float(self._fps):.4g}"
            warn(
                self._name, f"has no place for a variable frame rate: every frame is kept, at {rate} a second"
            )

    def _take(self) -> None:
        time = heapq.heappop(self._unsorted)
        # Matroska rounds to milliseconds.
        self._uneven |= self._last is not None and abs((time - self._last) * self._fps - 1) > 0.25
        self._last = time


def with_decoding_times(
    samples: Iterable[Sample], tick: Fraction, period: Fraction
) -> Iterator[tuple[Sample, int]]:
    """Each sample with a decoding time in ticks, which rises, and is never after the sample is shown.

    Where at most `delay` samples overtake another, sample n is decoded when sample n - delay of the
    display order is shown. That keeps the rhythm of a variable frame rate.
    """
    recent: deque[int] = deque(maxlen=2 * LOOKAHEAD)
    waiting: deque[Sample] = deque()
    unused: list[int] = []
    delay = lag = 0
    last = None
    remaining = iter(samples)
    while True:
        while len(waiting) <= LOOKAHEAD and (sample := next(remaining, None)):
            pts = round(sample.stamp.time / tick)
            delay = max(delay, sum(earlier > pts for earlier in recent))
            recent.append(pts)
            heapq.heappush(unused, pts)
            waiting.append(sample)
        if not waiting:
            return
        if lag < delay:
            dts = unused[0] - max(round(period / tick), 1) * (delay - lag)
            lag += 1
        else:
            dts = heapq.heappop(unused)
        last = dts if last is None else max(dts, last + 1)
        yield waiting.popleft(), last
