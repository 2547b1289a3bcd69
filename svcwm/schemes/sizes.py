"""A mark lies on the grid of the picture that was marked, so a smaller copy is brought back to it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PIL import Image

from svcwm.video.frame import Frame, Plane, VideoInfo
from svcwm.watermark.statistics import Finding, best_of
from svcwm.watermark.strategy import Observation, Searcher

# The base layer of a 4K stream. Doubling more would take gigabytes.
_MAX_DOUBLED_PIXELS = 2048 * 1088


def resize(plane: Plane, shape: tuple[int, ...]) -> Plane:
    if plane.shape == shape:
        return plane
    return np.asarray(Image.fromarray(plane).resize((shape[1], shape[0]), Image.Resampling.LANCZOS))


def also_doubled(searcher: Callable[[VideoInfo], Searcher], info: VideoInfo) -> Searcher:
    """For a blind scheme, which cannot know whether it has the top layer or a base layer of half the size."""
    if info.width * info.height > _MAX_DOUBLED_PIXELS:
        return searcher(info)
    return _TwoSizes(searcher(info), searcher(replace(info, width=2 * info.width, height=2 * info.height)))


class _TwoSizes(Searcher):
    def __init__(self, plain: Searcher, doubled: Searcher) -> None:
        self._plain, self._doubled = plain, doubled

    def feed(self, observation: Observation) -> None:
        self._plain.feed(observation)
        y, u, v = (resize(p, (2 * p.shape[0], 2 * p.shape[1])) for p in observation.frame.planes)
        self._doubled.feed(Observation(observation.index, Frame(y, u, v)))

    def result(self) -> Finding:
        findings = [self._plain.result(), replace(self._doubled.result(), where="at twice the size")]
        return replace(best_of(findings), message=findings[0].message or findings[1].message)
