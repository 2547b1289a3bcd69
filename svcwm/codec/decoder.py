"""Decodes one operating point of an H.264/SVC stream."""

import itertools
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from svcwm._native import decoder as native
from svcwm.codec.backend import DecodedPicture
from svcwm.codec.bitstream.headers import described
from svcwm.codec.bitstream.random_access import MOST_LEADING
from svcwm.codec.bitstream.summary import summarise
from svcwm.codec.bitstream.units import Unit, read_units
from svcwm.codec.frame_numbers import with_syntax
from svcwm.codec.settings import Point
from svcwm.errors import CorruptStreamError, SvcwmWarning, UnsupportedStreamError
from svcwm.util.limits import MAX_ACCESS_UNIT_BYTES, MAX_FPS, MIN_FPS
from svcwm.util.threads import thread_count
from svcwm.video.frame import Frame, VideoInfo

_NAME = "the stream"
_HIGHEST_QUALITY = 15
_HIGHEST_TEMPORAL = 7
# A stream's first frames tell what points it has: in coding order, they reach every level of any GOP in use.
_HEAD_FRAMES = 33
_HEAD_BYTES = 2 * MAX_ACCESS_UNIT_BYTES
_PIECE_BYTES = 1 << 16


def decode(
    stream: Iterable[bytes],
    point: Point,
    *,
    levels: bool = False,
    threads: int | None = None,
    name: str = _NAME,
) -> Iterator[DecodedPicture]:
    """Decodes Annex B bytes, cut into chunks anywhere. Pictures come in display order.

    Damage gives one SvcwmWarning at the end, or CorruptStreamError if no picture is left. With `levels`,
    a stream that starts without a key picture is read from its first frame, which is predicted from grey.
    `name` is what warnings call the stream.
    """
    threads = thread_count(threads)
    units, chunks = _look_ahead(stream)
    head = summarise(name, units) if units else None
    layer, quality, temporal = head.resolve(point) if head else (0, 0, 0)
    decoder = native.Decoder(
        layer=layer,
        quality=_HIGHEST_QUALITY if point.quality is None else quality,
        temporal=_HIGHEST_TEMPORAL if point.temporal is None else temporal,
        levels=levels,
        threads=threads,
    )
    step = head.rate_excess * head.temporal_step(temporal) if head else 1
    tally = _Tally(name, quality, _order_step(units, layer, temporal))
    if point.layer is None and head and any(each.layer > layer for unit in units for each in unit.slices):
        message = f"{name}: its layers above {layer} cannot be decoded: their parameter sets are missing"
        warnings.warn(message, SvcwmWarning, stacklevel=2)
    first_frame = units[0].data if units else b""
    del units  # Their bytes would stay for the length of the stream.
    infos: dict[native.Display, VideoInfo] = {}
    sizes = {each: size for (each, _), size in sorted(head.sizes.items()) if each <= layer} if head else {}
    pictures = _naming_readable(_pictures(decoder, chunks), first_frame, list(sizes)[:-1])
    shown = _from_any_start(pictures, tally) if levels else _without_leading(pictures, tally)
    for picture, syntax in with_syntax(map(tally.counted, shown)):
        if picture.display not in infos:
            infos = {picture.display: _describe(picture.display, step)}
        yield DecodedPicture(
            Frame(*picture.planes),
            infos[picture.display],
            picture.temporal,
            picture.intra,
            syntax,
            sizes,
            picture.origin,
        )
    tally.report(*decoder.losses())


def _look_ahead(stream: Iterable[bytes]) -> tuple[list[Unit], Iterator[bytes]]:
    """The first frames whose headers can be read, and the whole stream once more."""
    chunks = iter(stream)
    seen: list[bytes] = []

    def pieces() -> Iterator[bytes]:
        size = 0
        for chunk in chunks:
            seen.append(bytes(chunk))  # The caller may fill the same buffer again.
            for start in range(0, len(seen[-1]), _PIECE_BYTES):
                if size + start > _HEAD_BYTES:
                    return
                yield seen[-1][start : start + _PIECE_BYTES]
            size += len(seen[-1])

    def again() -> Iterator[bytes]:
        seen.reverse()
        while seen:
            yield seen.pop()
        yield from chunks

    units = (unit for unit in read_units(pieces()) if any(each.header for each in unit.slices))
    return list(itertools.islice(units, _HEAD_FRAMES)), again()


def _order_step(units: list[Unit], layer: int, temporal: int) -> int:
    """From one picture's order count to the next in a stream with temporal levels, and otherwise 0."""
    own = [unit for unit in units if any(each.header and each.layer == layer for each in unit.slices)]
    if not own or not (head := summarise(_NAME, own)).has_levels:
        return 0
    return head.order_step * head.temporal_step(min(temporal, max(head.temporals)))


def _pictures(decoder: native.Decoder, chunks: Iterable[bytes]) -> Iterator[native.Picture]:
    try:
        for chunk in chunks:
            decoder.feed(chunk)
            yield from decoder
        decoder.end()
        yield from decoder
    except UnsupportedStreamError:
        decoder.end()
        yield from decoder
        raise


def _naming_readable(
    pictures: Iterator[native.Picture], first_frame: bytes, lower: list[int]
) -> Iterator[native.Picture]:
    """If a stream is refused from its start, the error says which of the `lower` layers are not."""
    try:
        first = next(pictures, None)
    except UnsupportedStreamError as error:
        if not lower:
            raise
        readable = [str(layer) for layer in lower if _can_read(first_frame, layer)]
        noun = "layers" if len(readable) > 1 else "layer"
        which = f"{noun} {', '.join(readable)}" if readable else "no layer"
        raise UnsupportedStreamError(f"{error}; {which} can be read") from None
    if first is not None:
        yield first
        del first
        yield from pictures


def _can_read(frame: bytes, layer: int) -> bool:
    decoder = native.Decoder(
        layer=layer, quality=_HIGHEST_QUALITY, temporal=_HIGHEST_TEMPORAL, levels=False, threads=1
    )
    try:
        list(_pictures(decoder, [frame]))
    except UnsupportedStreamError:
        return False
    return True


def _from_any_start(pictures: Iterator[native.Picture], tally: "_Tally") -> Iterator[native.Picture]:
    """The references that the pictures before the first intra picture lack are no sign of damage."""
    for index, picture in enumerate(pictures):
        tally.before_key = not picture.intra and (index == 0 or tally.before_key)
        if tally.before_key and index == 0:
            message = (
                f"{tally.name} starts without a key picture: its syntax is read from the first frame, "
                "but its pictures are wrong until they are refreshed"
            )
            warnings.warn(message, SvcwmWarning, stacklevel=3)
        yield picture


def _without_leading(pictures: Iterator[native.Picture], tally: "_Tally") -> Iterator[native.Picture]:
    """Pictures shown before the first intra picture refer to what the stream lacks, unless it is an IDR."""
    leading: list[native.Picture] = []
    for picture in pictures:
        if picture.intra and not picture.restarts:
            tally.leading, leading = len(leading), []
        leading.append(picture)
        if picture.intra or picture.restarts or len(leading) > MOST_LEADING:
            break
    while leading:
        yield leading.pop(0)
    yield from pictures


def _describe(display: "native.Display", step: int) -> VideoInfo:
    """`step` is how many coded frames there are for each one that is decoded."""
    info, fps = described(display)
    return replace(info, fps=(fps if fps and MIN_FPS <= fps / step <= MAX_FPS else VideoInfo.fps) / step)


@dataclass
class _Tally:
    """How many pictures were given, and how many are missing or not as they were coded."""

    name: str
    quality: int
    order_step: int
    """From one picture's order count to the next, or 0 if it need not be regular."""
    order: int | None = None
    before_key: bool = False
    pictures: int = 0
    skipped: int = 0
    leading: int = 0
    patched: int = 0
    mispredicted: int = 0
    coarse: int = 0

    def counted(self, picture: native.Picture) -> native.Picture:
        if self.order_step and self.order is not None and not picture.restarts:
            self.skipped += max((picture.order - self.order) // self.order_step - 1, 0)
        self.order = picture.order
        self.pictures += 1
        self.patched += picture.patched
        if not self.before_key:
            self.mispredicted += picture.mispredicted
        self.coarse += picture.quality < self.quality
        return picture

    def report(self, missing: int, unusable: int, cause: str | None) -> None:
        if not self.pictures:
            cause = cause or "it has no H.264 slice"
            raise CorruptStreamError(f"no picture of the stream can be decoded: {cause}")
        counts = {
            "pictures missing": max(missing, self.skipped) + self.leading,
            "pictures with lost parts filled in": self.patched,
            "pictures predicted from lost ones": self.mispredicted,
            "pictures that lack a quality level": self.coarse,
            "NAL units lost or unreadable": unusable,
        }
        if found := "; ".join(f"{what}: {count}" for what, count in counts.items() if count):
            reason = f" ({cause})" if cause else ""
            message = (
                f"{self.name} is incomplete{reason}, and errors may last until the next intra picture. "
                f"Pictures decoded: {self.pictures}; {found}"
            )
            warnings.warn(message, SvcwmWarning, stacklevel=3)
