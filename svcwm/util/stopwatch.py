"""Processor time, of blocks of code and of the stages of a stream."""

import os
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


class Stopwatch:
    """Adds up the processor time of its `with` blocks, with that of the programs that end in them."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> None:
        self.seconds -= _now()

    def __exit__(self, *_: object) -> None:
        self.seconds += _now()

    def including(self, items: Iterable[T]) -> Iterator[T]:
        """`items`, with the time that it takes to make them added."""
        return self._timed(items, sign=1)

    def excluding(self, items: Iterable[T]) -> Iterator[T]:
        """For the input of a timed stage, which is made while the watch runs."""
        return self._timed(items, sign=-1)

    def _timed(self, items: Iterable[T], sign: int) -> Iterator[T]:
        start = _now()
        for item in items:
            self.seconds += sign * (_now() - start)
            yield item
            start = _now()
        self.seconds += sign * (_now() - start)


def _now() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
