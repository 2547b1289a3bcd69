"""An encoder for viewers: it adds a plan's signals to each frame, and one of FFmpeg's codes that."""

import math
from collections import deque
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from statistics import fmean
from typing import Any

import av
from av.video.codeccontext import VideoCodecContext

from svcwm.codec.backend import AccessUnit, CodedPicture, Encoder
from svcwm.codec.bitstream import sei_wrapping
from svcwm.codec.gop import is_intra
from svcwm.codec.plan import Outcome, Picture, Plan, Planner, checked_plan
from svcwm.codec.pyramid import crop, layer_sources, with_signal
from svcwm.codec.settings import MAX_QP, PRESETS, Layer, Settings, is_default, unfitting_option
from svcwm.errors import InputError
from svcwm.plugins.parameters import Number
from svcwm.util.iterators import peek
from svcwm.util.memory import keep_freed_memory
from svcwm.video.ffmpeg import encoders
from svcwm.video.frame import Frame, VideoInfo

PARTS = frozenset({"signal", "chroma_signal"})

_SETTINGS_THAT_APPLY = ("preset", "intra_period", "threads")
_TRUE_OF_EVERY_CODEC = {"layers": "single", "closed_gop": True}

_TRIAL_FRAMES = 30
# An encoder that aims at a rate in one pass starts coarsely, and then strays from the mean QP.
_ONE_PASS_MARGIN = math.sqrt(2)
_SECONDS_BETWEEN_KEY_FRAMES = 4
# What x264 needs at its default CRF for ordinary camera footage of 1280x720 at 30 frames a second.
_TYPICAL_KBPS, _TYPICAL_AREA, _TYPICAL_FPS = 2400, 1280 * 720, 30


@dataclass(frozen=True)
class _Codec:
    library: encoders.EncoderLibrary
    presets: tuple[object, object, object]
    """The encoder's own, for `fast`, `medium` and `slow`."""
    wrapping: sei_wrapping.SeiWrapping
    qp: float
    """The QP at which the built-in codec loses about as much of a mark as this encoder at its default CRF.
    It and `qp_per_crf` were chosen on foreman, akiyo and mobile, at CIF."""
    qp_per_crf: float
    typical_share: float
    """Its bit rate at its default CRF, as a share of x264's."""


CODECS = {
    "h264": _Codec(encoders.X264, ("veryfast", "medium", "slow"), sei_wrapping.H264, 19, 1, 1),
    "hevc": _Codec(encoders.X265, ("veryfast", "medium", "slow"), sei_wrapping.HEVC, 24, 1, 0.45),
    "av1": _Codec(encoders.AV1, (10, 8, 5), sei_wrapping.AV1, 22, 0.3, 0.6),
    "vp9": _Codec(encoders.VP9, (5, 4, 2), sei_wrapping.NONE, 20, 0.45, 1),
}


@dataclass(frozen=True)
class FfmpegEncoder(Encoder):
    """One codec at one quality: `kbps` if it is given, and otherwise `crf`."""

    name: str
    crf: float
    kbps: float | None = None
    context: VideoCodecContext | None = field(default=None, repr=False)
    """That of an open file's track. Without one, `encode` gives a bare stream."""

    @classmethod
    def named(cls, codec: str, crf: float | None, kbps: float | None) -> "FfmpegEncoder":
        """From the user's options."""
        if not isinstance(codec, str) or codec.lower() not in CODECS:
            raise InputError(f"codec must be h264, hevc, av1 or vp9, not {codec!r}")
        if crf is not None and kbps is not None:
            raise InputError("give either --crf or --bitrate, not both")
        library = CODECS[codec.lower()].library
        usual = cls(codec.lower(), library.crf.default or 0)
        if kbps is not None:
            return replace(usual, kbps=usual._checked("--bitrate", kbps, Number(None, 1, library.most_kbps)))
        # x264 is lossless below 1, in a profile that few players have.
        allowed = replace(library.crf, low=1)
        return usual if crf is None else replace(usual, crf=usual._checked("--crf", crf, allowed))

    @property
    def option(self) -> str:
        """What errors call it."""
        return f"--codec {self.name}"

    @property
    def library(self) -> encoders.EncoderLibrary:
        return replace(CODECS[self.name].library, name=self.option)

    @property
    def wrapping(self) -> sei_wrapping.SeiWrapping:
        return CODECS[self.name].wrapping

    @property
    def sei_types(self) -> Container[int | None]:
        return self.wrapping.sei_types

    @property
    def writes_h264(self) -> bool:
        return self.library.decoder == "h264"

    @property
    def depth(self) -> int:
        return self.library.depth

    @property
    def preview_frames(self) -> int:
        return 1 if self.kbps is None else _TRIAL_FRAMES

    def _checked(self, option: str, value: object, allowed: Number) -> float:
        number = allowed.parse(f"{float(value):.6f}") if isinstance(value, Real) else None
        if number is None:
            raise InputError(f"with {self.option}, {option} must be {allowed.expected}, not {value!r}")
        return number

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "crf": self.crf if self.kbps is None else None, "bitrate": self.kbps}

    def check_settings(self, settings: Settings) -> None:
        for name in (each.name for each in fields(Settings) if each.name not in _SETTINGS_THAT_APPLY):
            value = getattr(settings, name)
            if name == "gop":
                # A short intra period sets it, and 1 allows any intra period.
                fits = is_default(value) or value in (1, settings.intra_period)
            else:
                fits = value == getattr(Settings(), name) or (name, value) in _TRUE_OF_EVERY_CODEC.items()
            if not fits:
                raise unfitting_option(name, self.option)

    def require_stream(self, strategy: str) -> None:
        raise InputError(
            f"the strategy {strategy} marks a finished H.264 stream, so it takes no --codec: "
            "run `encode --codec h264` first, and mark its output"
        )

    def resolve(
        self, settings: Settings, info: VideoInfo, head: Sequence[Frame] = (), *, for_players: bool = False
    ) -> Settings:
        """The coding as a strategy should see it: one layer, at the QP that does as much harm as this CRF.

        The encoder chooses its B pictures after the mark is in, so every picture is planned as a key picture.
        `head` has the first frames, which show how far a bit rate will go.
        """
        self.library.check(info)
        period = settings.intra_period
        if is_default(period):
            period = max(round(_SECONDS_BETWEEN_KEY_FRAMES * info.fps), 2)
        qp = min(max(round(self._equivalent_qp(info, head)), 0), MAX_QP)
        return replace(settings, layers="single", qp=qp, gop=1, intra_period=period, closed_gop=True)

    def _equivalent_qp(self, info: VideoInfo, head: Sequence[Frame]) -> float:
        codec = CODECS[self.name]
        if self.kbps is None:
            return codec.qp + codec.qp_per_crf * (self.crf - (codec.library.crf.default or 0))
        # Bits grow more slowly than the area and the frame rate, and halve for each 6 steps of QP.
        area, fps = info.width * info.height / _TYPICAL_AREA, info.fps / _TYPICAL_FPS
        typical = _TYPICAL_KBPS * area**0.75 * math.sqrt(fps)
        # A video may start with a plain title, and a mark for too fine a QP is lost entirely.
        needed = codec.typical_share * max(typical, _ONE_PASS_MARGIN * _kbps_at_default_crf(head, info))
        return codec.qp + 6 * math.log2(needed / self.kbps)

    def options(self, settings: Settings, bits: int) -> dict[str, Any]:
        """Gives the arguments of `EncoderLibrary.configure`."""
        return {
            "crf": self.crf,
            "kbps": self.kbps,
            "preset": CODECS[self.name].presets[PRESETS.index(settings.preset)],
            "gop": min(settings.intra_period or encoders.ENDLESS_GOP, encoders.ENDLESS_GOP),
            "closed_gop": True,
            "bits": bits,
            "threads": settings.threads,
        }

    def encode(
        self, frames: Iterable[Frame], info: VideoInfo, settings: Settings, planner: Planner | None = None
    ) -> Iterator[AccessUnit]:
        """It decodes every packet, for the reconstruction."""
        library, context = self.library, self.context
        if context is None:
            (first,), frames = peek(frames, 1)
            context = library.open(info, **self.options(settings, 8 if first.fine is None else 10))
        planned: dict[int | None, tuple[Frame, Plan | None]] = {}
        decoded: dict[int | None, Frame] = {}
        packets: deque[av.Packet] = deque()
        keep_freed_memory()

        def noted() -> Iterator[Frame]:
            for index, (frame, plan, marked) in enumerate(self._marked(frames, settings, planner)):
                planned[index] = frame, plan
                yield marked

        def coded() -> Iterator[av.Packet]:
            for packet in library.encode(context, noted(), info, settings.intra_period):
                packets.append(packet)
                yield packet

        for pts, shown in library.decode(coded(), header=context.extradata, threads=settings.threads):
            decoded[pts] = shown
            while packets and packets[0].pts in decoded:
                due = packets.popleft()
                assert due.pts is not None
                frame, plan = planned.pop(due.pts)
                picture = CodedPicture(
                    frame, decoded.pop(due.pts), due.size, Outcome(settings.qp, plan, None)
                )
                yield AccessUnit(due.pts, frame.time, due.is_keyframe, bytes(due), (picture,))
        if planned:
            raise InputError(f"{self.option}: the encoder lost {len(planned)} frames; try a higher --bitrate")

    def _marked(
        self, frames: Iterable[Frame], settings: Settings, planner: Planner | None
    ) -> Iterator[tuple[Frame, Plan | None, Frame]]:
        """Each frame with its plan, and with the plan's signals added."""
        stack: tuple[Layer, ...] = ()
        past: tuple[Frame, ...] = ()
        for index, frame in enumerate(frames):
            stack = stack or settings.stack(frame.width, frame.height)
            sources, intra = layer_sources(frame, stack), is_intra(index, settings)
            references = () if intra else past
            picture = Picture(
                index, stack[0], stack, settings.qp, 0, intra, sources, (), references=references
            )
            plan = checked_plan(planner, picture, self.option, PARTS)
            yield frame, plan, replace(crop(with_signal(sources[0], plan), stack[0]), fine=frame.fine)
            past = sources


def _kbps_at_default_crf(frames: Sequence[Frame], info: VideoInfo) -> float:
    """By a quick trial with x264, which leaves out the first key frame."""
    if len(frames) < 2:
        return 0
    context = encoders.X264.open(info, crf=encoders.X264.crf.default, preset="veryfast")
    sizes = [packet.size for packet in encoders.X264.encode(context, frames, info)]
    return 8 * fmean(sizes[1:]) * float(info.fps) / 1000
