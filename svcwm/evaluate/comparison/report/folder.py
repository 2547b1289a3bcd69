"""The files that hold a comparison."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from svcwm.evaluate.comparison import stored
from svcwm.evaluate.comparison.names import Labels, Names, Subjects, short_names
from svcwm.evaluate.comparison.pictures import VIEWS, Views
from svcwm.evaluate.comparison.records import VERSION, Results
from svcwm.evaluate.comparison.report.page import draw_pages
from svcwm.evaluate.report import folder as shared
from svcwm.evaluate.report.folder import (
    LIST,
    as_csv,
    encoded,
    result_files,
    slug,
    write_folder,
    written_files,
)
from svcwm.evaluate.report.stored import reporting_damage

# Version 1 kept its pictures nowhere but in its page.
_FIRST_REPORT = "report-v1.html"

_TRIAL_COLUMNS = ("strategy", "clip", "qp", "level", "run", "strength", "kbps", "extra_rate", "psnr_loss")
_ATTACK_COLUMNS = ("attack", "z", "log10_p", "detected", "message_read")
# These come last, so that those of version 1 keep their places.
_LATER_COLUMNS = (
    *("reading", "domain", "detector", "located", "applies"),
    *("bit_accuracy", "quality_loss", "capacity_bits", "error", "attacked_psnr_y"),
    *("ber", "nc", "payload_bits", "on_target", "strategy_label", "clip_label", "attack_label"),
)


def check_folder(folder: Path, inputs: Iterable[str]) -> None:
    shared.check_folder(folder, inputs, "marks")


def write_all(folder: Path, results: Results, pictures: Sequence[Views]) -> None:
    files = result_files(results, to_csv(results))
    by_index = dict(enumerate(pictures))
    write_folder(folder, files | _picture_files(results, by_index) | draw_pages(results, by_index))


def redraw(folder: Path, labels: Labels = ()) -> Results:
    """Makes the page, the figures and the tables again, and returns the results in today's shape."""
    results, version = stored.load(folder / "results.json")
    check_folder(folder, ())
    files, page = {}, folder / "report.html"
    if (
        version == 1
        and page.is_file()
        and not any((folder / name).exists() for name in (_FIRST_REPORT, LIST))
    ):
        files[_FIRST_REPORT] = page.read_bytes()
    earlier = _FIRST_REPORT if version == 1 and (files or (folder / _FIRST_REPORT).exists()) else None
    if version < VERSION:
        # A paper may include a chart that this release no longer draws.
        for subfolder in ("figures", "tables", "marks"):
            files |= written_files(folder, subfolder)
    with reporting_damage(folder / "results.json"):
        options = results["options"]
        options["labels"] = Subjects.of(results).resolve(labels, options["labels"])
        if labels:
            files["results.csv"] = encoded(to_csv(results))
        pictures = {
            index: {view: (folder / path).read_bytes() for view, path in paths.items()}
            for index, paths in enumerate(_picture_paths(results))
            if all((folder / path).is_file() for path in paths.values())
        }
        files |= _picture_files(results, pictures) | draw_pages(results, pictures, earlier)
    write_folder(folder, files)
    return results


def _picture_paths(results: Results) -> list[dict[str, str]]:
    # Labels do not count, so that a page with others finds its pictures.
    names = [each["name"] for each in results["options"]["strategies"]]
    short = dict(zip(names, short_names(names), strict=True))
    stems = (
        slug(f"{n} {short[each['strategy']]} {each['clip']}") for n, each in enumerate(results["pictures"], 1)
    )
    return [{view: f"marks/{stem}-{view}.png" for view in VIEWS} for stem in stems]


def _picture_files(results: Results, pictures: dict[int, Views]) -> dict[str, bytes]:
    paths = _picture_paths(results)
    return {paths[index][view]: views[view] for index, views in pictures.items() for view in VIEWS}


def to_csv(results: Results) -> str:
    """One row for each trial and attack, and one for each trial that failed."""
    columns = [*_TRIAL_COLUMNS, *_ATTACK_COLUMNS, *results["options"]["metrics"], "version", *_LATER_COLUMNS]
    rows: list[dict[str, Any]] = [
        {**trial, **attack, **trial["metrics"], "attacked_psnr_y": attack["psnr_y"]}
        for trial in results["trials"]
        for attack in trial["attacks"]
    ]
    rows += map(dict, results["failures"])
    names = Names(Subjects.of(results), results["options"]["labels"])
    for row in rows:
        row["version"] = VERSION
        row["strategy_label"] = names.strategies[row["strategy"]]
        row["clip_label"] = names.clips[row["clip"]]
        row["attack_label"] = names.attacks.get(row.get("attack", ""))
    return as_csv(columns, rows)
