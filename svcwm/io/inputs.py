"""Any input, opened at an operating point. This is where the decoder is chosen."""

import heapq
import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction

from svcwm.codec.backend import Backend, DecodedPicture, Decoder
from svcwm.codec.bitstream import sei
from svcwm.codec.bitstream.extract import Extractor
from svcwm.codec.bitstream.random_access import enter
from svcwm.codec.bitstream.stamping import stamped
from svcwm.codec.bitstream.summary import StreamSummary, count_lost_frames, summarise
from svcwm.codec.model import Model
from svcwm.codec.settings import Point
from svcwm.errors import CorruptStreamError, InputError, UnsupportedStreamError
from svcwm.files import StrPath, final_name
from svcwm.io.backends import get_backend
from svcwm.io.picture_sizes import at_usual_size
from svcwm.io.tracks import Track, find_track, other_contents
from svcwm.util.iterators import closed_with, peek
from svcwm.util.limits import check_frames
from svcwm.video.frame import LEFT_SITED, Frame, VideoInfo
from svcwm.video.losses import NoPictureError, warn, warn_of_leftovers
from svcwm.video.options import InputOptions
from svcwm.video.orientation import Orientation
from svcwm.video.reader import Video, read_source, with_user_format
from svcwm.video.side_data import CAPTIONS, CAPTIONS_HEADER, SideData, SideDataLog
from svcwm.video.sizes import Fitter
from svcwm.video.source import Source, open_source
from svcwm.video.timing import LOOKAHEAD, Stamp


@dataclass(frozen=True, eq=False)
class Input:
    """An open input of at least one frame. It can be read once: as frames, or as `pictures`."""

    info: VideoInfo
    """Of the chosen operating point."""
    pictures: Iterator[DecodedPicture]
    """Only where `decoded` do they have levels, a temporal level, and the flag of an intra picture."""
    decoded: bool
    """Whether the back end's decoder reads it, rather than FFmpeg or a reader of uncompressed video."""
    point: Point
    """With no field left open."""
    temporal_step: int
    """Frames of the video as it was coded for each frame here."""
    source: Source
    limit: int | None
    """The number of frames after which reading stops."""
    side_data: SideDataLog = field(default_factory=SideDataLog)
    """Of the frames that were read so far."""
    depth: int = 8
    """The bits of a sample, where an encoder has asked to see the first frame."""

    def __iter__(self) -> Iterator[Frame]:
        return (picture.frame for picture in self.pictures)


@dataclass(frozen=True)
class Request:
    """The options of `open_input`."""

    point: Point
    decoder: Decoder
    frames: int | None
    options: InputOptions = field(default_factory=InputOptions)
    threads: int | None = None
    levels: bool = False
    depth: int = 8
    """The most bits of a sample to keep: 8, 10 or `AS_STORED`."""
    own_sizes: bool = False
    """Leaves each picture at its own size. `Input.info` then has the first one's."""
    upright: bool = True
    """Whether decoded pictures are turned as their container says. Their syntax never is."""
    conceal: bool = False
    """Fills in the pictures that H.264 has lost."""


def check_point(point: Point | None) -> Point:
    """`point=0` would pass for no point at all, and give the top layer."""
    if point is not None and not isinstance(point, Point):
        raise InputError(f"point must be a Point, such as Point(layer=0), not {point!r}")
    return point or Point()


@contextmanager
def open_input(
    path: StrPath,
    *,
    point: Point | None = None,
    backend: Backend | str = "model",
    frames: int | None = None,
    size: tuple[int, int] | None = None,
    pix_fmt: str | None = None,
    resize: tuple[int, int] | None = None,
    fps: Fraction | float | None = None,
    threads: int | None = None,
    levels: bool = False,
) -> Iterator[Input]:
    """Opens any video, image or stream.

    An SVC stream always goes through the back end's decoder, since FFmpeg would silently give its base
    layer. Plain H.264 does so only for `levels` or a lower temporal level.

    Args:
        path: The file, or `-` for standard input.
        point: The operating point of a scalable stream. By default the highest.
        backend: `model`, `jsvm`, or a `Jsvm`.
        frames: Read only so many frames.
        size: The width and height of raw input.
        pix_fmt: The sample format of raw input, by FFmpeg's name, such as `yuv420p10le`.
        resize: Scales the pictures to this width and height.
        fps: The frame rate of raw input.
        threads: By default all cores. It never changes the result.
        levels: Also give each picture's syntax, with its quantised levels.

    Returns:
        A context manager for the video. It has an `info`, and can be read once: iterate over it for frames,
        or over its `pictures` for what the decoder knows of them.

    Example:
        with open_input("marked.264", point=svcwm.Point(layer=0)) as video:
            print(video.info.width, [frame.y.mean() for frame in video])
    """
    options = InputOptions(size=size, pix_fmt=pix_fmt, fps=fps, resize=resize)
    with open_request(
        path, Request(check_point(point), get_backend(backend), frames, options, threads, levels)
    ) as opened:
        yield opened


@contextmanager
def open_request(path: StrPath, request: Request) -> Iterator[Input]:
    raw = request.options.describes_raw
    with open_source(path, raw=raw) as source, read_input(source, request) as opened:
        yield opened


@contextmanager
def read_input(source: Source, request: Request, *, prefer_decoder: bool = False) -> Iterator[Input]:
    check_frames(request.frames)
    track = find_track(source)
    if track is None and request.levels:
        raise InputError(f"{source.name}: is not H.264, so it has no residual levels, modes or vectors")
    with ExitStack() as stack:
        video = _concealed(track, request, stack) if track and request.conceal else None
        video = video or _as_it_is(source, track, request, stack, prefer_decoder=prefer_decoder)
        info, pictures = video.info, video.pictures
        if request.frames is not None:
            pictures = itertools.islice(pictures, request.frames)
        if not request.own_sizes:
            if not request.levels:
                info = at_usual_size(info, source, track, video.point.layer or 0, request.frames)
            fit = Fitter(source, info, request.options.resize)
            info = fit.info
            pictures = (replace(each, frame=fit(each.frame), info=fit.info) for each in pictures)
        length = min(filter(None, (info.frames, request.frames)), default=None)
        yield replace(video, info=replace(info, frames=length), pictures=_logged(pictures, video.side_data))


def _as_it_is(
    source: Source, track: Track | None, request: Request, stack: ExitStack, *, prefer_decoder: bool
) -> Input:
    if track is None:
        head = StreamSummary(source.name, {(0, 0): (0, 0)}, {0})
    else:
        head = summarise(source.name, track.units(), limit=LOOKAHEAD)
    layer, quality, temporal = head.resolve(request.point)
    step = head.temporal_step(head.level_in(layer, temporal))
    # Only FFmpeg can start at a recovery point that is no intra picture.
    prefer_decoder = prefer_decoder and head.starts_whole
    decoded = track is not None and (head.scalable or request.levels or step > 1 or prefer_decoder)
    video = None if decoded else _read_by_others(source, request, stack, is_h264=track is not None)
    if video is None:
        assert track is not None
        info, pictures = _decode(track, head, step, request, stack)
    else:
        info, frames = video.info, video.frames
        if track is not None and track.bare:
            info = _with_stream_timing(info, track, head, step, request)
            frames = _with_loss_warning(frames, track, head)
        pictures = (DecodedPicture(frame, info, 0, False, ()) for frame in frames)
    point = Point(layer, quality, temporal)
    return Input(info, pictures, video is None, point, step * head.dropped_step, source, request.frames)


def _concealed(track: Track, request: Request, stack: ExitStack) -> Input | None:
    """None for plain H.264 that only FFmpeg decodes."""
    from svcwm.codec.concealment import Concealer
    from svcwm.io.lost_frames import timeline_of

    name = track.source.name
    if not isinstance(request.decoder, Model):
        raise InputError("--conceal needs svcwm's own decoder, so it takes no --backend")
    line = timeline_of(track, request.point.layer)
    concealer = Concealer(name, line.units, line.numbers, request.point)
    head, step = replace(concealer.summary, order_step=line.order_step), concealer.step
    try:
        _, coded = peek(
            closed_with(stack, concealer.pictures(levels=request.levels, threads=request.threads)), 1
        )
    except UnsupportedStreamError as error:
        if head.scalable or request.levels:
            raise
        warn(name, f"is not concealed, since only FFmpeg decodes it: {error}")
        return None
    matrix, stated = track.appearance()
    side_data = (*stated, *map(SideData, sorted(head.side_data - {each.name for each in stated})))
    orientation = Orientation.from_matrix(matrix)
    info = _with_rate(concealer.info, replace(track, fps=line.fps or track.fps), head, step, request)
    info = replace(orientation.turn_info(info), frames=-(-line.numbers.count // step))

    def pictures() -> Iterator[DecodedPicture]:
        for picture, stamp in zip(coded, line.every(step), strict=True):
            frame = replace(picture.frame, side_data=side_data)
            if stamp is not None:
                frame = replace(frame, time=stamp.time, duration=stamp.duration)
            if stamp is None or stamp.shown:
                yield replace(picture, frame=orientation.turn(frame), info=info)
        if concealer.losses.repeated or concealer.losses.patched:
            warn(
                name,
                f"is incomplete, and errors may last until the next intra picture. Of its {info.frames} "
                f"pictures, {concealer.losses.repeated} repeat another, and {concealer.losses.patched} have "
                "lost parts filled in",
            )

    point = Point(*concealer.point)
    return Input(info, pictures(), True, point, step * head.dropped_step, track.source, request.frames)


def _read_by_others(source: Source, request: Request, stack: ExitStack, *, is_h264: bool) -> Video | None:
    """None for H.264 of which FFmpeg gives no picture. Our decoder has the last word on that."""
    try:
        return stack.enter_context(read_source(source, request.options, request.threads, request.depth))
    except NoPictureError:
        if is_h264:
            return None
        raise


def _logged(pictures: Iterator[DecodedPicture], log: SideDataLog) -> Iterator[DecodedPicture]:
    for index, picture in enumerate(pictures):
        log.add(index, picture.frame.side_data)
        yield picture


def warn_of_all_but_pictures(video: Input, output: StrPath) -> None:
    """For an output that holds pictures alone, once they are written."""
    warn_of_leftovers(final_name(output), [*other_contents(video.source), *video.side_data.lost()])


def _with_loss_warning(frames: Iterator[Frame], track: Track, head: StreamSummary) -> Iterator[Frame]:
    """FFmpeg passes over a frame that is lost as a whole."""
    yield from frames
    if lost := count_lost_frames(track.units(), head):
        warn(track.source.name, f"has lost {lost} or more frames, and those that refer to them are damaged")


def _with_stream_timing(
    info: VideoInfo, track: Track, head: StreamSummary, step: int, request: Request
) -> VideoInfo:
    length = track.frames
    if track.bare and track.source.path is not None:
        estimate = round(track.source.path.stat().st_size * head.frames / head.bytes)
        length = head.frames if head.frames < LOOKAHEAD else estimate
    return _with_rate(replace(info, frames=length and -(-length // step)), track, head, step, request)


def _with_rate(info: VideoInfo, track: Track, head: StreamSummary, step: int, request: Request) -> VideoInfo:
    info = replace(info, fps=track.fps or head.fps or VideoInfo.fps)
    info = with_user_format(track.source, info, request.options, timed=not track.bare)
    if track.chroma_siting != LEFT_SITED:
        info = replace(info, chroma_siting=track.chroma_siting)
    return replace(info, fps=info.fps / step, pixel_aspect=track.pixel_aspect or info.pixel_aspect)


def _decode(
    track: Track, head: StreamSummary, step: int, request: Request, stack: ExitStack
) -> tuple[VideoInfo, Iterator[DecodedPicture]]:
    """Upright pictures from the back end's decoder, with a container's times."""
    carried: list[tuple[Stamp, tuple[SideData, ...]]] = []
    unplaced: list[SideData] = []

    def noted_chunks() -> Iterator[bytes]:
        entry = enter(track.source.name, track.units(), for_syntax=request.levels)
        clock = track.clock(track.fps or VideoInfo.fps)
        extractor = Extractor(Point(temporal=request.point.temporal))
        leading = {each.order for each in entry.leading}
        for unit, stamp in stamped(entry.units, clock, extractor.cut):
            if unit.slices[0].header is not None and unit.order not in leading:
                heapq.heappush(carried, (stamp, sei.side_data(unit)))
            yield unit.data

    def plain_chunks() -> Iterator[bytes]:
        # Parsing every header in Python would slow the decoder, so captions that start late are only named.
        for chunk in track.chunks():
            if not unplaced and CAPTIONS_HEADER in chunk:
                unplaced.append(SideData(CAPTIONS))
            yield chunk

    pictures_alone = track.bare and head.starts_whole and not head.side_data
    chunks = closed_with(stack, plain_chunks() if pictures_alone else noted_chunks())
    coded = request.decoder.decode(chunks, request.point, levels=request.levels, threads=request.threads)
    first = next(closed_with(stack, coded), None)
    if first is None:
        raise CorruptStreamError(f"{track.source.name}: has no picture that can be decoded")
    matrix, stated = track.appearance()
    stated = tuple(each for each in stated if each.name not in head.side_data)
    orientation = Orientation.from_matrix(matrix if request.upright else None)
    info = orientation.turn_info(_with_stream_timing(first.info, track, head, step, request))

    def pictures(head_picture: Iterator[DecodedPicture]) -> Iterator[DecodedPicture]:
        for picture in itertools.chain(head_picture, coded):
            stamp, own = heapq.heappop(carried) if carried else (None, ())
            frame = replace(picture.frame, side_data=(*stated, *unplaced, *own))
            if stamp is not None and not track.bare:
                frame = replace(frame, time=stamp.time, duration=stamp.duration)
            if stamp is None or stamp.shown:
                yield replace(picture, frame=orientation.turn(frame), info=info)

    return info, pictures(iter([first]))
