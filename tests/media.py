"""Compressed files that FFmpeg makes for the tests, and what FFmpeg sees in ours."""

from fractions import Fraction

import av
import numpy as np

from svcwm.video import Frame
from svcwm.video.ffmpeg.avframes import to_av
from svcwm.video.ffmpeg.encoders import repeatable_x264_params

SAMPLE_RATE = 48_000


def write_media(
    path,
    frames,
    *,
    codec="libx264",
    options=None,
    pixel_format="yuv420p",
    fps=30,
    times=None,
    audio=None,
    sample_rate=SAMPLE_RATE,
    layout="mono",
    rotation=None,
    prepare=None,
    **tags,
):
    """`frames` are ours or PyAV's. `audio` names a codec, and `tags` are set on the video encoder.

    `prepare` is called with the container before its header is written.
    """
    tick = Fraction(1, 90_000) if times else 1 / Fraction(fps)
    times = times or [index * tick for index in range(len(frames))]
    with av.open(str(path), "w") as container:
        if codec == "libx264":
            options = _x264_options(options)
        track = container.add_stream(codec, fps, options, width=frames[0].width, height=frames[0].height)
        track.codec_context.pix_fmt, track.codec_context.thread_count = pixel_format, 1
        track.codec_context.time_base = track.time_base = tick
        for name, value in tags.items():
            setattr(track.codec_context, name, value)
        if rotation is not None:
            track.set_display_rotation(*rotation)
        sound = container.add_stream(audio, sample_rate, layout=layout) if audio else None
        if prepare:
            prepare(container)
        for frame, time in zip(frames, times, strict=True):
            picture = to_av(frame) if isinstance(frame, Frame) else frame
            picture.pts, picture.time_base = round(time / tick), tick
            container.mux(track.encode(picture))
        container.mux(track.encode())
        if sound:
            _write_tone(container, sound, times[-1] + 1 / Fraction(fps))
    return path


def _x264_options(options):
    options = {"qp": "10", "preset": "veryfast"} if options is None else options
    params = filter(None, (repeatable_x264_params(), options.get("x264-params")))
    return options | {"x264-params": ":".join(params)}


def _write_tone(container, track, seconds):
    wave = 8000 * np.sin(np.arange(int(seconds * SAMPLE_RATE)) * 2 * np.pi * 440 / SAMPLE_RATE)
    tone = av.AudioFrame.from_ndarray(wave.astype(np.int16)[None], format="s16", layout="mono")
    tone.sample_rate, tone.pts = SAMPLE_RATE, 0
    container.mux(track.encode(tone) + track.encode())


def remux(source, path, *, shift=0, skip=0, **options):
    """A copy that is `shift` seconds later, without its first `skip` packets. `options` are the muxer's."""
    with av.open(source) as old, av.open(path, "w", container_options=options) as new:
        tracks = [new.add_stream_from_template(track, opaque=True) for track in old.streams]
        for packet in [packet for packet in old.demux() if packet.size][skip:]:
            ticks = round(shift / packet.time_base)
            packet.pts, packet.dts = (
                None if each is None else each + ticks for each in (packet.pts, packet.dts)
            )
            packet.stream = tracks[packet.stream_index]
            new.mux(packet)
    return path


def open_in_ffmpeg(path):
    # FFmpeg tells a bare stream by its first kilobytes, and doubts one where tiny frames crowd them.
    return av.open(str(path), format="h264" if str(path).endswith(".264") else None)


def packets(path, kind="video"):
    """The time in seconds and the bytes of each packet, in the file's order."""
    with open_in_ffmpeg(path) as container:
        return [(p.pts * p.time_base, bytes(p)) for p in container.demux(**{kind: 0}) if p.size]


def played(path):
    """The pictures that a player built on FFmpeg shows."""
    with open_in_ffmpeg(path) as container:
        return list(container.decode(video=0))


def psnr(first, second):
    error = np.mean((np.asarray(first, float) - np.asarray(second, float)) ** 2)
    return 10 * np.log10(255**2 / error) if error else np.inf
