"""The level dump of the patched decoder. docs/jsvm.md describes it."""

from collections.abc import Iterator
from itertools import takewhile
from typing import BinaryIO

import numpy as np

from svcwm.codec.backend import Levels

HEADER = "svcwm-levels 1"


def access_unit_offsets(dump: BinaryIO) -> list[list[int]]:
    """Where each layer's `picture` line is, for each access unit in decoding order."""
    units: list[list[int]] = []
    previous = None
    for offset, line in _lines(dump):
        if line.startswith(b"picture"):
            layer_and_quality = [int(word) for word in line.split()[2:4]]
            if previous is None or layer_and_quality <= previous:
                units.append([])
            units[-1].append(offset)
            previous = layer_and_quality
    return units


def read_levels(dump: BinaryIO, offset: int) -> Levels:
    dump.seek(offset)
    _, layer, quality, width, height = map(int, dump.readline().split()[1:])
    rows, columns = height // 16, width // 16
    levels = np.zeros((rows, columns, 256), np.int16)
    qps, kinds = np.zeros((2, rows, columns), np.uint8)
    for line in takewhile(lambda line: line.startswith(b"mb"), dump):
        row, column, kind, qp, *pairs = map(int, line.split()[1:])
        kinds[row, column], qps[row, column] = kind, qp
        # Only a corrupt stream has levels that do not fit.
        levels[row, column, pairs[::2]] = np.array(pairs[1::2]).astype(np.int16)
    blocks = levels.reshape(rows, columns, 4, 4, 4, 4).swapaxes(1, 2).reshape(4 * rows, 4 * columns, 4, 4)
    return Levels(layer, quality, blocks, qps, kinds)


def _lines(dump: BinaryIO) -> Iterator[tuple[int, bytes]]:
    offset = dump.seek(0)
    for line in dump:
        yield offset, line
        offset += len(line)
