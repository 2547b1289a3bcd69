"""Codes both variants, segment by segment, and carries on where an earlier run stopped."""

import hashlib
import io
import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

from svcwm.codec.bitstream import nal
from svcwm.codec.ffmpeg_encoder import FfmpegEncoder
from svcwm.codec.settings import Settings
from svcwm.errors import InputError
from svcwm.files import write_bytes
from svcwm.fingerprint.copies import keep_tracks
from svcwm.fingerprint.fragments import decoding_lead, open_fragment, split_header, with_lead
from svcwm.fingerprint.pattern import PatternEmbedder, segment_pattern
from svcwm.fingerprint.thumbnails import RECORD_BYTES, thumbnails_of, write_record
from svcwm.fingerprint.title import (
    HEADER,
    MANIFEST,
    THUMBNAILS,
    VARIANTS,
    Recipe,
    Segment,
    Title,
    read_manifest,
)
from svcwm.io.inputs import Input
from svcwm.progress import track
from svcwm.video.container.encoded_file import TICK, add_encoded_track
from svcwm.video.ffmpeg.encoders import same_scheduling
from svcwm.video.frame import Frame
from svcwm.video.losses import warn_of_leftovers
from svcwm.video.side_data import SideData
from svcwm.video.timing import Sample, Stamp
from svcwm.watermark.embedder import Embedder
from svcwm.watermark.key import Key
from svcwm.watermark.pipeline import mark_and_encode

_JOURNAL = "journal.jsonl"
_UNREGISTERED_SEI = 5
_RATE_CORRECTIONS, _RATE_TOLERANCE, _MOST_CORRECTION = 2, 0.05, 4
_OTHER_WORDS = {"key_check": "key", "segment_frames": "segment length", "fps": "frame rate"}


@dataclass(frozen=True)
class Shot:
    """The pictures of one segment."""

    position: int
    frames: Sequence[Frame]
    stamps: Sequence[Stamp]
    side_data: Sequence[Sequence[SideData]]

    def digest(self) -> str:
        digest = hashlib.sha256()
        for frame, stamp in zip(self.frames, self.stamps, strict=True):
            digest.update(str(stamp.time).encode() + frame.tobytes())
        return digest.hexdigest()[:32]


@dataclass(frozen=True)
class Coded:
    header: bytes
    fragment: bytes
    thumbnails: bytes


def shots(video: Input, length: int) -> Iterator[Shot]:
    frames = track(video, "Encoding", video.info.frames)
    for position in itertools.count():
        if not (batch := list(itertools.islice(frames, length))):
            return
        first = position * length
        stamps = [
            Stamp.of(n, video.info.fps, each.time, each.duration) for n, each in enumerate(batch, first)
        ]
        side_data = [video.side_data.take(first + n, intra=n == 0) for n in range(len(batch))]
        yield Shot(position, batch, stamps, side_data)


def code_shot(
    shot: Shot, video: Input, encoder: FfmpegEncoder, settings: Settings, embedder: Embedder | None
) -> Coded:
    """With an encoder of its own, so that it refers to no other segment."""
    info, buffer = video.info, io.BytesIO()
    with open_fragment(buffer, shot.position) as target:
        stream = add_encoded_track(target, info, encoder.library, encoder.options(settings, video.depth))
        with same_scheduling():
            target.start_encoding()
        bound = replace(encoder, context=stream.codec_context)
        samples, shown = [], {}
        for unit in mark_and_encode(shot.frames, info, settings, bound, embedder, "fingerprint"):
            data = _without_banner(unit.data) if encoder.writes_h264 and unit.index == 0 else unit.data
            if side_data := shot.side_data[unit.index]:
                data = encoder.wrapping.add(data, side_data)
            samples.append(Sample(data, shot.stamps[unit.index], unit.intra))
            shown[unit.index] = unit.frame.y
        for packet in with_lead(samples, TICK, round(decoding_lead(encoder.name, info.fps) / TICK)):
            packet.stream = stream
            target.mux(packet)
    return Coded(*split_header(buffer.getvalue()), thumbnails_of([shown[n] for n in sorted(shown)]))


def _without_banner(data: bytes) -> bytes:
    """x264 would list its options in every segment, in some 700 bytes."""
    banner = bytes([nal.SEI, _UNREGISTERED_SEI])
    return b"".join(unit.data for unit in nal.split([data]) if not unit.data.startswith(banner, unit.start))


def prepare_title(
    folder: Path, recipe: Recipe, video: Input, key: Key, encoder: FfmpegEncoder, settings: Settings
) -> tuple[Title, int]:
    """Returns the title, and the number of segments that an earlier run had left."""
    title = _begin(folder, recipe)
    earlier = dict(enumerate(title.segments)) or _read_journal(folder / _JOURNAL)
    whole = {position for position, segment in earlier.items() if _is_whole(title, position, segment)}
    segments: list[Segment] = []
    for shot in shots(video, recipe.segment_frames):
        digest, old = shot.digest(), earlier.get(shot.position)
        if (old and old.digest != digest) or (title.segments and not old):
            raise _another(folder, "video")
        if old is None or shot.position not in whole:
            old = _write_variants(title, shot, digest, video, key, encoder, settings)
            with (folder / _JOURNAL).open("a", encoding="utf-8") as journal:
                # A line that a crash cut short must not swallow the next.
                journal.write("\n" + json.dumps({"position": shot.position, **old.stored()}))
        segments.append(old)
    if len(segments) < len(earlier):
        raise _another(folder, "video")
    title = replace(title, segments=tuple(segments))
    title = replace(title, tracks=keep_tracks(title, video.source, cut=video.limit is not None))
    file_bytes = {name: (folder / name).stat().st_size for name in filter(None, (HEADER, title.tracks))}
    title = replace(title, file_bytes=file_bytes)
    title.save()
    (folder / _JOURNAL).unlink(missing_ok=True)
    warn_of_leftovers(str(folder), video.side_data.lost())
    return title, len(whole)


def _begin(folder: Path, recipe: Recipe) -> Title:
    if (folder / MANIFEST).exists():
        title = read_manifest(folder)
        for name, value in asdict(title.recipe).items():
            if getattr(recipe, name) != value:
                raise _another(folder, _OTHER_WORDS.get(name, name.replace("_", " ")))
        if title.segments and not title.holds_file(HEADER):
            # It is then made again, with the segments that must fit it.
            (folder / HEADER).unlink(missing_ok=True)
    elif folder.exists() and not (folder.is_dir() and all(each.name[0] == "." for each in folder.iterdir())):
        raise InputError(f"{folder}: must be a new or empty folder, or one that this command began")
    else:
        folder.mkdir(parents=True, exist_ok=True)
        title = Title(folder, recipe)
        title.save()
    for name in VARIANTS:
        (folder / name).mkdir(exist_ok=True)
    return title


def _another(folder: Path, what: str) -> InputError:
    """A title is never replaced, since its copies could then not be traced."""
    return InputError(f"{folder}: was prepared before, and differs in its {what}; give a new folder")


def _read_journal(path: Path) -> dict[int, Segment]:
    segments = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with suppress(ValueError, LookupError, TypeError):
            stored = json.loads(line)
            segments[stored["position"]] = Segment.parse(stored)
    return segments


def _is_whole(title: Title, position: int, segment: Segment) -> bool:
    thumbnails = title.folder / THUMBNAILS
    return (
        all(title.holds(position, variant, segment) for variant in range(len(VARIANTS)))
        and (title.folder / HEADER).is_file()
        and thumbnails.is_file()
        and thumbnails.stat().st_size >= (position + 1) * RECORD_BYTES
    )


def _write_variants(
    title: Title, shot: Shot, digest: str, video: Input, key: Key, encoder: FfmpegEncoder, settings: Settings
) -> Segment:
    pattern = segment_pattern(key, shot.position, digest, video.info.width, video.info.height)
    code = partial(code_shot, shot, video, settings=settings)
    first, header = code(encoder, embedder=PatternEmbedder(pattern)), title.folder / HEADER
    if not header.exists():
        write_bytes(header, first.header)
    if first.header != header.read_bytes():
        raise InputError(f"{header}: is damaged, or is from another build of the encoder; remove it")
    if encoder.kbps is not None and len(shot.frames) == title.recipe.segment_frames:
        encoder, first = _at_bit_rate(shot, encoder, first, partial(code, embedder=PatternEmbedder(pattern)))
    both = [first, code(encoder, embedder=PatternEmbedder(-pattern))]
    for variant, coded in enumerate(both):
        write_bytes(title.path(shot.position, variant), coded.fragment)
    write_record(title.folder / THUMBNAILS, shot.position, b"".join(each.thumbnails for each in both))
    sizes = tuple(len(each.fragment) for each in both)
    return Segment(shot.stamps[0].time, shot.stamps[-1].end, len(shot.frames), digest, sizes)


def _at_bit_rate(
    shot: Shot, encoder: FfmpegEncoder, coded: Coded, code: Callable[[FfmpegEncoder], Coded]
) -> tuple[FfmpegEncoder, Coded]:
    """Rate control cannot settle within a segment, so it is asked for a rate that offsets its error.

    In the header, that changes only the level and its limits. The title keeps those of the true rate.
    """
    assert encoder.kbps is not None
    wanted = asked = encoder.kbps
    seconds = float(shot.stamps[-1].end - shot.stamps[0].time)
    for _ in range(_RATE_CORRECTIONS):
        share = 8 * len(coded.fragment) / seconds / 1000 / wanted
        if abs(share - 1) <= _RATE_TOLERANCE:
            break
        asked = min(max(asked / share, wanted / _MOST_CORRECTION, 1), wanted * _MOST_CORRECTION)
        encoder = replace(encoder, kbps=min(asked, encoder.library.most_kbps))
        coded = code(encoder)
    return encoder, coded
