"""Finds the frame of the title that each frame of a leak shows, and brings it into the title's framing.

The leak is taken a second at a time, so it may be cut anywhere, and memory does not grow with its length.
Each batch is first tried where the last one ended, in the same framing. Only if that leaves doubt are the
thumbnails asked for other segments, and at growing intervals for other framings.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from statistics import median

import numpy as np
from numpy.typing import NDArray

from svcwm.fingerprint.canvas import Blocks, Canvas, Framing, resized
from svcwm.fingerprint.thumbnails import Thumbnails
from svcwm.fingerprint.title import Title
from svcwm.fingerprint.variants import decode_variants
from svcwm.util.memory import keep_freed_memory
from svcwm.video.frame import Frame, Plane, VideoInfo
from svcwm.watermark.placement import UNCHANGED, Affine
from svcwm.watermark.registration import Image, follow, refined

# The correlation of detail from which a frame counts as found, and from which no better framing is sought.
_FOUND, _CONVINCING = 0.4, 0.9
# A frame is certain if one variant leaves less than this share of the other's misfit. In a still scene,
# nothing else tells the right segment from its neighbours.
_CLEARLY_BETTER = 0.75
_LIKELY_SEGMENTS, _GUESSES, _PROBES = 2, 3, 4
_SEGMENTS_HELD = 6
_MOST_FRAMES_AT_ONCE, _MOST_SAMPLES_AT_ONCE = 60, 2**26
# In seconds of the leak: the longest waits for a search while nothing is found, and for a refinement.
_SEARCH_PAUSE, _REFINING_PAUSE = 3, 4
# In the canvas's pixels: a move that is not worth making, and one that leaves the same framing.
_UNMOVED, _SAME = 0.05, 1
# A framing is first followed on pictures with this shorter side.
_SKETCH_SIDE = 60
# The most that a framing may stretch or shear the picture.
_MOST_STRETCH, _MOST_SHEAR = 8, 0.5


@dataclass(frozen=True)
class Match:
    """One frame of the leak. Its pictures are detail, in the title's framing."""

    position: int
    index: int
    """Within the segment."""
    correlation: float
    certain: bool
    leak: Blocks
    variants: NDArray[np.float32]
    inside: Blocks
    """1 where the leak shows the title, and else 0."""


class _Backoff:
    """Spaces out work that is slow and mostly in vain. Each pause is twice as long as the last."""

    def __init__(self, first: float) -> None:
        self._first = first
        self.reset()

    def reset(self) -> None:
        self._last, self._pause = 0.0, 0.0

    def is_due(self, time: float, longest: float = np.inf) -> bool:
        if time < self._last + min(self._pause, longest):
            return False
        self._last, self._pause = time, 2 * min(self._pause, time) or self._first
        return True


class Aligner:
    def __init__(self, title: Title) -> None:
        self._title, self._thumbnails = title, Thumbnails(title)
        self._canvas = Canvas(title.recipe.width, title.recipe.height)
        self._decoded = lru_cache(_SEGMENTS_HELD)(partial(decode_variants, title, self._canvas))
        self._norms = lru_cache(_SEGMENTS_HELD)(self._measure)
        self._framing = Framing(self._canvas, UNCHANGED)
        self._is_proven = False
        self._position: int | None = None
        keep_freed_memory()

    def matches(self, frames: Iterable[Frame], info: VideoInfo) -> Iterator[Match]:
        """One for each frame that is found in the title, in no particular order."""
        seconds = min(float(self._title.recipe.segment_frames / self._title.fps), 1)
        most = _MOST_SAMPLES_AT_ONCE // (info.width * info.height)
        length = max(min(round(seconds * info.fps), most, _MOST_FRAMES_AT_ONCE), 1)
        step = float(length / info.fps)
        planes, searching, refining = (frame.y for frame in frames), _Backoff(step), _Backoff(step)
        # What was missed since the last search is tried again in the next framing that is found.
        missed: deque[list[Plane]] = deque(maxlen=min(math.ceil(_SEARCH_PAUSE / step), 2 * most // length))
        for time in itertools.count(0, step):
            if not (batch := list(itertools.islice(planes, length))):
                return
            found, old = self._match(batch, self._framing), self._framing
            longest = np.inf if _is_found(found) else _SEARCH_PAUSE
            if self._wants_search(found) and searching.is_due(time, longest):
                found = self._reframed(batch, found)
            if self._framing is not old:
                refining.reset()
                while missed:
                    yield from _kept(self._match(missed.pop(), self._framing))
            if not _is_found(found):
                pairs = zip(batch, found, strict=True)
                missed.append([plane.copy() for plane, match in pairs if match.correlation < _FOUND])
            else:
                self._position = _kept(found)[-1].position
                if refining.is_due(time, _REFINING_PAUSE) and self._refine(batch, found):
                    refining.reset()
            yield from _kept(found)

    def _wants_search(self, found: Sequence[Match]) -> bool:
        """Once a framing has proved right, a poor fit is put down to noise."""
        self._is_proven = self._is_proven or 2 * sum(match.certain for match in found) > len(found)
        return _quality(found) < (_FOUND if self._is_proven else _CONVINCING)

    def _reframed(self, batch: Sequence[Plane], found: list[Match]) -> list[Match]:
        """Tries every framing, and keeps the best if it beats `found`."""
        probes = batch[max(len(batch) // 2 - _PROBES, 0) :][: 2 * _PROBES : 2]
        for position, probe, guess in self._thumbnails.guesses(probes, _GUESSES):
            if (framing := self._from_guess(probes[probe], position, guess)) is None:
                continue
            other = self._match(batch, framing, [position])
            if not _is_found(other):
                continue
            is_known = self._framing.distance(framing.affine) < _SAME
            if _quality(other) > _quality(found):
                found, self._framing, self._is_proven = other, framing, False
            self._is_proven = self._is_proven or is_known
            if not self._wants_search(found):
                break
        return found

    def _from_guess(self, plane: Plane, position: int, guess: Affine) -> Framing | None:
        originals, picture = self._decoded(position).pictures, self._to_scale(plane, guess)
        scale = min(_SKETCH_SIDE / min(self._canvas.shape), 1)
        _, index, affine = follow(
            _sketch(picture, scale), [_sketch(each, scale) for each in originals], guess
        )
        misfit, affine = refined(picture, originals[index], affine, steps=3)
        return Framing(self._canvas, affine) if np.isfinite(misfit) and _is_plausible(affine) else None

    def _refine(self, batch: Sequence[Plane], found: Sequence[Match]) -> bool:
        """Improves the framing on the batch's best frame, and says whether it moved."""
        plane, best = max(zip(batch, found, strict=True), key=lambda pair: pair[1].correlation)
        original, old = self._decoded(best.position).pictures[best.index], self._framing
        affine = refined(self._to_scale(plane, old.affine), original, old.affine, steps=2)[1]
        if old.distance(affine) < _UNMOVED or not _is_plausible(affine):
            return False
        new = Framing(self._canvas, affine)
        detail = self._canvas.detail(new.picture(plane)) * new.inside
        if self._fit(detail[None], new, best.position)[0].correlation <= best.correlation:
            return False
        self._framing = new
        return True

    def _match(self, batch: Sequence[Plane], framing: Framing, hinted: Sequence[int] = ()) -> list[Match]:
        """Each frame with its likest in either variant of the segments that come into question."""
        pictures = [framing.picture(plane) for plane in batch]
        detail = np.array([self._canvas.detail(each) for each in pictures])
        detail *= framing.inside
        tried = set(hinted)
        if self._position is not None:
            tried |= {self._position, min(self._position + 1, len(self._title.segments) - 1)}
        options = [self._fit(detail, framing, position) for position in sorted(tried)]
        doubted = [each for n, each in enumerate(pictures) if not any(found[n].certain for found in options)]
        if doubted:
            likely = self._thumbnails.likelier(doubted, framing, tried)[:_LIKELY_SEGMENTS]
            options += [self._fit(detail, framing, position) for position in likely]
        return [max(each, key=lambda match: match.correlation) for each in zip(*options, strict=True)]

    def _fit(self, detail: NDArray[np.float32], framing: Framing, position: int) -> list[Match]:
        """Each frame with its likest in one segment."""
        known = self._decoded(position).detail
        rows = detail.reshape(len(detail), -1)
        products = (known.reshape(-1, rows.shape[1]) @ rows.T).T.reshape(len(rows), *known.shape[:2])
        fits = products / self._norms(position, framing) / _norm(np.vecdot(rows, rows))[:, None, None]
        matches = []
        for own, fit, index in zip(detail, fits, fits.max(axis=1).argmax(axis=1).tolist(), strict=True):
            worse, better = sorted(fit[:, index].tolist())
            certain = better >= _FOUND and 1 - better**2 < _CLEARLY_BETTER * (1 - worse**2)
            matches.append(Match(position, index, better, certain, own, known[:, index], framing.inside))
        return matches

    def _measure(self, position: int, framing: Framing) -> NDArray[np.float32]:
        """The norm of each frame of a segment, over what the leak shows."""
        known, inside = self._decoded(position).detail, framing.inside
        energies = [[np.vdot(each * inside, each) for each in frames] for frames in known]
        return _norm(np.array(energies))

    def _to_scale(self, plane: Plane, affine: Affine) -> Image:
        """With pixels as large as the canvas's, so that warping does not alias."""
        sides = np.linalg.norm(affine[:, :2] * np.array(self._canvas.shape)[::-1, None], axis=0)
        return resized(plane, tuple(np.rint(sides[::-1]).clip(2).astype(int).tolist()))


def _norm(energies: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.sqrt(energies) + np.float32(1e-3)


def _kept(found: Sequence[Match]) -> list[Match]:
    return [match for match in found if match.correlation >= _FOUND]


def _quality(found: Sequence[Match]) -> float:
    return median(match.correlation for match in found)


def _is_found(found: Sequence[Match]) -> bool:
    return _quality(found) >= _FOUND


def _sketch(picture: Image, scale: float) -> Image:
    return resized(picture, tuple(max(round(side * scale), 2) for side in picture.shape))


def _is_plausible(affine: Affine) -> bool:
    scales, shears = np.abs(affine.diagonal()), np.abs(affine[::-1].diagonal())
    is_stretched = scales.min() < 1 / _MOST_STRETCH or scales.max() > _MOST_STRETCH
    return not is_stretched and bool(shears.max() < _MOST_SHEAR * scales.min())
