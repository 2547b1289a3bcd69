"""Marks only where Watson's model says that one quantiser step is invisible, after Noorkami & Mersereau."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from svcwm.codec.plan import Picture
from svcwm.watermark.blocks import BlockStrategy
from svcwm.watermark.coefficients import pixel_coefficients, quantiser_step
from svcwm.watermark.detectors import Detector, Samples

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

# Errors in one block pool, so it takes no more marks than this.
MARKS_PER_BLOCK = 2

# The magnitude from which coefficient (0,1) hides one step at QP 19, the default for intra pictures.
_MASKING_EDGE = 14.0


def slack(threshold: ArrayLike, dc_ratio: ArrayLike, coefficient: ArrayLike) -> NDArray[np.float64]:
    """The largest invisible change of an AC coefficient, after luminance and contrast masking."""
    lit = np.multiply(threshold, np.power(dc_ratio, LUMINANCE_EXPONENT))
    return np.maximum(lit, np.abs(coefficient) ** CONTRAST_EXPONENT * lit ** (1 - CONTRAST_EXPONENT))


def masked_scores(y: Samples, amplitude: float = 1.0) -> Samples:
    """Rises only over large coefficients, where this mark lies. Rao-Cauchy falls there, and so misses it."""
    return np.sign(y) * (1 - _MASKING_EDGE / np.maximum(np.abs(y), _MASKING_EDGE))


class Watson(BlockStrategy):
    """±1 on the largest low-frequency coefficients that can hide it, in each intra picture."""

    # Higher frequencies do not survive the resampling between spatial layers.
    positions = ((0, 1), (1, 0), (1, 1), (0, 2), (2, 0))

    def select(self, picture: Picture) -> ArrayLike | None:
        if not picture.intra:
            return None
        coefficients = pixel_coefficients(picture.source.y, ((0, 0), *self.positions))
        dc, ac = coefficients[0], np.abs(coefficients[1:])
        thresholds = np.array([SENSITIVITY[position] for position in self.positions])[:, None, None]
        has_room = slack(thresholds, dc / max(float(dc.mean()), 1.0), ac) >= quantiser_step(picture.qp)
        rank = np.argsort(np.argsort(-ac * has_room, axis=0, kind="stable"), axis=0)
        return has_room & (rank < MARKS_PER_BLOCK)

    def detector(self, domain: str) -> Detector:
        return masked_scores if domain == "pixel" else super().detector(domain)
