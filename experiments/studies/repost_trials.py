"""The tasks behind `reposts`. Files are marked as a user marks them, and edited by FFmpeg's program."""

import shutil
import subprocess
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from svcwm.codec.settings import Point, Settings
from svcwm.codec.tally import LayerResult
from svcwm.errors import InputError, SvcwmWarning
from svcwm.io.inputs import open_input
from svcwm.operations._detect import DetectResult, detect
from svcwm.operations._embed import EmbedResult, embed
from svcwm.operations._encode import encode
from svcwm.video.ffmpeg.encoders import repeatable_x264_params
from svcwm.watermark.key import Key

SECONDS = 8
SETTINGS = Settings(preset="fast", threads=1)
CRF = 23
X264_PRESET = "veryfast"
UNEDITED = "no edit"

# An excerpt of so many seconds is put after so many of other footage, in a video of so many.
EXCERPT, BEFORE, TOTAL = 3, 7, 23

Figures = dict[str, Any]


@dataclass(frozen=True)
class Edit:
    filters: str = "null"
    """For FFmpeg. `{x}` and `{y}` are shares from 0 to 1, drawn for each clip."""
    crf: int = 28


@dataclass(frozen=True)
class Clip:
    path: Path
    seed: str
    """Gives the key, the messages and the offsets of crops."""
    filters: str = "null"
    """Makes the source from the file."""

    @property
    def key(self) -> Key:
        return Key.from_seed(self.seed)

    def message(self, size: int, buyer: int = 0) -> str:
        return self.key.stream(f"message {buyer}", size).hex()


@dataclass(frozen=True)
class Case:
    clip: Clip
    short_edits: dict[str, Edit]
    long_edits: dict[str, Edit]

    def payloads(self) -> Iterator[tuple[str, str, dict[str, Edit]]]:
        """The name of each, its hexadecimal digits, and the edits that it is read after."""
        yield "short", self.clip.message(8), self.short_edits
        yield "long", self.clip.message(32), self.long_edits


def ffmpeg(*arguments: object) -> str:
    """Runs FFmpeg's program, and returns what it printed."""
    if shutil.which("ffmpeg") is None:
        raise InputError("this experiment edits with FFmpeg's program: put ffmpeg on the PATH")
    command = ["ffmpeg", "-v", "error", "-nostdin", "-y", "-filter_threads", "1", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(f"ffmpeg failed: {done.stderr.strip()}")
    return done.stdout


def x264(crf: int, preset: str = X264_PRESET) -> tuple[object, ...]:
    """The arguments with which FFmpeg's program codes the same stream in every run."""
    repeatable = "-threads", 1, "-x264-params", repeatable_x264_params()
    return "-c:v", "libx264", "-preset", preset, "-crf", crf, *repeatable


class _Desk:
    """One clip in a scratch folder."""

    def __init__(self, clip: Clip, folder: Path, *length: object) -> None:
        self.clip, self.folder = clip, folder
        self.source, self.marked, self.copy = (folder / name for name in ("in.y4m", "out.mp4", "copy.mp4"))
        self.top = folder / "top.y4m"
        ffmpeg(
            "-i", clip.path, *length, "-vf", f"{clip.filters},setsar=1", "-pix_fmt", "yuv420p", self.source
        )

    def mark(self, message: str, **coding: Any) -> EmbedResult:
        return embed(
            self.source, self.marked, self.clip.key, SETTINGS, message=message, check=False, **coding
        )

    def detect(self, video: Path, point: Point | None = None) -> DetectResult:
        return detect(video, self.clip.key, point=point, threads=1)

    def readings(self, message: str, edits: dict[str, Edit], shown: Path, point: Point | None) -> Figures:
        """What is read at a point of the marked file, and after each edit of its pictures in `shown`."""
        x, y = self.clip.key.uniforms("offsets", 2)
        found = {UNEDITED: _figures(self.detect(self.marked, point), message)}
        for name, edit in edits.items():
            ffmpeg(
                "-threads", 1, "-i", shown, "-vf", edit.filters.format(x=x, y=y), *x264(edit.crf), self.copy
            )
            found[name] = _figures(self.detect(self.copy), message)
        return found


@contextmanager
def _desk(clip: Clip, *length: object) -> Iterator[_Desk]:
    with TemporaryDirectory(prefix="svcwm-reposts-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", SvcwmWarning)  # A weak mark is a result here.
        yield _Desk(clip, Path(folder), *length)


def _figures(found: DetectResult, message: str) -> Figures:
    return {"z": found.z, "log10_p": found.log10_p, "message": _outcome(found.message, message)}


def _outcome(read: str | None, message: str) -> str:
    return "none" if read is None else "read" if read == message else "other"


def _cost(marked: LayerResult, plain: LayerResult, frames: int) -> Figures:
    return {
        "size": f"{plain.width}x{plain.height}",
        "frames": frames,
        "bits": 100 * (marked.kbps / plain.kbps - 1),
        "loss": plain.psnr_y - marked.psnr_y,
    }


def through_x264(case: Case) -> Figures:
    """The cost with the short payload, and what is read of each payload after each of its edits."""
    with _desk(case.clip, "-t", SECONDS) as desk:
        plain = encode(desk.source, desk.marked, SETTINGS, codec="h264", crf=CRF)
        figures: Figures = {}
        for name, message, edits in case.payloads():
            marked = desk.mark(message, codec="h264", crf=CRF)
            figures = figures or _cost(marked.layers[0], plain.layers[0], plain.frames)
            figures[name] = desk.readings(message, edits, desk.marked, None)
        return figures


def through_svc(case: Case) -> dict[str, Figures]:
    """The same for both layers of one file. FFmpeg decodes only the base layer of it."""
    with _desk(case.clip, "-t", SECONDS) as desk:
        plain = encode(desk.source, desk.marked, SETTINGS)
        layers: dict[str, Figures] = {}
        for name, message, edits in case.payloads():
            marked = desk.mark(message, recon=desk.top)
            for index, (layer, shown) in enumerate((("base", desk.marked), ("top", desk.top))):
                figures = layers.setdefault(
                    layer, _cost(marked.layers[index], plain.layers[index], plain.frames)
                )
                figures[name] = desk.readings(message, edits, shown, Point(index, 0))
        return layers


def timeline(case: tuple[Clip, Sequence[Path]]) -> Figures:
    """An excerpt amid other footage, as it is and cropped, and two excerpts with different messages."""
    clip, others = case
    with _desk(clip, "-t", EXCERPT + 1) as desk:
        with open_input(desk.source) as video:
            fit = f"scale={video.info.width}:{video.info.height},setsar=1,fps={video.info.fps}"
        messages, excerpts = [clip.message(8, buyer) for buyer in (0, 1)], []
        for buyer, message in enumerate(messages):
            desk.mark(message, recon=desk.top)
            excerpts.append(desk.top.rename(desk.folder / f"{buyer}.y4m"))
        cut = f"trim=0.5:{0.5 + EXCERPT},setpts=PTS-STARTPTS"

        def joined(parts: Sequence[tuple[Path, str]]) -> list[Figures]:
            chains = "".join(f"[{n}]{filters},{fit}[p{n}];" for n, (_, filters) in enumerate(parts))
            graph = chains + "".join(f"[p{n}]" for n in range(len(parts))) + f"concat=n={len(parts)}"
            inputs = (each for path, _ in parts for each in ("-i", path))
            ffmpeg(*inputs, "-filter_complex", graph, "-t", TOTAL, *x264(23), desk.copy)
            return [
                {"start": each.start, "end": each.end}
                | {"buyer": messages.index(each.message) if each.message in messages else None}
                for each in desk.detect(desk.copy).segments
            ]

        first, *rest = others
        before, after = (first, f"trim=0:{BEFORE}"), [(path, "null") for path in rest]
        return {
            "excerpt": joined([before, (excerpts[0], cut), *after]),
            "cropped": joined([before, (excerpts[0], f"{cut},crop=iw*0.8:ih*0.8"), *after]),
            "two": joined([(each, cut) for each in excerpts]),
        }
