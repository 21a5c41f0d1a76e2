"""The families as distributions, against scipy.stats and mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import maskedsm as msm
from maskedsm.lifetimes.base import working

PAIRS = [
    (msm.Exponential(0.02), stats.expon(scale=50)),
    (msm.Weibull(0.6, 40), stats.weibull_min(0.6, scale=40)),
    (msm.Weibull(4, 40), stats.weibull_min(4, scale=40)),
    (msm.LogNormal(3.5, 0.7), stats.lognorm(0.7, scale=math.exp(3.5))),
    (msm.Gamma(0.4, 70), stats.gamma(0.4, scale=70)),
    (msm.Gamma(9, 5), stats.gamma(9, scale=5)),
    (msm.LogLogistic(2.5, 30), stats.fisk(2.5, scale=30)),
    (msm.Gompertz(0.1, 20), stats.gompertz(0.1, scale=20)),
    (msm.Pareto(2.2, 12), stats.pareto(2.2, scale=12)),
]
pairs = pytest.mark.parametrize(("ours", "theirs"), PAIRS, ids=[repr(p[0]) for p in PAIRS])


@pairs
def test_distribution_matches_scipy(ours, theirs):
    q = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.9999])
    t = theirs.ppf(q)
    assert_allclose(ours.ppf(q), t, rtol=1e-9)
    assert_allclose(ours.cdf(t), theirs.cdf(t), rtol=1e-8)
    assert_allclose(ours.sf(t), theirs.sf(t), rtol=1e-10)
    assert_allclose(ours.pdf(t), theirs.pdf(t), rtol=1e-10)
    assert_allclose(ours.hazard(t), theirs.pdf(t) / theirs.sf(t), rtol=1e-10)
    assert_allclose(ours.mean(), theirs.mean(), rtol=1e-8)
    assert_allclose(msm.Lifetime.mean(ours), theirs.mean(), rtol=1e-8)
    assert stats.kstest(ours.rvs(2000, rng=1), theirs.cdf).pvalue > 0.001


@pairs
def test_ends_of_the_time_axis(ours, theirs):
    assert_allclose(ours.sf([-1, 0, np.inf]), [1, 1, 0])
    assert_allclose(ours.ppf([1.0]), [np.inf])
    assert ours.pdf(np.inf) == 0
    with np.errstate(divide="ignore"):
        assert_allclose(ours.hazard(0), theirs.pdf(0))
    assert np.ndim(ours.sf(3)) == 0
    assert np.isnan(ours.sf(np.nan))


@pairs
def test_derivatives_match_finite_differences(ours, theirs):
    kernel, aux, eta = working(ours)
    y, x, step = np.log(theirs.ppf([1e-3, 0.2, 0.7, 1 - 1e-9])), np.array([*aux, eta]), 1e-5

    def jets(x):
        return kernel.jets(x[:-1], y - x[-1])

    for which, jet in enumerate(jets(x)):
        second = iter(jet.second)
        for a, move in enumerate(step * np.eye(len(x))):
            up, down = jets(x + move)[which], jets(x - move)[which]
            assert_allclose(jet.first[a], (up.value - down.value) / (2 * step), 1e-6, 1e-8)
            for b in range(a, len(x)):
                expected = (up.first[b] - down.first[b]) / (2 * step)
                assert_allclose(next(second), expected, 1e-5, 1e-6)


@pytest.mark.parametrize(
    ("ours", "sf", "cdf"),
    [
        (
            msm.LogNormal(0, 0.5),
            lambda t: mp.ncdf(-2 * mp.log(t)),
            lambda t: mp.ncdf(2 * mp.log(t)),
        ),
        (
            msm.Gamma(3.5, 1),
            lambda t: mp.gammainc(3.5, t, regularized=True),
            lambda t: mp.gammainc(3.5, 0, t, regularized=True),
        ),
        (msm.LogLogistic(9, 1), lambda t: 1 / (1 + t**9), lambda t: 1 / (1 + t**-9)),
    ],
    ids=["lognormal", "gamma", "loglogistic"],
)
@pytest.mark.parametrize("t", [1e-7, 0.01, 5.0, 70.0, 900.0, 1e12])
def test_both_tails_keep_their_digits(ours, sf, cdf, t):
    def H(t):
        return -mp.log(sf(t)) if t > 1 else -mp.log1p(-cdf(t))

    with mp.workdps(60):
        assert_allclose(ours.cum_hazard(t), float(H(mp.mpf(t))), rtol=1e-11)
        assert_allclose(ours.hazard(t), float(mp.diff(H, t, h=mp.mpf(t) / 10**20)), rtol=1e-11)


def test_heavy_tails_have_infinite_means():
    assert msm.LogLogistic(0.9, 5).mean() == msm.Pareto(1, 5).mean() == np.inf


@pytest.mark.parametrize("args", [(0, 1), (-1, 1), (1, np.inf), (np.nan, 1)])
def test_parameters_must_be_positive(args):
    with pytest.raises(ValueError, match="of a Weibull must be positive"):
        msm.Weibull(*args)


def test_parameters_go_by_position_or_name():
    assert msm.Weibull(scale=3, shape=2) == msm.Weibull(2, 3) != msm.Gamma(2, 3)
    with pytest.raises(TypeError, match="shape and scale"):
        msm.Weibull(2)
