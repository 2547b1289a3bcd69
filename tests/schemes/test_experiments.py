"""The companion papers' experiments on small input, and their verdicts on the committed figures."""

import re
from pathlib import Path

import pytest
from svcwm.experiments import companion_trials, monitor_fit, schemes, store
from svcwm.experiments.monitor_trials import MonitorTrial, run_trial
from svcwm.experiments.pages import script
from svcwm.experiments.run import Run
from svcwm.experiments.stills import Still
from svcwm.experiments.tables import Table

from svcwm.errors import InputError
from svcwm.watermark import registry
from tests.helpers import write_clip
from tests.schemes.pictures import find, mark, photo_frame

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "experiments" / "results"


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("clips") / "foreman_cif.y4m", 256, 256, 2)


def tables(item, results):
    return [block for block in script(item).render(results) if isinstance(block, Table)]


def verdict(item, results, words):
    (row,) = [row for row in tables(item, results)[0].rows if words in row[0]]
    return row[1]


@pytest.mark.parametrize("item", ["winkler", "del-colle", "al-rawi", "monitor", "schemes"])
def test_the_committed_page_follows_from_the_committed_figures(item):
    page = (RESULTS / f"{item}.md").read_text(encoding="utf-8")
    found = tables(item, store.load(RESULTS, item))
    assert found
    assert all(table.markdown() in page for table in found)


def test_verdicts_follow_the_figures():
    results = store.load(RESULTS, "del-colle")
    assert verdict("del-colle", results, "higher F") == "holds"
    results["model"]["variants"]["IADWT-T"]["coffee"]["fidelity"] = 90
    assert verdict("del-colle", results, "higher F") == "does not hold"

    results = store.load(RESULTS, "al-rawi")
    assert verdict("al-rawi", results, "above 0.65") == "does not hold"
    results["model"]["flat"]["unmarked"]["nc"] = 0.5
    assert verdict("al-rawi", results, "above 0.65") == "holds"

    results = store.load(RESULTS, "winkler")
    assert verdict("winkler", results, "busy") == "holds"
    for cell in results["model"]["cells"]:
        cell["follows_activity"] = 0
    assert verdict("winkler", results, "busy") == "does not hold"


def test_a_winkler_trial(clip):
    cell = companion_trials.winkler_trial((clip, "cox", 0))
    assert cell["equal"]["psnr_y"] == pytest.approx(40, abs=0.05)
    assert cell["changing"]["psnr_y"] == pytest.approx(40, abs=0.05)
    assert cell["default"]["flicker"] > cell["equal"]["flicker"] > 0


def test_an_iadwt_trial():
    row = companion_trials.iadwt_trial((Still("coffee"), 12.0, False, 1))
    assert 0 < row["d90"] < row["d80"] < row["d70"] < 30
    assert 99 < row["fidelity"] < 100


def test_a_fragile_trial(clip):
    row = companion_trials.fragile_trial((Still("clip", clip, 1), ("blur:1",), 0))
    readings = row["strengths"]["4"], row["attacks"]["blur:1"], row["unmarked"]
    assert [reading["quality"] for reading in readings] == ["good", "bad", "bad"]
    with pytest.raises(InputError, match="needs 16 or more frames"):
        Still("clip", clip, 15).load()


def test_a_monitor_trial_and_the_fit(clip):
    fine, coarse = run_trial(MonitorTrial(clip, 2, (), (16, 28)))["readings"]
    assert fine["true_psnr"] > coarse["true_psnr"]
    assert fine["psnr"] > coarse["psnr"]
    (_, slope), error = monitor_fit.fit([clip])
    assert slope > 10
    assert error < 2


def test_the_table_of_all_schemes(tmp_path, monkeypatch):
    write_clip(tmp_path / "foreman_cif.y4m", 64, 64, 2)
    monkeypatch.setattr(schemes, "SEQUENCES", ("foreman",))
    monkeypatch.setattr(schemes, "built_in_names", lambda: ["wang", "kutter"])
    (table,) = tables("schemes", {"model": schemes.measure(Run(data=tmp_path))})
    assert [row[:3] for row in table.rows[1:]] == [["wang", "no", "1/1"], ["kutter", "yes", "1/1"]]
    assert {len(row) for row in table.rows} == {len(table.header)}


def test_the_variants_in_the_docs_run(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    page = (ROOT / "docs" / "schemes.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})
    original = [photo_frame("coffee")]
    for name, plain in (("iadwt-magnitudes", "iadwt"), ("kutter-masked", "kutter")):
        marked = mark(name, original)
        assert marked[0].tobytes() != mark(plain, original)[0].tobytes()
        assert find(name, marked, original).log10_p < -9
