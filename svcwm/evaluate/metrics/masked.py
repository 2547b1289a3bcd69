"""Masked error: our stand-in for Le Callet and Barba's Komparator, which is not public.

It has the same two stages. The first splits each picture into colour, frequency and orientation channels,
and divides each error by what the picture masks there. The second pools errors by their structure and
density. No viewers have judged it.
"""

import functools

import numpy as np
import scipy.fft

from svcwm.evaluate.metrics import scielab
from svcwm.evaluate.metrics.base import Floats, MeanOfFrames, PictureView

OCTAVES = 3
ORIENTATIONS = 4
MASKING_EXPONENT = 0.7  # Legge and Foley's, as in Watson's models.
POOLING_EXPONENT = 4
DENSITY_DEGREES = 0.25
# Against the DFT's wrapping round.
MARGIN = 16


def _sensitivity(cycles_per_degree: Floats) -> Floats:
    """Mannos and Sakrison's, held at its peak below 8 cycles per degree."""
    scaled = 0.114 * np.maximum(cycles_per_degree, 8)
    return 2.6 * (0.0192 + scaled) * np.exp(-(scaled**1.1))


@functools.lru_cache(maxsize=1)
def _channels(height: int, width: int, pixels_per_degree: float) -> tuple[Floats, ...]:
    """Filters that each pass one side of the spectrum, so that a response's magnitude is its envelope."""
    vertical, horizontal = scipy.fft.fftfreq(height)[:, None], scipy.fft.fftfreq(width)
    radius, angle = np.hypot(vertical, horizontal), np.arctan2(vertical, horizontal)
    below_top = np.maximum(-np.log2(np.maximum(radius, 1e-9) / 0.35), 0)
    sensitivity = _sensitivity(radius * pixels_per_degree)

    def window(distance: Floats) -> Floats:
        return np.cos(np.pi / 2 * np.abs(distance).clip(max=1))

    channels = [sensitivity * window(np.minimum(below_top - OCTAVES, 0))]
    for octave in range(OCTAVES):
        for orientation in range(ORIENTATIONS):
            turn = (angle / np.pi * ORIENTATIONS - orientation + ORIENTATIONS) % (2 * ORIENTATIONS)
            channels.append(2 * sensitivity * window(below_top - octave) * window(turn - ORIENTATIONS))
    return tuple(channel.astype(np.float32) for channel in channels)


def masked_error(reference: PictureView, test: PictureView, pixels_per_degree: float) -> float:
    """Roughly in units of ΔE. 0 for equal pictures."""
    from scipy.ndimage import gaussian_filter

    xyz = [scielab.srgb_to_xyz(view.rgb) for view in (reference, test)]
    first, second = (scielab.seen_lab(picture, pixels_per_degree) for picture in xyz)
    # A high power across channels counts an error in few of them, which looks like a pattern, above noise.
    powers = np.sum(np.abs(second[1:] - first[1:]) ** POOLING_EXPONENT, axis=0)

    height, width = powers.shape
    padding = [(MARGIN, scipy.fft.next_fast_len(size + 2 * MARGIN) - size - MARGIN) for size in powers.shape]
    lightness = np.stack([np.pad(scielab.xyz_to_lab(picture)[0], padding, "symmetric") for picture in xyz])
    spectra = scipy.fft.fft2(lightness)
    for index, channel in enumerate(_channels(*lightness.shape[1:], pixels_per_degree)):
        responses = scipy.fft.ifft2(spectra * channel)[:, MARGIN : MARGIN + height, MARGIN : MARGIN + width]
        error = np.abs(responses[1] - responses[0])
        if index:  # The lowest channel holds brightness, not texture. Only texture in both pictures masks.
            error /= np.maximum(np.abs(responses).min(axis=0), 1) ** MASKING_EXPONENT
        powers += error**POOLING_EXPONENT

    # Errors that crowd together count above the same errors scattered.
    density = gaussian_filter(powers ** (1 / POOLING_EXPONENT), DENSITY_DEGREES * pixels_per_degree)
    return float(np.mean(density**POOLING_EXPONENT) ** (1 / POOLING_EXPONENT))


class MaskedError(MeanOfFrames):
    name = "masked_error"

    def score(self, reference: PictureView, test: PictureView) -> float | np.floating:
        return masked_error(reference, test, self.viewing.pixels_per_degree)
