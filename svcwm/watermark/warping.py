"""Takes pictures between a copy's grid and its original's."""

from functools import cache, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from svcwm.video.colour import to_samples
from svcwm.video.frame import Frame, Plane
from svcwm.watermark.axis_maps import KEPT_MAPS, AxisMap, Samples, filtered
from svcwm.watermark.placement import Affine
from svcwm.watermark.registration import Image

Shape = tuple[int, ...]

# In pixels: a geometry that is this close to a simpler one is taken to be that one.
_UNNOTICED = 0.1
# The Gaussian that stands for a scaler's low-pass filter, in pixels of the smaller picture.
_LOW_PASS = 0.35
# A spline reaches every sample, with weights that soon fall below this.
_LEAST_WEIGHT = 1e-6


class Restorer:
    """Puts a copy's frames on the original's grid. Where they show nothing, they equal the original."""

    def __init__(self, affine: Affine) -> None:
        self._affine = affine
        self._covered = cache(partial(covered, affine))

    def __call__(self, copy: Frame, original: Frame) -> Frame:
        y, u, v = map(self._plane, copy.planes, original.planes)
        return Frame(y, u, v).timed_as(copy)

    def _plane(self, copy: Plane, original: Plane) -> Plane:
        # Only the difference is resampled, since the detail that resampling loses would drown a mark.
        difference = copy - warped(original.astype(np.float32), _inverse(self._affine), copy.shape)
        change = warped(difference, self._affine, original.shape)
        return to_samples(original + np.where(self._covered(copy.shape, original.shape), change, 0))


def warped(picture: Image, affine: Affine, shape: Shape, order: int = 3) -> Image:
    """`affine` takes a place in `picture` to one in the result. `order` is that of the interpolation."""
    matrix = _in_pixels(affine, picture.shape, shape)
    if np.allclose(matrix, matrix.round()):
        order = 0
    if np.allclose([matrix[0, 1], matrix[1, 0]], 0):
        axes = zip(picture.shape, shape, matrix.diagonal(), matrix[:, 2], strict=False)
        return filtered(picture, (_resampling(*axis, order) for axis in axes))

    from scipy.ndimage import gaussian_filter
    from skimage.transform import warp

    smooth = gaussian_filter(picture, _low_pass(np.linalg.norm(matrix[:2, :2], axis=1)))
    # It counts columns first.
    swapped = matrix[[1, 0, 2]][:, [1, 0, 2]]
    swapped[2] = 0, 0, 1
    return warp(
        smooth, swapped, output_shape=shape, order=order, mode="edge", clip=False, preserve_range=True
    )


def _low_pass(shrinkage: ArrayLike) -> NDArray[np.float64]:
    return _LOW_PASS * np.sqrt(np.maximum(np.square(np.asarray(shrinkage)) - 1, 0))


@lru_cache(KEPT_MAPS)
def _resampling(old: int, new: int, step: float, start: float, order: int) -> AxisMap:
    """Samples an axis at `start`, `start + step` and so on, by a spline."""
    from scipy.interpolate import make_interp_spline
    from scipy.ndimage import gaussian_filter

    places = (start + step * np.arange(new)).clip(0, old - 1)

    def resample(rows: Samples) -> Samples:
        smooth = gaussian_filter(rows, (0, _low_pass(step)))
        if order == 0 or old <= order:
            return smooth[:, places.round().astype(np.intp)]
        samples = make_interp_spline(np.arange(old), smooth, order, axis=1)(places)
        return np.where(np.abs(samples) > _LEAST_WEIGHT, samples, 0)

    return AxisMap.of(resample, old)


def covered(affine: Affine, copy: Shape, original: Shape) -> NDArray[np.bool_]:
    """The original's pixels that the copy shows."""
    down, across = np.ogrid[: original[0], : original[1]]
    rows, columns = (a * down + b * across + c for a, b, c in _in_pixels(affine, copy, original)[:2])
    return (rows > -0.5) & (rows < copy[0] - 0.5) & (columns > -0.5) & (columns < copy[1] - 0.5)


def snapped(affine: Affine, copy: Shape, original: Shape) -> Affine:
    """A crop, bars, a flip or a quarter turn are made exact, so that nothing is interpolated.

    A copy that was also scaled is made upright, which is far quicker to resample.
    """
    matrix = _in_pixels(affine, copy, original)
    centre = np.array([original[0] / 2, original[1] / 2, 1])
    corners = np.array([[0, 0, original[0], original[0]], [0, original[1], 0, original[1]], [1, 1, 1, 1]])
    whole, upright = np.eye(3), np.diag(matrix.diagonal())
    whole[:2, :2] = matrix[:2, :2].round()
    whole[:2, 2] = ((matrix - whole) @ centre)[:2].round()
    upright[:2, 2] = ((matrix - upright) @ centre)[:2]
    for simpler in (whole, upright):
        if np.abs((matrix - simpler) @ corners).max() <= _UNNOTICED:
            return (_from_pixels(original) @ np.linalg.inv(_from_pixels(copy) @ simpler))[:2]
    return affine


def _inverse(affine: Affine) -> Affine:
    return np.linalg.inv(np.vstack([affine, [0, 0, 1]]))[:2]


def _in_pixels(affine: Affine, source: Shape, result: Shape) -> NDArray[np.float64]:
    """From (row, column, 1) in the result to the same in the source."""
    backward = np.vstack([_inverse(affine), [0, 0, 1]])
    return np.linalg.inv(_from_pixels(source)) @ backward @ _from_pixels(result)


def _from_pixels(shape: Shape) -> NDArray[np.float64]:
    """From (row, column, 1) to the (x, y, 1) of an `Affine`."""
    height, width = shape
    return np.array([[0, 1 / width, 0.5 / width - 0.5], [1 / height, 0, 0.5 / height - 0.5], [0, 0, 1]])
