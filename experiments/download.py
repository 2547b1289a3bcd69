"""Fetches the start of each original sequence, once."""

import os
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from svcwm.errors import InputError
from svcwm.evaluate.sweep.cache import cache_folder
from svcwm.files import write_bytes
from svcwm.progress import track
from svcwm.video.source import Y4M_MAGIC
from svcwm.video.y4m import FRAME_HEADER

ORIGINALS = "https://media.xiph.org/video/derf/y4m"

# Two GOPs and the key picture that closes them. No experiment of the paper reads more.
FRAMES = 33
_CIF_BYTES = 352 * 288 * 3 // 2
_MAX_LINE = 4096
_TIMEOUT = 60


def cached_sequence(name: str) -> Path:
    """`<name>_cif.y4m` in the cache. $SVCWM_DATA_URL names a mirror of the originals."""
    path = cache_folder() / "sequences" / f"{name}_cif.y4m"
    if not path.is_file():
        url = f"{(os.environ.get('SVCWM_DATA_URL') or ORIGINALS).rstrip('/')}/{path.name}"
        try:
            data = _fetch(url, name)
        except (OSError, HTTPException, ValueError) as error:
            cause = getattr(error, "reason", error)
            raise InputError(f"cannot download {url}: {cause}; --data names a folder of sequences") from None
        path.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(path, data)
    return path


def _fetch(url: str, name: str) -> bytes:
    with urlopen(url, timeout=_TIMEOUT) as response:
        header = response.readline(_MAX_LINE)
        if not (header.startswith(Y4M_MAGIC) and {b"W352", b"H288"} <= set(header.split())):
            raise ValueError("it is not a CIF video in Y4M")
        parts = [header]
        for index in track(range(FRAMES), f"downloading {name}", FRAMES):
            mark, samples = response.readline(_MAX_LINE), response.read(_CIF_BYTES)
            if not mark.startswith(FRAME_HEADER.strip()) or len(samples) < _CIF_BYTES:
                raise ValueError(f"it breaks off at frame {index}")
            parts += [mark, samples]
    return b"".join(parts)
