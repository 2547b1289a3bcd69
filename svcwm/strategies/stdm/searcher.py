"""Sums the cosine of each direction's phase over the frames, for each gain, and reads the best gain.

Half a period more in a dither turns the sign of its score and changes no weight. So under a wrong key the
scores have independent random signs, which is all that the tests assume.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from svcwm.strategies.stdm.format import (
    HEIGHT,
    RADIANS_PER_LEVEL,
    SAMPLES,
    TILES,
    WIDTH,
    Floats,
    Lattice,
    analyse,
    as_tiles,
    centred,
    long_word,
)
from svcwm.strategies.stdm.masking import mask_of
from svcwm.video.frame import Frame
from svcwm.watermark.key import Key
from svcwm.watermark.payload import coding
from svcwm.watermark.placement import Geometry, affine_of
from svcwm.watermark.statistics import Finding, best_of, bonferroni, chi_squared_test, correlate
from svcwm.watermark.strategy import Observation, Query, Searcher
from svcwm.watermark.warping import covered, warped

Scores = NDArray[np.float64]

# They undo a change of contrast, from 0.7 to 1.4.
_GAINS = (1.03 ** np.arange(-12, 13)).astype(np.float32)
# Half of the false-alarm rate goes to a gain of 1, so that a faint mark is read there and not at random.
_GAIN_TRIES = np.where(_GAINS == 1, 2, 2 * (len(_GAINS) - 1))

# In radians: a tile is read again once it has changed so much. Until then it would only repeat its noise.
_NEWS = 0.7

# From this width on, bilinear interpolation keeps the low frequencies that the mark uses.
_WIDTH_FOR_BILINEAR = 1000

# Decoding is slow, and hopeless where the carriers of each symbol do not agree.
_LOG10_P_TO_DECODE = -3
# No message; and for each code: one that cannot be read, a plain one or a text by its fit, and the check.
_TESTS = 1 + 2 * 4
_CODES = (coding.SHORT, coding.LONG)


class _View(NamedTuple):
    tiles: Floats
    """In radians."""
    weights: Floats
    """For each tile, from 0 to 1."""


class StdmSearcher(Searcher):
    def __init__(self, key: Key, query: Query) -> None:
        self._key, self._lattice, self._geometry = key, Lattice(key), query.geometry
        self._sums = np.zeros((TILES, len(_GAINS), SAMPLES), np.float32)
        self._last_read = np.full((TILES, SAMPLES), np.inf, np.float32)
        self._readings, self._weights = np.zeros(TILES), np.zeros(TILES)

    def prepare(self, observation: Observation) -> None:
        self._view_of(observation)

    def feed(self, observation: Observation) -> None:
        tiles, weights = self._view_of(observation)
        is_new = np.square(tiles - self._last_read).mean(axis=1) > _NEWS**2
        self._last_read[is_new] = tiles[is_new]
        phases = self._lattice.project(tiles)[is_new, None] * _GAINS[:, None]
        phases -= self._lattice.dithers[is_new, None]
        self._sums[is_new] += weights[is_new, None, None] * np.cos(phases)
        self._readings[is_new] += 1
        self._weights[is_new] += weights[is_new]

    def result(self) -> Finding:
        by_gain = [self._scores(gain) for gain in range(len(_GAINS))]
        blind = [self._blind_tests(scores) for scores in by_gain]
        chances = [min(each.log10_p for each in tests) for tests in blind]
        gain = int(np.argmin(chances + np.log10(_GAIN_TRIES)))
        scores, tries = by_gain[gain], int(_GAIN_TRIES[gain])
        findings = [_corrected(each, tries) for each in blind[gain]]
        for code, agreement in zip(_CODES, blind[gain][1:], strict=True):
            if agreement.log10_p >= _LOG10_P_TO_DECODE:
                continue
            message = coding.decode(self._key, self._by_symbol(scores, code), texts=True, scrambled=True)
            if message is not None:
                fit = correlate(scores, long_word(self._key, message)[self._lattice.symbols])
                findings = [coding.confirm(_corrected(fit, tries), message)]
                break
        soft = -self._by_symbol(scores, coding.LONG)
        return replace(best_of(findings, tries=_TESTS), soft=soft, geometry=self._geometry)

    def _view_of(self, observation: Observation) -> _View:
        return observation.shared(("stdm", self._geometry), lambda: _view(observation.frame, self._geometry))

    def _scores(self, gain: int) -> Scores:
        """A tile that moves does not count more, or an attacker would have to jam only the few that do."""
        sums = self._sums[:, gain].astype(np.float64)
        deviations = np.sqrt(np.square(sums).mean(axis=1)) + 1e-9
        mean_weights = self._weights / np.maximum(self._readings, 1)
        return sums * (mean_weights / deviations)[:, None]

    def _by_symbol(self, scores: Scores, code: coding.Code) -> Scores:
        places = self._lattice.symbols.ravel() % code.symbols
        return np.bincount(places, scores.ravel(), code.symbols).astype(np.float64, copy=False)

    def _blind_tests(self, scores: Scores) -> list[Finding]:
        """For the mark without a message, and then for any word of each code."""
        tests = [correlate(scores, np.ones(scores.size))]
        for code in _CODES:
            sums, squares = self._by_symbol(scores, code), self._by_symbol(scores**2, code)
            ratios = np.divide(sums**2, squares, out=np.zeros(code.symbols), where=squares > 0)
            tests.append(chi_squared_test(code.symbols, float(ratios.mean())))
        return tests


def _corrected(finding: Finding, tries: float) -> Finding:
    return replace(finding, log10_p=bonferroni(finding.log10_p, tries))


def _view(frame: Frame, geometry: Geometry | None) -> _View:
    is_whole = np.ones(TILES, bool)
    if geometry is None:
        reduced = analyse(frame.y)
    else:
        affine = affine_of(geometry, frame.width, frame.height)
        shape = max(round(geometry.height), 1), max(round(geometry.width), 1)
        order = 3 if shape[1] < _WIDTH_FOR_BILINEAR else 1
        reduced = analyse(warped(frame.y.astype(np.float32), affine, shape, order))
        is_whole &= as_tiles(covered(affine, (frame.height, frame.width), (HEIGHT, WIDTH))).all(axis=1)
    weights = np.where(is_whole, mask_of(reduced).mean(axis=1), 0)
    return _View(centred(as_tiles(reduced)) * RADIANS_PER_LEVEL, weights)
