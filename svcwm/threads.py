"""How many threads there are, and work on a stream of items that keeps their order."""

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TypeVar

from svcwm.errors import InputError
from svcwm.limits import MAX_THREADS

Item = TypeVar("Item")
Result = TypeVar("Result")

# Lighter work is made of short NumPy calls, and threads would spend more on passing the GIL than they gain.
HEAVY_SECONDS = 0.005
_HEAVY_IN_A_ROW = 3


def thread_count(wanted: int | None) -> int:
    """None stands for one thread on each core that this process may use."""
    if wanted is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(cores, MAX_THREADS)
    if not 1 <= wanted <= MAX_THREADS:
        raise InputError(f"threads must be from 1 to {MAX_THREADS}, not {wanted}")
    return wanted


def map_ahead(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Generator[Result, None, None]:
    """`map`, which moves to several threads once the work proves heavy. It holds two items for each."""
    items, heavy = iter(items), 0
    for item in items:
        start = time.thread_time()
        result = work(item)
        heavy = heavy + 1 if time.thread_time() - start >= HEAVY_SECONDS else 0
        yield result
        if threads > 1 and heavy == _HEAVY_IN_A_ROW:
            yield from _map_on_threads(work, items, threads)


def _map_on_threads(work: Callable[[Item], Result], items: Iterator[Item], threads: int) -> Iterator[Result]:
    from concurrent.futures import Future, ThreadPoolExecutor  # It imports `logging`, which takes a while.

    pool = ThreadPoolExecutor(threads)
    window: deque[Future[Result]] = deque()
    try:
        for item in items:
            window.append(pool.submit(work, item))
            if len(window) == 2 * threads:
                yield window.popleft().result()
        while window:
            yield window.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
