"""The speed of whole commands, each beside a peer."""

import os
import timeit
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from benchmarks.bench import Bench
from benchmarks.clips import FULL_HD
from benchmarks.commands import Command, Missing, ffmpeg, svcwm, x264
from benchmarks.figures import Figure, Rate, ratio
from svcwm.jsvm.programs import Program
from svcwm.operations import open_input
from svcwm.video import open_video

_TIMES_X264 = {"fast": 1.0, "medium": 0.4}
_TIMES_JSVM = {"slow": 10.0}
# JSVM codes less than a frame a second, so it gets one GOP and the picture before it.
_JSVM_FRAMES = 17
_REPRODUCE_KEYS = {"model": 61, "jsvm": 4}
_REPRODUCE_READINGS = {"model": 2, "jsvm": 1}
_FULL_HD_FRAMES = 33


def encoding(bench: Bench) -> Iterator[Figure]:
    """`svcwm encode` with two spatial layers at QP 25, beside `x264 --preset medium --qp 25` on the top
    layer alone, and beside JSVM on the first 17 frames. Each has one thread."""
    commands = {preset: bench.encode(bench.clip, "--preset", preset) for preset in bench.presets}
    ours = {preset: bench.frame_rate(command) for preset, command in commands.items()}
    with bench.optional("x264"):
        theirs = bench.frame_rate(x264(bench.clip, bench.scratch / "out.264"))
        for preset, rate in ours.items():
            yield ratio(f"{preset} beside x264", rate, theirs, at_least=_TIMES_X264.get(preset))
    with bench.optional("JSVM"):
        frames = min(_JSVM_FRAMES, bench.frames)
        jsvm = bench.encode(bench.clip, "--backend", "jsvm", "--bin", bench.jsvm.bin, "--frames", frames)
        theirs = bench.rate(jsvm, None, frames)
        for preset, rate in ours.items():
            yield ratio(f"{preset} beside JSVM", rate, theirs, at_least=_TIMES_JSVM.get(preset))
    preset = bench.presets[0]
    portable = bench.frame_rate(replace(commands[preset], environment={"SVCWM_SIMD": "0"}))
    yield ratio(f"{preset} with SIMD beside portable C", ours[preset], portable)


def decoding(bench: Bench) -> Iterator[Figure]:
    """`svcwm decode` beside JSVM's decoder and FFmpeg. Each has one thread and writes raw YUV to a file."""
    output = bench.scratch / "out.yuv"
    with bench.optional("JSVM"):
        jsvm = Command((Program.find("decoder", bench.jsvm.bin).path, bench.marked, output))
        ours = bench.frame_rate(bench.decode(bench.marked))
        yield ratio("two layers beside JSVM", ours, bench.rate(jsvm, None, bench.frames), at_least=5)
    stream = bench.scratch / "single.264"

    def beside_ffmpeg(name: str, encoder: Command) -> Figure:
        whole, first = ffmpeg(stream, output), ffmpeg(stream, output, "-frames:v", 1)
        encoder.run()
        theirs = bench.rate(whole, first, bench.frames)
        return ratio(f"{name} beside FFmpeg", bench.frame_rate(bench.decode(stream)), theirs, at_least=0.5)

    with bench.optional("FFmpeg"):
        yield beside_ffmpeg("our single layer", svcwm("encode", bench.clip, stream, "--layers", "single"))
    with bench.optional("FFmpeg on x264's stream"):
        yield beside_ffmpeg("x264's stream", x264(bench.clip, stream))


def detection(bench: Bench) -> Iterator[Figure]:
    """The time of `svcwm detect`, with no strategy named, over that of `svcwm decode` on the same marked
    two-layer stream. Each has one thread."""
    decode = bench.frame_rate(bench.decode(bench.marked))
    for name, key in (("the right key", bench.key), ("another key", bench.make_key("other"))):
        detect = bench.frame_rate(svcwm("detect", bench.marked, "--key", key, "--threads", 1))
        figure = ratio(f"detect with {name} over decode", decode, detect, at_most=1.5)
        yield replace(figure, basis=f"{detect.whole:.4g} and {decode.whole:.4g} frames/s")


def threads(bench: Bench) -> Iterator[Figure]:
    """Two threads beside one, by the wall clock, on two layers with the default settings. The `decode`
    command also starts Python and writes its frames to disk, which no thread shortens, so the decoder is
    timed alone too."""
    if (os.cpu_count() or 1) < 2:
        raise Missing("this machine has one core")
    for name, command in (
        ("encode", svcwm("encode", bench.clip, bench.scratch / "out.264")),
        ("decode", svcwm("decode", bench.marked, bench.scratch / "out.yuv")),
        ("detect", svcwm("detect", bench.marked, "--key", bench.key)),
    ):
        two, one = (bench.frame_rate(command.plus("--threads", count), wall=True) for count in (2, 1))
        yield ratio(name, two, one, at_least=1.6)

    def read_frames(count: int) -> None:
        with open_input(bench.marked, threads=count) as video:
            deque(video, maxlen=0)

    seconds = (min(timeit.repeat(partial(read_frames, count), number=1)) for count in (2, 1))
    two, one = (Rate(bench.frames / each) for each in seconds)
    yield ratio("the decoder alone", two, one, at_least=1.6)


def scaling(bench: Bench) -> Iterator[Figure]:
    """The time per pixel at 1080p over that at the clip's own size, with one thread. The 1080p pictures are
    tiled from the first 33 frames. The small run repeats those until it has as many pixels."""
    large = bench.make_clip(_FULL_HD_FRAMES, size=FULL_HD)
    with open_video(bench.clip) as video:
        small_size, large_size = video.info.width * video.info.height, FULL_HD[0] * FULL_HD[1]
    frames = _FULL_HD_FRAMES * large_size // small_size
    small = bench.make_clip(frames, first=_FULL_HD_FRAMES)

    def nanoseconds(command: Command, pixels: int) -> float:
        return 1e9 * bench.seconds(command) / pixels

    encode, decode = [], []
    for source, pixels in ((large, _FULL_HD_FRAMES * large_size), (small, frames * small_size)):
        encode.append(nanoseconds(bench.encode(source), pixels))
        decode.append(nanoseconds(bench.decode(bench.scratch / "out.264"), pixels))
    for name, (at_large, at_small) in (("encode", encode), ("decode", decode)):
        yield Figure(
            name, at_large / at_small, "×", f"{at_large:.3g} and {at_small:.3g} ns a pixel", at_most=1.3
        )


def reproduction(bench: Bench) -> Iterator[Figure]:
    """`svcwm reproduce table1 table2` with no cache, on the model beside a patched JSVM, on all cores and by
    the wall clock. The paper's 1000 keys would take JSVM hours, so this compares the time that each further
    key takes: from 1 to 61 keys on the model, and from 1 to 4 on JSVM. A key counts once for each reading of
    the embedding rule that it is used for: at these numbers, both on the model and one on JSVM."""
    command = svcwm("reproduce", "table1", "table2", "--data", bench.sequences, "--no-cache")

    def key_rate(name: str, *options: object) -> Rate:
        run = command.plus("--out", bench.scratch / name, "--backend", name, *options, "--runs")
        rate = bench.rate(run.plus(_REPRODUCE_KEYS[name]), run.plus(1), _REPRODUCE_KEYS[name], wall=True)
        return Rate((rate.steady or rate.whole) * _REPRODUCE_READINGS[name])

    jsvm = key_rate("jsvm", "--bin", bench.jsvm.bin)
    yield ratio("the model beside JSVM", key_rate("model"), jsvm, "keys/s", at_least=15)


def metrics(bench: Bench) -> Iterator[Figure]:
    """`svcwm measure` with Noise and Flicker together, on the clip and its marked copy as Y4M."""
    decoded = bench.scratch / "marked.y4m"
    svcwm("decode", bench.marked, decoded).run()
    rate = bench.frame_rate(svcwm("measure", bench.clip, decoded, "--metric", "noise", "--metric", "flicker"))
    yield Figure("Noise and Flicker", rate.whole, "frames/s", at_least=100, steady=rate.steady)
