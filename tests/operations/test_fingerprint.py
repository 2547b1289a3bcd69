"""Preparing a title, its copies, and the tracing of leaks."""

import hashlib
import json
import shutil
from fractions import Fraction

import av
import numpy as np
import pytest

import svcwm
from svcwm.fingerprint import preparing, splicing
from svcwm.fingerprint.tardos import Code
from svcwm.fingerprint.thumbnails import thumbnails_of
from svcwm.operations import open_input
from tests.ffmpeg_program import ffmpeg, needs_ffmpeg
from tests.helpers import clip, write_clip
from tests.media import packets, played, write_media

KEY = svcwm.Key.from_seed(1)
NAMES = [f"reviewer {number}" for number in range(100)]
QUICK = svcwm.Settings(preset="fast", threads=1)


def prepare(source, folder, **options):
    return svcwm.fingerprint_prepare(source, folder, KEY, QUICK, **{"segment": 0.1, **options})


def scenes(seeds):
    return [frame for seed in seeds for frame in clip(128, 96, 30, seed)]


def accused(leak, folder):
    return [each.name for each in svcwm.fingerprint_trace(leak, folder, KEY, NAMES, pf=1e-3).accused]


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fingerprint")
    prepare(write_media(folder / "in.mp4", scenes(range(4)), audio="aac"), folder / "title")
    svcwm.fingerprint_copy(folder / "title", folder / "17.mp4", KEY, "reviewer 17")
    KEY.save(folder / "my.key")
    (folder / "names.txt").write_text("\n".join(NAMES), encoding="utf-16")
    return folder


def test_a_copy_has_its_recipients_segments_and_the_audio(made):
    word = Code(KEY, 2, 40).word("reviewer 17")
    video = packets(made / "17.mp4")
    for number, (_, data) in enumerate(video):
        assert data in (made / "title" / "ab"[int(word[number // 3])] / f"{number // 3:06d}.m4s").read_bytes()
    assert sorted(time for time, _ in video) == [Fraction(number, 30) for number in range(120)]
    assert packets(made / "17.mp4", "audio") == packets(made / "in.mp4", "audio")


def digests(path, seek=""):
    log = ffmpeg(f"-v error -xerror {seek} -i {path} -an -vsync passthrough -f framemd5 -")
    return [line.split()[-1] for line in log.splitlines() if not line.startswith("#")]


@needs_ffmpeg
@pytest.mark.parametrize("name", ["copy.mp4", "copy.mkv", "copy.m3u8"])
def test_a_copy_plays_and_seeks(made, tmp_path, name):
    path = tmp_path / name
    svcwm.fingerprint_copy(made / "title", path, KEY, "reviewer 17")
    whole = digests(path)
    assert len(whole) == 120 and whole == digests(made / "17.mp4")
    if path.suffix == ".m3u8":
        # The program of FFmpeg 5.1 cannot seek in fragmented MP4 under HLS, even in its own.
        with av.open(str(path)) as container:
            container.seek(2 * av.time_base)
            late = [hashlib.md5(each.to_ndarray()).hexdigest() for each in container.decode(video=0)]
    else:
        late = digests(path, "-ss 2")
    assert 54 <= len(late) <= 63 and late == whole[-len(late) :]
    with av.open(str(path)) as container:
        seconds = sum(sound.samples / sound.rate for sound in container.decode(audio=0))
    assert seconds == pytest.approx(4, abs=0.1)


@pytest.fixture(scope="module")
def rich(made):
    """Titles whose video starts late, with two audio tracks, subtitles and chapters."""
    (made / "words.srt").write_text("1\n00:00:01,000 --> 00:00:02,000\nHello\n")
    (made / "chapters").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=20\ntitle=One\n")
    inputs = f"-itsoffset 0.5 -i {made / 'in.mp4'} -f lavfi -i sine=300:d=2 -f lavfi -i sine=900:d=3"
    inputs += f" -i {made / 'words.srt'} -i {made / 'chapters'} -map 0:v -map 1 -map 2 -map 3 -map_chapters 4"
    tags = "-metadata:s:a:0 language=eng -metadata:s:a:1 language=deu"
    tags += " -disposition:a:0 0 -disposition:a:1 default"
    for suffix, subtitles in (("mp4", "mov_text"), ("mkv", "srt")):
        ffmpeg(f"{inputs} {tags} -c:v copy -c:a aac -c:s {subtitles} {made / f'rich.{suffix}'}")
        prepare(made / f"rich.{suffix}", made / suffix, segment=0.5)
    return made


def tracks(path):
    """The times and the bytes of each audio track and of the video."""
    with av.open(str(path)) as container:
        found = {each.index: [] for each in (*container.streams.video, *container.streams.audio)}
        for packet in container.demux():
            if packet.size and packet.stream_index in found:
                found[packet.stream_index].append((float(packet.pts * packet.time_base), bytes(packet)))
    return list(found.values())


@needs_ffmpeg
@pytest.mark.filterwarnings("ignore:.*subtitle")
@pytest.mark.parametrize("source", ["mp4", "mkv"])
@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv", "m3u8"])
def test_every_track_keeps_its_times(rich, tmp_path, source, suffix):
    svcwm.fingerprint_copy(rich / source, tmp_path / f"copy.{suffix}", KEY, "x")
    (video, *audio), (old_video, *old_audio) = (
        tracks(tmp_path / f"copy.{suffix}"),
        tracks(rich / f"rich.{source}"),
    )
    # Where FFmpeg writes no time before 0 into Matroska, all tracks wait for the audio's first packet.
    waits = suffix == "mkv" and audio[0][0][0] >= 0
    wait = max(-old_audio[0][0][0], 0) if waits else 0
    assert sorted(time - wait for time, _ in video) == pytest.approx(sorted(dict(old_video)), abs=1.5e-3)
    for new, old in zip(audio, old_audio, strict=True):
        assert [data for _, data in new] == [data for _, data in old]
        assert [time - wait for time, _ in new] == pytest.approx([time for time, _ in old], abs=1.5e-3)
    if suffix == source:
        with av.open(str(tmp_path / f"copy.{suffix}")) as container:
            assert [each["metadata"]["title"] for each in container.chapters()] == ["One"]
            assert any(b"Hello" in bytes(each) for each in container.demux(subtitles=0))


@needs_ffmpeg
def test_a_playlist_names_its_languages_and_what_it_lacks(rich, tmp_path):
    with pytest.warns(svcwm.SvcwmWarning, match="subtitles"):
        svcwm.fingerprint_copy(rich / "mp4", tmp_path / "copy.m3u8", KEY, "x")
    text = (tmp_path / "copy.m3u8").read_text()
    assert 'LANGUAGE="eng",DEFAULT=NO' in text and 'LANGUAGE="deu",DEFAULT=YES' in text


def test_a_copy_beyond_32_bits_has_wide_offsets(made, tmp_path, monkeypatch):
    monkeypatch.setattr(splicing, "_LARGEST_32", 1000)
    svcwm.fingerprint_copy(made / "title", tmp_path / "wide.mp4", KEY, "reviewer 17")
    assert b"co64" in (tmp_path / "wide.mp4").read_bytes()
    assert tracks(tmp_path / "wide.mp4") == tracks(made / "17.mp4")


@pytest.mark.parametrize("name", ["tracks.mp4", "a/000003.m4s"])
def test_a_damaged_box_gives_an_error_or_a_whole_copy(made, tmp_path, name):
    title, rng = shutil.copytree(made / "title", tmp_path / "title"), np.random.default_rng(0)
    recipient = next(each for each in NAMES if not Code(KEY, 2, 40).word(each)[3])
    whole, refused = (title / name).read_bytes(), 0
    for place in [None, *rng.integers(whole.index(b"mdat"), size=40)]:
        cut = whole[:-1] if place is None else whole[:place] + b"\xf7" + whole[place + 1 :]
        (title / name).write_bytes(cut)
        try:
            svcwm.fingerprint_copy(title, tmp_path / "copy.mp4", KEY, recipient)
        except svcwm.InputError as error:
            assert "is missing or damaged" in str(error)
            refused += 1
        else:
            assert place is not None
            assert (tmp_path / "copy.mp4").stat().st_size > 0.9 * (made / "17.mp4").stat().st_size
    assert refused > 1


def test_playlists_share_segments_whose_names_tell_nothing(tmp_path):
    prepare(write_clip(tmp_path / "in.y4m", frames=30), tmp_path / "title")
    lists = []
    for name in "xy":
        svcwm.fingerprint_copy(tmp_path / "title", tmp_path / f"{name}.m3u8", KEY, name)
        lists.append([line for line in (tmp_path / f"{name}.m3u8").read_text().split() if line[0] != "#"])
    code = Code(KEY, 2, 10)
    assert [x == y for x, y in zip(*lists, strict=True)] == (code.word("x") == code.word("y")).tolist()
    names = set(lists[0] + lists[1])
    assert len({name[:15] for name in names}) == len({name[-10:] for name in names}) == len(names) > 10


@pytest.mark.parametrize("codec", ["hevc", "av1", "vp9"])
def test_other_codecs(tmp_path, codec):
    prepare(write_clip(tmp_path / "in.y4m", 64, 64, 7), tmp_path / "title", codec=codec)
    for name in ("copy.mp4", "copy.mkv"):
        svcwm.fingerprint_copy(tmp_path / "title", tmp_path / name, KEY, "x")
        assert len(played(tmp_path / name)) == 7
    assert svcwm.fingerprint_trace(tmp_path / "copy.mp4", tmp_path / "title", KEY, ["x"]).frames == 7


@pytest.mark.parametrize("codec", ["h264", "hevc", "vp9"])
def test_each_segment_meets_a_bit_rate(tmp_path, codec):
    source = write_media(tmp_path / "in.mp4", scenes(range(2)))
    title = prepare(source, tmp_path / "title", codec=codec, segment=1, bitrate=100)
    assert 8 * title.bytes / 2 / title.seconds == pytest.approx(100_000, rel=0.1)
    svcwm.fingerprint_copy(tmp_path / "title", tmp_path / "copy.mp4", KEY, "x")
    # Under the title's header, the copy decodes to what the encoder showed.
    with open_input(tmp_path / "copy.mp4") as video:
        last = thumbnails_of([frame.y for frame in video][30:])
    assert last in (tmp_path / "title/thumbnails.bin").read_bytes()


def test_a_variable_frame_rate_is_kept(tmp_path):
    times = [Fraction(each, 30) for each in (0, 1, 2, 5, 6, 7, 8, 20, 21, 22)]
    prepare(write_media(tmp_path / "in.mp4", clip(frames=10), times=times), tmp_path / "title", segment=0.3)
    svcwm.fingerprint_copy(tmp_path / "title", tmp_path / "copy.mp4", KEY, "x")
    assert sorted(time for time, _ in packets(tmp_path / "copy.mp4")) == times


@needs_ffmpeg
@pytest.mark.parametrize(
    "edits",
    [
        "crop=96:72:24:6,scale=160:120,hflip,fps=25,eq=gamma=1.2",
        "select='not(between(n,40,55))',setpts=N/30/TB",
        "pad=128:128:0:16",
        "rotate=2*PI/180,crop=116:88",
    ],
)
def test_an_edited_leak_names_its_recipient(made, tmp_path, edits):
    ffmpeg(f"-ss 0.25 -i {made / '17.mp4'} -an -vf {edits} -crf 20 -threads 1 {tmp_path / 'leak.mp4'}")
    assert accused(tmp_path / "leak.mp4", made / "title") == ["reviewer 17"]


@needs_ffmpeg
def test_cropped_excerpts_within_other_footage_are_found_whole(made, tmp_path):
    other = write_media(tmp_path / "other.mp4", scenes([8, 9]))
    excerpt = "crop=104:78:20:4,scale=128:96,setsar=1,trim=start_frame={}:end_frame={},setpts=PTS-STARTPTS"
    graph = f"[0]{excerpt.format(70, 118)}[a];[0]{excerpt.format(4, 46)}[b];[1]setsar=1,split[x][y];"
    graph += "[x][a][y][b]concat=n=4"
    ffmpeg(
        f"-i {made / '17.mp4'} -i {other} -filter_complex {graph} -an -r 30 -crf 20 {tmp_path / 'leak.mp4'}"
    )
    result = svcwm.fingerprint_trace(tmp_path / "leak.mp4", made / "title", KEY, NAMES)
    assert [each.name for each in result.accused] == ["reviewer 17"]
    assert 90 <= result.frames <= 92


def test_the_segments_of_a_still_picture_are_told_apart(tmp_path):
    prepare(write_media(tmp_path / "in.mp4", clip(128, 96, 1) * 72), tmp_path / "title")
    svcwm.fingerprint_copy(tmp_path / "title", tmp_path / "copy.mp4", KEY, "reviewer 3")
    assert accused(tmp_path / "copy.mp4", tmp_path / "title") == ["reviewer 3"]


def test_an_unmarked_copy_another_title_and_another_key_accuse_nobody(made, tmp_path):
    assert accused(made / "in.mp4", made / "title") == []
    assert accused(write_media(tmp_path / "other.mp4", scenes([9])), made / "title") == []
    with pytest.warns(svcwm.SvcwmWarning, match="another key"):
        assert not svcwm.fingerprint_trace(
            made / "17.mp4", made / "title", svcwm.Key.from_seed(2), NAMES
        ).accused


def test_a_short_leak_says_how_much_more_it_takes(made, cli):
    command = ["fingerprint", "trace", made / "17.mp4", made / "title", "--key", made / "my.key"]
    command += ["--recipients", made / "names.txt", "--json"]
    short = cli(*command, "--frames", 30)
    assert (short.status, short.json["accused"], short.json["segments"]) == (1, [], 10)
    enough = cli(*command, "--frames", 30 + 3 * short.json["more"][0]["segments"]).assert_ok()
    assert [each["name"] for each in enough.json["accused"]] == ["reviewer 17"]


def test_a_stopped_run_is_resumed(tmp_path, monkeypatch):
    source, write = write_clip(tmp_path / "in.y4m", frames=14), preparing._write_variants
    prepare(source, tmp_path / "whole")

    def stopping(title, shot, *others):
        if shot.position == 3:
            raise KeyboardInterrupt
        return write(title, shot, *others)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(preparing, "_write_variants", stopping)
        prepare(source, tmp_path / "title")
    with pytest.raises(svcwm.InputError, match="unfinished"):
        svcwm.fingerprint_copy(tmp_path / "title", tmp_path / "copy.mp4", KEY, "x")
    assert prepare(source, tmp_path / "title").resumed == 3
    (tmp_path / "title/b/000001.m4s").write_bytes(b"cut")
    assert prepare(source, tmp_path / "title").resumed == 4
    assert files(tmp_path / "title") == files(tmp_path / "whole")


@pytest.mark.parametrize("name", ["init.mp4", "tracks.mp4"])
def test_a_file_that_was_cut_short_gives_no_copy_until_it_is_made_again(tmp_path, name):
    source, title = write_media(tmp_path / "in.mp4", clip(frames=9), audio="aac"), tmp_path / "title"
    prepare(source, title)
    whole, data = files(title), (title / name).read_bytes()
    (title / name).write_bytes(data[:-100])
    for copy in ("copy.mp4", "copy.mkv", "copy.m3u8"):
        with pytest.raises(svcwm.InputError, match=f"{name}: is missing or damaged"):
            svcwm.fingerprint_copy(title, tmp_path / copy, KEY, "x")
        assert not (tmp_path / copy).exists()
    prepare(source, title)
    assert files(title) == whole


def test_tracing_does_without_the_other_tracks(made, tmp_path):
    title = shutil.copytree(made / "title", tmp_path / "title")
    (title / "tracks.mp4").unlink()
    assert accused(made / "17.mp4", title) == ["reviewer 17"]


@pytest.mark.parametrize(("segment", "helps"), [(0.1, True), (0.01, False)])
def test_shorter_segments_are_advised_only_where_there_are_any(made, tmp_path, cli, segment, helps):
    command = ["fingerprint", "prepare", made / "in.mp4", tmp_path / "title", "--key", made / "my.key"]
    run = cli(*command, "--frames", 3, "--segment", segment)
    assert "too short" in run.err and ("a shorter --segment" in run.err) == helps


def test_numbers_beyond_a_machine_word(tmp_path):
    source = write_clip(tmp_path / "in.y4m", frames=3)
    with pytest.raises(svcwm.InputError, match="frames must be at most"):
        prepare(source, tmp_path / "title", frames=10**30)
    endless = svcwm.Settings(gop=1, intra_period=10**30, threads=1)
    assert svcwm.fingerprint_prepare(source, tmp_path / "title", KEY, endless).frames == 3


def test_a_title_is_never_replaced(tmp_path):
    source = write_clip(tmp_path / "in.y4m", frames=6)
    prepare(source, tmp_path / "title")
    before = files(tmp_path / "title")
    other = write_clip(tmp_path / "other.y4m", frames=6, seed=1)
    for path, options, word in [
        (other, {}, "video"),
        (source, {"frames": 3}, "video"),
        (source, {"crf": 30}, "crf"),
    ]:
        with pytest.raises(svcwm.InputError, match=f"differs in its {word}"):
            prepare(path, tmp_path / "title", **options)
    with pytest.raises(svcwm.InputError, match="new or empty folder"):
        prepare(source, tmp_path)
    assert files(tmp_path / "title") == before


def test_bad_input_is_named(made, tmp_path):
    title = shutil.copytree(made / "title", tmp_path / "title")

    def refused(words, name="copy.mp4", key=KEY, recipient="x"):
        with pytest.raises(svcwm.InputError, match=words):
            svcwm.fingerprint_copy(title, tmp_path / name, key, recipient)
        assert not (tmp_path / name).exists()

    refused("another key", key=svcwm.Key.from_seed(2))
    refused("must end in", name="copy.webm")
    refused("a name on one line", recipient=" ")
    for variant in "ab":
        (title / variant / "000007.m4s").unlink()
    refused("000007.m4s: is missing")
    (title / "manifest.json").write_text(json.dumps({"format": "svcwm-fingerprint", "version": 2}))
    refused("has version 2")
    for options in ({"segment": 0}, {"segment": np.nan}, {"colluders": 0}):
        with pytest.raises(svcwm.InputError, match=next(iter(options))):
            prepare(made / "in.mp4", tmp_path / "new", **options)
