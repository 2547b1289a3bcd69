"""How much worse the default mark makes a video look, by ColorVideoVDP, and what a weaker mark gives up."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from svcwm.codec.settings import Settings
from svcwm.errors import SvcwmWarning
from svcwm.evaluate.metrics.base import Viewing
from svcwm.operations._detect import detect
from svcwm.operations._embed import embed
from svcwm.operations._encode import encode
from svcwm.operations._measure import measure as measure_quality

from ..claims import Headline
from ..pages import Block
from ..run import Run
from ..store import Measurement, Results
from ..tables import Table, number
from .informed import LEGEND, cell
from .informed_trials import Figures
from .repost_trials import X264_PRESET, Clip, Edit, ffmpeg, x264

SECONDS = 4
SETTINGS = Settings(threads=1)
CRF = 23

# Each row's clip, and what FFmpeg makes of it.
CLIPS = {
    "news": ("news", "null"),
    "soccer": ("soccer", "null"),
    "tempete": ("tempete", "null"),
    "bridge_far, which is flat": ("bridge_far", "null"),
    "mother_daughter, blurred flat": ("mother_daughter", "gblur=12"),
    "coastguard, darkened": ("coastguard", "lutyuv=y=16+(val-16)/5:u=128+(val-128)/5:v=128+(val-128)/5"),
}
SCREEN = "reader"

# The `--strength` and the `chroma` of each mark. The first is the default.
DEFAULT = (1.0, 1.0)
MARKS = {"top": (DEFAULT,), "codec": (DEFAULT, (0.7, 1.4))}
EDITS = {
    "CRF 23": Edit(crf=23),
    "CRF 28": Edit(),
    "crop to 75%, CRF 28": Edit("crop=iw*0.75:ih*0.75"),
}

_PATHS = {"top": "SVC top layer", "codec": "--codec h264"}
_CLOSE_JOD = 0.1


@dataclass(frozen=True)
class Task:
    clip: Clip
    path: str
    mark: tuple[float, float] | None = None
    rated: bool = True
    """Whether it gets a JOD. ColorVideoVDP takes over a second for each frame of the screen recording."""


def measure(run: Run) -> Measurement:
    def points(clip: Clip, path: str, marks: tuple[tuple[float, float], ...], *, rated: bool) -> Figures:
        plain = Task(clip, path, rated=rated)
        tasks = [plain, *(replace(plain, mark=mark) for mark in marks)]
        unmarked, *marked = run.map(_rate, tasks, f"{clip.seed}, {_PATHS[path]}")
        return {"unmarked": unmarked, "marked": marked}

    clips = {label: Clip(run.clip(name), name, filters) for label, (name, filters) in CLIPS.items()}
    screen = Clip(run.clip(SCREEN), SCREEN)
    return {
        path: {
            "clips": {label: points(clip, path, marks, rated=True) for label, clip in clips.items()},
            "screen": points(screen, path, (DEFAULT,), rated=False),
        }
        for path, marks in MARKS.items()
    }


def _rate(task: Task) -> Figures:
    clip = task.clip
    with TemporaryDirectory(prefix="svcwm-visibility-") as name, warnings.catch_warnings():
        warnings.simplefilter("ignore", SvcwmWarning)  # A weak mark is a result here.
        source, coded, top = (Path(name) / each for each in ("in.y4m", "out.mp4", "top.y4m"))
        ffmpeg(
            "-i", clip.path, "-t", SECONDS, "-vf", f"{clip.filters},setsar=1", "-pix_fmt", "yuv420p", source
        )
        options: dict[str, Any] = {"recon": top} if task.path == "top" else {"codec": "h264", "crf": CRF}
        shown = options.get("recon", coded)
        figures: Figures = {}
        if task.mark is None:
            layers = encode(source, coded, SETTINGS, **options).layers
        else:
            strength, chroma = task.mark
            options |= {"strategy": f"informed:chroma={chroma}", "strength": strength, "check": False}
            layers = embed(source, coded, clip.key, SETTINGS, message=clip.message(8), **options).layers
            edits = {label: _after(edit, clip, shown) for label, edit in EDITS.items()}
            figures = {"strength": strength, "chroma": chroma, "edits": edits}
        jod = _jod(source, shown) if task.rated else None
        return figures | {"kbps": layers[-1].kbps, "psnr": layers[-1].psnr_y, "jod": jod}


def _jod(source: Path, shown: Path) -> float:
    return measure_quality(source, shown, metrics=["cvvdp"])["cvvdp"]


def _after(edit: Edit, clip: Clip, shown: Path) -> Figures:
    copy = shown.with_name("copy.mp4")
    ffmpeg("-threads", 1, "-i", shown, "-vf", edit.filters, *x264(edit.crf), copy)
    found = detect(copy, clip.key, threads=1)
    outcome = {None: "none", clip.message(8): "read"}.get(found.message, "other")
    return {"z": found.z, "log10_p": found.log10_p, "message": outcome}


def render(results: Results) -> Iterator[Block]:
    paths = {title: results["model"][path] for path, title in _PATHS.items()}
    close = (f"{_close(_points(each, 0))} ({title})" for title, each in paths.items())
    screen = (f"{-_costs(each['screen'], 0)['loss']:+.2f} dB ({title})" for title, each in paths.items())
    yield Headline(
        f"Clips on which the default mark is within {_CLOSE_JOD} JOD of the unmarked encode: "
        f"{', '.join(close)}. It changes a screen recording's luma PSNR by {' and by '.join(screen)}."
    )
    yield (
        f"`svcwm embed` puts 64 bits into the first {SECONDS} seconds of each CIF clip, and into the 2 "
        f"seconds of the screen recording `{SCREEN}`, with one key for each. The preset is "
        f"`{SETTINGS.preset}`. The SVC file has two spatial layers at QP {SETTINGS.qp}, and `--codec h264` "
        f"codes at CRF {CRF}. Costs are against the same encode without a mark."
    )
    yield (
        "ColorVideoVDP (PyPI's `cvvdp`) rates each CIF encode against its source, at "
        f"{Viewing().pixels_per_degree:g} pixels per degree on a display of 200 cd/m². 10 JOD means no "
        "visible difference. Of two videos that are 1 JOD apart, 75% of viewers are predicted to prefer the "
        "better. No viewing test was made. The masking was designed on other CIF clips, and on this screen "
        "recording."
    )
    yield f"FFmpeg's program makes each edit, with x264 `{X264_PRESET}`. {LEGEND}"
    for title, each in paths.items():
        yield _by_clip(f"{title}: the default mark.", each["clips"] | {f"{SCREEN}, a screen": each["screen"]})
    yield _curve(paths)


def _costs(clip: Figures, index: int) -> Figures:
    plain, marked = clip["unmarked"], clip["marked"][index]
    return marked | {
        "jod_lost": None if plain["jod"] is None else plain["jod"] - marked["jod"],
        "loss": plain["psnr"] - marked["psnr"],
        "bits": 100 * (marked["kbps"] / plain["kbps"] - 1),
    }


def _points(path: Figures, index: int) -> list[Figures]:
    return [_costs(clip, index) for clip in path["clips"].values()]


def _close(points: list[Figures]) -> str:
    return f"{sum(each['jod_lost'] <= _CLOSE_JOD for each in points)} of {len(points)}"


def _by_clip(caption: str, clips: dict[str, Figures]) -> Table:
    rows = []
    for name, clip in clips.items():
        point = _costs(clip, 0)
        costs = number(point["jod_lost"], 3), number(point["loss"], 2), number(point["bits"])
        rows.append([name, number(clip["unmarked"]["jod"], 3), *costs, *map(cell, point["edits"].values())])
    header = ["Clip", "Unmarked, JOD", "JOD lost", "Luma PSNR lost, dB", "Bit-rate overhead, %", *EDITS]
    return Table(caption, header, rows)


def _curve(paths: dict[str, Figures]) -> Table:
    def spread(points: list[Figures], field: str, digits: int) -> str:
        values = [each[field] for each in points]
        return f"{number(median(values), digits)} ({number(max(values), digits)})"

    def decoded(points: list[Figures], edit: str) -> str:
        return f"{sum(each['edits'][edit]['message'] == 'read' for each in points)} of {len(points)}"

    rows = []
    for title, path in paths.items():
        for index, mark in enumerate(next(iter(path["clips"].values()))["marked"]):
            points = _points(path, index)
            options = f"{mark['strength']:g}", f"{mark['chroma']:g}"
            costs = _close(points), spread(points, "jod_lost", 3), spread(points, "bits", 1)
            rows.append([title, *options, *costs, *(decoded(points, edit) for edit in EDITS)])
    caption = (
        "Visibility against robustness on the CIF clips: the median (and worst) costs, and the clips whose "
        "payload is decoded after each edit. The chroma part's amplitude is the product of both options."
    )
    header = ["Path", "--strength", "chroma", f"Within {_CLOSE_JOD} JOD", "JOD lost", "Overhead, %", *EDITS]
    return Table(caption, header, rows, labels=3)
