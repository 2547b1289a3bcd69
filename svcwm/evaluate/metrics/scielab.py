"""S-CIELAB (Zhang and Wandell): colour differences after the blur of the eye's three opponent channels.

Colour pictures here have their three planes first: (3, height, width).
"""

import functools
import math

import numpy as np
import scipy.fft

from svcwm.evaluate.metrics.base import Floats, Rgb

SRGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
D65 = SRGB_TO_XYZ.sum(axis=1)

XYZ_TO_OPPONENT = np.array(
    [
        [0.2787336, 0.7218031, -0.1065520],
        [-0.4487736, 0.2898056, 0.0771569],
        [0.0859513, -0.5899859, 0.5011089],
    ]
)

# For light, red-green and blue-yellow: each Gaussian's full width at half height in degrees, and its weight.
_GAUSSIANS = (
    ((0.05, 1.00327), (0.225, 0.114416), (7.0, -0.117686)),
    ((0.0685, 0.616725), (0.826, 0.383275)),
    ((0.092, 0.567885), (0.6451, 0.432115)),
)

# The reference code designs its filters at no fewer samples per degree, and then thins them out.
_DESIGN_RATE = 224

_LAB_KNEE = 0.008856

_CODES = np.arange(256) / 255
_SRGB_TO_LINEAR = np.where(_CODES <= 0.04045, _CODES / 12.92, ((_CODES + 0.055) / 1.055) ** 2.4).astype(
    np.float32
)


def mix(matrix: Floats, planes: Floats) -> Floats:
    return np.einsum("ij,jhw->ihw", matrix.astype(planes.dtype), planes)


def srgb_to_xyz(rgb: Rgb) -> Floats:
    return mix(SRGB_TO_XYZ, _SRGB_TO_LINEAR[np.ascontiguousarray(rgb.transpose(2, 0, 1))])


def xyz_to_lab(xyz: Floats, white: Floats = D65) -> Floats:
    ratio = xyz / white.astype(xyz.dtype)[:, None, None]
    # NumPy has SIMD for exp and log, and not for cbrt.
    root = np.exp(np.log(np.maximum(ratio, _LAB_KNEE)) / 3)
    x, y, z = np.where(ratio > _LAB_KNEE, root, 7.787 * ratio + 16 / 116)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def delta_e94(reference: Floats, test: Floats) -> Floats:
    """CIE 1994, with the reference's chroma in the weights."""
    chroma, test_chroma = (np.sqrt(lab[1] ** 2 + lab[2] ** 2) for lab in (reference, test))
    lightness, a, b = np.square(test - reference)
    chroma_change = np.square(test_chroma - chroma)
    hue_change = np.maximum(a + b - chroma_change, 0)
    return np.sqrt(
        lightness + chroma_change / (1 + 0.045 * chroma) ** 2 + hue_change / (1 + 0.015 * chroma) ** 2
    )


def blur_opponent(opponent: Floats, pixels_per_degree: float) -> Floats:
    """Filters the planes, mirrored at their edges. The DCT turns just that into a product."""
    gains = _gains(opponent.shape[1], opponent.shape[2], pixels_per_degree)
    spectrum = scipy.fft.dctn(opponent, axes=(1, 2))
    spectrum *= gains
    return scipy.fft.idctn(spectrum, axes=(1, 2), overwrite_x=True)


def seen_lab(xyz: Floats, pixels_per_degree: float) -> Floats:
    blurred = blur_opponent(mix(XYZ_TO_OPPONENT, xyz), pixels_per_degree)
    return xyz_to_lab(mix(np.linalg.inv(XYZ_TO_OPPONENT), blurred))


def error_map(reference_xyz: Floats, test_xyz: Floats, pixels_per_degree: float) -> Floats:
    """ΔE94 at each pixel."""
    return delta_e94(seen_lab(reference_xyz, pixels_per_degree), seen_lab(test_xyz, pixels_per_degree))


@functools.lru_cache(maxsize=2)
def _gains(height: int, width: int, pixels_per_degree: float) -> Floats:
    gains = np.zeros((3, height, width), np.float32)
    for plane, gaussians in zip(gains, _GAUSSIANS, strict=True):
        for degrees, weight in gaussians:
            kernel = taps(degrees, pixels_per_degree)
            plane += weight * np.outer(_response(kernel, height), _response(kernel, width))
    return gains


def _response(kernel: Floats, length: int) -> Floats:
    offsets = np.arange(kernel.size) - kernel.size // 2
    return np.cos(np.pi / length * np.outer(np.arange(length), offsets)) @ kernel


def taps(degrees: float, pixels_per_degree: float) -> Floats:
    """One Gaussian, cut to one degree. As in the reference code, its sum is only close to 1."""
    factor = math.ceil(_DESIGN_RATE / pixels_per_degree)
    rate = factor * pixels_per_degree
    reach = math.ceil(rate / 2) - 1
    gaussian = np.exp(-4 * math.log(2) * (np.arange(-reach, reach + 1) / (degrees * rate - 1)) ** 2)
    triangle = 1 - np.abs(np.arange(1 - factor, factor)) / factor
    smoothed = np.convolve(gaussian / gaussian.sum(), triangle)[factor - 1 :][: gaussian.size]
    return smoothed[reach % factor :: factor]
