"""Prediction limits for the number of survivors that fail within a horizon.

The limits are quantiles of simulated counts. Each draw first takes the share that is expected to
fail from a distribution whose quantiles are that share's profile-likelihood interval, and then lets
the units fail at random. Drawing the parameters from their normal approximation instead goes badly
wrong with few failures, where the likelihood is far from quadratic in them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from .._typing import Array
from ..estimation.estimate import Estimate, estimate
from ..estimation.problem import Problem, narrowed
from .delta import gradients
from .prediction_profile import column
from .profile import function_interval
from .survivors import FailingShare, Survivors

SHARPEST_UNSEEN = 3.0
"""The steepest Weibull shape allowed for in a mode that has not appeared. No data bound it."""

_LINEAR = 0.1  # a standard error of a logit below which its profile is its Wald interval
_FEW_FAILURES = 2000
_CLASSES = 12


class Forecast(NamedTuple):
    """An entry for each component, then the total."""

    expected: Array
    limits: Array
    """(m + 1, 2): whole numbers, or NaN where the data leave the count open."""
    unseen: list[int]
    """The components that never failed."""
    assumed: list[int]
    """Those of them whose limit rests on an assumed shape, or on covariates having no effect."""


def forecast(
    fit: Estimate, cov: Array, horizon: float, alpha: float, rng: np.random.Generator
) -> Forecast:
    units, size = Survivors.of(fit.problem.sample, horizon), len(fit.structure.names) + 1
    if not len(units.age) or horizon == 0:
        return Forecast(np.zeros(size), np.zeros((size, 2)), [], [])
    chances = units.chances(fit.v)
    many, few = (FailingShare(units.representatives(chances, n, rng), fit.v) for n in (1024, 16))
    chances = np.vstack([chances, chances.sum(axis=0)]).clip(0, 1)
    expected, count = chances @ units.weights, units.weights.sum()
    share = np.minimum(expected / count, 1.0)

    with np.errstate(invalid="ignore"):
        ends = special.expit(special.logit(share)[:, None] + _margins(fit, cov, many, few, alpha))
    absent, twins = fit.structure.absent(fit.v), _twins(fit)
    absent[twins], ends[twins], assumed = False, np.nan, []
    unseen = np.flatnonzero(absent).tolist()
    for j in unseen:
        if set(fit.structure.own(j)) - {fit.structure.components[j].level, *fit.problem.fixed}:
            assumed.append(j)
        slopes = (1.0, SHARPEST_UNSEEN) if j in assumed else (1.0,)
        ends[j] = 0.0, max(_unseen_share(fit, j, many, alpha, slope) for slope in slopes)
        ends[-1, 1] = min(share[-1] + np.hypot(ends[-1, 1] - share[-1], ends[j, 1]), 1.0)

    limits = np.full((size, 2), np.nan)
    for j in np.flatnonzero(~np.isnan(ends).any(axis=1)).tolist():
        limits[j] = _count_limits(chances[j], units.weights, share[j], ends[j], alpha, rng)
    # With its shape unknown, no horizon is short enough to rule a failure out.
    limits[assumed, 1] = np.maximum(limits[assumed, 1], 1)
    limits[-1] = np.maximum(limits[-1], np.fmax.reduce(limits))
    return Forecast(expected, limits, unseen, assumed)


def _twins(fit: Estimate) -> list[int]:
    return [j for f in fit.diagnosis.findings if f.kind == "twins" for j in f.components]


def _stand_in(problem: Problem) -> Problem:
    """A large problem on a subsample, for as long as that keeps every one of few failures."""
    while problem.sample.failed < _FEW_FAILURES and (smaller := problem.smaller):
        if len(smaller.sample.rows) > len(problem.sample.rows) / 2:
            break
        problem = smaller
    return problem


def _spread(fit: Estimate, cov: Array, share: FailingShare) -> Array:
    slopes = gradients(fit, share, fit.v)
    return fit.std_err(np.where(np.isfinite(slopes).all(axis=1, keepdims=True), slopes, 0.0), cov)


def _margins(
    fit: Estimate, cov: Array, many: FailingShare, few: FailingShare, alpha: float
) -> Array:
    """(m + 1, 2): how far each logit's confidence limits lie from its estimate.

    The profile is found on a small stand-in for the problem, and stretched to the standard error
    of the real one, which may be a robust one.
    """
    spread = _spread(fit, cov, many)
    stuck = np.flatnonzero(fit.diagnosis.undetermined)
    if not fit.diagnosis.levelled:
        spread[fit.structure.owners(stuck)] = np.nan
    margins = special.ndtri(1 - alpha / 2) * spread[:, None] * [-1, 1]
    curved = np.setdiff1d(np.flatnonzero(spread > _LINEAR), _twins(fit))
    if not len(curved) or not fit.diagnosis.levelled:
        return margins
    problem = _stand_in(fit.problem)
    if problem.smaller:
        return margins
    small = fit if problem is fit.problem else estimate(problem, fit.v)
    own, centre = _spread(small, small.diagnosis.cov, few), few(small.v[None])[0]
    for j in curved[own[curved] > 0]:
        ends = function_interval(small, column(small, few, j), own[j], alpha)
        found = (ends - centre[j]) * spread[j] / own[j]
        margins[j] = np.where(np.isnan(found), margins[j], found)
    return margins


def _unseen_share(fit: Estimate, j: int, share: FailingShare, alpha: float, slope: float) -> float:
    """The upper confidence limit of the share that fails from a component that has not yet.

    It is where the data become ``alpha / 2`` times as likely, which for a component that was never
    a candidate is the exact Poisson limit. A shape that is not known is taken from `slope`.
    """
    problem, structure = _stand_in(fit.problem), fit.structure
    part, own = structure.components[j], structure.own(j)
    oldest = np.log(problem.sample.records.time.max())
    starts = np.tile(fit.v, (32, 1))
    if unknown := [i for i in part.aux if i in own and i not in problem.fixed]:
        with np.errstate(all="ignore"):
            usual = part.kernel.start(slope, oldest, min(4 / problem.nobs, 1.0))[0]
        starts[:, unknown] = [usual[part.aux.index(i)] for i in unknown]
    for v, H in zip(starts, np.geomspace(0.02 / problem.nobs, 20, len(starts))):
        v[part.eta] = 0.0
        with np.errstate(all="ignore"):
            v[part.level] = oldest - part.kernel.inverse(list(v[part.aux]), np.asarray(H))
    starts = np.vstack([fit.v, problem.hold(starts)])
    gone = np.flatnonzero(structure.absent(fit.v)).tolist()
    held = part.aux + [i for k in gone for i in structure.own(k)]
    free = narrowed(problem.free, np.eye(structure.size)[held])
    climb = problem.ascend(starts, free=np.tile(free, (len(starts), 1, 1)), maxiter=15)
    fall = np.fmax.accumulate(climb.totals.value[0] - climb.totals.value)
    shares = np.fmax.accumulate(special.expit(share(climb.v)[:, j]))
    return float(np.interp(-np.log(alpha / 2), fall, shares))


def _count_limits(
    chances: Array,
    weights: Array,
    share: float,
    ends: Array,
    alpha: float,
    rng: np.random.Generator,
) -> Array:
    """Quantiles of the count, when the mean of the `chances` has the confidence limits `ends`."""
    draws = int(np.clip(1000 / alpha, 20_000, 400_000))
    z = special.ndtri((np.arange(draws) + 0.5) / draws) / special.ndtri(1 - alpha / 2)
    # On the arcsine scale the likelihood of a share is nearly symmetric, and 0 is within reach.
    low, centre, high = np.arcsin(np.sqrt([ends[0], share, ends[1]]))
    angle = centre + z * np.where(z < 0, centre - low, high - centre)
    shares = np.sin(angle.clip(0, np.pi / 2)) ** 2

    # Units with much the same chance fail as one binomial, and all odds move by one factor.
    classes = (chances * _CLASSES).astype(int)
    sizes, failures = np.bincount(classes, weights), np.bincount(classes, weights * chances)
    sizes, failures = sizes[sizes > 0], failures[sizes > 0]
    logits = special.logit(np.clip(failures / sizes, 1e-15, 1 - 1e-15))
    shifts = np.linspace(-70, 70, 2801)
    reached = special.expit(logits + shifts[:, None]) @ sizes / sizes.sum()
    p = special.expit(logits + np.interp(shares, reached, shifts)[:, None])
    whole = np.ceil(sizes * (1 - 1e-12))
    counts = rng.binomial(whole.astype(np.int64), np.minimum(p * sizes / whole, 1)).sum(axis=1)
    return np.quantile(counts, [alpha / 2, 1 - alpha / 2], method="inverted_cdf")
