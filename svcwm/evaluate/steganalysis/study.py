"""From covers and stegos to P_E, for each case and each set of features."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from svcwm.errors import InputError, SvcwmWarning
from svcwm.evaluate.report.folder import slug
from svcwm.evaluate.steganalysis.classifier import LEAST_CLIPS, Problem, Rows, clip_errors, error_interval
from svcwm.evaluate.steganalysis.features.extraction import stacked
from svcwm.evaluate.steganalysis.features.registry import ALL
from svcwm.evaluate.steganalysis.records import Case, Control, Failure, Findings, Result
from svcwm.evaluate.steganalysis.streams import CodedStream, StoredStream, Stream, run_stream
from svcwm.evaluate.sweep import Sweep

Tasks = Mapping[str, StoredStream | CodedStream]
"""By the name of their clip."""
Arrays = dict[str, NDArray[np.generic]]

FEATURES_FOLDER = "features"


@dataclass(frozen=True)
class Design:
    covers: Mapping[int | None, Tasks]
    """By QP."""
    stegos: Sequence[tuple[Case, Tasks]]

    @property
    def clips(self) -> list[str]:
        return list(self.stegos[0][1])

    @property
    def paths(self) -> set[Path]:
        groups = [*self.covers.values(), *(tasks for _, tasks in self.stegos)]
        return {task.path for tasks in groups for task in tasks.values()}


@dataclass(frozen=True)
class _Pairs:
    """The clips that one case could mark."""

    case: Case
    file: str
    covers: dict[str, Stream]
    stegos: dict[str, Stream]


def run_study(design: Design, sweep: Sweep, seed: int) -> tuple[Findings, dict[str, Arrays]]:
    """The findings, and the features of each case by the name of their file."""
    covers = dict(zip(design.covers, _run(sweep, [*design.covers.values()], "Covers"), strict=True))
    stegos = _run(sweep, [tasks for _, tasks in design.stegos], "Stegos")
    failures: list[Failure] = []
    paired = []
    for number, ((case, _), streams) in enumerate(zip(design.stegos, stegos, strict=True), 1):
        failures += [
            {**case, "clip": clip, "error": each["error"]}
            for clip, each in streams.items()
            if "error" in each
        ]
        marked = {clip: each for clip, each in streams.items() if "error" not in each}
        if len(marked) >= LEAST_CLIPS:
            file = f"{FEATURES_FOLDER}/{slug(f'{number} {case_name(case)}')}.npz"
            paired.append(_Pairs(case, file, {clip: covers[case["qp"]][clip] for clip in marked}, marked))
    _report_failures(failures, [pairs.case for pairs in paired])
    for pairs in paired:
        _warn_of_unlike_files(pairs)

    arrays = {pairs.file: _arrays(pairs) for pairs in paired}
    names = list(next(iter(paired[0].covers.values()))["features"])
    if len(names) > 1:
        names.append(ALL)
    tests = [(pairs, name) for pairs in paired for name in names]
    problems = [Problem(_rows(pairs.covers, name), _rows(pairs.stegos, name), seed) for pairs, name in tests]
    controls = {
        (qp, name): problem
        for qp, streams in covers.items()
        for name in names
        if len((problem := _control(_rows(streams, name), seed)).covers) >= LEAST_CLIPS
    }
    errors = sweep.map(clip_errors, [*problems, *controls.values()], description="Classifiers")
    findings: Findings = {
        "results": [_result(*test, each) for test, each in zip(tests, errors, strict=False)],
        "controls": [
            _control_result(*key, each) for key, each in zip(controls, errors[len(tests) :], strict=True)
        ],
        "failures": failures,
    }
    return findings, arrays


def case_name(case: Case) -> str:
    rate = "" if case["rate"] is None else f" at rate {case['rate']:g}"
    return case["strategy"] + rate + ("" if case["qp"] is None else f", QP {case['qp']}")


def _run(sweep: Sweep, groups: Sequence[Tasks], description: str) -> list[dict[str, Stream]]:
    tasks = [task for group in groups for task in group.values()]
    streams = iter(sweep.map(run_stream, tasks, description=description, keep=_went_well))
    return [{clip: next(streams) for clip in group} for group in groups]


def _went_well(stream: Stream) -> bool:
    """A failure may come from a missing library or file, so it is tried again in the next run."""
    return "error" not in stream


def _report_failures(failures: Sequence[Failure], measured: Sequence[Case]) -> None:
    by_case: dict[str, list[Failure]] = {}
    for failure in failures:
        by_case.setdefault(case_name(failure), []).append(failure)
    for name, failed in by_case.items():
        example = f"{failed[0]['clip']} ({failed[0]['error']})"
        cause = f"{name} cannot mark {len(failed)} of the clips, such as {example}"
        if not measured:
            raise InputError(f"{cause}, and steganalysis needs at least {LEAST_CLIPS}")
        is_measured = name in map(case_name, measured)
        outcome = "they are left out of its P_E" if is_measured else "too few are left for a P_E"
        warnings.warn(f"{cause}: {outcome}", SvcwmWarning, stacklevel=2)


def _warn_of_unlike_files(pairs: _Pairs) -> None:
    covers, stegos = pairs.covers, pairs.stegos
    if unlike := [clip for clip in covers if stegos[clip].get("extent") != covers[clip].get("extent")]:
        clip = unlike[0]
        message = (
            f"{case_name(pairs.case)}: {len(unlike)} of the stegos differ from their covers in length or "
            f"size, which a classifier may see in place of the mark. {clip} has {stegos[clip]['extent']}, "
            f"and its cover {covers[clip]['extent']}"
        )
        warnings.warn(message, SvcwmWarning, stacklevel=2)


def _rows(streams: Mapping[str, Stream], name: str) -> list[Rows]:
    """For each clip. `ALL` has the features of every set side by side."""
    found = (each["features"] for each in streams.values())
    return [np.hstack([*each.values()]) if name == ALL else np.array(each[name]) for each in found]


def _arrays(pairs: _Pairs) -> Arrays:
    arrays: Arrays = {"version": np.array(1), "clips": np.array(list(pairs.covers))}
    for name in next(iter(pairs.covers.values()))["features"]:
        covers, stegos = _rows(pairs.covers, name), _rows(pairs.stegos, name)
        both = np.split(stacked(name, [*covers, *stegos]), [sum(map(len, covers))])
        for side, by_clip, rows in zip(("cover", "stego"), (covers, stegos), both, strict=True):
            arrays[f"{side}_clips"] = np.arange(len(by_clip)).repeat([len(each) for each in by_clip])
            arrays[f"{side}:{name}"] = rows
    return arrays


def _control(covers: Sequence[Rows], seed: int) -> Problem:
    """Covers against covers. Of each two successive groups of a clip, a coin makes one the stego."""
    generator, first, second = np.random.default_rng(seed), [], []
    for rows in covers:
        if count := len(rows) // 2:
            chosen = 2 * np.arange(count) + generator.integers(2, size=count)
            first.append(rows[chosen])
            second.append(rows[chosen ^ 1])
    return Problem(first, second, seed)


def _result(pairs: _Pairs, features: str, errors: Sequence[Sequence[float]]) -> Result:
    by_clip = [fmean(each) for each in errors]
    payloads = [_bits_per_frame(each) for each in pairs.stegos.values()]
    counted = [each for each in payloads if each is not None]
    growths = [
        100 * (stego["bytes"] / pairs.covers[clip]["bytes"] - 1)
        for clip, stego in pairs.stegos.items()
        if "bytes" in stego
    ]
    return {
        **pairs.case,
        "features": features,
        "p_e": fmean(by_clip),
        "interval": list(error_interval(by_clip)),
        "p_fa": fmean(each[0] for each in errors),
        "p_md": fmean(each[1] for each in errors),
        "bits_per_frame": fmean(counted) if counted else None,
        "extra_rate": fmean(growths) if growths else None,
        "arrays": pairs.file,
        "by_clip": [
            {"clip": clip, "p_e": error, "bits_per_frame": bits}
            for clip, error, bits in zip(pairs.stegos, by_clip, payloads, strict=True)
        ],
    }


def _bits_per_frame(stream: Stream) -> float | None:
    bits = stream.get("bits")
    return None if bits is None else bits / stream["frames"]


def _control_result(qp: int | None, features: str, errors: Sequence[Sequence[float]]) -> Control:
    by_clip = [fmean(each) for each in errors]
    interval = list(error_interval(by_clip))
    return {
        "qp": qp,
        "features": features,
        "p_e": fmean(by_clip),
        "interval": interval,
        "clips": len(by_clip),
    }
