"""Finds the runs of one window that hold one code word.

A window is cut into slices of about a quarter of a second. The messages that can be read anywhere in it are
found first, and each slice then goes to the one whose code word it fits, or to none.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import median

import numpy as np
from numpy.typing import NDArray

from svcwm.strategies.informed.detect.evidence import (
    LUMA,
    HypothesisTest,
    KeyPatterns,
    ScoreTrace,
    long_word,
    sum_evidence,
)
from svcwm.strategies.informed.detect.labels import best_labels, runs
from svcwm.strategies.informed.format.layout import PILOT

# In seconds: a slice, how near to its place an end must be shown, and the shortest insert that is looked for.
_SLICE, PRECISION, _SHORTEST_INSERT = 0.25, 0.5, 1.0
# A shorter gap does not end a stretch. An insert may lose about a slice to its neighbours, and must end one.
LONGEST_GAP = 0.7
_MOST_FRAMES_IN_SLICE = 64

# The predicted z from which traces in the same frames are placed, though none is significant alone.
_JOINT_STRENGTH = 6.0

# In nats: what a change of label costs.
_CHANGE_COST = 4.0
# In z, for a slice: the bounds on what a word must reach, and what it must reach where no trace is.
_LEAST_THRESHOLD, _MOST_THRESHOLD, _UNCOVERED_THRESHOLD = 0.5, 2.0, 4.0
# Strong pilots show a strong mark, so that a word which fits only a little is another word.
_CHANCE_PILOT_Z = 3.5
# In z: a word, or the pilots, are taken to be in frames that were singled out by other means.
_PRESENT_Z = 2.5
# Frames that show less are without the word, if it would have reached this z there.
_UNMISSABLE_Z = 6.0

# For each message that is read in a window, so many readings may fail: of whole runs, and of single seconds.
_MOST_RUNS_READ, _MOST_SECONDS_READ = 10, 6
# The predicted z from which each half of a run may hold a message of its own, and a second may hold one.
_SPLIT_STRENGTH, _READABLE_STRENGTH = 18.0, 9.0

_NO_WORD = -1


@dataclass(frozen=True, eq=False)
class Window:
    """The traces of the frames from `first` on."""

    first: int
    times: NDArray[np.float64]
    """Each frame's start, and the last one's end."""
    edges: list[int]
    """The first frame of each slice, and the window's end."""
    traces: list[ScoreTrace]


@dataclass(frozen=True)
class Run:
    """Frames of a window, from `first` up to `end`, that seem to hold one mark."""

    first: int
    end: int
    message: bytes | None
    is_read: bool
    """Whether its message is known, or known to be none."""
    is_foreign: bool
    """Whether it is unread, and its pilots show a mark that has none of the known words."""
    start_placed: bool
    end_placed: bool


def slice_edges(times: NDArray[np.float64]) -> list[int]:
    """A frame goes to the slice that its middle falls in, so one that is shown for long is a slice."""
    edges = [0]
    for index in range(1, len(times) - 1):
        elapsed = (times[index] + times[index + 1]) / 2 - times[edges[-1]]
        if elapsed > _SLICE + 1e-3 or index - edges[-1] == _MOST_FRAMES_IN_SLICE:
            edges.append(index)
    return [*edges, len(times) - 1]


def marked_runs(key_patterns: KeyPatterns, window: Window, known: list[bytes]) -> list[Run]:
    """The runs in order. The `known` messages need not be readable in this window."""
    traces = [each for each in window.traces if _shows_mark(each, window.traces)]
    return list(_Slices(key_patterns, window, traces, known).runs()) if traces else []


def _shows_mark(trace: ScoreTrace, traces: list[ScoreTrace]) -> bool:
    """A short excerpt may be too faint in each part alone."""
    span = trace.span
    beside = [each.strength for each in traces if each.span.start < span.stop and span.start < each.span.stop]
    return trace.significant or (trace.strength > 0 and math.hypot(*beside) > _JOINT_STRENGTH)


class _Slices:
    """Places count slices. A slice's label is the index of its message, or `_NO_WORD`."""

    def __init__(
        self, key_patterns: KeyPatterns, window: Window, traces: list[ScoreTrace], known: list[bytes]
    ) -> None:
        self._key_patterns, self._window = key_patterns, window
        self._times = window.times[window.edges]
        starts = np.array(window.edges[:-1])
        self._covered = np.zeros(len(starts), bool)
        self._soft = np.zeros((len(starts), PILOT + 1))
        energies = np.zeros((len(starts), 2)) + 1e-30  # Of carriers and of pilots.
        luma_weights = key_patterns.luma_weights(sum_evidence(window.traces, 0, window.edges[-1])[LUMA])
        for trace in traces:
            covered = (starts < trace.span.stop) & (np.array(window.edges[1:]) > trace.span.start)
            self._covered |= covered
            for index in np.flatnonzero(covered):
                patterns, sums = trace.fold(*window.edges[index : index + 2])
                sums *= key_patterns.signs[trace.part][patterns] * (luma_weights if trace.part == LUMA else 1)
                symbols, signed = key_patterns.symbols[trace.part][patterns].ravel(), sums.ravel()
                self._soft[index] += np.bincount(symbols, signed, PILOT + 1)
                pilots = signed[symbols == PILOT]
                energies[index] += np.maximum(signed @ signed - pilots @ pilots, 0), pilots @ pilots
        # The carriers' norm is also the z that the pilots predict for them.
        self._norms, self._pilot_norms = np.sqrt(energies.T)
        self._messages: list[bytes | None] = [None, *known]
        self._tried: set[tuple[int, int]] = set()
        self._label()
        while (message := self._another_message()) is not None:
            self._messages.append(message)
            self._label()

    def runs(self) -> Iterator[Run]:
        edges = self._window.edges
        for first, end, label in runs(np.where(self._covered, self._labels, _NO_WORD - 1)):
            if label >= 0:
                first, end = self._without_stills(first, end, label)
                first, end = self._without_blank_ends(first, end, label)
                head, tail = self._ends(first, end)
                placed = [self._word_z(*each)[label] > _PRESENT_Z for each in (head, tail)]
                yield Run(edges[first], edges[end], self._messages[label], True, False, *placed)
            elif label == _NO_WORD:
                before, after = self._label_at(first - 1), self._label_at(end)
                foreign = self._is_foreign(first, end)
                is_gap = before == after != _NO_WORD and self._seconds(first, end) < LONGEST_GAP
                # Frames are weighted by their own pilots, so a lone slice may seem foreign by chance.
                if not is_gap or (foreign and end - first > 1):
                    # Without a word of its own, only a neighbour's word can show where it ends.
                    placed = [foreign and each != _NO_WORD for each in (before, after)]
                    yield Run(edges[first], edges[end], None, False, foreign, *placed)

    def _label(self) -> None:
        words = np.array([long_word(self._key_patterns.key, each) for each in self._messages], np.float64)
        self._totals = self._soft[:, :PILOT] @ words.T
        usual = median(self._norms[self._covered]) if self._covered.any() else 0.0
        thresholds = np.clip(0.4 * usual, _LEAST_THRESHOLD, _MOST_THRESHOLD)
        thresholds += np.maximum(self._soft[:, PILOT] / self._pilot_norms - _CHANCE_PILOT_Z, 0)
        thresholds[~self._covered] = _UNCOVERED_THRESHOLD
        # A log-likelihood ratio grows with the z to be expected: a strong slice without the word refutes it.
        weights = np.maximum(np.minimum(self._norms, 2 * thresholds), 1)
        gains = (self._totals / self._norms[:, None] - thresholds[:, None]) * weights[:, None]
        self._labels = best_labels(np.column_stack([np.zeros(len(gains)), gains]), _CHANGE_COST) - 1

    def _another_message(self) -> bytes | None:
        places = [*islice(self._unread_runs(), _MOST_RUNS_READ), *self._unexplained_seconds()]
        for first, end in places:
            if (first, end) in self._tried:
                continue
            self._tried.add((first, end))
            evidence = sum_evidence(self._window.traces, self._window.edges[first], self._window.edges[end])
            message = HypothesisTest(self._key_patterns, evidence).read()
            if message is not None and message not in self._messages:
                return message
        return None

    def _unread_runs(self) -> Iterator[tuple[int, int]]:
        """One that cannot be read may hold two messages, so its halves are next."""
        unread = (self._labels == _NO_WORD) & self._covered
        waiting = [(first, end) for first, end, is_unread in runs(unread) if is_unread]
        while waiting:
            first, end = waiting.pop(0)
            yield first, end
            if end - first > 1 and np.linalg.norm(self._norms[first:end]) > _SPLIT_STRENGTH:
                waiting += [(first, (first + end) // 2), ((first + end) // 2, end)]

    def _unexplained_seconds(self) -> list[tuple[int, int]]:
        """The seconds in which every known word falls furthest short of what the pilots predict."""
        shortfalls = {}
        for first in np.flatnonzero(self._covered).tolist():
            end = int(np.searchsorted(self._times, self._times[first] + _SHORTEST_INSERT - _SLICE / 2))
            end = min(end, len(self._labels))
            predicted = float(np.linalg.norm(self._norms[first:end]))
            explained = float(self._totals[first:end].max(axis=1).sum()) / predicted
            if predicted > _READABLE_STRENGTH and explained < predicted / 2:
                shortfalls[first, end] = predicted - explained
        return sorted(shortfalls, key=lambda each: -shortfalls[each])[:_MOST_SECONDS_READ]

    def _is_foreign(self, first: int, end: int) -> bool:
        pilot_z = self._soft[first:end, PILOT].sum() / np.linalg.norm(self._pilot_norms[first:end])
        return bool(pilot_z > max(_PRESENT_Z, self._word_z(first, end).max()))

    def _without_stills(self, first: int, end: int, label: int) -> tuple[int, int]:
        """A frame that is held at either end, such as a title, must show the word by itself."""
        durations = np.diff(self._times)[first:end]
        is_still = durations > max(PRECISION, 2 * median(durations))
        has_word = self._totals[first:end, label] / self._norms[first:end] > _PRESENT_Z
        kept = first + np.flatnonzero(has_word | ~is_still)
        return int(kept[0]), int(kept[-1]) + 1

    def _without_blank_ends(self, first: int, end: int, label: int) -> tuple[int, int]:
        """Where most of a window is unmarked the thresholds are low, and a short run may take it all in."""
        z = self._totals[first:end, label] / self._norms[first:end]
        showing = np.flatnonzero(z > _PRESENT_Z)
        if not len(showing):
            return first, end
        usual = median(z[showing[0] : showing[-1] + 1])

        def is_blank(start: int, stop: int) -> bool:
            if self._seconds(start, stop) < PRECISION or usual * math.sqrt(stop - start) < _UNMISSABLE_Z:
                return False
            return bool(self._word_z(start, stop)[label] < _PRESENT_Z)

        inner_first, inner_end = first + int(showing[0]), first + int(showing[-1]) + 1
        return (
            inner_first if is_blank(first, inner_first) else first,
            inner_end if is_blank(inner_end, end) else end,
        )

    def _ends(self, first: int, end: int) -> tuple[tuple[int, int], tuple[int, int]]:
        """The slices at the start of a run, and at its end, in which a placed word must show."""
        reach = PRECISION - _SLICE / 2
        head_end = int(np.searchsorted(self._times, self._times[first] + reach))
        tail_first = int(np.searchsorted(self._times, self._times[end] - reach, "right")) - 1
        return (first, min(head_end, end)), (max(tail_first, first), end)

    def _word_z(self, first: int, end: int) -> NDArray[np.float64]:
        return self._totals[first:end].sum(axis=0) / np.linalg.norm(self._norms[first:end])

    def _label_at(self, index: int) -> int:
        return int(self._labels[index]) if 0 <= index < len(self._labels) else _NO_WORD

    def _seconds(self, first: int, end: int) -> float:
        return float(self._times[end] - self._times[first])
