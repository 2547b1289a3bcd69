import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

from svcwm.errors import InputError
from svcwm.watermark import detectors
from svcwm.watermark.detectors import DETECTORS
from svcwm.watermark.statistics import (
    NOTHING,
    Finding,
    best_of,
    correlate,
    log10_miss,
    log10_normal_tail,
    log10_sign_tail,
    two_sided_threshold,
)

Y = np.array([1.0, -8, 27, -64])
W = np.array([1, -1, 1, 1])

HOSTS = {
    "cauchy": lambda rng: 5 * rng.standard_cauchy(600),
    "normal": lambda rng: rng.normal(0, 10, 600),
    "levels": lambda rng: np.rint(rng.laplace(0, 0.6, 600)),
    "sparse": lambda rng: np.concatenate([rng.normal(0, 20, 14), np.zeros(586)]),
}


def test_known_answers():
    assert detectors.fast_cauchy_scale(Y) == pytest.approx(10.1487, abs=1e-4)
    assert detectors.cauchy_scale(Y) == pytest.approx(13.8899, abs=1e-4)
    fast = detectors.fast_cauchy_scale(Y)
    assert detectors.printed_rao_cauchy(Y, W, fast) == pytest.approx(1.15042, abs=1e-5)
    assert correlate(detectors.linear(Y), W).z == pytest.approx(-0.40041, abs=1e-5)
    assert correlate(detectors.sign(Y), W).z == 1
    assert correlate(detectors.rao_gg(Y, shape=0.8), W).z ** 2 == pytest.approx(1.60318, abs=1e-5)
    assert two_sided_threshold(1e-3) ** 2 == pytest.approx(10.8276, abs=1e-4)
    assert 10 ** log10_miss(6, 1e-3) == pytest.approx(0.0033696, abs=1e-7)


def test_the_likelihood_ratio_is_standardised_by_its_mean_and_variance_over_keys():
    def f(x):
        return np.abs(x / 3) ** 0.8

    ratios = {w: np.sum(f(Y) - f(Y - 2 * np.array(w))) for w in itertools.product((-1, 1), repeat=4)}
    expected = (ratios[tuple(W)] - np.mean(list(ratios.values()))) / np.std(list(ratios.values()))
    assert correlate(detectors.likelihood_gg(Y, 2, shape=0.8), W).z == pytest.approx(expected)


def test_estimates_agree_with_scipy():
    rng = np.random.default_rng(0)
    y = 5 * rng.standard_cauchy(2000)
    assert detectors.cauchy_scale(y) == pytest.approx(stats.cauchy.fit(y, floc=0)[1], rel=1e-3)
    assert detectors.fast_cauchy_scale(y) == pytest.approx(5, rel=0.15)
    for shape in (0.7, 1.0, 1.6):
        y = stats.gennorm.rvs(shape, size=20000, random_state=rng)
        assert detectors.generalised_gaussian_shape(y) == pytest.approx(shape, rel=0.06)


def test_the_scale_does_not_collapse_on_zeros():
    assert detectors.cauchy_scale([0, 0, 0, 1, -2]) == detectors.MIN_SCALE
    assert detectors.printed_rao_cauchy([], []) == 0


@pytest.mark.parametrize("z", [-40, -1, 0, 3, 12, 29.9, 30.1, 45, 2000])
def test_tails_agree_with_scipy_far_below_the_range_of_a_float(z):
    assert log10_normal_tail(z) == pytest.approx(special.log_ndtr(-z) / math.log(10), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("z", [0, 0.2, 2.4, 6, 13.6])
def test_the_probability_of_miss_is_that_of_a_noncentral_chi_square(z):
    expected = stats.ncx2.cdf(stats.chi2.isf(1e-3, 1), 1, z**2)
    assert 10 ** log10_miss(z) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("count", [1, 2, 5, 10, 20, 50, 200, 2000])
def test_the_tail_is_never_below_the_binomial_where_a_decision_may_fall(count):
    for heads in range(count + 1):
        exact = stats.binom.logsf(heads - 1, count, 0.5) / math.log(10)
        if exact < -1.3:
            assert log10_sign_tail((2 * heads - count) / math.sqrt(count), count**-0.5) >= exact


def test_the_tail_is_never_below_the_exact_one_for_uneven_weights():
    rng = np.random.default_rng(3)
    signs = np.array(list(itertools.product((-1, 1), repeat=14)))
    for _ in range(20):
        weights = np.abs(rng.standard_cauchy(14)) ** rng.uniform(0, 1)
        weights /= np.linalg.norm(weights)
        for rank, z in enumerate(np.sort(signs @ weights)[::-1][:800], 1):
            assert log10_sign_tail(z, weights.max()) >= math.log10(rank / len(signs))


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("name", DETECTORS)
def test_false_alarms_keep_to_the_stated_rate_on_any_host(name, host):
    rng = np.random.default_rng(1)
    scores = DETECTORS[name](HOSTS[host](rng), 1.0)
    alarms = sum(correlate(scores, w).log10_p <= -1.5 for w in rng.choice((-1, 1), (2000, scores.size)))
    assert alarms <= stats.binom.isf(1e-3, 2000, 10**-1.5)
    if host == "normal":
        assert alarms >= 25


@pytest.mark.parametrize("name", DETECTORS)
def test_every_detector_finds_a_mark_and_survives_a_flat_host(name):
    rng = np.random.default_rng(2)
    w = rng.choice((-1, 1), 1584)
    assert correlate(DETECTORS[name](np.rint(rng.laplace(0, 2, w.size)) + w, 1.0), w).z > 10
    assert correlate(DETECTORS[name](np.zeros(w.size), 1.0), w) == NOTHING


def test_each_model_does_best_on_its_own_host():
    rng = np.random.default_rng(4)
    w = rng.choice((-1, 1), 40000)

    def best(host):
        return max(DETECTORS, key=lambda name: correlate(DETECTORS[name](host + w, 1.0), w).z)

    assert best(5 * rng.standard_cauchy(w.size)) == "rao-cauchy"
    assert best(np.rint(rng.laplace(0, 4, w.size)) * (rng.random(w.size) < 0.5)) == "quantised"


def test_several_tries_are_paid_for():
    assert best_of([Finding(3, -3), Finding(5, -7), NOTHING], tries=100) == Finding(5, -5)
    assert best_of([Finding(1, -0.1)] * 10).log10_p == 0
    one, both = (correlate(np.ones(50), sign * np.ones(50), two_sided=sign < 0) for sign in (1, -1))
    assert both.log10_p == pytest.approx(one.log10_p + math.log10(2))


@pytest.mark.parametrize("score", [math.nan, math.inf])
def test_a_response_that_is_no_number_is_refused(score):
    with pytest.raises(InputError, match="not a number"):
        correlate([1, score], [1, 1])
    with pytest.raises(InputError, match="not a number"):
        Finding(0, math.nan)


@pytest.mark.parametrize("signs", [[1], [1, -1, 1]])
def test_each_score_needs_its_own_sign(signs):
    with pytest.raises(InputError, match="4 scores"):
        correlate(Y, signs)
