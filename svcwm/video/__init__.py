"""Frames in and out."""

from svcwm.video.colour import from_rgb, to_rgb
from svcwm.video.frame import Frame, VideoInfo
from svcwm.video.reader import open_video as open_video  # Internal: it reads only the base layer of SVC.
from svcwm.video.writer import write_video

__all__ = ["Frame", "VideoInfo", "from_rgb", "to_rgb", "write_video"]
