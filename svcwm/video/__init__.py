"""Frames in and out."""

from svcwm.video.colour import from_rgb, to_rgb
from svcwm.video.frame import Frame, VideoInfo
from svcwm.video.reader import Video, open_video
from svcwm.video.writer import is_uncompressed_name, open_writer, write_video

__all__ = [
    "Frame",
    "Video",
    "VideoInfo",
    "from_rgb",
    "is_uncompressed_name",
    "open_video",
    "open_writer",
    "to_rgb",
    "write_video",
]
