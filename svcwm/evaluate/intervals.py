"""Confidence intervals."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, stdev

import scipy.special


def mean_interval(values: Sequence[float], confidence: float = 0.95) -> tuple[float, float | None]:
    """The mean, and half the width of its Student interval. One value gives no interval."""
    if len(values) < 2:
        return fmean(values), None
    quantile = float(scipy.special.stdtrit(len(values) - 1, (1 + confidence) / 2))
    return fmean(values), quantile * stdev(values) / math.sqrt(len(values))


def share_interval(successes: int, trials: int, confidence: float = 0.95) -> tuple[float, float]:
    """Wilson's interval, which has a width even when all trials or none succeed."""
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    centre = (successes + z * z / 2) / (trials + z * z)
    half = z * math.sqrt(successes * (trials - successes) / trials + z * z / 4) / (trials + z * z)
    return max(centre - half, 0.0), min(centre + half, 1.0)
