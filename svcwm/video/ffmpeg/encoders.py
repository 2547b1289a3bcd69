"""PyAV's video encoders: x264, x265, libvpx and SVT-AV1."""

import itertools
import os
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Any, cast

import av
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType
from av.video.reformatter import ColorRange, VideoReformatter

from svcwm._native.kernels import has_avx512
from svcwm.errors import InputError
from svcwm.plugins.parameters import Choice, Number, Parameter
from svcwm.util.limits import MAX_FPS, MAX_SIDE
from svcwm.video.ffmpeg.avframes import PIXEL_FORMATS, from_av, stamped
from svcwm.video.frame import LEFT_SITED, TOP_LEFT_SITED, Frame, VideoInfo

# More frames than a year of video has, and still within what every encoder counts.
ENDLESS_GOP = 1 << 30

_X264_PRESETS = Choice(
    "medium", ("ultrafast", "superfast", "veryfast", "faster", "fast", "slow", "slower", "veryslow")
)


@dataclass(frozen=True)
class EncoderLibrary:
    name: str
    """What errors and warnings call the encoder."""
    library: str
    """FFmpeg's name for it."""
    decoder: str
    crf: Number
    preset: Parameter
    smallest: tuple[int, int] = (2, 2)
    _: KW_ONLY
    most_rows: int = MAX_SIDE
    most_fps: int = MAX_FPS
    most_kbps: int = 1_000_000
    most_threads: int = 64
    least_gop_with_kbps: int = 1
    states_aspect: bool = True
    """Whether its stream has a place for the pixel aspect ratio."""
    chroma_sitings: Container[int] = range(6)
    """Those that its stream can state."""

    @property
    def depth(self) -> int:
        """The most bits of a sample that this build takes, up to 10."""
        self._check_present()
        formats = {each.name for each in av.Codec(self.library, "w").video_formats or ()}
        return max(bits for bits, name in PIXEL_FORMATS.items() if name in formats)

    def _check_present(self) -> None:
        if self.library not in av.codecs_available:
            raise InputError(f"{self.name}: this PyAV's FFmpeg lacks {self.library}")

    def check(self, info: VideoInfo) -> None:
        self._check_present()
        width, height = self.smallest
        if info.width < width or info.height < height:
            raise InputError(f"{self.name}: needs a picture of at least {width}x{height}")
        if info.height > self.most_rows:
            raise InputError(f"{self.name}: needs a height of at most {self.most_rows}, not {info.height}")
        if info.fps > self.most_fps:
            raise InputError(f"{self.name}: takes at most {self.most_fps} frames a second, not {info.fps}")

    def configure(
        self,
        context: VideoCodecContext,
        info: VideoInfo,
        *,
        crf: float,
        preset: object,
        kbps: float | None = None,
        gop: int | None = None,
        lossless: bool = False,
        closed_gop: bool = False,
        bits: int = 8,
        threads: int | None = 1,
    ) -> None:
        """The number of `threads` may change the stream. None takes all cores."""
        if kbps is not None and gop is not None and gop < self.least_gop_with_kbps:
            raise InputError(f"{self.name}: with kbps, gop must be at least {self.least_gop_with_kbps}")
        context.width, context.height, context.pix_fmt = info.width, info.height, PIXEL_FORMATS[bits]
        context.framerate, context.time_base = Fraction(info.fps), 1 / Fraction(info.fps)
        context.color_range = ColorRange.JPEG if info.full_range else ColorRange.MPEG
        context.color_primaries, context.color_trc = info.primaries, info.transfer
        context.colorspace = info.matrix
        if info.pixel_aspect:
            context.sample_aspect_ratio = info.pixel_aspect
        threads = threads and min(threads, self.most_threads)
        context.thread_count = threads or 0
        if threads != 1:
            context.thread_type = "FRAME"  # PyAV's default cuts each picture into slices, which costs bits.
        context.bit_rate = round(1000 * (kbps or 0))
        if gop is not None:
            context.gop_size = gop
        options = self._own_options(str(preset), closed_gop, threads)
        if kbps is None:
            options["crf"] = f"{crf:g}"
        if info.chroma_siting != LEFT_SITED:
            options["chroma_sample_location"] = str(info.chroma_siting + 1)  # FFmpeg's 0 is "unstated".
        if lossless:
            options["lossless"] = "1"
        context.options = {**options}

    def _own_options(self, preset: str, closed_gop: bool, threads: int | None) -> dict[str, str]:
        if self.library == "libvpx-vp9":
            return {"cpu-used": preset, "row-mt": str(int(threads != 1))}
        if self.library == "libx265":
            pools = {None: [], 1: ["pools=none", "frame-threads=1"]}.get(threads, [f"pools={threads}"])
            own = ["log-level=none", *pools]
            if closed_gop:
                own.append("open-gop=0")
            # Without forced-idr, an I picture that is asked for soon after a cut is no key frame.
            return {"preset": preset, "forced-idr": "1", "x265-params": ":".join(own)}
        if self.library == "libsvtav1":
            os.environ.setdefault("SVT_LOG", "0")  # Its only switch for a banner on standard error.
            # lp is a level of parallelism, and 0 leaves it to the encoder.
            return {"preset": preset, "svtav1-params": f"lp={threads or 0}"}
        return {"preset": preset, "x264-params": repeatable_x264_params()}

    def encode(
        self, context: VideoCodecContext, frames: Iterable[Frame], info: VideoInfo, key_period: int = 0
    ) -> Iterator[av.Packet]:
        """Packets in coding order, each with its frame's number as `pts`.

        The encoder sees evenly spaced frames, so that it gives the same pictures whatever their times are.
        Multiples of `key_period` become key frames, even just after one that it chose for a cut.
        """
        deep = context.pix_fmt == PIXEL_FORMATS[10]
        try:
            for index, frame in enumerate(frames):
                picture = stamped(frame, index, info.fps, info, deep=deep)
                if key_period and index % key_period == 0:
                    picture.pict_type = PictureType.I
                with same_scheduling():
                    packets = context.encode(picture)
                yield from packets
            yield from context.encode(None)
        except av.FFmpegError as error:
            raise InputError(f"{self.name}: cannot encode this video: {error.strerror}") from error

    def open(self, info: VideoInfo, **options: Any) -> VideoCodecContext:
        """An encoder that belongs to no file. The options are those of `configure`."""
        self.check(info)
        context = cast(VideoCodecContext, av.CodecContext.create(self.library, "w"))
        self.configure(context, info, **options)
        return context

    def decode(
        self, packets: Iterable[av.Packet], *, header: bytes | None = None, threads: int | None = 1
    ) -> Iterator[tuple[int | None, Frame]]:
        """Frames in display order, each after its packet's `pts`. `header` is the encoder's `extradata`."""
        decoder = cast(VideoCodecContext, av.CodecContext.create(self.decoder, "r"))
        decoder.thread_count, decoder.thread_type = min(threads or 0, self.most_threads), "AUTO"
        decoder.extradata = header
        reformatter = VideoReformatter()
        for packet in itertools.chain(packets, [None]):
            for picture in decoder.decode(packet):
                yield picture.pts, from_av(picture, reformatter)


def repeatable_x264_params() -> str:
    """Keeps x264 from AVX-512, with which its macroblock tree depends on what the heap held before."""
    return "asm=AVX2" if has_avx512() else ""


@contextmanager
def same_scheduling() -> Iterator[None]:
    """Run as root, SVT-AV1 gives the thread that opens it real-time priority, which starves other work."""
    if not hasattr(os, "sched_getscheduler"):
        yield
        return
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        yield
    finally:
        if os.sched_getscheduler(0) != policy:
            os.sched_setscheduler(0, policy, parameters)


# The defaults are each encoder's own, but for VP9, which has none, and the speed of the last two.
X264 = EncoderLibrary("x264", "libx264", "h264", Number(23, 0, 51), _X264_PRESETS)
# x265 takes a picture narrower than its 64-sample blocks, and then corrupts memory.
X265 = EncoderLibrary("x265", "libx265", "hevc", Number(28, 0, 51), _X264_PRESETS, (64, 16), most_threads=16)
VP9 = EncoderLibrary(
    "vp9",
    "libvpx-vp9",
    "vp9",
    Number(32, 0, 63, whole=True),
    Number(4, 0, 8, whole=True),
    states_aspect=False,
    chroma_sitings=(LEFT_SITED,),
)
AV1 = EncoderLibrary(
    "av1",
    "libsvtav1",
    "libdav1d",
    Number(35, 1, 63, whole=True),
    Number(8, 0, 13, whole=True),
    (64, 64),
    most_rows=8704,
    most_fps=240,
    most_kbps=100_000,
    most_threads=6,
    least_gop_with_kbps=2,
    states_aspect=False,
    chroma_sitings=(LEFT_SITED, TOP_LEFT_SITED),
)
