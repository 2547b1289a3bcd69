"""Reads `results.json`, of this release or of an earlier one."""

from pathlib import Path
from typing import Any, cast

from svcwm.evaluate.comparison.records import FORMAT, VERSION, Results
from svcwm.evaluate.comparison.results import analysed
from svcwm.evaluate.report.stored import read_results, reporting_damage

_IN_PIXELS = {"domain": "pixel", "detector": None, "located": False}


def load(path: Path) -> tuple[Results, int]:
    """The results in today's shape, and the version of the file."""
    stored, version = read_results(path, "compare", FORMAT, VERSION)
    with reporting_damage(path):
        return analysed(migrated(stored, version)), version


def migrated(stored: dict[str, Any], version: int) -> Results:
    """In today's shape. Nothing is worked out again, so it also serves results whose trials were left out."""
    for migrate in (_from_version_1, _from_version_2)[version - 1 :]:
        stored = migrate(stored)
    return cast(Results, stored)


def _from_version_1(old: dict[str, Any]) -> dict[str, Any]:
    """It read each strategy once, in pixels. What it did not measure is null."""
    strategies = old["options"]["strategies"]
    options = {
        "strategies": [each | {"place": None} for each in strategies],
        "readings": [{"name": each["name"], "strategy": each["name"]} | _IN_PIXELS for each in strategies],
        "suites": [],
        "ranges": [],
    }
    outcome = {"applies": True, "error": None, "bit_accuracy": None}
    trials = [
        trial
        | {"reading": trial["strategy"], **_IN_PIXELS, "quality_loss": None, "capacity_bits": None}
        | {"attacks": [each | outcome for each in trial["attacks"]]}
        for trial in old["trials"]
    ]
    added: dict[str, Any] = {"failures": [], "times": [], "pictures": []}
    return old | added | {"options": old["options"] | options, "trials": trials}


def _from_version_2(old: dict[str, Any]) -> dict[str, Any]:
    """It coded only H.264/SVC, took no payload, tried no forgery, and kept no figures of each layer."""
    unmeasured = {"ber": None, "nc": None}
    untried: dict[str, Any] = {"removals": [], "forgeries": [], "unmarked": None}

    def trial(each: dict[str, Any]) -> dict[str, Any]:
        attacks = [attack | unmeasured | {"psnr_y": None} for attack in each["attacks"]]
        payload = {"payload_bits": None, "payload_refused": None}
        return each | payload | {"layers": None, "attacks": attacks} | untried

    def means(row: dict[str, Any]) -> dict[str, Any]:
        return row | {
            "payload_bits": None,
            "payloads_refused": 0,
            "attacks": [attack | unmeasured for attack in row["attacks"]],
            "after_attacks": row.get("after_attacks", {}) | unmeasured,
            "by_kind": {},
            **dict.fromkeys(("detection_rate", "removed_at", "removed_by", "forged", "false_alarms")),
        }

    strategies = [each | {"fragile": False, "strength": None} for each in old["options"]["strategies"]]
    options = {"codec": None, "bitrate": None, "conceal": False, "payload": None}
    return old | {
        "version": VERSION,
        "options": old["options"] | options | {"strategies": strategies, "labels": {}},
        "unmarked": [each | {"layers": None} for each in old["unmarked"]],
        "trials": list(map(trial, old["trials"])),
        "logos": [],
        **{part: list(map(means, old.get(part, []))) for part in ("summary", "by_clip")},
    }
