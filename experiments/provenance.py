"""Where results come from: the page of the manifest, and the last lines of each item's page."""

from collections.abc import Iterable, Iterator

from svcwm.tables.escaping import escape_markdown

from . import manifest
from .registry import BACKEND_NAMES
from .sections import Block
from .store import Measurement, Results
from .tables import Table

MANIFEST_PAGE = "clips.md"

_INTRODUCTION = """\
These clips are behind svcwm's committed results. None of them comes with svcwm. To repeat a result, put the
files into one folder under the names that they have in their repositories on GitHub, and give it to
`svcwm reproduce --data`. Each result stores the SHA-256 of what it read, and its page names any file that
is not the one listed here.

A clip *shaped* a design if the design was chosen or changed after a trial on it, so a result on that clip
may flatter it. Clips that are *set aside* serve to rank strategies, and nothing is designed or tuned on
them. There is no record of the clips that shaped `block-energy`, `drift-free`, `reversible`, `stc-vectors`
and the steganalysis features."""


def manifest_page() -> str:
    parts = ["# The clips", _INTRODUCTION]
    header = ["Clip", "Role", "Size", "Frames", "Repository", "Path", "Note", "SHA-256"]
    for each in manifest.COLLECTIONS:
        rows = [
            [x.name, _role(x), x.size, x.frames, x.repository, x.path, x.note, x.sha256] for x in each.clips
        ]
        parts += [
            f"## {each.title}",
            each.credit,
            Table("", header, rows, labels=len(header)).markdown().strip(),
        ]
    return "\n\n".join(parts) + "\n"


def footer(item: str, results: Results) -> Iterator[Block]:
    """For each back end: the command that makes the figures, and the clips that it read."""
    for backend, measurement in results.items():
        yield f"Made by `{_command(item, backend, measurement)}`. {_clips(measurement['data'])}".strip()
        if options := measurement.get("jsvm_options"):
            listed = escape_markdown(", ".join(options))
            yield f"{BACKEND_NAMES[backend]} ran with these options of the user's: {listed}."


def _role(clip: manifest.Entry) -> str:
    if clip.set_aside:
        return "set aside"
    return f"shaped {'; '.join(clip.shaped)}" if clip.shaped else ""


def _command(item: str, backend: str, measurement: Measurement) -> str:
    words = ["svcwm reproduce", item]
    if measurement["data"]["set"] != "originals":
        words.append("--data DIR")
    if backend != "model":
        words.append(f"--backend {backend}")
    if runs := measurement.get("runs_option"):
        words.append(f"--runs {runs:d}")
    return " ".join(words)


def _clips(data: Measurement) -> str:
    if not data["md5"]:
        return ""
    if "sha256" not in data:
        return f"It read {_names(data['md5'])} from the folder {escape_markdown(data['set'])}."
    if data["set"] == "originals":
        return f"It read the originals of {_names(data['md5'])}. The committed results are from copies."
    others = [name for name, digest in data["sha256"].items() if digest != manifest.entry(name).sha256]
    read = f"It read the [clips]({MANIFEST_PAGE}) {_names(data['sha256'])}."
    if others:
        return f"{read} **These files are not the manifest's, so the figures may differ:** {_names(others)}."
    return read


def _names(names: Iterable[str]) -> str:
    return escape_markdown(", ".join(names))
