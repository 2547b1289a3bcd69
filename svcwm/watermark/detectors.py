"""Blind detectors of an added pattern of signs.

Each turns samples y into scores g without seeing the key. `statistics.correlate` then tests Σ g·w, so the
false-alarm rate holds whether or not the detector's model fits the host. The model decides only the power.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from svcwm.errors import InputError

Samples = NDArray[np.floating]
Detector = Callable[[Samples, float], Samples]
"""Scores, shaped as the samples. The second argument is the mark's likely amplitude, in the samples' unit."""

# The estimate of γ collapses when half of the samples are 0. Samples are levels or orthonormal
# coefficients of 8-bit pixels, and neither resolves much less than this.
MIN_SCALE = 0.5
_SHAPES = np.linspace(0.5, 2.0, 31)
_MOMENT_RATIOS = np.array([math.gamma(2 / c) ** 2 / (math.gamma(1 / c) * math.gamma(3 / c)) for c in _SHAPES])


def fast_cauchy_scale(y: ArrayLike) -> float:
    """γ from the moment of order 1/3."""
    return float(math.cos(math.pi / 6) * np.cbrt(np.abs(np.asarray(y))).mean()) ** 3


def cauchy_scale(y: ArrayLike) -> float:
    """The maximum-likelihood γ, where mean(γ² / (γ² + y²)) = 1/2, or `MIN_SCALE` if that is larger."""
    squares = np.square(np.ravel(y), dtype=np.float64)
    # The mean is concave in γ², so Newton's steps rise to the root and never pass it.
    square = MIN_SCALE**2
    while squares.size:
        shares = square / (square + squares)
        total = shares.sum()
        shortfall = squares.size / 2 - total
        if not shortfall > 1e-9 * squares.size:
            break
        square *= 1 + shortfall / (total - np.dot(shares, shares))
    return math.sqrt(square)


def printed_rao_cauchy(y: ArrayLike, signs: ArrayLike, scale: float | None = None) -> float:
    """ρ of Eq. 4 as printed, for the paper's tables. Its false-alarm rate holds only on a Cauchy host."""
    samples = np.ravel(y).astype(np.float64)
    if samples.size == 0:
        return 0.0
    gamma = cauchy_scale(samples) if scale is None else scale
    return float(
        8 * gamma**2 / samples.size * np.sum(samples * np.ravel(signs) / (gamma**2 + samples**2)) ** 2
    )


def generalised_gaussian_shape(y: Samples) -> float:
    """The shape c, from 0.5 to 2, that gives the samples' ratio of first to second absolute moment."""
    power = float(np.mean(np.square(y)))
    return float(np.interp(np.mean(np.abs(y)) ** 2 / power, _MOMENT_RATIOS, _SHAPES)) if power else 2.0


def rao_cauchy(y: Samples, amplitude: float = 1.0) -> Samples:
    gamma = max(fast_cauchy_scale(y), MIN_SCALE)
    # The factor γ keeps scores within ±1/2, so that pictures weigh alike when they are pooled.
    return gamma * y / (gamma * gamma + y * y)


def linear(y: Samples, amplitude: float = 1.0) -> Samples:
    return y


def sign(y: Samples, amplitude: float = 1.0) -> Samples:
    return np.sign(y)


def soft_limiter(y: Samples, amplitude: float = 1.0) -> Samples:
    """For a mark that lies on large coefficients, where the Rao-Cauchy score falls."""
    return np.clip(y, -2 * amplitude, 2 * amplitude)


def rao_gg(y: Samples, amplitude: float = 1.0, *, shape: float | None = None) -> Samples:
    c = generalised_gaussian_shape(y) if shape is None else shape
    # Below shape 1 the score has a pole at 0, where rounding noise would outweigh the mark.
    return np.sign(y) * np.maximum(np.abs(y), MIN_SCALE) ** (c - 1)


def likelihood_gg(y: Samples, amplitude: float = 1.0, *, shape: float | None = None) -> Samples:
    """With f = |·|^c, Σ f(y) − f(y − a·w) less its mean over keys is Σ w·(f(y + a) − f(y − a)) / 2."""
    c = generalised_gaussian_shape(y) if shape is None else shape
    return (np.abs(y + amplitude) ** c - np.abs(y - amplitude) ** c) / 2


def quantised(y: Samples, amplitude: float = 1.0) -> Samples:
    """The likelihood ratio for whole numbers, with a host that is 0 or else falls off geometrically.

    Marked magnitudes are the host's, moved by the amplitude a. Those above a give the host's decay d. They
    are half of its non-zero values, moved outward, and d^2a / 2 of them moved inward, which gives its zeros.
    """
    step = max(round(amplitude), 1)
    levels = np.rint(y)
    beyond = np.abs(levels[np.abs(levels) > step]) - step
    decay = 1 - (beyond.size + 1) / (float(beyond.sum()) + 2)
    nonzero = min((2 * beyond.size + 1) / (levels.size + 2) / (1 + decay ** (2 * step)), 0.99)

    def log_mass(host: Samples) -> Samples:
        tail = math.log(nonzero * (1 - decay) / 2) + (np.abs(host) - 1) * math.log(decay)
        return np.where(host == 0, math.log(1 - nonzero), tail)

    return (log_mass(levels - step) - log_mass(levels + step)) / 2


DETECTORS: dict[str, Detector] = {
    "rao-cauchy": rao_cauchy,
    "linear": linear,
    "sign": sign,
    "rao-gg": rao_gg,
    "lr-gg": likelihood_gg,
    "quantised": quantised,
}


def get_detector(name: str) -> Detector:
    if name not in DETECTORS:
        raise InputError(f"there is no detector {name!r}; choose from {', '.join(DETECTORS)}")
    return DETECTORS[name]
