"""Kutter, Jordan and Bossen (1997): spread spectrum in the blue channel, read blind.

4:2:0 has one colour for each 2x2 cell of pixels, so in a frame those cells are the strategy's pixels.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from svcwm.codec.settings import Settings
from svcwm.strategies.before.sizes import also_doubled, enlarged
from svcwm.video.colour import cell_means, conversion, rgb_mean_square_error, to_samples
from svcwm.video.frame import Frame, VideoInfo
from svcwm.watermark.gain import Gain
from svcwm.watermark.key import Key
from svcwm.watermark.payload import coding
from svcwm.watermark.statistics import Finding, best_of, correlate
from svcwm.watermark.strategy import (
    Capabilities,
    Embedder,
    FrameEmbedder,
    Marking,
    Message,
    Observation,
    Query,
    Searcher,
    Strategy,
)
from svcwm.watermark.transforms import Floats

STRENGTH = 0.1
DENSITY = 0.5
ARM = 3

# Decoding is slow, and hopeless where the pilots do not respond.
_LOG10_P_TO_DECODE = -3

_MASKING_WINDOW = 5
_MASKING_EXPONENT = 0.7


class Carriers:
    """The key's pixels. Each has a sign, and carries one of `symbols` values."""

    def __init__(self, key: Key, shape: tuple[int, ...], symbols: int) -> None:
        draws = key.uniforms("kutter/v1/places", shape) / DENSITY
        self.signs = key.signs("kutter/v1/signs", shape) * (draws < 1)
        self.slots = np.minimum(draws * symbols, symbols - 1).astype(np.intp)
        self._symbols = symbols

    def spread(self, symbols: ArrayLike) -> Floats:
        return self.signs * np.asarray(symbols, np.float64)[self.slots]

    def despread(self, residual: Floats) -> Floats:
        """One sum for each symbol, whose sign estimates it."""
        sums = np.bincount(self.slots.ravel(), (residual * self.signs).ravel(), self._symbols)
        return np.asarray(sums, np.float64)


def cross_residual(blue: Floats) -> Floats:
    """Each pixel less the mean of a cross around it, which predicts the host and not the mark."""
    sums = (ndimage.correlate1d(blue, [1] * ARM + [0] + [1] * ARM, axis, mode="mirror") for axis in (0, 1))
    return (blue - sum(sums) / (4 * ARM)).round(6)


@dataclass(eq=False)
class Kutter(Strategy):
    """Kutter et al.: amplitude modulation of the blue channel. Pre-encoding, blind, 64 bits.

    B' = B ± q·luminance. Half of the carriers show that the mark is there, and half hold the payload.
    A grey picture comes out in colour, and conversion to grey removes the mark.

    Example:
        class Variant(Kutter):
            masking_contrast = 0.1

        register_strategy("kutter-masked", Variant)
    """

    capabilities = Capabilities(payload=Message(), psnr=True)
    in_encoder = False  # For subclasses in the style of 0.1 and 0.2: see `svcwm.watermark.released`.

    masking_contrast: ClassVar[float | None] = None
    """A subclass may set this C0, for a stand-in for Kutter and Winkler's masking. The amplitude is then
    0.1·mean·max(1, contrast / C0)^0.7, over 5x5 cells. Detection is the same."""

    def amplitude(self, luminance: Floats) -> Floats:
        if self.masking_contrast is None:
            return STRENGTH * luminance
        mean, square = (ndimage.uniform_filter(luminance**power, _MASKING_WINDOW) for power in (1, 2))
        contrast = np.sqrt(np.maximum(square - mean**2, 0)) / np.maximum(mean, 1)
        return STRENGTH * mean * np.maximum(contrast / self.masking_contrast, 1) ** _MASKING_EXPONENT

    def embedder(self, key: Key, marking: Marking, info: VideoInfo, settings: Settings) -> Embedder:
        symbols = np.concatenate([np.ones(coding.SYMBOLS), coding.encode(key, marking.message)])
        return _Embedder(self.amplitude, _carriers(key, info).spread(symbols), info, Gain(marking))

    def searcher(self, key: Key, query: Query, info: VideoInfo) -> Searcher:
        return also_doubled(partial(_Searcher, key, info), info)


def _carriers(key: Key, info: VideoInfo, factor: int = 1) -> Carriers:
    return Carriers(key, (factor * info.height // 2, factor * info.width // 2), 2 * coding.SYMBOLS)


class _Colour:
    def __init__(self, info: VideoInfo) -> None:
        matrix, self._offsets = (array.astype(np.float64) for array in conversion(info))
        self.per_blue = matrix[:, 2]
        """What one step of blue adds to Y, U and V."""
        self._info, self._luma_scale = info, matrix[0].sum()

    def luminance(self, frame: Frame) -> Floats:
        return (cell_means(frame.y) - self._offsets[0]) / self._luma_scale

    def mse(self, frame: Frame, other: Frame) -> float:
        """Over red, green and blue, on luma's scale: for a change of luma alone it is luma's MSE."""
        return rgb_mean_square_error(frame, other, self._info) * self._luma_scale**2


class _Embedder(FrameEmbedder):
    def __init__(
        self, amplitude: Callable[[Floats], Floats], pattern: Floats, info: VideoInfo, gain: Gain
    ) -> None:
        self._amplitude, self._pattern, self._gain = amplitude, pattern, gain
        self._colour = _Colour(info)

    def mark(self, index: int, frame: Frame) -> Frame:
        blue = self._amplitude(np.maximum(self._colour.luminance(frame), 0)) * self._pattern
        changes = (blue.repeat(2, 0).repeat(2, 1), blue, blue)

        def attempt(gain: float) -> tuple[Frame, float]:
            y, u, v = (
                to_samples(plane + gain * share * change)
                for plane, share, change in zip(frame.planes, self._colour.per_blue, changes, strict=True)
            )
            marked = replace(frame, y=y, u=u, v=v)
            return marked, self._colour.mse(frame, marked)

        return self._gain.apply(attempt)


class _Searcher(Searcher):
    """Reads U, which is blue less luma: that keeps nearly all of the mark, and drops most of the host."""

    def __init__(self, key: Key, info: VideoInfo, factor: int) -> None:
        self._key, self._carriers, self._factor = key, _carriers(key, info, factor), factor
        self._blue = np.zeros((info.height // 2, info.width // 2))

    def feed(self, observation: Observation) -> None:
        blue = observation.frame.u
        # A stream may change its size on the way, and the mark has only one.
        if blue.shape == self._blue.shape:
            self._blue += blue

    def result(self) -> Finding:
        """All frames share the signs, so their sum is one picture, and a still video counts once."""
        residual, signs = self._residual(), self._carriers.signs
        used = signs != 0
        pilots = used & (self._carriers.slots < coding.SYMBOLS)
        finding = best_of(correlate(residual[part], signs[part]) for part in (used, pilots))
        soft = self._soft(residual)
        message = coding.decode(self._key, soft) if finding.log10_p <= _LOG10_P_TO_DECODE else None
        return replace(finding, message=message, soft=-soft)

    def bit_accuracy(self, message: bytes) -> float:
        return coding.bit_accuracy(self._key, self._soft(self._residual()), message)

    def _residual(self) -> Floats:
        # Without its mean, a flat picture stays exactly flat when it is enlarged.
        return cross_residual(enlarged(self._blue - self._blue.mean(), self._factor).astype(np.float64))

    def _soft(self, residual: Floats) -> Floats:
        return self._carriers.despread(residual)[coding.SYMBOLS :]
