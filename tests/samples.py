"""Simulated samples that several test modules use."""

import warnings

import numpy as np

import maskedsm as msm
from maskedsm import observe

BATHTUB = msm.SeriesSystem([msm.Weibull(0.7, 200), msm.Weibull(1, 150), msm.Weibull(2, 100)])
SMALL = msm.SeriesSystem(
    [msm.Weibull(1.2576, 994.37), msm.Weibull(1.1635, 908.95), msm.Weibull(1.1308, 840.11)]
)
NAMED = [msm.ExponentialSeries, msm.HomogeneousWeibullSeries, msm.WeibullSeries]


def four_types(tau=120):
    schemes = observe.right_censor(tau), observe.left_censor(tau), observe.periodic(tau / 8, tau)
    return observe.mixture(*schemes, weights=[0.5, 0.2, 0.3])


def mixed(n=200, seed=1, p=0.3, **keywords):
    return BATHTUB.simulate(n, p=p, observe=four_types(), rng=seed, **keywords)


def watched(n=200, seed=1, p=0.3, **keywords):
    return BATHTUB.simulate(n, p=p, observe=observe.right_censor(120), rng=seed, **keywords)


def quietly(function, *args, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", msm.IdentificationWarning)
        return function(*args, **keywords)


def differences(f, x, step=1e-5):
    """Central differences of f by each entry of x, in the last axis."""
    x = np.asarray(x, float)
    moves = np.diag(step * np.where(x == 0, 1, np.abs(x)))
    return np.stack([(f(x + d) - f(x - d)) / (2 * d.sum()) for d in moves], axis=-1)


def assert_derivatives(model, params, tolerance=1e-6):
    """Compared per unit of log parameter, so that no column's size hides another's error."""
    params = np.asarray(params, float)
    size = np.where(params == 0, 1, np.abs(params))
    for ours, theirs, scale in (
        (model.score(params), differences(model.loglike, params), size),
        (model.score_obs(params), differences(model.loglikeobs, params), size),
        (model.hessian(params), differences(model.score, params), np.outer(size, size)),
    ):
        largest = max(np.abs(theirs * scale).max(), 1)
        np.testing.assert_allclose(ours * scale, theirs * scale, rtol=0, atol=tolerance * largest)
