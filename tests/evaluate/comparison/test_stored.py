"""Stored results keep their meaning when they are migrated."""

import json
from pathlib import Path

import pytest

from svcwm.evaluate.comparison.stored import migrated


def test_the_time_of_a_compressed_domain_mark_gains_the_encode():
    old = json.loads(Path(__file__).with_name("results-v2.json").read_text(encoding="utf-8"))
    old["options"]["strategies"][1]["place"] = "stream"
    plain, in_loop, rewriting = (each["embed"] for each in old["times"])
    times = [each["embed"] for each in migrated(old, 2)["times"]]
    assert times == pytest.approx([plain, in_loop, plain + rewriting])
