"""Between frames and RGB, by the matrix and range that the video states (ITU-T H.273, 8.3)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from svcwm.errors import InputError
from svcwm.video.frame import Frame, Plane, Stored, VideoInfo

BT601 = 6
NEUTRAL_CHROMA = 128

# The weights of red and blue in luma, by matrix code. An unstated matrix is BT.601, as in FFmpeg.
_WEIGHTS = {
    1: (0.2126, 0.0722),
    4: (0.30, 0.11),
    BT601: (0.299, 0.114),
    7: (0.212, 0.087),
    9: (0.2627, 0.0593),
    10: (0.2627, 0.0593),
}


def to_rgb(frame: Frame, info: VideoInfo | None = None) -> NDArray[np.uint8]:
    """Converts a frame to RGB. Chroma samples are repeated, so that `from_rgb` gives them back.

    Args:
        frame: The picture.
        info: Gives its matrix and range. By default limited-range BT.601.

    Returns:
        A uint8 array of shape (height, width, 3).

    Example:
        with open_input("in.y4m") as video:
            pictures = [to_rgb(frame, video.info) for frame in video]
    """
    return to_samples(exact_rgb(Stored(frame.planes, 8), info))


def exact_rgb(picture: Stored, info: VideoInfo | None) -> NDArray[np.float32]:
    """On the scale of 0 to 255, neither rounded nor clipped."""
    matrix, offsets = conversion(info)
    luma, *chroma = picture.planes
    step = np.float32(1 << picture.bits - 8)
    chroma = [repeated(plane, luma.shape) for plane in chroma]
    planes = [luma, *(chroma or [np.full(luma.shape, NEUTRAL_CHROMA * step)] * 2)]
    # Limited range scales by powers of two, and full range maps white to white.
    scale = np.float32(255 / (2**picture.bits - 1)) if info and info.full_range else 1 / step
    return (np.stack(planes, axis=-1) - offsets * step) @ (np.linalg.inv(matrix).T * scale)


def in_other_range(picture: Stored, bits: int, *, to_full: bool) -> Stored:
    """From limited to full range or back, and to `bits`. FFmpeg's scaler is off by up to a few codes here."""
    white = 2**bits - 1
    planes = []
    for index, plane in enumerate(picture.planes):
        old_zero, old_span = _quantisation(picture.bits, is_luma=index == 0, full_range=not to_full)
        zero, span = _quantisation(bits, is_luma=index == 0, full_range=to_full)
        codes = np.floor((np.arange(2**picture.bits) - old_zero) * span / old_span + zero + 0.5)
        planes.append(np.clip(codes, 0, white).astype(np.min_scalar_type(white)).take(plane, mode="clip"))
    return Stored(tuple(planes), bits)


def _quantisation(bits: int, *, is_luma: bool, full_range: bool) -> tuple[int, int]:
    """The code of black or of no colour, and the span of the codes."""
    step = 1 << bits - 8
    if full_range:
        return 0 if is_luma else NEUTRAL_CHROMA * step, 2**bits - 1
    return (16 * step, 219 * step) if is_luma else (NEUTRAL_CHROMA * step, 224 * step)


def repeated(chroma: NDArray, shape: tuple[int, ...]) -> NDArray:
    """Each sample twice, along the axes on which the plane is smaller than `shape`."""
    for axis, length in enumerate(shape):
        if chroma.shape[axis] < length:
            chroma = chroma.repeat(2, axis=axis)
    return chroma[: shape[0], : shape[1]]


def from_rgb(rgb: NDArray[np.uint8] | NDArray[np.floating], info: VideoInfo | None = None) -> Frame:
    """Converts an RGB picture to 4:2:0.

    Args:
        rgb: An array of shape (height, width, 3), with an even size and values from 0 to 255.
        info: Gives the frame's matrix and range. By default limited-range BT.601.

    Returns:
        The frame. Its chroma is the mean over 2x2 pixels.

    Example:
        frame = from_rgb(np.zeros((144, 176, 3), np.uint8))
    """
    if rgb.ndim != 3 or rgb.shape[2] != 3 or rgb.shape[0] % 2 or rgb.shape[1] % 2:
        raise InputError(f"RGB must have the shape (height, width, 3) with an even size, not {rgb.shape}")
    matrix, offsets = conversion(info)
    samples = rgb.astype(np.float32)
    quarter = (samples[::2, ::2] + samples[::2, 1::2] + samples[1::2, ::2] + samples[1::2, 1::2]) / 4
    y, u, v = (
        to_samples(picture @ row + offset)
        for picture, row, offset in zip((samples, quarter, quarter), matrix, offsets, strict=True)
    )
    return Frame(y, u, v)


def cell_means(luma: NDArray) -> NDArray[np.float64]:
    """Over the 2x2 pixels of each chroma sample."""
    rows = np.add(luma[::2], luma[1::2], dtype=np.float64)
    return (rows[:, ::2] + rows[:, 1::2]) / 4


def rgb_mean_square_error(frame: Frame, other: Frame, info: VideoInfo) -> float:
    """Over red, green and blue, before they are rounded or clipped."""
    y, u, v = (np.subtract(a, b, dtype=np.int16) for a, b in zip(frame.planes, other.planes, strict=True))
    errors = np.stack([cell_means(y), u, v]).reshape(3, -1)
    # The mean products of the errors in Y, Cb and Cr, over all pixels.
    products = errors @ errors.T / u.size
    products[0, 0] = np.square(y, dtype=np.int32).mean()
    matrix = np.linalg.inv(conversion(info)[0].astype(np.float64))
    return float(np.trace(matrix @ products @ matrix.T) / 3)


def from_grey(luma: Plane) -> Frame:
    """A frame without colour. An odd size is rounded down."""
    rows, columns = luma.shape[0] // 2, luma.shape[1] // 2
    chroma = np.full((rows, columns), NEUTRAL_CHROMA, np.uint8)
    return Frame(luma[: 2 * rows, : 2 * columns], chroma, chroma.copy())


def conversion(info: VideoInfo | None) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The matrix and the offsets that take RGB to YCbCr."""
    red, blue = _WEIGHTS.get(info.matrix if info else BT601, _WEIGHTS[BT601])
    luma = np.array([red, 1 - red - blue, blue])
    matrix = np.stack([luma, ((0, 0, 1) - luma) / (2 - 2 * blue), ((1, 0, 0) - luma) / (2 - 2 * red)])
    black = 0
    if not (info and info.full_range):
        matrix *= np.array([[219], [224], [224]]) / 255
        black = 16
    return matrix.astype(np.float32), np.array([black, NEUTRAL_CHROMA, NEUTRAL_CHROMA], np.float32)


def to_samples(values: ArrayLike, low: int = 0, high: int = 255) -> Plane:
    """Rounded, and clipped to 8 bits or to the given range."""
    rounded = np.rint(np.asarray(values))
    return np.clip(rounded, low, high, out=rounded).astype(np.uint8)
