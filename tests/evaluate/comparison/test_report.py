"""The page, the figures and the tables follow from `results.json` alone."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from svcwm import compare
from svcwm.evaluate.comparison import stored
from svcwm.evaluate.comparison.report import charts, tables
from svcwm.evaluate.comparison.report.view import ResultsView
from svcwm.evaluate.comparison.results import analysed
from svcwm.tables import Cell, Table
from tests.evaluate.comparison.comparing import QUICK, Tags
from tests.helpers import write_clip

FIRST, WHOLE, SECOND = (Path(__file__).with_name(f"results-{name}.json") for name in ("v1", "v1-whole", "v2"))
NAMES = ("a_b%&$#.y4m", "Ünïcødé 日本語 видео {^~\\}.y4m")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    clips = [
        write_clip(folder / "a.y4m", 96, 64, 3, seed).rename(folder / name) for seed, name in enumerate(NAMES)
    ]
    plug_in = folder / "_$é$日.py"
    plug_in.write_text("from svcwm.watermark.blocks import BlockStrategy\nclass Mine(BlockStrategy): pass\n")
    strategies = ["informed", "parity", "cox", f"{plug_in}:Mine"]
    attacks = ["fps:50%", "x264:crf=20..40/20"]
    compare(clips, folder / "out", strategies=strategies, attacks=attacks, strength=1, **QUICK)
    return folder / "out"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_pages_only_draws_the_same_files_and_the_terminal_shows_the_same_cells(cli, report, tmp_path):
    shutil.copytree(
        report, out := tmp_path / "out", ignore=shutil.ignore_patterns("figures", "tables", "*.html")
    )
    (out / "tables").mkdir()
    for name in ("stale", "users"):
        (out / f"tables/{name}.tex").write_text(name)
    with (out / ".written").open("a") as file:
        file.write("tables/stale.tex\ntables/../results.csv\n")
    text = cli("compare", "--pages-only", "--out", out).assert_ok().out
    assert contents(out) == contents(report) | {Path("tables/users.tex"): b"users"}
    page = " ".join(Tags((out / "report.html").read_text(encoding="utf-8")).text.split())
    lines = [" ".join(line.split()) for line in text.splitlines() if re.search(r"\d/\d", line)]
    assert len(lines) == 4
    assert all(line in page for line in lines)


@pytest.mark.parametrize("path", [FIRST, WHOLE], ids=["small", "whole"])
def test_released_results_are_redrawn_and_keep_their_figures(path, tmp_path):
    shutil.copy(path, tmp_path / "results.json")
    (tmp_path / "report.html").write_text("the only pictures")
    old, new = json.loads(path.read_text()), compare(out=tmp_path, pages_only=True)

    def holds(ours, theirs):
        if isinstance(theirs, dict):
            return all(holds(ours[key], value) for key, value in theirs.items())
        if isinstance(theirs, list):
            return all(holds(*pair) for pair in zip(ours, theirs, strict=True))
        return ours == pytest.approx(theirs)

    assert holds(new, old | {"version": 3})
    assert (tmp_path / "results.json").read_bytes() == path.read_bytes()
    assert (tmp_path / "report-v1.html").read_text() == "the only pictures"
    assert f"{old['summary'][0]['extra_rate']:+.1f}" in (tmp_path / "tables/summary.tex").read_text()
    assert (tmp_path / "figures/roc-stated.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "tables/bd-rate.tex").exists() == (path == WHOLE)


def test_stored_results_of_version_2_are_redrawn(tmp_path):
    shutil.copy(SECOND, tmp_path / "results.json")
    old, new = json.loads(SECOND.read_text()), compare(out=tmp_path, pages_only=True)
    for trial in old["trials"]:
        trial["attacks"] = [each | dict.fromkeys(("psnr_y", "ber", "nc")) for each in trial["attacks"]]
    assert [{name: ours[name] for name in old["trials"][0]} for ours in new["trials"]] == old["trials"]
    assert "parity & 1.00 & $-$0.7 & 0.73" in (tmp_path / "tables/summary.tex").read_text()
    assert (tmp_path / "results.json").read_bytes() == SECOND.read_bytes()


def test_an_older_report_keeps_the_files_that_are_no_longer_drawn(tmp_path):
    shutil.copy(SECOND, tmp_path / "results.json")
    dropped, redrawn = "figures/cost-psnr-attack0-none.pdf", "figures/survival.pdf"
    (tmp_path / "figures").mkdir()
    for name in (dropped, redrawn):
        (tmp_path / name).write_text("in a paper")
    (tmp_path / ".written").write_text(f"{dropped}\n{redrawn}\n")
    compare(out=tmp_path, pages_only=True)
    assert (tmp_path / dropped).read_text() == "in a paper"
    assert (tmp_path / redrawn).read_bytes().startswith(b"%PDF")
    assert dropped in (tmp_path / ".written").read_text().split()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 4}, "has version 4"),
        ({"format": "svcwm-results"}, "not a result"),
        ({"trials": [{}]}, "damaged"),
        ({"unmarked": None}, "damaged"),
    ],
)
def test_other_results_are_refused(cli, tmp_path, change, words):
    (tmp_path / "results.json").write_text(json.dumps(json.loads(FIRST.read_text()) | change))
    cli("compare", "--pages-only", "--out", tmp_path).assert_error("results.json", words)
    assert [path.name for path in tmp_path.iterdir()] == ["results.json"]


def test_roc_curves():
    results = stored.load(FIRST)[0]
    trial = results["trials"][0]
    results["trials"] = [
        trial | {"attacks": [trial["attacks"][0] | {"log10_p": right, "wrong_keys": [wrong]}]}
        for right, wrong in ((-400, -2), (-1, -0.5))
    ]
    view, row = ResultsView(results), results["summary"][0]
    assert charts.measured_roc(view, row) == [(0, 0), (0, 50), (50, 50), (50, 100), (100, 100)]
    assert charts.stated_roc(view, row) == [(-300, 50), (-1, 50), (-1, 100), (0, 100)]
    assert tables.false_alarms(view, view.settings[0]).texts() == [["every-block", "1/2", "1/2", "0/2"]]


@pytest.mark.parametrize(
    ("metric", "leads", "bold"),
    [
        ("vmaf", (0.03, 0.031), False),
        ("vmaf", (3, 3.1), True),
        ("vmaf", (8, -2), False),
        ("noise", (1, 1.01), True),
    ],
)
def test_only_a_lead_beyond_the_noise_is_bold(metric, leads, bold):
    results = stored.load(WHOLE)[0]
    sign = -1 if metric == "noise" else 1
    for trial in results["trials"]:
        lead = leads[trial["clip"] == "second.y4m"] * (trial["strategy"] == "cox")
        trial["metrics"][metric] = 90 + sign * lead
    view = ResultsView(analysed(results))
    assert tables.clearly_best(view, view.at(view.settings[0]), metric) is None, "two trials are too few"
    results["trials"] += [trial | {"run": 1} for trial in results["trials"]]
    view = ResultsView(analysed(results))
    best = tables.clearly_best(view, view.at(view.settings[0]), metric)
    assert (best and best["strategy"]) == ("cox" if bold else None)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_exports_compile_in_two_columns(report, tmp_path):
    shutil.copytree(report, tmp_path, dirs_exist_ok=True)
    cells = [[Cell("w" * 50), *[Cell("18/18 (123.4)")] * 20] for _ in range(50)]
    (tmp_path / "tables/large.tex").write_text(Table("Large.", ["x"] * 21, cells, name="large").latex())
    parts = [rf"\input{{tables/{path.name}}}\clearpage" for path in tmp_path.glob("tables/*.tex")]
    parts += [
        rf"\noindent\includegraphics[width=\linewidth]{{figures/{path.name}}}"
        for path in tmp_path.glob("figures/*.pdf")
    ]
    head = r"\documentclass[twocolumn]{article}\usepackage{graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text("\n\n".join([head, *parts, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert not re.search(
        "Overfull|Float too large|Missing character", (tmp_path / "paper.log").read_text("latin-1")
    )
    clips = (tmp_path / "tables/clips.tex").read_text(encoding="ascii")
    assert r"a\_b\%\&\$\#.y4m" in clips
    assert r"\"{U}n\"{i}c\o{}d\'{e} \textless{}U+65E5\textgreater{}" in clips


@pytest.mark.skipif(
    not os.environ.get("SVCWM_BROWSER"), reason="needs Selenium and Chromium: set SVCWM_BROWSER"
)
@pytest.mark.parametrize("width", [1366, 360])
def test_the_page_fits_a_browser(report, width):
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    for argument in ("--headless", "--no-sandbox"):
        options.add_argument(argument)
    options.add_experimental_option("mobileEmulation", {"deviceMetrics": {"width": width, "height": 800}})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get((report / "report.html").as_uri())
        run = browser.execute_script
        assert run("return document.documentElement.scrollWidth") <= width
        assert run("return [...document.images].every(image => image.naturalWidth > 0)")
        shown = (
            "return [...document.querySelectorAll('#marks img')].filter(i => i.offsetWidth).map(i => i.alt)"
        )
        assert all(text.endswith("difference") for text in run(shown))
        browser.find_element("css selector", "select[name=view] option[value='1']").click()
        assert [text.rpartition(" ")[2] for text in run(shown)] == ["marked"] * 4
        assert browser.get_log("browser") == []
