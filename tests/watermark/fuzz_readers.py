"""Fuzzes the readers of key and location files. With atheris installed:

python -m tests.watermark.fuzz_readers -max_total_time=300
"""

import io
import struct
import sys
import tempfile
import warnings
import zlib
from fractions import Fraction
from pathlib import Path

import numpy as np

from svcwm.errors import InputError
from svcwm.watermark.key import Key
from svcwm.watermark.locations import MAGIC, LocationReader, LocationWriter

SECRET = bytes(range(100, 132))
KEY_FILES = [
    f"# mine\r\nsvcwm-key 1\n{SECRET.hex()}\n".encode(code) for code in ("utf-8", "utf-16", "utf-32")
]


def location_file(records, strategy="nonzero"):
    file = io.BytesIO()
    writer = LocationWriter(file, strategy, Fraction(30000, 1001))
    for record in records:
        writer.add(*record)
    writer.finish()
    return file.getvalue()


MASKS = [np.arange(16 * n).reshape(1, n, 4, 4) % 7 == 1 for n in (2, 4, 3)]
LOCATION_FILE = location_file([(0, 0, MASKS[0]), (0, 1, MASKS[1]), (16, 0, MASKS[2])])


def check_key(data, path):
    """The key, or None if it is refused in one line that holds no secret. Anything else is a fault."""
    path.write_bytes(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            return Key.load(path)
    except InputError as error:
        assert str(error).isprintable()
        assert SECRET.hex()[:10] not in str(error)
        return None


def check_locations(data):
    """The masks of some frames, or None if the file is refused. Anything else is a fault."""
    try:
        reader = LocationReader(io.BytesIO(data), "fuzz")
        frames = [reader.at(frame) for frame in (0, 1, 16, 2**32)]
    except InputError as error:
        assert str(error).isprintable()
        return None
    assert reader.fps > 0
    for masks in frames:
        assert all(mask.dtype == bool and mask.shape[2:] == (4, 4) for mask in masks.values())
    return frames


def with_checksums(data):
    """Mends the checksums of a location file, so that damage reaches the code behind them."""
    data, start, size = bytearray(data), len(MAGIC) + 2, 9
    while start + size <= len(data):
        length = data[start + 8] if size == 9 else struct.unpack_from("<I", data, start + 9)[0]
        end = start + size + length
        if end + 4 > len(data):
            break
        struct.pack_into("<I", data, end, zlib.crc32(data[start:end]))
        start, size = end + 4, 13
    return bytes(data)


if __name__ == "__main__":
    import atheris

    atheris.instrument_all()
    scratch = tempfile.TemporaryDirectory()

    # The first byte picks a valid file, and the next two say which part of it the fuzzer's bytes replace.
    def spliced(data):
        if len(data) > 2:
            seed = KEY_FILES[data[0] % 3] if data[0] < 64 else LOCATION_FILE
            changed = seed[: data[1]] + data[3:] + seed[data[1] + data[2] :]
            if seed is LOCATION_FILE:
                check_locations(with_checksums(changed))
            else:
                check_key(changed, Path(scratch.name) / "key")

    atheris.Setup(sys.argv, spliced)
    atheris.Fuzz()
