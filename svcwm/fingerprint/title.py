"""A prepared title on disk: its manifest, and the names of its files. docs/formats.md has the format."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from svcwm.errors import InputError
from svcwm.files import StrPath, read_text, write_text
from svcwm.fingerprint.tardos import MOST_COLLUDERS
from svcwm.watermark.key import Key

FORMAT, VERSION = "svcwm-fingerprint", 1
VARIANTS = ("a", "b")
MANIFEST, HEADER, THUMBNAILS = "manifest.json", "init.mp4", "thumbnails.bin"
TRACKS = ("tracks.mp4", "tracks.mkv")


@dataclass(frozen=True)
class Recipe:
    """All that decides the variants, but for the pictures."""

    key_check: str
    colluders: int
    segment_frames: int
    width: int
    height: int
    fps: str
    codec: str
    crf: float | None
    bitrate: float | None
    preset: str
    intra_period: int


@dataclass(frozen=True)
class Segment:
    start: Fraction
    end: Fraction
    frames: int
    digest: str
    """Of its unmarked pictures and their times."""
    bytes: tuple[int, ...]
    """The size of each variant."""

    def stored(self) -> dict[str, Any]:
        return {**asdict(self), "start": str(self.start), "end": str(self.end)}

    @classmethod
    def parse(cls, stored: dict[str, Any]) -> "Segment":
        first, second = map(int, stored["bytes"])
        start, end = Fraction(stored["start"]), Fraction(stored["end"])
        return cls(start, end, int(stored["frames"]), str(stored["digest"]), (first, second))


@dataclass(frozen=True)
class Title:
    folder: Path
    recipe: Recipe
    segments: tuple[Segment, ...] = ()
    """Empty until all are coded."""
    tracks: str | None = None
    """The file with the audio, subtitles and chapters, if there are any."""
    file_bytes: Mapping[str, int] = field(default_factory=dict)
    """The sizes of the header and of `tracks`, by their names. A file that is not listed need only exist."""

    @property
    def fps(self) -> Fraction:
        return Fraction(self.recipe.fps)

    @property
    def seconds(self) -> float:
        return float(self.segments[-1].end - self.segments[0].start)

    def path(self, position: int, variant: int) -> Path:
        return self.folder / VARIANTS[variant] / f"{position:06d}.m4s"

    def holds(self, position: int, variant: int, segment: Segment) -> bool:
        path = self.path(position, variant)
        return path.is_file() and path.stat().st_size == segment.bytes[variant]

    def holds_file(self, name: str) -> bool:
        path = self.folder / name
        return path.is_file() and self.file_bytes.get(name) in (None, path.stat().st_size)

    def check_file(self, name: str) -> None:
        if not self.holds_file(name):
            raise damaged(self.folder / name)

    def checked_paths(self, choices: Iterable[tuple[int, int]]) -> list[Path]:
        """The files of these positions and variants."""
        paths = []
        for position, variant in choices:
            paths.append(self.path(position, variant))
            if not self.holds(position, variant, self.segments[position]):
                raise damaged(paths[-1])
        return paths

    def save(self) -> None:
        stored = {"format": FORMAT, "version": VERSION, **asdict(self.recipe), "tracks": self.tracks}
        stored["file_bytes"] = self.file_bytes
        stored["segments"] = [each.stored() for each in self.segments]
        write_text(self.folder / MANIFEST, json.dumps(stored, indent=1) + "\n")


def key_check(key: Key) -> str:
    return key.stream("fingerprint/v1/check", 8).hex()


def damaged(path: Path) -> InputError:
    return InputError(f"{path}: is missing or damaged; `svcwm fingerprint prepare` makes it again")


def read_manifest(folder: StrPath) -> Title:
    """Of a title that may be unfinished."""
    path = Path(folder) / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder}: has no {MANIFEST}; `svcwm fingerprint prepare` makes such a folder")
    text = read_text(path)
    try:
        stored = json.loads(text)
        version = stored["version"] if stored["format"] == FORMAT else None
        title = _parse(Path(folder), stored) if version == VERSION else None
    except (ValueError, LookupError, TypeError, ZeroDivisionError):
        version = title = None
    if version is None:
        raise InputError(f"{path}: is no manifest of `svcwm fingerprint`, or is damaged")
    if title is None:
        raise InputError(f"{path}: has version {version}, and this release reads version {VERSION}")
    return title


def _parse(folder: Path, stored: dict[str, Any]) -> Title:
    recipe = Recipe(**{name: stored[name] for name in Recipe.__dataclass_fields__})
    counts = recipe.colluders, recipe.segment_frames, recipe.width, recipe.height
    if not all(isinstance(each, int) and each > 0 for each in counts) or recipe.colluders > MOST_COLLUDERS:
        raise ValueError(counts)
    if stored["tracks"] not in (None, *TRACKS) or Fraction(recipe.fps) <= 0:
        raise ValueError(stored["tracks"], recipe.fps)
    title = Title(folder, recipe, tracks=stored["tracks"])
    file_bytes = {name: int(size) for name, size in dict(stored.get("file_bytes", {})).items()}
    return replace(title, segments=tuple(map(Segment.parse, stored["segments"])), file_bytes=file_bytes)


def open_title(folder: StrPath) -> Title:
    title = read_manifest(folder)
    if not title.segments:
        raise InputError(f"{folder}: is unfinished; run `svcwm fingerprint prepare` again to resume it")
    title.check_file(HEADER)
    return title
