"""Writes the descriptors of 7.2, and wraps them as NAL units."""

import re
from typing import Self

from svcwm.codec.nal import START_CODE

_NEEDS_ESCAPE = re.compile(b"\0\0(?=[\0-\3])")


class BitWriter:
    def __init__(self) -> None:
        self._value = 0
        self._count = 0

    def u(self, count: int, value: int) -> Self:
        self._value = self._value << count | value
        self._count += count
        return self

    def flags(self, *values: object) -> Self:
        for value in values:
            self.u(1, bool(value))
        return self

    def ue(self, *values: int) -> Self:
        for value in values:
            self.u(2 * (value + 1).bit_length() - 1, value + 1)
        return self

    def se(self, value: int) -> Self:
        return self.ue(2 * value - 1 if value > 0 else -2 * value)

    def padded(self, bit: int) -> bytes:
        """The bytes so far, the last one filled up with `bit`."""
        missing = -self._count % 8
        self.u(missing, bit * ((1 << missing) - 1))
        return self._value.to_bytes(self._count // 8)

    def finished(self) -> bytes:
        """With rbsp_trailing_bits."""
        return self.flags(1).padded(0)


def nal_unit(nal_type: int, ref_idc: int, payload: bytes, extension: bytes = b"") -> bytes:
    """7.3.1, behind a three-byte start code."""
    return START_CODE + bytes([ref_idc << 5 | nal_type]) + extension + _NEEDS_ESCAPE.sub(b"\0\0\3", payload)
