"""Finds the lattice's scale and each frame's pattern, in a run of frames from anywhere in a video.

Only pilots are consulted. The carriers' signs are independent of theirs, so however much is tried here,
a test on the carriers is as calibrated as if nothing had been.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from svcwm.watermark.detectors import Detector
from svcwm.watermark.informed import lattice
from svcwm.watermark.informed.grid import Floats
from svcwm.watermark.informed.pattern import PATTERNS

# Contrast may have changed too. The steps include a luma range that was converted but not declared.
_GAINS = tuple(lattice.FULL_RANGE_GAIN ** (step / 4) for step in range(-6, 7) if step)
_SCALES = (*lattice.SCALES, *_GAINS)
_SCALE_SEARCH_FRAMES = 32
_USUAL_SCALE_BONUS = 1.0

# Pilots that respond so strongly at the usual scale leave little to gain from another.
_CLEAR_Z = 20.0

# A still scene gives each chip the same score under every pattern, and taking most of that off leaves the
# mark. Taking none off is better where another encode froze one pattern.
_STILL_SHARES = (0.0, 0.9)

# In nats: going on to the next pattern, and to any other, as after a cut.
_ADVANCE_COST = 3.0
_JUMP_COST = 8.0
_STEPS = (np.arange(PATTERNS)[:, None] - np.arange(PATTERNS)) % PATTERNS
_COSTS = np.select([_STEPS == 0, _STEPS == 1], [0, _ADVANCE_COST], _JUMP_COST).astype(np.float32)
_TINY = np.float32(1e-12)


@dataclass(frozen=True, eq=False)
class Alignment:
    scale: float
    still_share: float
    path: NDArray[np.intp]
    """Each frame's pattern."""
    weights: Floats
    """How much each frame should count."""
    z: float
    """The pilots' response. It is the best of many tries, so about 4 without a mark."""

    def fold(self, scores: Floats) -> Floats:
        """Frames' scores, summed by pattern."""
        return _fold(_less_still(scores, self.still_share), self.path, self.weights)


def align(values: Floats, signs: Floats, detector: Detector | None) -> Alignment:
    """`values` is frames by pilots, in periods. `signs` is patterns by pilots."""
    usual = _best(_align_at(values, signs, (1.0,), detector))
    if usual.z >= _CLEAR_Z:
        return usual
    # An odd stride meets every temporal level.
    sample = values[:: -(-len(values) // _SCALE_SEARCH_FRAMES) | 1]
    scale = _best(_align_at(sample, signs, _SCALES, detector)).scale
    return usual if scale == 1 else _best([usual, *_align_at(values, signs, (scale,), detector)])


def _best(alignments: list[Alignment]) -> Alignment:
    return max(alignments, key=lambda found: found.z + _USUAL_SCALE_BONUS * (found.scale == 1))


def _align_at(
    values: Floats, signs: Floats, scales: tuple[float, ...], detector: Detector | None
) -> list[Alignment]:
    responses = {scale: lattice.respond(values / np.float32(scale), detector) for scale in scales}
    tries = [(scale, share) for scale in scales for share in _STILL_SHARES]
    scores = np.stack([_less_still(responses[scale], share) for scale, share in tries])
    norms = np.sqrt(np.einsum("htp,htp->ht", scores, scores)) + _TINY
    z = scores @ signs.T / norms[..., None]
    # A frame that repeats the one before is little more evidence.
    novelty = np.ones_like(norms)
    novelty[:, 1:] -= np.einsum("htp,htp->ht", scores[:, 1:], scores[:, :-1]) / (norms[:, 1:] * norms[:, :-1])
    expected = np.maximum(z.max(axis=2).mean(axis=1) - 1, 0.7)
    paths = _viterbi(z * (np.clip(novelty, 1 / 16, 1) * expected[:, None])[..., None])
    alignments = []
    for (scale, share), tried, tried_z, path in zip(tries, scores, z, paths, strict=True):
        weights = _frame_weights(tried_z[np.arange(len(path)), path])
        sums = _fold(tried, path, weights)
        total = float(np.vdot(sums, signs) / (np.sqrt(np.vdot(sums, sums)) + _TINY))
        alignments.append(Alignment(scale, share, path, weights, total))
    return alignments


def _less_still(scores: Floats, share: float) -> Floats:
    return scores - np.float32(share) * scores.mean(axis=0) if share else scores


def _viterbi(evidence: Floats) -> NDArray[np.intp]:
    """The best path through each try's evidence, which is frames by patterns."""
    tries, frames, _ = evidence.shape
    totals = evidence.copy()
    for frame in range(1, frames):
        totals[:, frame] += (totals[:, frame - 1, None] - _COSTS).max(axis=2)
    paths = np.empty((tries, frames), np.intp)
    paths[:, -1] = totals[:, -1].argmax(axis=1)
    for frame in range(frames - 1, 0, -1):
        paths[:, frame - 1] = (totals[:, frame - 1] - _COSTS[paths[:, frame]]).argmax(axis=1)
    return paths


def _frame_weights(z: Floats) -> Floats:
    """Each frame's likely share of the mark: its z, drawn toward the mean as far as noise explains the spread."""
    trust = 1 - 1 / max(float(z.var()), 1)
    weights = np.maximum(max(float(z.mean()), 0.1) + trust * (z - z.mean()), 0)
    return weights / weights.mean()


def _fold(scores: Floats, path: NDArray[np.intp], weights: Floats) -> Floats:
    return ((path == np.arange(PATTERNS)[:, None]) * weights) @ scores
