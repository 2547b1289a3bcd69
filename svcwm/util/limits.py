"""The largest input that svcwm takes. Anything beyond is refused before memory is set aside for it."""

import sys
from fractions import Fraction

from svcwm.errors import InputError

MAX_SIDE = 16384
# The 139,264 macroblocks of level 6.2, the highest of H.264 (Table A-1). 8K cinema, 8192x4320, fits.
MAX_PIXELS = 8192 * 4352
MIN_FPS = Fraction(1, 3600)
MAX_FPS = 100_000
MAX_ASPECT_TERM = 65535
MAX_THREADS = 256
MAX_TEXT_BYTES = 64 << 20
# Twice the largest picture without compression.
MAX_ACCESS_UNIT_BYTES = 3 * MAX_PIXELS


def check_size(width: int, height: int, name: object) -> None:
    """Raises InputError unless the pictures of `name` have a size that svcwm can code."""
    if min(width, height) < 2:
        raise InputError(f"{name}: a picture of {width}x{height} is too small: the least is 2x2")
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise InputError(
            f"{name}: a picture of {width}x{height} is too large: "
            f"the limits are {MAX_SIDE} a side and the area of 8192x4352"
        )


def check_frames(frames: int | None) -> None:
    """Raises InputError unless reading can stop after so many frames. None reads them all."""
    if frames is not None and frames < 1:
        raise InputError(f"frames must be at least 1, not {frames}")
    if frames is not None and frames > sys.maxsize:
        raise InputError(f"frames must be at most {sys.maxsize}, not {frames}")


def fit_aspect(aspect: Fraction | None) -> Fraction | None:
    """The nearest pixel aspect ratio that the 16-bit fields of a stream hold. None if there is none."""
    if not aspect or not Fraction(1, MAX_ASPECT_TERM) <= aspect <= MAX_ASPECT_TERM:
        return None
    if aspect > 1:
        return 1 / (1 / Fraction(aspect)).limit_denominator(MAX_ASPECT_TERM)
    return Fraction(aspect).limit_denominator(MAX_ASPECT_TERM)


def check_fps(fps: Fraction | float, name: object) -> Fraction:
    """The frame rate as a ratio that fits the 32-bit fields of streams and containers."""
    if not MIN_FPS <= fps <= MAX_FPS:
        raise InputError(f"{name}: the frame rate must be from {MIN_FPS} to {MAX_FPS}, not {fps}")
    return Fraction(fps).limit_denominator(10_000)
