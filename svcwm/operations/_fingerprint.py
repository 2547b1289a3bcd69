"""`svcwm fingerprint prepare`, `copy` and `trace`."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from svcwm.codec.ffmpeg_encoder import FfmpegEncoder
from svcwm.codec.model import Model
from svcwm.codec.settings import Point, Settings, is_default
from svcwm.errors import InputError
from svcwm.files import StrPath, atomic_output, check_distinct
from svcwm.fingerprint import playlist
from svcwm.fingerprint.copies import write_copy
from svcwm.fingerprint.tardos import MOST_COLLUDERS, Code, segments_needed
from svcwm.fingerprint.title import Recipe, Title, key_check, open_title
from svcwm.io.coded_file import resolve_settings
from svcwm.io.inputs import Request, open_request
from svcwm.video.container.encoded_file import FORMATS
from svcwm.video.losses import warn
from svcwm.video.options import InputOptions
from svcwm.watermark.detection import check_false_alarm_rate
from svcwm.watermark.key import Key, read_key
from svcwm.watermark.statistics import DEFAULT_FALSE_ALARM_RATE
from svcwm.watermark.suspects import Accused, Names, clean_name, read_names

_TYPICAL_RECIPIENTS = 1000
_LONGEST_SEGMENT = 10
_LEAST_SIDE = 32


@dataclass(frozen=True)
class Excerpt:
    """So much video names one of `colluders`, in a list of `recipients`, at the false-alarm rate `pf`."""

    colluders: int
    recipients: int
    pf: float
    segments: int
    seconds: float


@dataclass(frozen=True)
class PreparedTitle:
    frames: int
    seconds: float
    segments: int
    resumed: int
    """The segments that an earlier run had coded."""
    bytes: int
    """Of both variants."""
    excerpts: tuple[Excerpt, ...]


@dataclass(frozen=True)
class RecipientCopy:
    recipient: str
    segments: int
    bytes: int


@dataclass(frozen=True)
class TraceResult:
    accused: tuple[Accused, ...]
    recipients: int
    frames: int
    """Those of the leak that were found in the title."""
    segments: int
    """Those of the title that the leak shows."""
    more: tuple[Excerpt, ...]
    """If nobody is accused: the further video of this quality that would be needed, if the title has it."""


def fingerprint_prepare(
    input: StrPath,
    folder: StrPath,
    key: Key | StrPath,
    settings: Settings | None = None,
    *,
    segment: float = 1.0,
    colluders: int = 2,
    codec: str = "h264",
    crf: float | None = None,
    bitrate: float | None = None,
    frames: int | None = None,
    size: tuple[int, int] | None = None,
    pix_fmt: str | None = None,
    resize: tuple[int, int] | None = None,
    fps: Fraction | float | None = None,
) -> PreparedTitle:
    """Encodes two variants of a title, of whose segments every recipient's copy is then made.

    Args:
        input: The file, or `-` for standard input.
        folder: A new or empty folder, or one in which the same call was stopped.
        key: A `Key`, or the name of a key file.
        settings: Its `preset`, `intra_period` and `threads` apply.
        segment: The length of a segment in seconds, up to 10.
        colluders: The number of recipients who may mix their copies, up to 16.
        codec: `h264`, `hevc`, `av1` or `vp9`.
        crf: The quality. A lower number is finer.
        bitrate: The rate in kbit/s at which each segment aims, in place of `crf`.
        frames: Read only so many frames.
        size: The width and height of raw input.
        pix_fmt: The sample format of raw input, by FFmpeg's name, such as `yuv420p10le`.
        resize: Scales the pictures to this width and height.
        fps: The frame rate of raw input.

    Returns:
        `frames`, `seconds`, `segments`, `resumed`, `bytes`, and the `excerpts` that name a leaker.

    Example:
        title = svcwm.fingerprint_prepare("in.mp4", "title", "my.key")
        print(title.excerpts[0].seconds)
    """
    from svcwm.fingerprint.preparing import prepare_title

    if not (isinstance(segment, Real) and 0 < segment <= _LONGEST_SEGMENT):
        raise InputError(f"segment must be above 0 and at most {_LONGEST_SEGMENT} seconds, not {segment!r}")
    if not (isinstance(colluders, Integral) and 1 <= int(colluders) <= MOST_COLLUDERS):
        raise InputError(f"colluders must be a whole number from 1 to {MOST_COLLUDERS}, not {colluders!r}")
    asked, secret, encoder = settings or Settings(), read_key(key), FfmpegEncoder.named(codec, crf, bitrate)
    encoder.check_settings(asked)
    options = InputOptions(size=size, pix_fmt=pix_fmt, fps=fps, resize=resize)
    request = Request(Point(), Model(), frames, options, asked.threads, depth=encoder.depth)
    with open_request(input, request) as opened:
        video, settings = resolve_settings(opened, encoder, asked)
        info = video.info
        if min(info.width, info.height) < _LEAST_SIDE:
            raise InputError(f"{video.source.name}: needs a picture of at least {_LEAST_SIDE}x{_LEAST_SIDE}")
        length = max(round(segment * info.fps), 1)
        if is_default(asked.intra_period):
            settings = replace(settings, intra_period=0)
        recipe = Recipe(
            key_check=key_check(secret),
            colluders=int(colluders),
            segment_frames=length,
            width=info.width,
            height=info.height,
            fps=str(Fraction(info.fps)),
            codec=encoder.name,
            crf=encoder.crf if encoder.kbps is None else None,
            bitrate=encoder.kbps,
            preset=settings.preset,
            intra_period=settings.intra_period,
        )
        title, resumed = prepare_title(Path(folder), recipe, video, secret, encoder, settings)
    excerpts = _excerpts(title, _TYPICAL_RECIPIENTS, DEFAULT_FALSE_ALARM_RATE)
    parts = title.segments
    count, stored = sum(each.frames for each in parts), sum(sum(each.bytes) for each in parts)
    return PreparedTitle(count, title.seconds, len(parts), resumed, stored, excerpts)


def fingerprint_copy(folder: StrPath, output: StrPath, key: Key | StrPath, recipient: str) -> RecipientCopy:
    """Writes one recipient's copy of a prepared title, without coding any video.

    Args:
        folder: From `fingerprint_prepare`.
        output: A container, or an HLS playlist (.m3u8), whose segments go to `segments/` beside it.
        key: The one that the title was prepared with.
        recipient: Any name. Tracing needs it spelt the same.

    Returns:
        `recipient`, `segments` and `bytes`.

    Example:
        svcwm.fingerprint_prepare("in.mp4", "title", "my.key")
        svcwm.fingerprint_copy("title", "for-17.mp4", "my.key", "reviewer 17")
    """
    name = clean_name(recipient) if isinstance(recipient, str) else ""
    if len(name.splitlines()) != 1 or any("\ud800" <= each <= "\udfff" for each in name):
        raise InputError(f"the recipient must be a name on one line, not {recipient!r}")
    title, secret = open_title(folder), read_key(key)
    if title.recipe.key_check != key_check(secret):
        raise InputError(f"{folder}: was prepared with another key")
    if title.tracks:
        title.check_file(title.tracks)
    suffix = _checked_suffix(title, output)
    check_distinct(inputs=title.folder.glob("*.*"), outputs=[output])
    word = Code(secret, title.recipe.colluders, len(title.segments)).word(name).astype(int).tolist()
    with atomic_output(output) as temporary:
        if suffix == playlist.SUFFIX:
            text, size = playlist.playlist_text(Path(output), title, word, secret)
            temporary.write_bytes(text.encode())
        else:
            write_copy(temporary, title, word)
            size = temporary.stat().st_size
    return RecipientCopy(name, len(word), size)


def fingerprint_trace(
    leak: StrPath,
    folder: StrPath,
    key: Key | StrPath,
    recipients: Names,
    *,
    pf: float = DEFAULT_FALSE_ALARM_RATE,
    frames: int | None = None,
    size: tuple[int, int] | None = None,
    pix_fmt: str | None = None,
    fps: Fraction | float | None = None,
) -> TraceResult:
    """Names the recipients from whose copies a leak was made.

    Args:
        leak: The file, or `-` for standard input.
        folder: From `fingerprint_prepare`.
        key: The one that the title was prepared with.
        recipients: A file with a name on each line, or the names.
        pf: The highest chance of accusing any innocent of the list.
        frames: Read only so many frames.
        size: The width and height of raw input.
        pix_fmt: The sample format of raw input, by FFmpeg's name, such as `yuv420p10le`.
        fps: The frame rate of raw input.

    Returns:
        `accused`, strongest first, each with `name` and `log10_p`. Also `recipients`, the `frames` and
        `segments` that were found, and how much `more` video it would take if nobody is accused.

    Example:
        svcwm.fingerprint_prepare("in.mp4", "title", "my.key")
        svcwm.fingerprint_copy("title", "leak.mp4", "my.key", "reviewer 17")
        print(svcwm.fingerprint_trace("leak.mp4", "title", "my.key", ["reviewer 17", "reviewer 18"]).accused)
    """
    from svcwm.fingerprint.reading import read_leak

    check_false_alarm_rate(pf)
    title, secret, names = open_title(folder), read_key(key), read_names(recipients)
    has_its_key = title.recipe.key_check == key_check(secret)
    if not has_its_key:
        warn(str(folder), "was prepared with another key, so this one cannot name a recipient")
    request = Request(Point(), Model(), frames, InputOptions(size=size, pix_fmt=pix_fmt, fps=fps))
    with open_request(leak, request) as video:
        reading = read_leak(title, video)
    accused = Code(secret, title.recipe.colluders, len(title.segments)).accused(reading.soft, names, pf)
    more = []
    if has_its_key and not accused and reading.soft.any():
        # The share of a cleanly read segment's evidence that one of this leak gives.
        worth = float(np.square(reading.soft).sum()) / reading.segments
        for each in _excerpts(title, len(names), pf):
            needed = math.ceil(each.segments / worth)
            if reading.segments < needed <= len(title.segments):
                lacking = needed - reading.segments
                more.append(replace(each, segments=lacking, seconds=_seconds(title, lacking)))
    return TraceResult(accused, len(names), reading.frames, reading.segments, tuple(more))


def _excerpts(title: Title, recipients: int, pf: float) -> tuple[Excerpt, ...]:
    """For one leaker, and for as many colluders as the title was prepared for."""
    design = title.recipe.colluders
    counts = {each: segments_needed(design, each, recipients, pf) for each in (1, design)}
    return tuple(Excerpt(each, recipients, pf, n, _seconds(title, n)) for each, n in counts.items())


def _seconds(title: Title, segments: int) -> float:
    return float(segments * title.recipe.segment_frames / title.fps)


def _checked_suffix(title: Title, output: StrPath) -> str:
    library = FfmpegEncoder.named(title.recipe.codec, None, None).library.library
    containers = {name: form for name, form in FORMATS.items() if not form.bare}
    fitting = [name for name, form in containers.items() if library in (e.library for e in form.encoders)]
    if (suffix := Path(output).suffix.lower()) not in (*fitting, playlist.SUFFIX):
        raise InputError(f"{output}: the name must end in {', '.join(fitting)} or {playlist.SUFFIX}")
    return suffix
