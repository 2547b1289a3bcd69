"""Perceptual shaping by Watson's model, after Noorkami & Mersereau. It is no reproduction of their scheme.

A coefficient whose slack is a quantiser step or more takes ±1, and one with a quarter of a step takes it in a
quarter of such blocks. Marking only where a whole step fits would leave the mark on large coefficients alone,
where a blind detector cannot find it in the enhancement layer.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from svcwm.codec.plan import Picture
from svcwm.watermark.blocks import BlockStrategy
from svcwm.watermark.coefficients import pixel_coefficients, quantiser_step
from svcwm.watermark.detectors import Detector, soft_limiter

LUMINANCE_EXPONENT = 0.649
CONTRAST_EXPONENT = 0.7

# Watson's 8x8 thresholds at even frequencies, halved because a 4x4 basis function is twice as tall.
SENSITIVITY = np.array(
    [
        [0.70, 0.58, 1.20, 2.395],
        [0.58, 1.12, 1.49, 2.30],
        [1.20, 1.49, 3.075, 4.355],
        [2.395, 2.30, 4.355, 7.25],
    ]
)

# Errors in one block pool, so it takes no more marks than this on average.
MARKS_PER_BLOCK = 3


def slack(threshold: ArrayLike, dc_ratio: ArrayLike, coefficient: ArrayLike) -> NDArray[np.float64]:
    """The largest invisible change of an AC coefficient, after luminance and contrast masking."""
    lit = np.asarray(threshold) * np.power(np.asarray(dc_ratio), LUMINANCE_EXPONENT)
    magnitude = np.abs(np.asarray(coefficient))
    return np.maximum(lit, magnitude**CONTRAST_EXPONENT * lit ** (1 - CONTRAST_EXPONENT))


@dataclass
class Watson(BlockStrategy):
    """Spread spectrum in five low frequencies of intra pictures, shaped by Watson's visual model.
    In-loop, blind, zero-bit.
    """

    # Higher frequencies do not survive the resampling between spatial layers.
    positions = ((0, 1), (1, 0), (1, 1), (0, 2), (2, 0))

    def select(self, picture: Picture) -> ArrayLike | None:
        if not picture.intra:
            return None
        coefficients = pixel_coefficients(picture.source.y, ((0, 0), *self.positions))
        dc, ac = coefficients[0], coefficients[1:]
        thresholds = np.array([SENSITIVITY[position] for position in self.positions])[:, None, None]
        room = slack(thresholds, dc / max(float(dc.mean()), 1.0), ac) / quantiser_step(picture.qp)
        # Room for part of a step is a mark in that part of such blocks, so the mean change is the slack.
        shares = np.minimum(room, 1)
        return shares * MARKS_PER_BLOCK / np.maximum(shares.sum(axis=0), MARKS_PER_BLOCK)

    def detector(self, domain: str) -> Detector:
        return soft_limiter if domain == "pixel" else super().detector(domain)
