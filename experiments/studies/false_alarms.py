"""How often wrong keys are accepted, on real, still and flat video."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

from ..claims import Headline
from ..pages import Block
from ..run import Run
from ..store import Measurement, Results
from ..tables import Table
from . import alarm_trials
from .alarm_trials import LONG_FRAMES, LONG_VIDEOS, RATES, VIDEOS, AlarmTask

_KEYS_PER_TASK = 2000

# The search of `informed` takes ten times as long for each key, so the whole `detect` gets a share of them.
_WHOLE_SEARCH_SHARE = 20
# So does each search of the syntax.
_SYNTAX_SHARE = 10
# The other strategies in pictures, and longer video, are slower still.
_FURTHER_SHARE = 100


def measure(run: Run) -> Measurement:
    keys = run.keys(100_000)

    def parts(
        function: Callable[[AlarmTask], Any], video: str, count: int, strategy: str | None = None
    ) -> list[Any]:
        spans = [(first, min(first + _KEYS_PER_TASK, count)) for first in range(0, count, _KEYS_PER_TASK)]
        tasks = [AlarmTask(run.clip("33-frames/foreman"), video, span, strategy) for span in spans]
        return run.sweep.map(function, tasks, description=f"false alarms, {video}")

    def row(test: str, video: str, count: int, alarms: list[list[int]]) -> dict[str, Any]:
        return {"test": test, "video": video, "keys": count, "alarms": np.sum(alarms, axis=0).tolist()}

    detectors = []
    # One frame of a still video is that of the real one.
    for video in ("real", "flat", "speck"):
        counts = parts(alarm_trials.single_tests, video, keys)
        detectors += [row(name, video, keys, [part[name] for part in counts]) for name in counts[0]]
    fewer, fewest = (max(keys // share, 1) for share in (_WHOLE_SEARCH_SHARE, _FURTHER_SHARE))

    def search(strategy: str | None, video: str, count: int) -> dict[str, Any]:
        command = f"detect --strategy {strategy}" if strategy else "detect"
        return row(command, video, count, parts(alarm_trials.whole_search, video, count, strategy))

    searches = [search("every-block", video, keys) for video in VIDEOS]
    searches += [search(None, video, fewer) for video in VIDEOS]
    searches += [search(name, video, fewest) for name in alarm_trials.named_strategies() for video in VIDEOS]
    longer = [search(None, video, fewest) for video in LONG_VIDEOS]
    syntax, count = [], max(keys // _SYNTAX_SHARE, 1)
    for strategy in alarm_trials.syntax_strategies():
        counts = parts(alarm_trials.syntax_search, "coded", count, strategy)
        syntax += [row(strategy, video, count, [part[video] for part in counts]) for video in VIDEOS]
    return {"rates": RATES, "searches": searches, "longer": longer, "syntax": syntax, "detectors": detectors}


def render(results: Results) -> Iterator[Block]:
    measurement = results["model"]
    yield _headline(measurement)
    yield (
        f"The fraction of wrong keys that are accepted, on {alarm_trials.FRAMES} unmarked QCIF frames. "
        "*Real* is foreman, *still* its first frame repeated, *flat* is grey, and *speck* is grey but for "
        "16x16 pixels of foreman, so that few samples count."
    )
    header = ["Test", "Video", "Keys", *(f"Stated {rate:.0e}" for rate in measurement["rates"])]
    captions = {
        "searches": "The whole blind search. Its Bonferroni correction is conservative.",
        "longer": f"The same on {LONG_FRAMES} CIF frames of foreman, unmarked and marked with another key.",
        "syntax": "Each strategy's search of a stream's syntax, with two spatial layers and a GOP of 2.",
        "detectors": "A single test of coefficient (0,1) in the first frame.",
    }
    for part, caption in captions.items():
        if part not in measurement:
            continue
        rows = [
            [
                each["test"],
                each["video"],
                f"{each['keys']:,}",
                *(_share(n, each["keys"]) for n in each["alarms"]),
            ]
            for each in measurement[part]
        ]
        yield Table(caption, header, rows, labels=2)


def _headline(measurement: Measurement) -> Headline:
    cells = [
        (alarms, row["keys"], rate)
        for part in ("searches", "longer", "syntax")
        for row in measurement.get(part, ())
        for alarms, rate in zip(row["alarms"], measurement["rates"], strict=True)
    ]
    above = sum(alarms > keys * rate for alarms, keys, rate in cells)
    significant = sum(stats.binom.sf(alarms - 1, keys, rate) < 0.01 for alarms, keys, rate in cells)
    return Headline(
        f"At stated rates down to {min(measurement['rates']):.0e}, searches accept wrong keys more often "
        f"than stated in {above} of {len(cells)} cases, and significantly so in {significant} (a binomial "
        "test at 1%)."
    )


def _share(alarms: int, keys: int) -> str:
    return f"{alarms / keys:.1e}" if alarms else "0"
