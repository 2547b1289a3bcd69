"""Markdown, LaTeX, HTML, plots and `results.json`, from the JSON files of a results folder alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from svcwm.errors import InputError
from svcwm.files import write_json, write_text

from . import store
from .plots import Plot
from .provenance import MANIFEST_PAGE, footer, manifest_page
from .registry import ITEMS
from .sections import Block, Section
from .web_page import render_page

__all__ = ["Block", "read_section", "script", "write_front_pages", "write_item", "write_summary"]

_INTRODUCTION = """\
`svcwm reproduce` makes these pages, and computes each verdict, from the JSON files beside them. "The paper"
is Meerwald and Uhl, *An efficient robust watermarking method integrated in H.264/SVC*, unless another is
named. Figures are from svcwm's built-in codec, unless a page names x264 or JSVM, the patched reference
encoder. A finding holds in part if it does for some sequences, settings or encoders only."""

# By the folder of an item's module.
_GROUPS = {"meerwald_uhl": "The paper", "studies": "svcwm's own studies"}
_OTHER_GROUP = "Other papers"


def script(item: str) -> ModuleType:
    return import_module(f"{__package__}.{ITEMS[item].module}")


def read_section(folder: Path, item: str) -> Section:
    results = store.load(folder, item)
    with _reading(folder, item):
        return Section(item, [*script(item).render(results), *footer(item, results)])


def write_item(folder: Path, item: str) -> None:
    """Writes the item's page, its LaTeX and its plots."""
    section = read_section(folder, item)
    with _reading(folder, item):
        for plot in _plots(section):
            plot.save(folder)
    write_text(folder / f"{item}.md", f"# {section.title}\n\n{section.markdown()}")
    write_text(folder / f"{item}.tex", section.latex())


def write_front_pages(folder: Path) -> None:
    """`index.html` has every item in full. `index.md` has a link to each, with its headline."""
    sections = [read_section(folder, item) for item in ITEMS if store.load(folder, item)]
    for section in sections:
        files = [folder / f"{section.item}.md", *(plot.path(folder) for plot in _plots(section))]
        if not all(path.exists() for path in files):
            write_item(folder, section.item)
    write_text(folder / "index.md", _index(sections))
    write_text(folder / MANIFEST_PAGE, manifest_page())
    write_text(folder / "index.html", render_page(_INTRODUCTION, sections, folder))


def write_summary(folder: Path, backend: str) -> dict[str, Any]:
    """`results.json`: this back end's tables in the shape of `published.json`, and further readings."""
    summary: dict[str, Any] = {"format": "svcwm-results", "version": store.VERSION, "backend": backend}
    for item in ITEMS:
        measurement = store.load(folder, item).get(backend, {})
        for reading, table in measurement.get("tables", {}).items() if ITEMS[item].default else ():
            summary[item if reading == "every-block" else f"{item}_{reading}"] = table
            if "jsvm_options" in measurement:
                summary.setdefault("jsvm_options", {})[item] = measurement["jsvm_options"]
    write_json(folder / "results.json", summary)
    return summary


def _index(sections: list[Section]) -> str:
    groups: dict[str, list[str]] = {}
    for each in sections:
        group = _GROUPS.get(ITEMS[each.item].module.partition(".")[0], _OTHER_GROUP)
        groups.setdefault(group, []).append(f"- [{each.title}]({each.item}.md). {each.headline}".strip())
    parts = ["# Results", _INTRODUCTION, f"[The clips]({MANIFEST_PAGE}) are listed with sources and digests."]
    for group, lines in groups.items():
        parts += [f"## {group}", "\n".join(lines)]
    return "\n\n".join(parts) + "\n"


@contextmanager
def _reading(folder: Path, item: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, TypeError) as error:
        raise InputError(f"{folder}: the stored results of {item} lack something: {error!r}") from error


def _plots(section: Section) -> list[Plot]:
    return [block for block in section.blocks if isinstance(block, Plot)]
