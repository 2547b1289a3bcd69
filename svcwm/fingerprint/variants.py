"""Both variants of a segment, decoded onto the canvas."""

from dataclasses import dataclass

import av
import numpy as np
from numpy.typing import NDArray

from svcwm.fingerprint.canvas import Canvas, resized
from svcwm.fingerprint.fragments import read_fragments
from svcwm.fingerprint.title import HEADER, VARIANTS, Title, damaged
from svcwm.video.frame import Plane
from svcwm.video.stored import samples_of
from svcwm.watermark.registration import Image


@dataclass(frozen=True)
class Variants:
    pictures: list[Image]
    """Of variant A."""
    detail: NDArray[np.float32]
    """The blocks of each variant and frame."""


def decode_variants(title: Title, canvas: Canvas, position: int) -> Variants:
    paths = title.checked_paths((position, variant) for variant in range(len(VARIANTS)))
    both = []
    for path in paths:
        try:
            with read_fragments(title.folder / HEADER, [path], probe=False) as video:
                video.streams.video[0].codec_context.thread_count = 1
                both.append([resized(_luma(each), canvas.shape) for each in video.decode(video=0)])
        except av.FFmpegError as error:
            raise damaged(path) from error
        if len(both[-1]) != title.segments[position].frames:
            raise damaged(path)
    return Variants(both[0], np.array([[canvas.detail(each) for each in pictures] for pictures in both]))


def _luma(picture: av.VideoFrame) -> Plane | Image:
    """A variant has 8 or 10 bits."""
    if picture.format.components[0].bits == 8:
        return samples_of(picture.planes[0])
    return samples_of(picture.planes[0], deep=True) / np.float32(4)
