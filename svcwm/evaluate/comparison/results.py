"""A comparison's figures: their summary, and the files that hold them."""

import csv
import io
import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from typing import Any

from svcwm.errors import InputError
from svcwm.evaluate.intervals import mean_interval, share_interval
from svcwm.files import atomic_output, check_distinct, to_json, write_text

FORMAT = "svcwm-compare"
VERSION = 1
FILES = ("results.json", "results.csv", "report.html")

Record = dict[str, Any]
Pictures = dict[str, dict[str | None, str]]
"""PNGs in base 64, by clip and strategy. None is the unmarked clip."""

_TRIAL_COLUMNS = ("strategy", "clip", "qp", "level", "run", "strength", "kbps", "extra_rate", "psnr_loss")
_ATTACK_COLUMNS = ("attack", "z", "log10_p", "detected", "message_read")


def take_pictures(unmarked: list[Record], trials: list[Record]) -> Pictures:
    """Moves the pictures out of the records, which are for scripts."""
    pictures: Pictures = {}
    for record in (*unmarked, *trials):
        if picture := record.pop("picture"):
            pictures.setdefault(record["clip"], {})[record.get("strategy")] = picture
    return pictures


def summarise(trials: list[Record]) -> list[Record]:
    """Means over clips and keys, for each strategy, QP and level."""
    groups = defaultdict(list)
    for trial in trials:
        groups[trial["strategy"], trial["qp"], trial["level"]].append(trial)
    return [
        {"strategy": strategy, "qp": qp, "level": level, "trials": len(group)}
        | {name: fmean(trial[name] for trial in group) for name in ("kbps", "extra_rate", "psnr_loss")}
        | {
            "metrics": mean_metrics(group),
            "attacks": list(map(_summarise_attack, zip(*(trial["attacks"] for trial in group), strict=True))),
        }
        for (strategy, qp, level), group in groups.items()
    ]


def mean_metrics(records: list[Record]) -> dict[str, float]:
    return {
        name: fmean(record["metrics"][name] for record in records if name in record["metrics"])
        for name in records[0]["metrics"]
    }


def _summarise_attack(outcomes: tuple[Record, ...]) -> Record:
    z, z_margin = mean_interval([each["z"] for each in outcomes])
    detected = sum(each["detected"] for each in outcomes)
    messages = [each["message_read"] for each in outcomes]
    return {
        "attack": outcomes[0]["attack"],
        "z": z,
        "z_margin": z_margin,
        "detected": detected,
        "detected_interval": list(share_interval(detected, len(outcomes))),
        "messages_read": None if None in messages else sum(messages),
    }


def check_folder(folder: Path, inputs: Iterable[str]) -> None:
    """Fails before the work, not after it."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: is write-protected")
    check_distinct(inputs=inputs, outputs=[folder / name for name in FILES])


def write_all(folder: Path, results: Record, pictures: Pictures) -> None:
    """No file is replaced until all three are written."""
    from svcwm.evaluate.comparison.report import render_report

    texts = to_json(results, indent=1) + "\n", to_csv(results), render_report(results, pictures)
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        for name, text in zip(FILES, texts, strict=True):
            write_text(stack.enter_context(atomic_output(folder / name)), text)


def to_csv(results: Record) -> str:
    """One row for each trial and attack."""
    metrics, file = results["options"]["metrics"], io.StringIO()
    writer = csv.writer(file)
    writer.writerow([*_TRIAL_COLUMNS, *_ATTACK_COLUMNS, *metrics, "version"])
    for trial in results["trials"]:
        for attack in trial["attacks"]:
            cells = [*map(trial.get, _TRIAL_COLUMNS), *map(attack.get, _ATTACK_COLUMNS)]
            writer.writerow(map(_cell, [*cells, *map(trial["metrics"].get, metrics), VERSION]))
    return file.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        # A spreadsheet would run it as a formula.
        return f"'{value}"
    return value
