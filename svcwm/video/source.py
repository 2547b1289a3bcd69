"""What kind of file an input is. Its content decides, except for raw video, which has no header."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

from svcwm.errors import InputError
from svcwm.files import STDIN, StrPath, check_readable, final_name, guess_encoding
from svcwm.util.signals import exit_on_termination

Kind = Literal["y4m", "raw", "image", "h264", "other"]

Y4M_MAGIC = b"YUV4MPEG2"
RAW_SUFFIXES = (
    ".yuv",
    ".i420",
    ".iyuv",
    ".cif",
    ".qcif",
    ".i422",
    ".i444",
    ".nv12",
    ".nv21",
    ".p010",
    ".yuyv",
    ".uyvy",
)
# These are raw video only if the user gives a size or a sample format.
MAYBE_RAW_SUFFIXES = ("", ".raw", ".bin", ".dat", ".rgb", ".rgba", ".bgr", ".gray", ".y")
STREAM_SUFFIXES = (".264", ".h264", ".svc", ".avc", ".jsv")
# FFmpeg's muxer for each extension.
CONTAINER_FORMATS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska"}

_HEAD_BYTES = 512
_IMAGE = re.compile(rb"\x89PNG\r\n|\xff\xd8\xff|BM.{4}\0{4}|II\*\0|MM\0\*|RIFF.{4}WEBP|P[2356]\s+[\d#]", re.S)
# A start code, then the header of a delimiter, an SEI message or a sequence parameter set.
_H264 = re.compile(rb"\0{2,}\x01[\x09\x06\x27\x47\x67\x2f\x4f\x6f]")
_CONTAINER = re.compile(rb".{4}ftyp|\x1aE\xdf\xa3|RIFF", re.S)
_MOTION_JPEG_SUFFIXES = (".mjpeg", ".mjpg")


@dataclass(frozen=True)
class Source:
    """An open input."""

    name: str
    """What errors and warnings call the input."""
    kind: Kind
    file: BinaryIO
    head: bytes
    """What was read from `file` to tell its kind."""
    path: Path | None
    """Where it can be opened again. None only for Y4M or raw video from a pipe."""


def is_container_name(path: StrPath) -> bool:
    return Path(path).suffix.lower() in CONTAINER_FORMATS


@contextmanager
def open_source(path: StrPath, *, raw: bool = False) -> Iterator[Source]:
    """Opens a file, a pipe or standard input. `raw` says that the user described raw video."""
    with ExitStack() as stack:
        if os.fspath(path) == STDIN:
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("standard input: no video is piped in")
            name, file, location = "standard input", sys.stdin.buffer, None
        else:
            check_readable(path)
            name, file = final_name(path), stack.enter_context(open(path, "rb"))
            location = Path(path).absolute() if os.path.isfile(path) else None
        head = file.read(_HEAD_BYTES)
        kind = _identify(name, Path(path).suffix.lower(), head, raw)
        if location is None and kind not in ("y4m", "raw"):
            # Demuxers seek, and streams are read twice.
            stack.enter_context(exit_on_termination())
            copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="svcwm-"))
            copy.write(head)
            shutil.copyfileobj(file, copy)
            copy.flush()
            location = Path(copy.name)
        yield Source(name, kind, file, head, location)


def _identify(name: str, suffix: str, head: bytes, raw: bool) -> Kind:
    if not head:
        raise InputError(f"{name}: is empty")
    if head.startswith(Y4M_MAGIC):
        return "y4m"
    if _CONTAINER.match(head) and not _IMAGE.match(head):
        return "other"
    if suffix in RAW_SUFFIXES:
        return "raw"
    if _IMAGE.match(head):
        return "other" if suffix in _MOTION_JPEG_SUFFIXES else "image"
    if _H264.match(head):
        return "h264"
    if raw and suffix in MAYBE_RAW_SUFFIXES:
        return "raw"
    if _is_text(head):
        # FFmpeg would draw the text as a video, or follow it as a playlist.
        raise InputError(f"{name}: is a text file, not a video")
    return "h264" if suffix in STREAM_SUFFIXES and not head.startswith(b"G") else "other"


def _is_text(head: bytes) -> bool:
    text = head.decode(guess_encoding(head), "replace")
    return not re.search(r"[\x00-\x08\x0e-\x1a]", text) and text.count("\ufffd") < 1 + len(text) // 8
