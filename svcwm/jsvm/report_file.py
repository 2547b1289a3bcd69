"""The report of the patched encoder. docs/jsvm.md describes it."""

from typing import NamedTuple, TextIO

import numpy as np

from svcwm.codec.plan import Blocks

HEADER = "svcwm-report 1"


class Announcement(NamedTuple):
    """The picture that the encoder is about to code."""

    frame: int
    layer: int
    width: int
    height: int
    qp: int
    temporal: int
    intra: int


def read_announcement(report: TextIO) -> Announcement:
    return Announcement(*map(int, _read_line(report).split()[1:]))


def read_applied(report: TextIO, picture: Announcement) -> Blocks:
    """The rest of a picture's record."""
    lines = [line.removeprefix("amount") for line in iter(lambda: _read_line(report), "end\n")]
    *position, amount = np.array("".join(lines).split(), np.int16).reshape(-1, 5).T
    applied = np.zeros((picture.height // 4, picture.width // 4, 4, 4), np.int16)
    applied[tuple(position)] = amount
    return applied


def _read_line(report: TextIO) -> str:
    line = report.readline()
    if not line.endswith("\n"):
        raise EOFError
    return line
