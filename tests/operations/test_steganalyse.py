"""`svcwm steganalyse`, on eight tiny clips."""

import csv
import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import svcwm
from svcwm import InputError, Settings, SvcwmWarning
from svcwm.evaluate import Sweep
from svcwm.evaluate.steganalysis import extract_features, streams
from svcwm.strategies.in_loop.intra_mode import IntraMode
from tests.helpers import run_cli, write_clip

INTRA = Settings(layers="single", intra_period=1)


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("clips") / f"clip{seed}.y4m" for seed in range(9)]
    for seed, path in enumerate(paths):
        write_clip(path, 96, 64, 4, seed)
    return paths


@pytest.fixture(scope="module")
def report(clips, tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    options = ["--strategy", "intra-mode", "--rate", 1, "--rate", 0.02, "--features", "intra-modes,mvc"]
    done = run_cli(
        "steganalyse",
        *clips[:8],
        *options,
        "--intra-period",
        1,
        "--group",
        2,
        "--no-cache",
        "-j",
        1,
        "--out",
        out,
        "--json",
    )
    assert (done.status, done.err) == (0, "")
    return out, json.loads(done.out)


def test_forced_modes_are_found_by_their_features_alone(report):
    rows = {(row["rate"], row["features"]): row for row in report[1]["results"]}
    assert list(rows) == [(rate, name) for rate in (0.02, 1) for name in ("intra-modes", "mvc", "all")]
    assert rows[1, "intra-modes"]["p_e"] < 0.1 < 0.25 < rows[0.02, "intra-modes"]["p_e"]
    assert rows[1, "mvc"]["p_e"] == 0.5
    assert rows[1, "all"]["bits_per_frame"] > 20 * rows[0.02, "all"]["bits_per_frame"] > 0
    assert rows[1, "all"]["extra_rate"] > 1
    for row in rows.values():
        assert (row["strategy"], row["qp"]) == ("intra-mode", 25)
        assert row["interval"][0] <= row["p_e"] <= row["interval"][1]
    assert report[1]["options"]["coding"]["layers"] == "single"
    assert [row["interval"][0] < 0.5 < row["interval"][1] for row in report[1]["controls"]] == [True] * 3


def test_the_folder_has_the_page_the_figures_the_tables_and_the_features(report):
    out, results = report
    assert json.loads((out / "results.json").read_text()) == results
    assert len(list(csv.DictReader((out / "results.csv").read_text().splitlines()))) == 6
    assert len([each for each in out.glob("figures/*.pdf") if each.read_bytes().startswith(b"%PDF")]) == 4
    assert f"{results['results'][0]['p_e']:.3f}" in (out / "tables/summary.tex").read_text()
    assert (out / "report.html").read_text().count("<img") == 4
    with np.load(out / results["results"][0]["arrays"]) as arrays:
        assert arrays["cover:intra-modes"].shape == arrays["stego:intra-modes"].shape == (16, 53)
        assert arrays["clips"][arrays["stego_clips"]][::2].tolist() == results["clips"]


def test_the_page_is_drawn_again_from_the_results_alone(report, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in Path("copy").rglob("*.*") if path.name != ".written"}

    shutil.copytree(report[0], "copy")
    before = contents()
    Path("copy/report.html").unlink()
    assert svcwm.steganalyse(out="copy", pages_only=True) == report[1]
    assert contents() == before
    for change, cause in (({"version": 2}, "has version 2"), ({"results": []}, "is damaged")):
        Path("copy/results.json").write_text(json.dumps(report[1] | change))
        with pytest.raises(InputError, match=cause):
            svcwm.steganalyse(out="copy", pages_only=True)


def test_stored_results_of_version_1_are_drawn(tmp_path):
    stored = Path(__file__).with_name("steganalysis-v1.json")
    shutil.copy(stored, tmp_path / "results.json")
    old, new = json.loads(stored.read_text()), svcwm.steganalyse(out=tmp_path, pages_only=True)
    assert old["version"] == 1
    for part in ("results", "controls"):
        for theirs, ours in zip(old[part], new[part], strict=True):
            assert theirs.items() <= ours.items()
    summary = (tmp_path / "tables/summary.tex").read_text()
    assert all(f"{row['p_e']:.3f}" in summary for row in old["results"])
    assert (tmp_path / "results.json").read_bytes() == stored.read_bytes()


def test_a_second_run_codes_nothing_whatever_the_order_of_the_clips(clips, monkeypatch):
    options = {"strategies": "drift-free", "rates": 0.5, "features": "levels", "qps": [20, 30], "frames": 1}
    first = svcwm.steganalyse(clips, **options)
    monkeypatch.setattr(streams, "mark_and_encode", None)
    assert svcwm.steganalyse(clips[::-1], **options) == first
    assert [row["qp"] for row in first["results"]] == [20, 30]
    assert first["controls"] == []


def test_a_strategy_without_a_rate_runs_once_and_gives_its_payload(clips):
    (row,) = svcwm.steganalyse(clips, strategies="reversible", rates=[0.1, 1], features="levels")["results"]
    assert (row["rate"], row["qp"]) == (None, 25)
    assert row["bits_per_frame"] > 0


def test_x264_codes_the_pairs_of_a_mark_in_the_frames(clips):
    found = svcwm.steganalyse(clips, strategies="cox", features="mvc", codec="h264", crf=18, frames=1)
    assert [(row["qp"], row["bits_per_frame"]) for row in found["results"]] == [(None, None)]


@dataclass
class Choosy(IntraMode):
    refused: int = 1

    def embedder(self, key, marking, info, settings):
        if any(
            key.stream("a", 8) == svcwm.Key.from_seed(f"steganalyse/0/clip{n}.y4m").stream("a", 8)
            for n in range(self.refused)
        ):
            raise InputError("there is no room")
        return super().embedder(key, marking, info, settings)


def test_clips_that_cannot_be_marked_are_named_and_left_out(clips):
    options = {"rates": 1, "features": "mvc", "frames": 1, "sweep": Sweep(jobs=1, cache=False)}
    with pytest.warns(SvcwmWarning) as caught:
        found = svcwm.steganalyse(clips, "out", strategies=[Choosy(1), Choosy(2)], **options)
    assert [str(each.message).rpartition(": ")[2] for each in caught] == [
        "they are left out of its P_E",
        "too few are left for a P_E",
    ]
    assert [len(row["by_clip"]) for row in found["results"]] == [8]
    assert [each["clip"] for each in found["failures"]] == ["clip0.y4m", "clip0.y4m", "clip1.y4m"]
    assert "there is no room" in Path("out/report.html").read_text()
    with pytest.raises(InputError, match=r"cannot mark 2 .*no room.*at least 8"):
        svcwm.steganalyse(clips, strategies=Choosy(2), **options)


@pytest.fixture
def folders(clips, key):
    for name in ("cover", "<b>tool"):
        Path(name).mkdir()
        Path(name, ".DS_Store").write_text(name)
    for clip in clips[:8]:
        svcwm.encode(clip, f"cover/{clip.stem}.264", INTRA)
        svcwm.embed(clip, f"<b>tool/{clip.stem}.264", key, INTRA, strategy="intra-mode", strength=2)
    return {"cover": "cover", "stego": "<b>tool"}


def test_folders_of_pairs_take_the_place_of_clips(folders):
    (row,) = svcwm.steganalyse(out="out", features="intra-modes", **folders)["results"]
    assert (row["strategy"], row["rate"], row["qp"], row["bits_per_frame"]) == ("<b>tool", None, None, None)
    assert row["p_e"] < 0.1
    assert "<b>" not in Path("out/report.html").read_text()
    with np.load(Path("out", row["arrays"])) as arrays:
        assert np.array_equal(
            arrays["cover:intra-modes"][:1], extract_features("cover/clip0.264")["intra-modes"]
        )

    shutil.copy("cover/clip0.264", "cover/clip9.264")
    with pytest.raises(InputError, match=r"clip9\.264: has no file of the same name in <b>tool"):
        svcwm.steganalyse(**folders)
    Path("<b>tool/clip9.264").write_text("no video")
    with pytest.warns(SvcwmWarning, match="the same video"), pytest.raises(svcwm.SvcwmError, match="clip9"):
        svcwm.steganalyse(features="mvc", **folders)


@pytest.mark.parametrize(("size", "frames"), [((64, 48), 2), ((32, 32), 3)])
def test_a_stego_of_another_length_or_size_than_its_cover_is_named(folders, size, frames):
    svcwm.encode(write_clip("cover.y4m", 64, 48, 3), "cover/clip3.264", INTRA)
    svcwm.encode(write_clip("stego.y4m", *size, frames), "<b>tool/clip3.264", INTRA)
    cause = f"1 of the stegos .* clip3.264 has {frames} pictures of {size[0]}x{size[1]}, and its cover 3 "
    with pytest.warns(SvcwmWarning, match=cause):
        svcwm.steganalyse(features="mvc", **folders)


@pytest.mark.parametrize(
    ("count", "options", "cause"),
    [
        (7, {}, "at least 8, not 7"),
        (8, {"strategies": ()}, "give clips and a --strategy"),
        (8, {"rates": 1.5}, "at most 1 bit"),
        (8, {"rates": float("nan")}, "at most 1 bit"),
        (8, {"group": 0}, "group must be"),
        (8, {"seed": -1}, "seed must be"),
        (8, {"codec": "vp9"}, "can only be h264"),
        (8, {"cover": "."}, "not both"),
        (0, {"cover": ".", "strategies": ()}, "need each other"),
        (0, {"cover": "absent", "stego": ".", "strategies": ()}, "absent: is not a folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(clips, count, options, cause):
    with pytest.raises(InputError, match=cause):
        svcwm.steganalyse(clips[:count], "out", **{"strategies": "parity"} | options)
    assert not Path("out").exists()
