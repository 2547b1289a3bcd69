"""What the leaderboard and its neighbours say follows from their figures."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from svcwm.experiments import manifest
from svcwm.experiments.studies import videoseal
from svcwm.experiments.studies.leaderboard import h264, trials
from svcwm.experiments.tables import Table

import svcwm
from svcwm.video import VideoInfo, from_rgb, to_rgb
from svcwm.video.colour import rgb_mean_square_error
from svcwm.video.psnr import MAX_PSNR
from tests.experiments.committed import verdict

ATTACKS = ["none", "x264:crf=28", "x264:crf=33", "crop:0.8", "flip", "tailored:jammed"]


def stored(outcomes):
    """Eight clips that are all alike. `informed` alone brings an attack, and can be forged."""
    clips = [{"name": name, "width": 2, "height": 2, "fps": 30, "frames": 120} for name in trials.CLIPS]

    def trial(name, clip):
        own = name == "informed"
        removals = {"shrink:33": 33.0, "shrink:30": 29.99, "grey": 12.0} | (
            {"tailored:jammed": 45.0} if own else {}
        )
        security = {"removals": removals, "forgeries": {"tailored:graft": own}, "false_alarm": False}
        costs = dict.fromkeys(("extra_rate", "quality_loss", "base_extra_rate", "base_psnr_loss"), 1.0)
        found = {"outcomes": outcomes[name], "z": [None if each == " " else 5.0 for each in outcomes[name]]}
        about = {"strategy": name, "clip": clip["name"], "on_target": True, "payload_bits": 64 if own else 0}
        costs["strength"] = 1.5 if own else None
        return about | costs | found | {"security": security}

    options = {
        "strategies": [{"name": name, "blind": name != "cox"} for name in outcomes],
        "attacks": ATTACKS,
        "suites": [{"name": "leaderboard", "version": 1}],
        "codec": {"crf": 23},
        "levels": [1],
        "pf": 1e-6,
        "runs": 1,
    }
    return {
        "options": options,
        "clips": [each | {"reduced": False, "kbps": 1, "psnr_y": 40} for each in clips],
        "trials": [trial(name, clip) for name in outcomes for clip in clips],
        "left_out": [],
        "fragile": [],
    }


def page(**outcomes):
    blocks = list(h264.render({"model": stored(outcomes)}))
    return [each for each in blocks if isinstance(each, str)], [
        each for each in blocks if isinstance(each, Table)
    ]


def test_the_page_says_where_the_default_mark_loses():
    texts, (standing, ranking, *_) = page(informed="PPP---", cox="DDDDD ", kutter="DD--- ")
    assert (
        "clearly better in: detection after all attacks; geometric attacks; resisting removal by the best"
        in texts[2]
    )
    rows = {measure: groups for measure, *groups in standing.rows}
    assert rows["Detection after all attacks"] == ["cox†", "–", "kutter", "–"]
    assert rows["Resisting removal by generic attacks"] == ["–", "–", "cox†, kutter", "–"]
    assert rows["Resisting forgery by the best attack"][0] == "cox†, kutter"
    assert [row[:2] for row in ranking.texts()] == [["cox†", "1"], ["informed", "2–3"], ["kutter", "2–3"]]


def test_the_headline_names_the_best_rival_and_what_defeats_the_default_mark():
    texts, _ = page(informed="PPPPP-", kutter="DDD-- ", watson="D---- ")
    assert texts[0] == (
        "After attacks, `informed` is detected in 100% of the tests (rank 1 of 3), and its best rival, "
        "`kutter`, in 50% (rank 2). `informed` has a bit-rate overhead of 1.0%. An attacker without the key "
        "forges it from 8 of 8 clips, and removes it from half of them at 45 dB."
    )


@pytest.mark.parametrize(("removals", "price"), [({"grey": MAX_PSNR}, "no loss"), ({}, r"\<30 dB")])
def test_the_headline_gives_a_price_beyond_the_search_as_the_table_does(removals, price):
    measurement = stored({"informed": "PPP---"})
    for trial in measurement["trials"]:
        trial["security"]["removals"] = removals
    assert next(h264.render({"model": measurement})).endswith(f"from half of them at {price}.")


def test_a_lead_that_comes_from_geometry_alone_is_shown_as_such():
    texts, _ = page(informed="PP-PP-", kutter="DDD-- ")
    assert texts[3].endswith(
        "in 50% of the tests (rank 2 of 2), and its best rival, `kutter`, in 100% (rank 1)."
    )


def test_the_costs_give_the_strength_that_equal_quality_took():
    costs = page(informed="PPP---", cox="DDDDD ")[1][3]
    assert [row[:3] for row in costs.texts()] == [["cox†", "0", "–"], ["informed", "64", "1.50"]]


def test_the_page_says_how_far_the_strengths_of_two_keys_differ():
    measurement = stored({"informed": "PPP---"})
    first = measurement["trials"]
    factors = [3, *[1.1] * 7]
    second = [each | {"strength": each["strength"] / by} for each, by in zip(first, factors, strict=True)]
    blocks = h264.render({"model": measurement | {"trials": first + second}})
    assert any("factor of 1.10 in the median, and of up to 3.0." in str(each) for each in blocks)


def test_the_price_of_removal_is_the_best_attacks():
    security = page(informed="PPP---", cox="DDDDD ")[1][4]
    assert security.texts() == [
        ["cox†", "33", "shrink", "0/8", "–", "–", "–", "0/8"],
        ["informed", "33", "shrink", "0/8", "45", "jammed", "8/8", "0/8"],
    ]


def test_the_clips_are_those_that_were_set_aside():
    assert set(trials.CLIPS) == {name for name, clip in manifest.CLIPS.items() if clip.set_aside}
    whole = [manifest.entry(name).size for name, size in trials.CLIPS.items() if size is None]
    assert whole.count("1280x720") == 2


@pytest.mark.parametrize(("right", "published"), [(256, 256), (157, 9.5618), (204, 69.5976), (137, 0.9137)])
def test_capacity_is_that_of_videoseals_notebook(right, published):
    assert videoseal._capacity(256, 1 - right / 256) == pytest.approx(published, abs=1e-3)


@pytest.mark.parametrize(("ber", "word"), [(0.01, "holds"), (0.4, "holds in part"), (0.5, "does not hold")])
def test_the_verdict_on_videoseal_follows_the_ber(ber, word):
    tests = {title: {"ber": ber, "log10_p": -9, "exact": False} for title in videoseal._PUBLISHED}
    mark = {"strategy": "informed", "bits": 256, "symbols": 1024, "psnr": 48.3, "tests": tests}
    assert verdict("videoseal", {"model": {"marks": [mark]}}, "informed") == word


def test_the_error_in_rgb_is_that_of_the_converted_pictures():
    info, rng = VideoInfo(64, 48), np.random.default_rng(0)
    first, second = (from_rgb(rng.integers(90, 160, (48, 64, 3)), info) for _ in range(2))
    expected = np.mean(np.square(to_rgb(first, info).astype(float) - to_rgb(second, info)))
    assert rgb_mean_square_error(first, second, info) == pytest.approx(expected, rel=0.01)


def test_a_leaderboard_that_a_release_stored_is_still_drawn(tmp_path):
    stored = gzip.decompress(Path(__file__).with_name("leaderboard-v1.json.gz").read_bytes())
    (tmp_path / "leaderboard.json").write_bytes(stored)
    svcwm.reproduce(out=tmp_path, pages_only=True)
    assert "| informed | 1.32 | +5.8 | 1.00 | 46.0 |" in (tmp_path / "leaderboard.md").read_text("utf-8")
