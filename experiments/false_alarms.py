"""How often wrong keys are accepted, on real, still and flat video."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from . import alarm_trials
from .alarm_trials import RATES, Task
from .pages import Block
from .run import Run
from .store import Measurement, Results
from .tables import Table

VIDEOS = ("real", "still", "flat", "speck")
_KEYS_PER_TASK = 5000


def measure(run: Run) -> Measurement:
    keys = run.keys(100_000)

    def parts(function: Callable[[Task], Any], video: str, strategy: str | None = None) -> list[Any]:
        spans = [(first, min(first + _KEYS_PER_TASK, keys)) for first in range(0, keys, _KEYS_PER_TASK)]
        tasks = [Task(run.sequence("foreman"), video, span, strategy) for span in spans]
        return run.sweep.map(function, tasks, description=f"false alarms, {video}")

    def searches(strategy: str | None) -> dict[str, list[int]]:
        return {
            video: np.sum(parts(alarm_trials.whole_search, video, strategy), axis=0).tolist()
            for video in VIDEOS
        }

    detectors: dict[str, dict[str, list[int]]] = {}
    for video in VIDEOS:
        counts = parts(alarm_trials.single_tests, video)
        for name in counts[0]:
            detectors.setdefault(name, {})[video] = np.sum([part[name] for part in counts], axis=0).tolist()
    return {"keys": keys, "rates": RATES, "searches": {"detect": searches(None)}, "detectors": detectors}


def render(results: Results) -> Iterator[Block]:
    measurement = results["model"]
    keys, rates = measurement["keys"], measurement["rates"]
    yield (
        f"{keys:,} keys on unmarked QCIF video of {alarm_trials.FRAMES} frames. *Real* is foreman, *still* "
        "its first frame repeated, *flat* is grey, and *speck* is grey but for 16x16 pixels of foreman, so "
        "that few samples count."
    )
    header = ["Test", "Video", *(f"at {rate:g}" for rate in rates)]
    stated = ["as stated", "", *(f"{keys * rate:g}" for rate in rates)]
    captions = {
        "searches": "Keys accepted by the whole blind search, which pays for tries that overlap.",
        "detectors": "Keys accepted by a single test of coefficient (0,1) in the first frame.",
    }
    for part, caption in captions.items():
        rows = [
            [name, video, *counts]
            for name, videos in measurement[part].items()
            for video, counts in videos.items()
        ]
        yield Table(caption, header, [stated, *rows], labels=2)
