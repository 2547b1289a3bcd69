"""Carries what goes with a video into another container: tracks, chapters, attachments and tags."""

import io
import math
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, cast

import av
from av.container import InputContainer, OutputContainer
from av.format import Flags
from av.stream import Disposition, Stream

from svcwm.files import final_name
from svcwm.video.container.audio import Recoder, changes_format
from svcwm.video.container.contents import (
    ATTACHMENTS,
    AUDIO,
    COVER_ART,
    SUBTITLES,
    TIMECODE,
    cropping,
    role,
    timecode,
)
from svcwm.video.container.tags import current_tags, fit_tags
from svcwm.video.ffmpeg.demux import demux, frame_rate, main_track, reopen, time_origin
from svcwm.video.ffmpeg.values import as_fraction, track_of
from svcwm.video.losses import warn, warn_of_leftovers

# MP4 and MOV state a timecode's rate in one byte.
_MOST_TIMECODE_FPS = 255
_COVER_TYPES = {"mjpeg": "jpeg", "png": "png"}
# Audio decoders need this much before time 0 to settle. More is what an edit list had cut away.
_PRE_ROLL = Fraction(1, 8)
# Nobody notices sound or subtitles that come later by less than this.
_UNNOTICED = Fraction(1, 50)


class ExtraTracks:
    """Adds the tracks of `source` to `target`, and feeds them in step with the video."""

    def __init__(
        self,
        name: str,
        source: InputContainer,
        target: OutputContainer,
        *,
        cut: bool,
        start: Fraction = Fraction(0),
    ) -> None:
        """`target` has its video track, and no header yet.

        With `cut`, all ends with the video. What comes before `start` is left out, and the rest moves up.
        """
        self._name, self._target, self._cut = name, target, cut
        self._origin = time_origin(source) + start
        self._earliest = Fraction(0) if start else -_PRE_ROLL
        self._open_subtitles: deque[av.Packet] = deque()
        self._tracks: dict[int, Stream] = {}
        self._recoded: dict[int, Recoder] = {}
        self._placers: dict[int, _Placer] = {}
        self._covers: list[av.Packet] = []
        self._chapters = source.chapters()
        self._lost: list[str] = []
        self._copy_tags(source, moved=bool(start))
        if not cut:
            target.set_chapters(list(self._chapters_until(None)))
        elif self._chapters:
            # Matroska's muxer loses chapters that come at the end, if it then moves its index to the front.
            target.container_options.pop("cues_to_front", None)
        # Matroska numbers its tracks wrongly if an attachment comes before one.
        for track in sorted(source.streams, key=lambda each: role(each) not in (AUDIO, SUBTITLES)):
            self._take(track)
        self._lost += cropping(source) + fit_tags(target)
        warn_of_leftovers(final_name(target.name), self._lost)
        self._packets = self._read(source)
        self._next = next(self._packets, None)

    def copy_until(self, time: Fraction | None) -> None:
        """Writes the packets that start before `time`, or all that are left."""
        while self._covers:
            self._target.mux(self._covers.pop(0))
        limit = math.inf if time is None else float(time)
        while self._next is not None and self._next[0] < limit:
            packet = self._next[1]
            if self._cut and track_of(packet).type == "subtitle":
                # The video may end while it is shown.
                self._open_subtitles.append(packet)
            else:
                self._write(packet)
            self._next = next(self._packets, None)
        while self._open_subtitles and (time is None or _end_of(self._open_subtitles[0]) <= time):
            self._write(self._open_subtitles.popleft())

    def finish(self, end: Fraction) -> None:
        """`end` is that of the video."""
        self.copy_until(end if self._cut else None)
        for packet in self._open_subtitles:
            packet.duration = round(min(_end_of(packet), end) / packet.time_base) - (packet.pts or 0)
            self._write(packet)
        for recoder in self._recoded.values():
            self._target.mux(recoder.finish())
        if self._cut:
            # Muxers write chapters that come this late with their index.
            self._target.set_chapters(list(self._chapters_until(end)))

    def _chapters_until(self, end: Fraction | None) -> Iterator[Any]:
        for chapter in self._chapters:
            tick = as_fraction(chapter["time_base"]) or Fraction(1)
            shift = round(self._origin / tick)
            first, last = max(chapter["start"] - shift, 0), chapter["end"] - shift
            # A chapter of no length is kept, unless the shift may have cut it down to that.
            remains = last > first if shift else last >= first
            if remains and (end is None or first * tick < end):
                last = last if end is None else min(last, round(end / tick))
                tags = current_tags(self._name, chapter["metadata"])
                yield {**chapter, "start": first, "end": last, "metadata": tags}

    def _copy_tags(self, source: InputContainer, *, moved: bool) -> None:
        old, new = main_track(source), self._target.streams.video[0]
        assert old is not None
        self._target.metadata.update(current_tags(self._name, source.metadata))
        new.metadata.update(current_tags(self._name, old.metadata))
        if code := timecode(source):
            # It names the first frame, and counts frames at the old rate.
            fps = frame_rate(old)
            fits = self._target.format.name in ("matroska", "webm") or (
                round(fps) <= _MOST_TIMECODE_FPS and re.fullmatch(r"\d+:\d+:\d+[:;.]\d+", code)
            )
            if moved or new.codec_context.framerate != fps or not fits:
                self._lost.append(TIMECODE)
            else:
                new.metadata[TIMECODE] = code

    def _take(self, track: Any) -> None:
        kind, muxer = role(track), self._target.format.name
        if kind in (AUDIO, SUBTITLES):
            if copy := self._add(track):
                copy.metadata.update(current_tags(self._name, track.metadata))
                copy.disposition = track.disposition
                self._tracks[track.index] = copy
        elif kind == ATTACHMENTS and muxer == "matroska":
            self._attach(track, "attachment", "application/octet-stream", track.data)
        elif kind == COVER_ART and muxer == "matroska" and track.name in _COVER_TYPES:
            form = _COVER_TYPES[track.name]
            self._attach(track, f"cover.{form.replace('jpeg', 'jpg')}", f"image/{form}", _picture(track))
        elif kind == COVER_ART and muxer == "mp4" and track.name in _COVER_TYPES:
            cover = av.Packet(_picture(track))
            cover.stream = self._target.add_stream_from_template(track, opaque=True)
            track_of(cover).disposition = Disposition.attached_pic
            cover.pts = cover.dts = 0
            self._covers.append(cover)
        elif kind is not None:
            # A further video track could be copied, but would be a copy without the mark.
            self._lost.append(kind)

    def _attach(self, track: Stream, name: str, media_type: str, data: bytes) -> None:
        tags = current_tags(self._name, track.metadata)
        added = self._target.add_attachment(
            tags.get("filename", name), tags.get("mimetype", media_type), data
        )
        added.metadata.update(tags)

    def _add(self, track: Any) -> Stream | None:
        codec = track.codec_context.codec.canonical_name if track.codec_context else "unknown"
        changes = track.type == "audio" and track.codec_context is not None and changes_format(track)
        if track.type != "audio" or (not changes and _holds(self._target.format.name, track)):
            with suppress(ValueError):
                return self._target.add_stream_from_template(track, opaque=True)
        reason = f"this container cannot hold its {codec} {track.type} track"
        if track.type != "audio" or track.codec_context is None:
            warn(self._name, f"{reason}, which is dropped")
            return None
        if changes:
            reason = f"the sample rate or the channels change midway in its {codec} audio track"
        recoder = self._recoded[track.index] = Recoder(track, self._target)
        warn(self._name, f"{reason}, which is converted to {recoder.label}")
        return recoder.track

    def _read(self, source: InputContainer) -> Iterator[tuple[float, av.Packet]]:
        """Each packet with its time. It counts in ticks, since fractions would be most of the work."""
        if not self._tracks:
            return
        clocks = {}
        for index in self._tracks:
            tick = as_fraction(source.streams[index].time_base) or Fraction(1)
            clocks[index] = (
                round(self._origin / tick),
                math.ceil(self._earliest / tick),
                *tick.as_integer_ratio(),
            )
        try:
            for packet in demux(self._name, source, [source.streams[index] for index in self._tracks]):
                if packet.pts is None:
                    continue
                origin, earliest, numerator, denominator = clocks[packet.stream_index]
                packet.pts = pts = packet.pts - origin
                if pts < 0 < pts + (packet.duration or 0) and track_of(packet).type == "subtitle":
                    packet.duration = pts + (packet.duration or 0)
                    packet.pts = pts = 0
                if pts >= earliest:
                    yield pts * numerator / denominator, packet
        except (av.FFmpegError, EOFError):
            warn(self._name, "its audio or subtitles are damaged, and end early")

    def _write(self, packet: av.Packet) -> None:
        index = packet.stream_index
        if index not in self._recoded:
            if index not in self._placers:
                # Only now has the muxer chosen the track's clock.
                self._placers[index] = _Placer(
                    self._name, self._target, self._tracks[index], as_fraction(packet.time_base)
                )
            self._placers[index].write(packet)
            return
        try:
            sounds = cast(list[av.AudioFrame], packet.decode())
        except av.FFmpegError:
            warn(self._name, "its audio is damaged, and has gaps")
            return
        for sound in sounds:
            self._target.mux(self._recoded[index].encode(sound))


class _Placer:
    """Puts packets on the clock of their new track, and moves them only as far as the muxer demands."""

    def __init__(self, name: str, target: OutputContainer, track: Stream, old_tick: Fraction) -> None:
        self._name, self._target, self._track = name, target, track
        self._tick = as_fraction(track.time_base) or old_tick
        scale = old_tick / self._tick
        self._scale = scale.numerator if scale.denominator == 1 else scale
        self._strict = track.type == "audio" and refuses_equal_times(target)
        self._last: int | None = None

    def write(self, packet: av.Packet) -> None:
        stated, duration = round((packet.pts or 0) * self._scale), round((packet.duration or 0) * self._scale)
        last = stated - 1 if self._last is None else self._last
        pts = self._last = max(stated, last + 1 if self._strict else last)
        if pts > stated and (pts - stated) * self._tick > _UNNOTICED:
            warn(
                self._name,
                f"the times of its {self._track.type} track run backwards, so some of it comes later",
            )
        if self._strict and not duration:
            # Matroska may give none, and MP4 would then cut off the last packet.
            duration = pts - last
        packet.stream, packet.time_base = self._track, self._tick
        packet.pts, packet.dts, packet.duration = pts, pts, duration
        self._target.mux_one(packet)


def refuses_equal_times(target: OutputContainer) -> bool:
    return Flags.ts_nonstrict not in Flags(target.format.flags)


def _end_of(packet: av.Packet) -> Fraction:
    return ((packet.pts or 0) + (packet.duration or 0)) * packet.time_base


def _picture(cover: Stream) -> bytes:
    with reopen(cover.container) as source:
        return bytes(next(source.demux(source.streams[cover.index])))


def _holds(muxer: str, track: Stream) -> bool:
    """Tries one packet, since muxers accept some tracks that they refuse later, even as late as the end."""
    if track.name == "tta":
        # Matroska takes it, and then derives a wrong number of samples from the file's length.
        return False
    if muxer == "mp4" and re.match(r"pcm_[sf](24|32|64)", track.name or ""):
        # ISO/IEC 23003-5 allows it, but FFmpeg 5 plays such integers as loud noise, and knows no floats.
        return False
    with reopen(track.container) as source:
        try:
            packets = [next(packet for packet in source.demux(source.streams[track.index]) if packet.size)]
        except (av.FFmpegError, EOFError, StopIteration, IndexError):
            packets = []
        try:
            with av.open(io.BytesIO(), "w", muxer) as trial:
                copy = trial.add_stream_from_template(track, opaque=True)
                trial.start_encoding()
                for packet in packets:
                    packet.stream, packet.pts, packet.dts = copy, 0, 0
                    trial.mux(packet)
        except (av.FFmpegError, ValueError):
            return False
    return True
