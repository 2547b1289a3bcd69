"""Attacks a trial's marked video, and reads the mark in pixels or in the stream that is left."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from statistics import fmean
from typing import Any, TypedDict

import numpy as np

from svcwm.codec.backend import DecodedPicture
from svcwm.codec.bitstream.extract import extract_stream
from svcwm.errors import SvcwmError, UnsupportedStreamError
from svcwm.evaluate.attacks.base import Clip
from svcwm.evaluate.attacks.chain import apply_steps
from svcwm.evaluate.attacks.knowing import NotApplicableError
from svcwm.evaluate.attacks.method import Method
from svcwm.evaluate.attacks.streams import stream_pictures
from svcwm.evaluate.comparison.conditions import Condition
from svcwm.evaluate.comparison.payloads import packed
from svcwm.evaluate.comparison.readings import Reading
from svcwm.evaluate.comparison.records import AttackRecord, Response
from svcwm.evaluate.comparison.spool import Original, Spool
from svcwm.evaluate.comparison.workspace import EncodedClip
from svcwm.plugins.loading import wrap_plugin_errors
from svcwm.util.iterators import peek
from svcwm.util.stopwatch import Stopwatch
from svcwm.video.frame import Frame, VideoInfo
from svcwm.video.psnr import mean_square_error, psnr_of
from svcwm.watermark.alignment import Aligner
from svcwm.watermark.embedder import Mask
from svcwm.watermark.key import Key
from svcwm.watermark.marking import as_messages
from svcwm.watermark.payload.bits import BitArray
from svcwm.watermark.readout import Expectation, Readout
from svcwm.watermark.search import Search, observe
from svcwm.watermark.strategy import Message, Observation, Strategy


class TimedResponse(TypedDict):
    response: Response
    seconds: float | None
    """The processor time of the search with the right key."""
    logo: str | None
    """The image that was read, if the payload is one."""


def judged(found: Response, pf: float) -> AttackRecord:
    return {**found, "detected": found["log10_p"] is not None and found["log10_p"] <= math.log10(pf)}


class Failure(Exception):
    """A strategy has failed. The other strategies go on."""


@contextmanager
def caught() -> Iterator[None]:
    """Around a strategy's work. A full disk or a lack of memory is not its failure."""
    try:
        with wrap_plugin_errors():
            yield
    except (MemoryError, OSError):
        raise
    except SvcwmError as error:
        raise Failure(str(error)) from error
    except Exception as error:
        raise Failure(f"{type(error).__name__}: {error}") from error


class Reader:
    """One reading of one attacked video, with the right key and then the wrong ones."""

    def __init__(
        self, strategy: Strategy, reading: Reading, keys: Sequence[Key], payloads: Sequence[BitArray | None]
    ) -> None:
        """`payloads` has what each key expects."""
        self.strategy, self.reading, self._keys = strategy, reading, keys
        self._expected = [None if bits is None else Expectation(bits, bits.shape) for bits in payloads]
        self.error: str | None = None
        self._searches: list[Search] = []
        self._watches = [Stopwatch() for _ in keys]

    def start(self, info: VideoInfo, aligner: Aligner | None) -> None:
        options: dict[str, Any] = {"domain": self.reading.domain, "detector": self.reading.detector}
        with self._failing_alone():
            for key, expected, watch in zip(self._keys, self._expected, self._watches, strict=True):
                with watch:
                    search = Search(self.strategy, has_original=True, expected=expected, **options)
                    self._searches.append(search.start(key, info, aligner=aligner))

    def feed(self, observation: Observation, masks: dict[int, Mask]) -> None:
        # The right key comes first, and so pays for the work that all keys share.
        locations = masks if self.reading.located else None
        aligned = observation.aligned and replace(observation.aligned, locations=locations)
        observation = replace(observation, locations=locations, aligned=aligned)
        with self._failing_alone():
            for search, watch in zip(self._searches, self._watches, strict=False):
                with watch:
                    search.feed(observation)

    def outcome(self, attack: str, payloads: Sequence[BitArray], psnr: float | None) -> TimedResponse:
        """Any of `payloads` counts as read. Bits are held against the first."""
        with self._failing_alone():
            if self._searches:
                return self._found(attack, payloads, psnr)
        unread: Response = {
            "attack": attack,
            "z": None,
            "log10_p": None,
            "message_read": None,
            "bit_accuracy": None,
            "ber": None,
            "nc": None,
            "psnr_y": psnr,
            "wrong_keys": [],
            "applies": self.error is not None,
            "error": self.error,
        }
        return {"response": unread, "seconds": None, "logo": None}

    def fail(self, error: Exception) -> None:
        self.error, self._searches = str(error), []

    def _found(self, attack: str, payloads: Sequence[BitArray], psnr: float | None) -> TimedResponse:
        right, *wrong = self._searches
        with self._watches[0]:
            finding, read = right.result_and_payload()
        is_exact = read.bits is not None and any(
            np.array_equal(read.bits.ravel(), each.ravel()) for each in payloads
        )
        accuracy = self._bit_accuracy(right, read, payloads)
        response: Response = {
            "attack": attack,
            "z": float(finding.z),
            "log10_p": float(finding.log10_p),
            "message_read": is_exact if payloads else None,
            "bit_accuracy": None if accuracy is None else float(accuracy),
            "ber": read.ber,
            "nc": read.nc,
            "psnr_y": psnr,
            "wrong_keys": [float(search.result().log10_p) for search in wrong],
            "applies": True,
            "error": None,
        }
        logo = None
        if read.bits is not None and read.bits.ndim == 2 and read.bits.shape == payloads[0].shape:
            logo = packed(read.bits)
        return {"response": response, "seconds": self._watches[0].seconds, "logo": logo}

    def _bit_accuracy(self, search: Search, read: Readout, payloads: Sequence[BitArray]) -> float | None:
        if isinstance(carried := self.strategy.capabilities.payload, Message):
            return search.bit_accuracy(as_messages(carried, payloads[0])[0])
        return None if read.ber is None else 1 - read.ber

    @contextmanager
    def _failing_alone(self) -> Iterator[None]:
        try:
            with caught():
                yield
        except Failure as failure:
            self.fail(failure)


def read_after(
    condition: Condition,
    seed: int,
    copies: Sequence[EncodedClip],
    original: Original,
    readers: Sequence[Reader],
    method: Method,
) -> float | None:
    """Feeds the readers that apply, from the first of `copies`. Returns the PSNR that the attack leaves."""
    if len(copies) < condition.copies:
        return None
    coded = copies[0]
    video, *others = (each.layers[condition.layer] for each in copies)
    step = coded.stack[condition.layer].step
    intra = {index // step for index in coded.intra}
    colluders = [Clip(other.info, other) for other in others]
    clip = Clip(video.info, video, intra=intra, copies=colluders, method=method, conceal=True)
    if coded.stream is not None:
        clip = replace(clip, stream=list(extract_stream(coded.stream, coded.stack[condition.layer].point)))
    try:
        attacked = apply_steps(clip, condition.steps, seed)
    except NotApplicableError:
        return None
    size, top = (attacked.info.width, attacked.info.height), coded.layers[-1]
    # Locations go by frame number and by block. A clip knows its intra frames while they keep their numbers.
    in_place = attacked.intra is not None and size in {(layer.width, layer.height) for layer in coded.stack}
    fitting = [reader for reader in readers if in_place or not reader.reading.located]
    corresponds = in_place and step == 1 and size == (top.info.width, top.info.height)
    locations = {index // step: masks for index, masks in coded.locations.items() if index % step == 0}
    return read_clip(attacked, fitting, original, top if corresponds else None, locations)


def read_clip(
    clip: Clip,
    readers: Sequence[Reader],
    original: Original,
    reference: Spool | None,
    locations: Mapping[int, dict[int, Mask]] | None = None,
) -> float | None:
    """Returns luma's PSNR against `reference`, if the clip has a frame for each of that."""
    errors: list[float] = []

    def measured() -> Iterator[Frame]:
        for index, frame in enumerate(clip):
            if reference is not None:
                errors.append(mean_square_error(reference[min(index, len(reference) - 1)].y, frame.y))
            yield frame

    in_pixels = [reader for reader in readers if reader.reading.domain == "pixel"]
    if in_pixels or reference is not None:
        _feed(in_pixels, measured(), clip.info, original, locations or {})
    in_syntax = [reader for reader in readers if reader.reading.domain != "pixel"]
    if in_syntax and clip.stream is not None:
        try:
            pictures = stream_pictures(clip.stream, conceal=True, levels=True)
            _feed(in_syntax, pictures, clip.info, original, locations or {})
        except UnsupportedStreamError as error:
            for reader in in_syntax:
                reader.fail(error)
    return psnr_of(fmean(errors)) if reference is not None and len(errors) == len(reference) else None


def _feed(
    readers: Sequence[Reader],
    pictures: Iterable[Frame | DecodedPicture],
    info: VideoInfo,
    original: Original,
    locations: Mapping[int, dict[int, Mask]],
) -> None:
    head, observations = peek((observe(index, picture) for index, picture in enumerate(pictures)), 1)
    aligner = None
    if head and any(reader.strategy.needs_original for reader in readers):
        aligner = Aligner(head[0].frame, original, float(original.info.fps / info.fps))
        observations = map(aligner, observations)
    for reader in readers:
        reader.start(info, aligner)
    for observation in observations:
        for reader in readers:
            # A lost picture has no levels, and only keeps the others at their numbers.
            if observation.levels or reader.reading.domain == "pixel":
                reader.feed(observation, locations.get(observation.index, {}))
