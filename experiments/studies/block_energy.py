"""`block-energy` with a logo of 32x32: its cost, and the BER and NC with and without another encode."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from svcwm import operations
from svcwm.codec.settings import Settings
from svcwm.errors import InputError, SvcwmWarning
from svcwm.watermark.key import Key

from ..claims import Headline
from ..download import FRAMES
from ..pages import Block
from ..run import Run
from ..store import Measurement, Results
from ..tables import Table, number

QPS = (22, 28, 34)
LOGO_SIZE = 32
_COPIES = {"stream": "No attack", "decoded": "Decoded", "svcwm": "svcwm again", "x264": "x264"}

Record = dict[str, Any]


@dataclass(frozen=True)
class Task:
    sequence: str
    path: Path
    qp: int
    seed: int


def logo() -> NDArray[np.bool_]:
    """A black ring with a bar through it, on white."""
    y, x = np.mgrid[-1 : 1 : LOGO_SIZE * 1j, -1 : 1 : LOGO_SIZE * 1j]
    radius = np.hypot(x, y)
    return (radius > 0.95) | ((radius < 0.65) & (np.abs(x + y) > 0.25))


def measure(run: Run) -> Measurement:
    keys = run.keys(1)
    tasks = [
        Task(name, run.clip(f"33-frames/{name}"), qp, seed)
        for qp in QPS
        for name in run.sequences("33-frames")
        for seed in range(keys)
    ]
    return {"keys": keys, "trials": run.map(trial, tasks, "block-energy")}


def trial(task: Task) -> Record:
    key, settings = Key.from_seed(task.seed), Settings(qp=task.qp, threads=1)
    record: Record = {"sequence": task.sequence, "qp": task.qp, "seed": task.seed}
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=SvcwmWarning):
        files = {name: Path(folder, f"{name}.{'y4m' if name == 'decoded' else '264'}") for name in _COPIES}
        plain = operations.encode(task.path, Path(folder, "plain.264"), settings, frames=FRAMES)
        try:
            marked = operations.embed(
                task.path,
                files["stream"],
                key,
                settings,
                strategy="block-energy",
                payload=logo(),
                frames=FRAMES,
                recon=files["decoded"],
                check=False,
            )
        except InputError as error:
            return record | {"refused": str(error)}
        operations.encode(files["decoded"], files["svcwm"], settings)
        _x264(files["decoded"], files["x264"], task.qp)
        for name, path in files.items():
            found = operations.detect(path, key, strategy="block-energy", expect=logo(), threads=1)
            record[name] = {"ber": found.ber, "nc": found.nc, "log10_p": found.log10_p}
    psnr_y, extra_rate = marked.layers[-1].psnr_y, 100 * (marked.bytes / plain.bytes - 1)
    loss = plain.layers[-1].psnr_y - psnr_y
    return record | {"refused": None, "psnr_y": psnr_y, "psnr_loss": loss, "extra_rate": extra_rate}


def _x264(source: Path, target: Path, qp: int) -> None:
    """As `x264 --qp`, which the attack of that name does not offer."""
    with av.open(source) as reader, av.open(target, "w", "h264") as writer:
        video = reader.streams.video[0]
        stream = writer.add_stream("libx264", video.average_rate, {"qp": str(qp), "threads": "1"})
        assert isinstance(stream, av.VideoStream)
        stream.codec_context.width = video.codec_context.width
        stream.codec_context.height = video.codec_context.height
        for frame in reader.decode(video):
            # Raw frames come as intra pictures, and x264 would keep that type.
            frame.pict_type = av.video.frame.PictureType.NONE
            writer.mux(stream.encode(frame))
        writer.mux(stream.encode())


def render(results: Results) -> Iterator[Block]:
    study = results["model"]
    if marked := [each for each in study["trials"] if not each["refused"]]:
        errors = [each["x264"]["ber"] for each in marked]
        overhead, loss = (fmean(each[name] for each in marked) for name in ("extra_rate", "psnr_loss"))
        yield Headline(
            f"After x264 at the same QP, the logo has a mean BER of {fmean(errors):.3f}, and at worst "
            f"{max(errors):.3f}. On average it costs {overhead:.1f}% in bits and {loss:.2f} dB."
        )
    yield (
        f"A logo of {LOGO_SIZE}x{LOGO_SIZE} is embedded in {FRAMES} CIF frames with the default settings: "
        "two spatial layers, and three intra pictures. The cost is against the unmarked encode. The top "
        "layer is then decoded, and encoded again at the same QP: by svcwm with the same settings, which "
        "repeats most of its decisions, and by x264 with its defaults, which has other modes, the 8x8 "
        "transform, and intra pictures elsewhere. The mark was designed on other clips. "
        f"Keys for each row: {study['keys']}."
    )
    for qp in dict.fromkeys(each["qp"] for each in study["trials"]):
        trials = [each for each in study["trials"] if each["qp"] == qp]
        names = dict.fromkeys(each["sequence"] for each in trials)
        rows = [[name, *_cells([each for each in trials if each["sequence"] == name])] for name in names]
        header = ["Sequence", "PSNR-Y", "PSNR lost, dB", "Overhead, %", *_COPIES.values()]
        yield Table(f"QP {qp}: the cost, and the BER of each copy with its NC.", header, rows, labels=1)


def _cells(trials: list[Record]) -> list[str]:
    if any(each["refused"] for each in trials):
        return ["refused", *[""] * (2 + len(_COPIES))]
    costs = (("psnr_y", 2), ("psnr_loss", 2), ("extra_rate", 1))
    cells = [number(fmean(each[name] for each in trials), digits) for name, digits in costs]
    for copy in _COPIES:
        ber, nc = (fmean(each[copy][name] for each in trials) for name in ("ber", "nc"))
        cells.append(f"{ber:.4f} ({nc:.3f})")
    return cells
