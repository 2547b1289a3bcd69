"""Markdown, LaTeX, plots and `results.json`, from the JSON files of a results folder alone."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from svcwm.errors import InputError
from svcwm.files import write_json, write_text

from . import store
from .plots import Plot
from .registry import BACKEND_NAMES, ITEMS
from .tables import Table, escape_markdown

Block = str | Table | Plot
"""A `str` is a paragraph of Markdown. It is left out of the LaTeX."""

_INTRODUCTION = """\
# Results

`svcwm reproduce` makes this page from the JSON files beside it. "Paper" is Meerwald & Uhl, *An efficient
robust watermarking method integrated in H.264/SVC*. "Model" is svcwm's own encoder, and "JSVM" the patched
reference encoder. Both take the same plans, and every sequence has the same settings."""


def script(item: str) -> ModuleType:
    return import_module(f"{__package__}.{ITEMS[item].module}")


def write_item(folder: Path, item: str) -> str:
    """Writes the item's page, its LaTeX and its plots. Returns the page's text below the title."""
    results = store.load(folder, item)
    try:
        blocks = list(script(item).render(results))
        for block in blocks:
            if isinstance(block, Plot):
                block.save(folder)
    except (KeyError, IndexError, TypeError) as error:
        raise InputError(f"{folder}: the stored results of {item} lack something: {error!r}") from error
    paragraphs = [block if isinstance(block, str) else block.markdown() for block in blocks]
    body = "\n\n".join([*paragraphs, *_provenance(results)]) + "\n"
    write_text(folder / f"{item}.md", f"# {ITEMS[item].title}\n\n{body}")
    latex = [block.latex() for block in blocks if not isinstance(block, str)]
    write_text(folder / f"{item}.tex", "\n\n".join(latex) + "\n")
    return body


def write_front_page(folder: Path) -> None:
    """The paper's items in full, and a link to each other one."""
    present = [item for item in ITEMS if store.load(folder, item)]
    parts = [_INTRODUCTION + "\n"]
    parts += [
        f"## {ITEMS[item].title}\n\n{write_item(folder, item)}" for item in present if ITEMS[item].default
    ]
    if links := [f"- [{ITEMS[item].title}]({item}.md)\n" for item in present if not ITEMS[item].default]:
        parts.append("## Further experiments\n\n" + "".join(links))
    write_text(folder / "index.md", "\n".join(parts))


def write_summary(folder: Path, backend: str) -> dict[str, Any]:
    """`results.json`: this back end's tables in the shape of `published.json`, and further readings."""
    summary: dict[str, Any] = {"format": "svcwm-results", "version": store.VERSION, "backend": backend}
    for item in ITEMS:
        measurement = store.load(folder, item).get(backend, {})
        for reading, table in measurement.get("tables", {}).items() if ITEMS[item].default else ():
            summary[item if reading == "every-block" else f"{item}_{reading}"] = table
    write_json(folder / "results.json", summary)
    return summary


def _provenance(results: store.Results) -> list[str]:
    sets = [
        f"{escape_markdown(measurement['data']['set'])} ({BACKEND_NAMES[backend]})"
        for backend, measurement in results.items()
        if measurement["data"]["md5"]
    ]
    return [f"Sequences: {', '.join(sets)}."] if sets else []
