"""What a recording holds beside its pictures is kept, or named in a warning."""

import io
import struct
from fractions import Fraction
from pathlib import Path

import av
import pytest
from PIL import Image

import svcwm
from tests.helpers import clip, write_clip
from tests.media import packets, remux, write_media
from tests.video.contents import CLUSTER, CUES, HDR10, side_data, write_captioned


@pytest.mark.parametrize("output", ["b.264", "b.mp4", "b.mkv"])
def test_captions_stay_with_their_frames_through_every_generation(cli, key, output):
    captions = write_captioned()
    assert "captions" not in cli("embed", "cc.264", output, "--key", key).assert_ok().err
    cli("encode", output, "again.mp4", "--gop", 4).assert_ok()
    cli("extract", "again.mp4", "base.mkv", "--layer", 0).assert_ok()
    assert side_data(output, "A53_CC") == side_data("base.mkv", "A53_CC") == captions


@pytest.mark.parametrize(
    "command",
    [
        ["decode", "c.y4m"],
        ["attack", "c.mp4", "x264"],
        ["attack", "c.y4m", "x264"],
        ["extract", "c.264", "--temporal", 1],
    ],
)
def test_captions_that_are_lost_are_named(cli, command):
    write_captioned()
    cli("encode", "cc.264", "b.264").assert_ok()
    assert "closed captions" in cli(command[0], "b.264", *command[1:]).assert_ok().err


def test_captions_that_start_late_in_a_bare_scalable_stream_are_named(cli):
    write_captioned()
    cli("encode", "cc.264", "late.264").assert_ok()
    cli("encode", write_clip("a.y4m", frames=40), "early.264").assert_ok()
    Path("b.264").write_bytes(Path("early.264").read_bytes() + Path("late.264").read_bytes())
    assert "closed captions" in cli("encode", "b.264", "c.264").assert_ok().err


def test_hdr10_data_is_kept_at_every_key_frame(cli):
    write_media("a.mp4", clip(frames=20), codec="libx265", options={"x265-params": HDR10})
    cli("encode", "a.mp4", "b.mp4", "--gop", 4, "--intra-period", 8).assert_ok()
    cli("encode", "b.mp4", "c.mp4", "--gop", 4, "--intra-period", 4).assert_ok()
    remux(
        "c.mp4",
        "late.ts",
        skip=next(i for i, (_, data) in enumerate(packets("c.mp4")) if i and b"\x06\x89" in data),
    )
    for kind in ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL"):
        assert (
            side_data("c.mp4", kind)[0]
            == side_data("late.ts", kind)[0]
            == side_data("a.mp4", kind)[0]
            is not None
        )
    assert b"clli" + struct.pack(">2H", 1000, 400) in Path("c.mp4").read_bytes()
    assert "HDR10 mastering display data" in cli("decode", "c.mp4", "d.y4m").assert_ok().err


@pytest.mark.parametrize("mode", ["left_right", "right_left", "top_bottom"])
@pytest.mark.parametrize("output", ["b.mp4", "b.mkv"])
def test_a_stereo_tag_is_kept(cli, mode, output):
    write_media("a.mkv", clip(), prepare=lambda file: file.streams[0].metadata.update(stereo_mode=mode))
    assert "warning" not in cli("encode", "a.mkv", output).assert_ok().err
    assert (
        side_data(output, "STEREO3D")[0][:8]
        == side_data("a.mkv", "STEREO3D")[0][:8]
        != struct.pack("2i", 0, 0)
    )


def test_extract_keeps_a_stereo_tag_that_only_the_container_has(cli):
    write_media(
        "a.mkv", clip(), prepare=lambda file: file.streams[0].metadata.update(stereo_mode="left_right")
    )
    assert "warning" not in cli("extract", "a.mkv", "b.mp4").assert_ok().err
    assert side_data("b.mp4", "STEREO3D")[0][:8] == side_data("a.mkv", "STEREO3D")[0][:8]


def test_a_stereo_tag_that_would_be_untrue_is_named(cli):
    write_media(
        "a.mkv",
        clip(),
        prepare=lambda file: file.streams[0].metadata.update(stereo_mode="row_interleaved_lr"),
    )
    assert "stereo 3D tag" in cli("encode", "a.mkv", "b.mkv").assert_ok().err
    assert side_data("b.mkv", "STEREO3D")[0] is None


@pytest.mark.parametrize("output", ["b.mp4", "b.mov", "b.mkv"])
def test_a_timecode_is_kept_while_it_is_true(cli, output):
    write_media("a.mov", clip(frames=20), prepare=lambda file: file.metadata.update(timecode="01:02:03:04"))
    assert "warning" not in cli("encode", "a.mov", output).assert_ok().err
    cli("extract", output, "c.mov").assert_ok()
    with av.open("c.mov") as container:
        assert container.streams.video[0].metadata["timecode"] == "01:02:03:04"
    assert "timecode" in cli("extract", output, "half.mov", "--temporal", 2).assert_ok().err
    assert "timecode" in cli("attack", output, "cut.mov", "trim:start=3").assert_ok().err


@pytest.mark.parametrize(("fps", "code"), [(300, "01:00:00:00"), (25, "noon")])
def test_a_timecode_that_mp4_cannot_hold_is_named(cli, fps, code):
    write_media("a.mkv", clip(), fps=fps, prepare=lambda file: file.metadata.update(timecode=code))
    assert "lacks the input's timecode" in cli("encode", "a.mkv", "b.mp4").assert_ok().err


def test_attachments_and_cover_art_are_kept_or_named(cli):
    cover = io.BytesIO()
    Image.new("RGB", (16, 16), "red").save(cover, "JPEG")

    def attach(file):
        file.add_attachment("f.ttf", "font/ttf", b"glyphs")
        file.add_attachment("cover.jpg", "image/jpeg", cover.getvalue())

    write_media("a.mkv", clip(), audio="aac", prepare=attach)
    assert "warning" not in cli("encode", "a.mkv", "b.mkv").assert_ok().err
    assert "lacks the input's attachments\n" in cli("encode", "b.mkv", "c.mp4").assert_ok().err
    assert "warning" not in cli("attack", "c.mp4", "d.mkv", "x264").assert_ok().err
    with av.open("b.mkv") as container:
        assert [each.data for each in container.streams.attachments] == [b"glyphs"]
    with av.open("d.mkv") as container:
        assert bytes(next(container.demux(video=1))) == cover.getvalue()
    assert "attachments and cover art" in cli("encode", "a.mkv", "e.mov").assert_ok().err
    assert "audio, attachments and cover art" in cli("decode", "a.mkv", "f.y4m").assert_ok().err


@pytest.mark.parametrize("output", ["b.mkv", "b.264"])
def test_further_video_and_data_tracks_are_named(cli, output):
    with av.open(write_media("one.ts", clip())) as one, av.open("a.ts", "w") as both:
        tracks = [both.add_stream_from_template(one.streams[0]) for _ in range(2)]
        tracks.append(both.add_data_stream("klv"))
        for old in filter(lambda packet: packet.size, one.demux()):
            for track in tracks:
                new = av.Packet(bytes(old))
                new.stream, new.time_base, new.pts, new.dts = track, old.time_base, old.pts, old.dts
                both.mux(new)
    assert "further video tracks and data tracks" in cli("encode", "a.ts", output).assert_ok().err


def test_transparency_in_webm_is_named(cli):
    write_media("a.webm", clip(frames=3), codec="libvpx-vp9", pixel_format="yuva420p")
    assert "loses transparency" in cli("encode", "a.webm", "b.mkv").assert_ok().err
    assert b"alpha_mode" not in Path("b.mkv").read_bytes().lower()


@pytest.mark.parametrize("output", ["b.mp4", "b.mov", "b.mkv"])
@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["encode"], [("a", 0, 0.5), ("b", 0.5, 1)]),
        (["encode", "--frames", 12], [("a", 0, 0.4)]),
        (["attack", "trim:start=18"], [("b", 0, 0.4)]),
    ],
)
def test_chapters_are_cut_with_the_video(cli, output, command, expected):
    chapters = [
        {
            "id": 1 + index,
            "start": index,
            "end": index + 1,
            "time_base": Fraction(1, 2),
            "metadata": {"title": title},
        }
        for index, title in enumerate("ab")
    ]
    write_media("a.mp4", clip(frames=30), prepare=lambda file: file.set_chapters(chapters))
    assert "warning" not in cli(command[0], "a.mp4", output, *command[1:]).assert_ok().err
    with av.open(output) as container:
        found = [
            (each["metadata"]["title"], *(float(each[edge] * each["time_base"]) for edge in ("start", "end")))
            for each in container.chapters()
        ]
        assert found == expected
        assert container.duration / av.time_base == pytest.approx(expected[-1][2], abs=0.002)


@pytest.mark.parametrize(
    ("command", "shown"), [(["encode", "--frames", 12], (0.1, 0.3)), (["attack", "trim:start=18"], (0, 0.3))]
)
def test_a_subtitle_is_cut_with_the_video(cli, command, shown):
    Path("a.srt").write_text("1\n00:00:00,100 --> 00:00:00,900\nHello\n")

    def add_subtitle(file):
        with av.open("a.srt") as text:
            packet = next(text.demux())
            packet.stream = file.add_stream_from_template(text.streams[0], opaque=True)
            file.mux(packet)

    write_media("a.mkv", clip(frames=30), prepare=add_subtitle)
    cli(command[0], "a.mkv", "b.mkv", *command[1:]).assert_ok()
    with av.open("b.mkv") as container:
        packet = next(container.demux(subtitles=0))
        assert (packet.pts / 1000, packet.duration / 1000) == pytest.approx(shown, abs=0.002)


@pytest.mark.parametrize(
    ("output", "index", "frames"),
    [("b.mp4", b"moov", b"mdat"), ("b.mkv", CUES, CLUSTER), ("b.webm", CUES, CLUSTER)],
)
def test_an_attacked_file_has_its_index_first(cli, output, index, frames):
    cli("attack", write_clip("a.y4m"), output, "vp9").assert_ok()
    data = Path(output).read_bytes()
    assert data.rindex(index) < data.index(frames)


@pytest.mark.parametrize("output", ["b.mp4", "b.mov", "b.mkv"])
@pytest.mark.parametrize(
    ("name", "codec", "audio", "size", "fps"),
    [
        ("a.dv", "dvvideo", "pcm_s16le", (720, 576), 25),
        ("a.mxf", "mpeg2video", "pcm_s24le", (64, 48), 25),
        ("a.avi", "ffv1", "pcm_u8", (64, 48), Fraction(1_000_000, 66_667)),
        ("a.nut", "ffv1", "pcm_f32le", (64, 48), Fraction(24000, 1001)),
    ],
)
def test_pcm_sound_and_odd_time_bases_go_into_every_container(cli, output, name, codec, audio, size, fps):
    write_media(name, clip(*size, 3), codec=codec, audio=audio, fps=fps, layout="stereo")
    cli("encode", name, output, "--preset", "fast").assert_ok()
    assert [float(time * fps) for time, _ in sorted(packets(output))] == pytest.approx([0, 1, 2], abs=0.03)
    with av.open(output) as container:
        assert float(container.streams.video[0].guessed_rate) == pytest.approx(float(fps), rel=0.01)
        assert sum(sound.samples for sound in container.decode(audio=0)) / 48_000 == pytest.approx(
            3 / fps, abs=0.045
        )


@pytest.mark.parametrize(
    ("audio", "output", "written"),
    [
        ("pcm_s16le", "b.mp4", "pcm_s16le"),
        ("pcm_s24le", "b.mp4", "aac"),
        ("pcm_s32be", "b.mp4", "aac"),
        ("pcm_f32le", "b.mp4", "aac"),
        ("pcm_s24le", "b.mov", "pcm_s24le"),
        ("pcm_s24le", "b.mkv", "pcm_s24le"),
    ],
)
def test_mp4_gets_no_pcm_that_older_players_misread(cli, audio, output, written):
    write_media("a.mov", clip(64, 48, 3), audio=audio, layout="stereo")
    result = cli("encode", "a.mov", output, "--preset", "fast")
    result.assert_ok()
    assert ("converted to AAC" in result.err) == (written == "aac")
    with av.open(output) as container:
        assert container.streams.audio[0].name == written


@pytest.mark.filterwarnings("ignore:the mark is too weak")
def test_marked_pictures_say_that_they_lack_the_sound(tmp_path):
    source = write_media(tmp_path / "in.mp4", clip(128, 128, 3), audio="aac")
    with pytest.warns(svcwm.SvcwmWarning, match="lacks the input's audio"):
        svcwm.embed(source, tmp_path / "out.y4m", svcwm.Key.from_seed(1), strategy="cox")
    with pytest.warns(svcwm.SvcwmWarning, match="lacks the input's audio"):
        svcwm.monitor_embed(source, tmp_path / "out.y4m")
