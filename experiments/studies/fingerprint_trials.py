"""The tasks behind `fingerprint`. A title is prepared and copied as a user does it, and FFmpeg leaks it."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from svcwm import operations
from svcwm.codec.ffmpeg_encoder import FfmpegEncoder
from svcwm.codec.settings import Settings
from svcwm.errors import SvcwmWarning
from svcwm.fingerprint.preparing import code_shot, shots
from svcwm.fingerprint.reading import Reading, read_leak
from svcwm.fingerprint.tardos import Code
from svcwm.fingerprint.title import open_title
from svcwm.io.coded_file import resolve_settings
from svcwm.io.inputs import open_input
from svcwm.watermark.key import Key

from .informed_trials import Figures
from .repost_trials import ffmpeg, x264

FPS, LEAK_CRF = 30, 28
RECIPIENTS = [f"recipient {number}" for number in range(1000)]
ONE_PF, COLLUSION_PF = 1e-6, 1e-3
LEAK_RATES, GAMMAS = (24, 25), (0.8, 1.25)
MIXES = {"average": "mix=inputs={count}", "interleave": "overlay=enable='mod(floor(t),2)'"}


@dataclass(frozen=True)
class Source:
    """The start of each clip, joined and played at `FPS`."""

    name: str
    """It gives the key, and all that is drawn for the trials."""
    clips: Sequence[Path]
    frames: int
    """The most of each clip."""
    segment_frames: int
    preset: str

    @property
    def settings(self) -> Settings:
        return Settings(preset=self.preset, threads=1, gop=1, intra_period=0)

    def write(self, path: Path) -> Path:
        count, cut = len(self.clips), f"trim=end_frame={self.frames},setsar=1,setpts=N/{FPS}/TB"
        graph = "".join(f"[{n}:v]{cut}[p{n}];" for n in range(count))
        graph += "".join(f"[p{n}]" for n in range(count)) + f"concat=n={count},settb=1/{FPS},setpts=N"
        inputs = (word for clip in self.clips for word in ("-i", clip))
        ffmpeg(*inputs, "-filter_complex", graph, "-r", FPS, "-pix_fmt", "yuv420p", path)
        return path


@dataclass(frozen=True)
class Trials:
    source: Source
    excerpt: int
    """In segments, as is `collusion`."""
    edits: int
    leak_height: int
    attacks: Sequence[str] = ()
    attack_trials: int = 0
    collusion: int = 0
    collusions: Sequence[tuple[str, int, int]] = ()
    """Each is a mix, the number of colluders, and that of trials."""
    controls: int = 0
    other: Source | None = None
    """Other footage, for the controls."""


class _Desk:
    """A prepared title in a scratch folder."""

    def __init__(self, source: Source, folder: Path) -> None:
        self.source, self.folder, self.key = source, folder, Key.from_seed(source.name)
        self.original = source.write(folder / "original.y4m")
        self.title = open_title(self.prepared(self.original, self.key, "title"))
        self.code = Code(self.key, self.title.recipe.colluders, len(self.title.segments))

    def prepared(self, video: Path, key: Key, name: str) -> Path:
        seconds = self.source.segment_frames / FPS
        operations.fingerprint_prepare(video, self.folder / name, key, self.source.settings, segment=seconds)
        return self.folder / name

    def copy_of_new_title(self, video: Path, key: Key, recipient: str) -> Path:
        with TemporaryDirectory(dir=self.folder) as name:
            operations.fingerprint_copy(
                self.prepared(video, key, name), self.folder / "new.mp4", key, recipient
            )
        return self.folder / "new.mp4"

    def copy(self, recipient: str, number: int = 0) -> Path:
        path = self.folder / f"copy{number}.mp4"
        operations.fingerprint_copy(self.title.folder, path, self.key, recipient)
        return path

    def read(self, leak: Path) -> Reading:
        with open_input(leak, threads=1) as video:
            return read_leak(self.title, video)

    def cost(self) -> Figures:
        """The first recipient's segments against the same segments without the pattern."""
        plain, encoder = self.folder / "plain.mp4", FfmpegEncoder.named(self.title.recipe.codec, None, None)
        plain_bytes = 0
        with open_input(self.original) as opened, plain.open("wb") as file:
            video, settings = resolve_settings(opened, encoder, self.source.settings)
            for shot in shots(video, self.source.segment_frames):
                coded = code_shot(shot, video, encoder, settings, None)
                if shot.position == 0:
                    file.write(coded.header)
                plain_bytes += file.write(coded.fragment)
        word, recipe = self.code.word(RECIPIENTS[0]).astype(int), self.title.recipe
        marked_bytes = sum(each.bytes[bit] for each, bit in zip(self.title.segments, word, strict=True))
        return {
            "size": f"{recipe.width}x{recipe.height}",
            "seconds": self.title.seconds,
            "segments": len(self.title.segments),
            "segment_frames": recipe.segment_frames,
            "preset": recipe.preset,
            "plain_kbps": 8 * plain_bytes / self.title.seconds / 1000,
            "overhead": 100 * (marked_bytes / plain_bytes - 1),
            "plain_psnr": _psnr(self.original, plain),
            "psnr": _psnr(self.original, self.copy(RECIPIENTS[0])),
        }


class _Trial:
    """An excerpt that starts at any frame, and recipients in a random order."""

    def __init__(self, desk: _Desk, label: str, segments: int) -> None:
        self.desk, self.rng = desk, np.random.default_rng(list(desk.key.stream(f"trial/{label}", 16)))
        self.names = self.rng.permutation(RECIPIENTS).tolist()
        self._frames = segments * desk.source.segment_frames
        self._first = int(
            self.rng.integers(sum(each.frames for each in desk.title.segments) - self._frames + 1)
        )

    def excerpt(self, video: Path) -> tuple[object, ...]:
        """FFmpeg's options for one input."""
        start = max(self._first - 0.25, 0) / FPS
        return "-ss", start, "-t", (self._frames - 0.5) / FPS, "-threads", 1, "-i", video

    def decoded(self, video: Path, name: str) -> Path:
        ffmpeg(*self.excerpt(video), "-vsync", "passthrough", self.desk.folder / f"{name}.y4m")
        return self.desk.folder / f"{name}.y4m"

    def recoded(self, videos: Sequence[Path], graph: str) -> Reading:
        inputs = (word for video in videos for word in self.excerpt(video))
        ffmpeg(*inputs, "-filter_complex", graph, *x264(LEAK_CRF), self.desk.folder / "leak.mp4")
        return self.desk.read(self.desk.folder / "leak.mp4")

    def copies(self, count: int) -> list[Path]:
        return [self.desk.copy(name, number) for number, name in enumerate(self.names[:count])]

    def judged(self, reading: Reading, guilty: int, pf: float) -> Figures:
        names, accused = self.names[:guilty], self.desk.code.accused(reading.soft, RECIPIENTS, pf)
        return {
            "start": self._first / FPS,
            "found": reading.segments,
            "named": [each.log10_p for each in accused if each.name in names],
            "innocents": sum(each.name not in names for each in accused),
        }

    def soft_values(self, reading: Reading, guilty: int) -> Figures:
        """For each segment of the excerpt, its soft value and the number of the guilty who have variant B."""
        length = self.desk.source.segment_frames
        shown = slice(self._first // length, math.ceil((self._first + self._frames) / length))
        shares = np.sum([self.desk.code.word(name)[shown] for name in self.names[:guilty]], axis=0)
        return {"values": reading.soft[shown].round(2).tolist(), "shares": shares.tolist()}


@contextmanager
def _desk(source: Source) -> Iterator[_Desk]:
    quiet = warnings.catch_warnings(action="ignore", category=SvcwmWarning)
    with TemporaryDirectory(prefix="svcwm-fingerprint-") as folder, quiet:
        yield _Desk(source, Path(folder))


def try_title(trials: Trials) -> Figures:
    with _desk(trials.source) as desk:
        figures = desk.cost()
        figures["edits"] = [_edited(desk, trials, number) for number in range(trials.edits)]
        figures["attacks"] = [_attacked(desk, trials, number) for number in range(trials.attack_trials)]
        figures["collusions"] = [
            {
                "mix": mix,
                "colluders": count,
                "trials": [_colluded(desk, trials, mix, count, n) for n in range(runs)],
            }
            for mix, count, runs in trials.collusions
        ]
        figures["controls"] = [_controls(desk, trials, number) for number in range(trials.controls)]
        return figures


def _edited(desk: _Desk, trials: Trials, number: int) -> Figures:
    trial = _Trial(desk, f"edit/{number}", trials.excerpt)
    x, y = trial.rng.random(2)
    graph = (
        f"crop=iw*0.75:ih*0.75:iw*0.25*{x}:ih*0.25*{y},scale=-2:{trials.leak_height},hflip,"
        f"fps={trial.rng.choice(LEAK_RATES)},eq=gamma={trial.rng.choice(GAMMAS)}"
    )
    reading = trial.recoded(trial.copies(1), graph)
    other_code = Code(Key.from_seed(f"other/{number}"), desk.code.colluders, desk.code.length)
    other_key = len(other_code.accused(reading.soft, RECIPIENTS, COLLUSION_PF))
    return trial.judged(reading, 1, ONE_PF) | trial.soft_values(reading, 1) | {"other_key": other_key}


def _attacked(desk: _Desk, trials: Trials, number: int) -> Figures:
    trial, figures = _Trial(desk, f"attack/{number}", trials.excerpt), {}
    own = trial.decoded(trial.copies(1)[0], "own")
    for attack in trials.attacks:
        guilty, leak = 1, desk.folder / "attacked.y4m"
        if attack == "overwrite":
            leak = desk.copy_of_new_title(own, Key.from_seed(f"attacker/{number}"), "attacker")
        elif attack.startswith("collude:copies="):
            guilty = int(attack.removeprefix("collude:copies=").partition(",")[0])
            others = [trial.decoded(path, path.stem) for path in trial.copies(guilty)[1:]]
            operations.attack(own, leak, f"collude:copies={guilty}", copies=others)
        else:
            operations.attack(own, leak, attack, seed=number)
        figures[attack] = trial.judged(desk.read(leak), guilty, ONE_PF) | {"psnr": _psnr(own, leak)}
    return figures


def _colluded(desk: _Desk, trials: Trials, mix: str, count: int, number: int) -> Figures:
    trial = _Trial(desk, f"{mix}/{count}/{number}", trials.collusion)
    reading = trial.recoded(trial.copies(count), MIXES[mix].format(count=count))
    return trial.judged(reading, count, COLLUSION_PF) | trial.soft_values(reading, count)


def _controls(desk: _Desk, trials: Trials, number: int) -> Figures:
    """Leaks that no recipient of this title has made."""
    trial = _Trial(desk, f"control/{number}", trials.excerpt)
    readings = {"unmarked": trial.recoded([desk.original], "null")}
    same = trial.decoded(desk.original, "unmarked")
    readings["same_footage"] = desk.read(desk.copy_of_new_title(same, Key.from_seed(number), trial.names[0]))
    if trials.other and number == 0:
        other = trials.other.write(desk.folder / "other.y4m")
        readings["other_footage"] = desk.read(desk.copy_of_new_title(other, desk.key, trial.names[0]))
    return {name: trial.judged(reading, 0, COLLUSION_PF) for name, reading in readings.items()}


def _psnr(reference: Path, test: Path) -> float:
    return operations.measure(reference, test, metrics=["psnr_y"])["psnr_y"]
