"""Podilchuk and Zeng's image-adaptive wavelet mark, and Del Colle and Gómez's variant of it."""

import math
from typing import ClassVar

import numpy as np

from svcwm.strategies.before.additive import AdditiveStrategy, Sites
from svcwm.watermark.transforms import Floats, Orientation, Wavelet

LEVELS = 4

# Watson, Yang, Solomon and Villasenor (1997): the luma model, and the peak of each 9/7 basis function.
_A, _K, _F0 = 0.495, 0.466, 0.401
_DIAGONAL_SHIFT = 0.534
AXIAL_PEAKS = (0.67234, 0.41317, 0.22727, 0.11792)
DIAGONAL_PEAKS = (0.72709, 0.49428, 0.28688, 0.15214)


def just_noticeable(level: int, orientation: Orientation, pixels_per_degree: float) -> float:
    """J of Eq. 1: half of the largest invisible quantiser step in a band."""
    shift, peaks = (_DIAGONAL_SHIFT, DIAGONAL_PEAKS) if orientation == "diagonal" else (1.0, AXIAL_PEAKS)
    octaves = math.log10(2**level * _F0 * shift / pixels_per_degree)
    return _A / peaks[level - 1] * 10 ** (_K * octaves**2)


class Iadwt(AdditiveStrategy[Wavelet]):
    """Podilchuk and Zeng's image-adaptive wavelet mark. Pre-encoding, non-blind, zero-bit.

    Del Colle and Gómez's Eq. 1: X' = X + J·w where X > J. Watson's formula has no masking, so J is one number
    for each band. A subclass may change the three settings.

    Example:
        class Variant(Iadwt):
            magnitudes = True

        register_strategy("iadwt-magnitudes", Variant)
    """

    label = "iadwt/v1/sequence"
    length = None
    in_encoder = False  # For subclasses in the style of 0.1 and 0.2: see `svcwm.watermark.released`.

    pixels_per_degree: ClassVar[float] = 32.0
    magnitudes: ClassVar[bool] = False
    """Marks where |X| > J. The paper prints X > J."""
    least_jnd: ClassVar[float] = 0.0
    """T of Eq. 2."""

    def transform(self, shape: tuple[int, ...]) -> Wavelet:
        return Wavelet(shape, LEVELS)

    def sites(self, transform: Wavelet, coefficients: Floats) -> Sites:
        jnd = np.empty_like(coefficients)
        for band in transform.bands:
            jnd[band.span] = just_noticeable(band.level, band.orientation, self.pixels_per_degree)
        host = np.abs(coefficients) if self.magnitudes else coefficients
        positions = np.flatnonzero((host > jnd) & (jnd > self.least_jnd))
        return Sites(positions, jnd[positions], np.arange(positions.size))


class IadwtT(Iadwt):
    """Del Colle and Gómez's variant of `iadwt`, in two diagonal bands. Pre-encoding, non-blind, zero-bit.

    Their Eq. 2 takes only the bands with J > 12, which are the two finest diagonal ones.

    Example:
        class Variant(IadwtT):
            least_jnd = 6.0

        register_strategy("iadwt-6", Variant)
    """

    label = "iadwt-t/v1/sequence"
    least_jnd = 12.0
