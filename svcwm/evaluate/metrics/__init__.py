"""How far a picture or a video is from its original."""

from svcwm.evaluate.metrics.base import Viewing
from svcwm.evaluate.metrics.meter import METRICS, error_map, measure_frames, measure_images

__all__ = ["METRICS", "Viewing", "error_map", "measure_frames", "measure_images"]
