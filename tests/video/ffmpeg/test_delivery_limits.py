"""Input and options beyond what one of FFmpeg's libraries takes, and tags that a muxer would drop."""

import shutil
import struct
import subprocess
from pathlib import Path

import av
import numpy as np
import pytest

import svcwm
from svcwm.video import Frame, VideoInfo
from svcwm.video.ffmpeg.encoders import X264, X265
from svcwm.video.orientation import Orientation
from tests.helpers import clip, write_clip
from tests.media import played, remux, write_media

pytestmark = pytest.mark.filterwarnings("error::svcwm.SvcwmWarning")
FAST = svcwm.Settings(preset="fast", threads=1)


def tag(**tags):
    return lambda container: container.metadata.update(tags)


@pytest.mark.parametrize("threads", [17, 256])
@pytest.mark.parametrize("codec", ["h264", "hevc", "av1", "vp9"])
def test_more_threads_than_an_encoder_takes(codec, threads):
    write_clip("a.y4m", 64, 64, 3)
    svcwm.encode("a.y4m", "b.mkv", svcwm.Settings(preset="fast", threads=threads), codec=codec)
    assert len(played("b.mkv")) == 3


@pytest.mark.parametrize("encoder", [X264, X265], ids=lambda each: each.name)
def test_a_key_frame_is_due_even_just_after_a_cut(encoder):
    scenes = [clip(64, 64, 1)[0], Frame(*(255 - plane.T for plane in clip(64, 64, 1)[0].planes))]
    frames, info = [scenes[0]] * 37 + [scenes[1]] * 45, VideoInfo(64, 64)
    context = encoder.open(info, crf=28, preset="veryfast", gop=40, closed_gop=True)
    keys = [packet.pts for packet in encoder.encode(context, frames, info, 40) if packet.is_keyframe]
    assert keys == [0, 37, 40, 80]


@pytest.mark.parametrize("matrix", [8, 10, 11, 12, 13, 14])
def test_a_matrix_that_swscale_lacks_is_kept(matrix):
    picture = av.VideoFrame(64, 64, "yuv420p10le")
    for plane, value in zip(picture.planes, (402, 510, 598), strict=True):
        np.frombuffer(plane, "<u2")[:] = value
    write_media("a.mp4", [picture] * 2, pixel_format="yuv420p10le", colorspace=matrix)
    svcwm.encode("a.mp4", "b.mp4", FAST, codec="hevc", crf=1)
    shown = played("b.mp4")[0]
    assert shown.colorspace == matrix
    assert [np.frombuffer(plane, "<u2")[0] for plane in shown.planes] == pytest.approx([402, 510, 598], abs=1)


def write_speakers(path, layout):
    """Each channel has a tone of its own, which is low enough for the LFE channel."""
    with av.open(write_media("silent.mkv", clip(64, 64, 15))) as old, av.open(path, "w") as new:
        video = new.add_stream_from_template(old.streams.video[0], opaque=True)
        audio = new.add_stream("wavpack", 48_000, layout=layout)
        for packet in old.demux():
            if packet.size:
                packet.stream = video
                new.mux(packet)
        pitches = 40 + 10 * np.arange(audio.codec_context.layout.nb_channels)
        waves = 0.1 * np.sin(2 * np.pi * np.outer(np.arange(24_000) / 48_000, pitches))
        sound = av.AudioFrame.from_ndarray(waves.astype(np.float32).reshape(1, -1), "flt", layout)
        sound.sample_rate, sound.pts = 48_000, 0
        new.mux(audio.encode(sound) + audio.encode())
    return pitches.tolist()


@pytest.mark.parametrize(
    ("layout", "output", "expected"),
    [
        ("3.0", "b.mp4", "3.0"),
        ("quad", "b.mp4", "quad"),
        ("2.1", "b.mp4", "2.1"),
        ("5.1(side)", "b.mp4", "5.1"),
        ("3.0", "b.webm", "3.0"),
        ("quad", "b.webm", "quad"),
        ("5.1(side)", "b.webm", "5.1"),
        ("2.1", "b.webm", "5.1"),
        ("4.0", "b.webm", "6.1"),
    ],
)
def test_converted_sound_keeps_each_speaker(layout, output, expected):
    pitches = write_speakers("a.mkv", layout)
    with pytest.warns(svcwm.SvcwmWarning, match="converted to") as caught:
        svcwm.encode("a.mkv", output, FAST, codec="vp9")
    with av.open(output) as container:
        sounds = list(container.decode(audio=0))
    assert sounds[0].layout.name == expected
    channels = np.hstack([each.to_ndarray() for each in sounds])[:, 4800:19_200]
    heard = [np.abs(np.fft.rfft(each, 48_000)).argmax() for each in channels if each.std() > 0.01]
    assert heard == pytest.approx(pitches, abs=2)
    assert (f"to {expected}" in str(caught[0].message)) == (len(channels) != len(pitches))


# FFmpeg's AAC keeps this layout from PyAV 19 on.
@pytest.mark.parametrize(("output", "layouts"), [("b.mp4", {"7.1", "7.1.4"}), ("b.webm", {"7.1"})])
def test_more_speakers_than_a_codec_has_are_mixed_down(output, layouts):
    write_speakers("a.mkv", "7.1.4")
    with pytest.warns(svcwm.SvcwmWarning, match="converted to") as caught:
        svcwm.encode("a.mkv", output, FAST, codec="vp9")
    with av.open(output) as container:
        layout = next(container.decode(audio=0)).layout.name
    assert layout in layouts
    assert ("from 7.1.4 to 7.1" in str(caught[0].message)) == (layout == "7.1")


def test_channels_that_cannot_be_mixed_are_refused_by_name():
    def prepare(container):
        packet = av.Packet(bytes(2 * 9 * 480))
        packet.stream, packet.pts = container.add_stream("pcm_s16le", 48_000, layout="9 channels"), 0
        container.mux(packet)

    write_media("a.mkv", clip(64, 64, 2), prepare=prepare)
    with pytest.raises(svcwm.InputError, match="9 channels for no stated speakers"):
        svcwm.encode("a.mkv", "b.webm", FAST, codec="vp9")


@pytest.mark.parametrize(("output", "codec"), [("b.mov", "hevc"), ("b.mp4", None), ("b.mkv", None)])
def test_a_phones_tags_are_kept(output, codec):
    tags = {"com.apple.quicktime.make": "Maker", "com.android.version": "14", "title": "Ours"}
    write_media("a.mkv", clip(64, 64, 2), prepare=tag(**tags))
    svcwm.encode("a.mkv", output, FAST, codec=codec)
    with av.open(output) as container:
        assert {key.lower(): value for key, value in container.metadata.items()}.items() >= tags.items()


def test_tags_that_mp4_has_no_place_for_are_named():
    def prepare(container):
        container.metadata.update(title="Ours", SCENE="12")
        container.streams.video[0].metadata.update(language="deu", LENS="50 mm")

    write_media("a.mkv", clip(64, 64, 2), prepare=prepare)
    with pytest.warns(svcwm.SvcwmWarning, match="lacks the input's tag SCENE and tag LENS$"):
        svcwm.encode("a.mkv", "b.mp4", FAST)


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs FFmpeg's programs")
@pytest.mark.parametrize(
    ("siting", "output", "codec"),
    [
        ("topleft", "b.mov", "hevc"),
        ("center", "b.264", "h264"),
        ("topleft", "b.mp4", "av1"),
        ("top", "b.webm", "vp9"),
        ("topleft", "b.mp4", None),
    ],
)
def test_the_chroma_siting_is_kept(siting, output, codec):
    write_media("a.mov", clip(64, 64, 2), options={"chroma_sample_location": siting})
    svcwm.encode("a.mov", output, FAST, codec=codec)
    probe = ["ffprobe", "-v", "quiet", "-show_entries", "stream=chroma_location", "-of", "csv=p=0", output]
    assert subprocess.run(probe, capture_output=True, text=True, check=True).stdout.strip() == siting


def test_a_siting_that_the_output_cannot_state_is_named():
    write_media("a.mov", clip(64, 64, 2), options={"chroma_sample_location": "center"})
    with pytest.warns(svcwm.SvcwmWarning, match="lacks the input's chroma siting"):
        svcwm.encode("a.mov", "b.mp4", FAST, codec="vp9")


def test_the_siting_turns_with_the_picture():
    top_left, bottom_left = VideoInfo(64, 64, chroma_siting=2), VideoInfo(64, 64, chroma_siting=4)
    assert Orientation(transpose=True).turn_info(top_left) == top_left
    assert Orientation(transpose=True, flip_down=True).turn_info(top_left) == bottom_left


def write_cropped(path):
    """An MP4 with a clean aperture of 48x32. The index comes last, so it may grow."""
    data = bytearray(Path(write_media(path, clip(64, 64, 2))).read_bytes())
    clap = struct.pack(">I4s8I", 40, b"clap", 48, 1, 32, 1, 0, 1, 0, 1)
    position = data.rindex(b"avcC") - 4
    for parent in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        start = data.rindex(parent, 0, position) - 4
        data[start : start + 4] = (int.from_bytes(data[start : start + 4]) + len(clap)).to_bytes(4)
    Path(path).write_bytes(data[:position] + clap + data[position:])
    return path


@pytest.mark.parametrize("source", ["a.mp4", "a.mkv"])
@pytest.mark.parametrize(("output", "codec"), [("b.mp4", "h264"), ("b.mkv", None), ("b.264", None)])
def test_a_containers_cropping_is_named(source, output, codec):
    remux(write_cropped("a.mp4"), "a.mkv")
    with pytest.warns(svcwm.SvcwmWarning, match="lacks the input's cropping"):
        svcwm.encode(source, output, FAST, codec=codec)
