"""Runs tasks that depend on earlier ones on several threads, and gives their results in order."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Generic, TypeVar

Result = TypeVar("Result")

# Tasks that may be under way or waiting to be given out. A GOP starts with a chain of four pictures, and a
# second thread finds work beside that chain only this far ahead.
_LOOKAHEAD = 12
_LOOKAHEAD_PER_THREAD = 2


@dataclass(eq=False)
class Task(Generic[Result]):
    work: Callable[[], Result]
    after: list["Future[Result]"]
    """The futures of earlier tasks, which are done when `work` is called."""
    future: "Future[Result]" = field(default_factory=Future)

    def run(self) -> None:
        try:
            self.future.set_result(self.work())
        except BaseException as error:
            self.future.set_exception(error)


def run_in_order(tasks: Iterable[Task[Result]], threads: int) -> Iterator[Result]:
    if threads == 1:
        for task in tasks:
            task.run()
            yield task.future.result()
        return
    with _Workers[Result](threads) as workers:
        window: deque[Future[Result]] = deque()
        for task in tasks:
            workers.add(task)
            window.append(task.future)
            if len(window) >= _LOOKAHEAD + _LOOKAHEAD_PER_THREAD * threads:
                yield window.popleft().result()
        while window:
            yield window.popleft().result()


class _Workers(Generic[Result]):
    """A task reaches the pool only when it is ready, so no thread ever waits for another."""

    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads)
        self._waiting: list[Task[Result]] = []
        self._lock = threading.Lock()

    def __enter__(self) -> "_Workers[Result]":
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._waiting.clear()
        self._pool.shutdown(cancel_futures=True)

    def add(self, task: Task[Result]) -> None:
        with self._lock:
            self._waiting.append(task)
        self._release()

    def _release(self) -> None:
        with self._lock:
            for task in [task for task in self._waiting if all(earlier.done() for earlier in task.after)]:
                self._waiting.remove(task)
                self._pool.submit(self._run, task)

    def _run(self, task: Task[Result]) -> None:
        task.run()
        self._release()
