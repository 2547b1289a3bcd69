"""`svcwm attack`, from file to file."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from av.video.frame import PictureType

from svcwm.codec.backend import Backend
from svcwm.codec.bitstream.extract import extract_units
from svcwm.codec.settings import Point
from svcwm.errors import InputError
from svcwm.evaluate.attacks.base import Clip, Need
from svcwm.evaluate.attacks.chain import (
    UNCHANGED,
    Specs,
    Step,
    apply_steps,
    apply_to_image,
    check_seed,
    parse_attacks,
)
from svcwm.evaluate.attacks.codecs import JpegAttack
from svcwm.evaluate.attacks.output import split_final_codec, write_coded
from svcwm.evaluate.attacks.streams import Damaged, StreamAttack
from svcwm.evaluate.stills import read_still, resized_still, write_still
from svcwm.files import StrPath, atomic_output, check_distinct, final_name, known_as
from svcwm.io.backends import get_backend
from svcwm.io.inputs import (
    Input,
    Request,
    check_point,
    open_request,
    read_input,
    warn_of_all_but_pictures,
)
from svcwm.io.lost_frames import timeline_of
from svcwm.io.rewriting import recode_stream
from svcwm.io.tracks import STREAM_SUFFIXES, find_track
from svcwm.progress import track
from svcwm.util.replay import Replay
from svcwm.video.colour import to_rgb
from svcwm.video.container.encoded_file import FORMATS
from svcwm.video.ffmpeg.demux import decode_pictures, open_container
from svcwm.video.frame import Frame
from svcwm.video.losses import warn_of_leftovers
from svcwm.video.options import InputOptions
from svcwm.video.orientation import Orientation
from svcwm.video.source import Source, is_container_name, open_source
from svcwm.video.writer import IMAGE_SUFFIXES, is_uncompressed_name, write_video

_JPEG_SUFFIXES = (".jpg", ".jpeg")


@dataclass(frozen=True)
class AttackResult:
    frames: int
    width: int
    height: int
    fps: float
    bytes: int


def attack(
    input: StrPath,
    output: StrPath,
    specs: Specs,
    *,
    seed: int = 0,
    copies: Iterable[StrPath] = (),
    point: Point | None = None,
    frames: int | None = None,
    backend: Backend | str = "model",
    size: tuple[int, int] | None = None,
    pix_fmt: str | None = None,
    resize: tuple[int, int] | None = None,
    fps: Fraction | float | None = None,
    conceal: bool = False,
) -> AttackResult:
    """Applies attacks to a video or an image, in order.

    Args:
        input: The file, or `-` for standard input.
        output: Y4M, raw YUV, an image, a stream or a container. Writing it loses nothing more: if the last
            attack is a codec, a stream or a container holds that codec's own stream.
        specs: Attacks in order, as a list or joined by spaces: `scale:0.5 x264:crf=28`. See docs/attacks.md.
        seed: Seeds the random attacks.
        copies: The same video with other marks, for `collude`.
        point: The operating point of a scalable stream. By default the highest.
        frames: Read only so many frames.
        backend: `model`, `jsvm`, or a `Jsvm`.
        size: The width and height of raw input.
        pix_fmt: The sample format of raw input, by FFmpeg's name, such as `yuv420p10le`.
        resize: Scales the pictures to this width and height.
        fps: The frame rate of raw input.
        conceal: Fills in the pictures that the input or an attack loses, so that frames keep their numbers.

    Returns:
        The `frames`, `width`, `height`, `fps` and `bytes` of the output.

    Example:
        svcwm.attack("marked.264", "copy.mp4", ["scale:0.75", "x264:crf=28"])
    """
    steps, copies, output = parse_attacks(specs), list(copies), Path(output)
    _check_request(output, steps, copies)
    check_distinct(inputs=[input, *copies], outputs=[output])
    options = InputOptions(size=size, pix_fmt=pix_fmt, fps=fps, resize=resize)
    request = Request(check_point(point), get_backend(backend), frames, options, conceal=conceal)
    with ExitStack() as stack:
        temporary = stack.enter_context(atomic_output(output))
        still = read_still(input) if output.suffix.lower() in IMAGE_SUFFIXES and not copies else None
        if still is not None:
            return _write_image(temporary, resized_still(still, resize), steps, seed)
        if isinstance(first := steps[0].attack, StreamAttack):
            # From file to file, so that a container's times, rotation and sound stay.
            original = stack.enter_context(open_source(input, raw=request.options.describes_raw))
            recode = partial(first.recode, **steps[0].arguments(check_seed(seed), 0))
            if (stream := find_track(original)) is None:
                raise InputError(
                    f"{original.name}: is not H.264, so it has no levels or packets for {steps[0].name}"
                )
            if writes_own_stream(steps, output, request.point, resize):
                count = recode_stream(original, temporary, recode, frames=frames, fps=fps)
                return _described(original, request, temporary, count)
            folder = stack.enter_context(TemporaryDirectory(prefix="svcwm-attack-"))
            suffix = Path(input).suffix if is_container_name(input) else ".mkv"
            if stream.bare:
                # Only a container shows every frame that is lost.
                suffix = ".mp4" if conceal else ".264"
            remains = f"what {steps[0].name} leaves of {original.name}"
            input, steps[0] = Path(folder, f"attacked{suffix}"), UNCHANGED
            stack.enter_context(known_as(input, remains))
            recode_stream(original, input, recode, frames=frames, fps=fps)
            if stream.bare and conceal:
                request = replace(request, options=replace(options, fps=None))
        source, *others = (stack.enter_context(open_request(path, request)) for path in (input, *copies))
        needs = {need for step in steps for need in step.needs}
        clip = _with_intra(source) if Need.INTRA in needs else Clip(source.info, source)
        clip = replace(
            clip.changed(track(clip, "Attacking", source.info.frames)),
            copies=[Clip(other.info, other) for other in others],
            stream=_stream_of(source, request) if Need.STREAM in needs else None,
            conceal=conceal,
        )
        result = _write_video(temporary, clip, steps, seed, source)
        if output.suffix.lower() in FORMATS and not FORMATS[output.suffix.lower()].bare:
            warn_of_leftovers(output, source.side_data.lost())
        else:
            warn_of_all_but_pictures(source, output)
        return result


def writes_own_stream(steps: list[Step], output: Path, point: Point, resize: tuple[int, int] | None) -> bool:
    """Whether the output is the input's stream as the only attack leaves it, so that nothing is decoded."""
    is_stream = is_container_name(output) or output.suffix.lower() in STREAM_SUFFIXES
    is_alone = len(steps) == 1 and isinstance(steps[0].attack, StreamAttack)
    return is_stream and is_alone and point == Point() and resize is None


def _described(original: Source, request: Request, stream: Path, frames: int) -> AttackResult:
    """By the original, since the attack may have left nothing that can be decoded."""
    with read_input(original, replace(request, conceal=False)) as video:
        info = video.info
    return AttackResult(frames, info.width, info.height, float(info.fps), stream.stat().st_size)


def _check_request(output: Path, steps: list[Step], copies: list[StrPath]) -> None:
    suffix = output.suffix.lower()
    if suffix in FORMATS:
        split_final_codec(steps, output)
    elif not is_uncompressed_name(output):
        raise InputError(
            f"{output}: the name must end in .y4m, .yuv, {', '.join(FORMATS)}, or .png for one frame"
        )
    if suffix in _JPEG_SUFFIXES and not isinstance(steps[-1].attack, JpegAttack):
        raise InputError(f"{output}: JPEG would be one more attack: end with jpeg:QUALITY, or write .png")
    if copies and all(Need.COPIES not in step.needs for step in steps):
        raise InputError("further copies are used only by an attack that combines them, such as collude")


def _stream_of(source: Input, request: Request) -> Iterable[bytes] | None:
    """None unless the input is H.264 that decodes to the very frames that are read."""
    stream = find_track(source.source)
    if stream is None or request.frames is not None or request.options.resize is not None:
        return None
    if Orientation.from_matrix(stream.appearance()[0]) != Orientation():
        return None
    if request.conceal and request.point == Point():
        line = timeline_of(stream, None)
        return Damaged(line.units, lambda: line.numbers)
    return Replay(unit.data for unit in extract_units(stream.units(), request.point))


def _with_intra(source: Input) -> Clip:
    intra: set[int] = set()

    def noted() -> Iterator[Frame]:
        for index, picture in enumerate(source.pictures):
            if picture.intra:
                intra.add(index)
            yield picture.frame

    if not source.decoded:
        if source.source.kind not in ("h264", "other"):
            return Clip(source.info, source)
        with open_container(source.source) as (container, video):
            pictures = decode_pictures(source.source.name, container, video)
            intra.update(index for index, (each, _) in enumerate(pictures) if each.pict_type == PictureType.I)
    return Clip(source.info, noted(), intra=intra)


def _write_image(path: Path, rgb: np.ndarray, steps: list[Step], seed: int) -> AttackResult:
    last = steps[-1].attack
    if path.suffix.lower() in _JPEG_SUFFIXES and isinstance(last, JpegAttack):
        rgb = apply_to_image(rgb, steps[:-1], seed)
        path.write_bytes(last.file_bytes(rgb, **steps[-1].values))
    else:
        rgb = apply_to_image(rgb, steps, seed)
        write_still(path, rgb)
    return AttackResult(1, rgb.shape[1], rgb.shape[0], 30.0, path.stat().st_size)


def _write_video(path: Path, clip: Clip, steps: list[Step], seed: int, source: Input) -> AttackResult:
    suffix, count = path.suffix.lower(), 0

    def counted(frames: Iterable[Frame]) -> Iterator[Frame]:
        nonlocal count
        for frame in frames:
            count += 1
            yield frame

    if suffix in _JPEG_SUFFIXES:
        clip = apply_steps(clip, steps[:-1], seed)
        remaining = iter(clip)
        rgb = to_rgb(next(remaining), clip.info)
        if next(remaining, None):
            raise InputError(f"{final_name(path)}: an image holds one frame: write .y4m, or give --frames 1")
        return _write_image(path, rgb, steps[-1:], seed)
    if suffix in FORMATS:
        earlier, codec, settings = split_final_codec(steps, path)
        clip = apply_steps(clip, earlier, seed)
        cut = source.limit is not None or any(step.attack.changes_duration for step in steps)
        write_coded(path, clip.changed(counted(clip)), codec, settings, original=source.source, cut=cut)
    else:
        clip = apply_steps(clip, steps, seed)
        write_video(path, clip.info, counted(clip))
    return AttackResult(count, clip.info.width, clip.info.height, float(clip.info.fps), path.stat().st_size)
