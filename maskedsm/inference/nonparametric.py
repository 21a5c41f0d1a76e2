"""System survival and each component's cumulative incidence, with no lifetime family.

The failure times give the system's curve. The candidate sets then divide each of its steps among
the components. Left free at every step, the shares of a masked failure with a time of its own
would be arbitrary however large the sample, so neighbouring failures are pooled, in pools that
grow in size and shrink in width as the sample grows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from .._typing import Array
from ..data.records import RIGHT, Records
from ..likelihood.distinct import distinct, pack
from .turnbull import Spans, turnbull

_FEWEST = 3
"""Diagnosed failures for each component, below which an early pool is not halved again."""

_PRIOR = 0.5
"""Failures' worth of the overall shares in each pool, for what its own sets leave open."""


class Incidence(NamedTuple):
    """K steps, each somewhere in ``(lower, upper]``, or at one age if the two are equal."""

    lower: Array
    upper: Array
    jump: Array
    """The rise of the system's cumulative hazard."""
    shares: Array
    """(m, K): of each step; NaN for a component that the candidate sets do not single out."""
    age: float
    """Everything is conditional on survival to this age."""
    last: float
    """The greatest age at which a unit was known to be alive."""
    gaps: Array
    """(k, 2): spans of age, between those two, in which no unit was under observation."""
    converged: bool

    @property
    def survival(self) -> Array:
        """(K + 1,): before the first step, and after each."""
        return np.exp(-np.r_[0.0, np.cumsum(self.jump)])

    @property
    def incidence(self) -> Array:
        """(m, K + 1): before the first step, and after each."""
        rises = self.shares * _masses(self.jump)
        return np.cumsum(np.pad(rises, ((0, 0), (1, 0))), axis=1)


def _masses(jump: Array) -> Array:
    return np.exp(-np.r_[0.0, np.cumsum(jump)][:-1]) * -np.expm1(-jump)


def nonparametric(records: Records, age: float = 0.0) -> Incidence:
    """The estimate for units alive at `age`, or at the earliest entry if that is later."""
    entry = np.zeros(len(records)) if records.entry is None else records.entry
    watched = (records.counts > 0) & ((records.kind != RIGHT) | (records.time > entry))
    if not watched.any():
        raise ValueError("None of these rows has a unit that was under observation.")
    records, entry = records.take(watched), entry[watched]
    failed, (lower, upper) = records.kind != RIGHT, records.window()
    steps = turnbull(entry, lower, upper, failed, records.counts)

    # With late entry the curve can reach 0 more than once: keep the descent that `age` is on.
    cells = np.flatnonzero(steps.jump)
    fatal = np.flatnonzero(np.isinf(steps.jump))
    begin = fatal[steps.upper[fatal] <= age].max(initial=-1) + 1
    end = fatal[fatal >= begin].min(initial=len(steps.jump) - 1)
    cells = cells[(cells >= begin) & (cells <= end)]
    first, stop = (np.searchsorted(cells, k) for k in (steps.windows.first, steps.windows.stop))
    rows = (steps.windows.first >= begin) & (first < stop)
    shares = _shares(
        Spans(first, stop, len(cells)).take(rows),
        records.candidates[:, failed][:, rows],
        records.counts[failed][rows] / min(1.0, records.nobs / len(records)),
        _masses(steps.jump[cells]),
    )

    later = steps.upper[cells] > age
    cells, left = cells[later], np.where(failed, upper, lower)
    age = max(age, entry[left > age].min(initial=np.inf)) if (left > age).any() else age
    age = min(age, steps.lower[cells].min(initial=np.inf))
    gaps = _unwatched(entry, left)
    return Incidence(
        steps.lower[cells],
        steps.upper[cells],
        steps.jump[cells],
        shares[:, later],
        float(age),
        float(lower.max()),
        gaps[gaps[:, 0] > age],
        steps.converged,
    )


def _unwatched(entry: Array, left: Array) -> Array:
    order = np.argsort(entry)
    reached, resumed = np.maximum.accumulate(left[order])[:-1], entry[order][1:]
    return np.c_[reached, resumed][reached < resumed]


class _Failures(NamedTuple):
    """Failures with their windows and (m, n) candidates, and the probability of each cell."""

    windows: Spans
    candidates: Array
    weights: Array
    mass: Array

    def allot(self, shares: Array) -> tuple[float, Array]:
        """The log-likelihood of (m, K) shares, and the failures that they put in each place."""
        rises = shares * self.mass
        chance = sum(c * self.windows.total(rise) for c, rise in zip(self.candidates, rises))
        chance = np.maximum(chance, 1e-290)
        claims = [self.windows.spread(c * self.weights / chance) for c in self.candidates]
        return self.weights @ np.log(chance), rises * claims

    def pooled_shares(self, pool: Array, prior: Array) -> Array:
        """The likeliest (m, K) shares that are constant within each pool of cells."""
        starts = np.flatnonzero(np.diff(pool, prepend=-1))
        total = self.weights.sum()

        # Square roots of shares have a constant information, so the search is well scaled.
        def loss(flat: Array) -> tuple[float, Array]:
            roots = flat.reshape(len(prior), -1)
            shares = roots**2 / (roots**2).sum(axis=0)
            value, allotted = self.allot(shares[:, pool])
            counts = np.add.reduceat(allotted, starts, axis=1) + prior[:, None]
            score = 2 * (counts - shares * counts.sum(axis=0)) / roots
            return -(value + prior @ np.log(shares).sum(axis=1)) / total, -score.ravel() / total

        start = np.repeat(np.sqrt(prior / prior.sum()), len(starts))
        roots = optimize.minimize(
            loss,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(0.01 / np.sqrt(total), np.inf),
            options={"gtol": 1e-6, "ftol": 1e-12, "maxiter": 500},
        ).x.reshape(len(prior), -1)
        return (roots**2 / (roots**2).sum(axis=0))[:, pool]

    def pools(self) -> Array:
        """A pool for each cell, with about equally many failures that say something of cause."""
        possible = self.candidates.any(axis=1).sum()
        telling = self.weights * (possible - self.candidates.sum(axis=0)) / max(possible - 1, 1)
        anywhere = np.ones((1, len(telling)), bool)
        found = self._replace(candidates=anywhere, weights=telling).allot(np.ones((1, 1)))[1][0]
        total = max(telling.sum(), 1.0)
        # The cube root balances the bias of small pools against that of wide ones.
        count = max(round((total / max(possible - 1, 1)) ** (1 / 3)), 1)
        # Early in life the shares change with log age, so the first pool is halved repeatedly.
        halves = 0.5 ** np.arange(40, 0, -1) * total / count
        edges = np.r_[halves[halves >= _FEWEST * possible], np.arange(1, count) * total / count]
        # The shift keeps rounding from deciding a failure that lies just on a boundary.
        place = np.searchsorted(edges * (1 - 1e-7), np.cumsum(found) - found / 2)
        return np.unique(place, return_inverse=True)[1]


def _shares(windows: Spans, candidates: Array, weights: Array, mass: Array) -> Array:
    size = len(candidates)
    if not len(weights):
        return np.zeros((size, windows.cells))
    rows, inverse = distinct([windows.first, windows.stop, *pack(candidates)])
    candidates = candidates[:, rows]
    failures = _Failures(windows.take(rows), candidates, np.bincount(inverse, weights), mass)
    shares = np.full((size, windows.cells), 1 / size)
    if (candidates.sum(axis=0) > 1).any() or (windows.stop - windows.first > 1).any():
        overall = failures.pooled_shares(np.zeros(windows.cells, int), np.full(size, 1e-3))[:, 0]
        shares = failures.pooled_shares(failures.pools(), _PRIOR * overall)
    # The pools only divide what is in doubt: a failure of known age and cause stays where it is.
    allotted = failures.allot(shares)[1]
    shares = np.divide(allotted, allotted.sum(axis=0), out=shares, where=allotted.any(axis=0))
    shares[shares < 1e-12] = 0.0
    shares[_confounded(candidates)] = np.nan
    return shares


def _confounded(candidates: Array) -> Array:
    """The components whose share can change while that of every candidate set stays the same."""
    sets = candidates[:, distinct(pack(candidates))[0]]
    possible = sets.any(axis=1)
    sets = np.c_[sets, possible].astype(float)
    return possible & (np.abs(linalg.null_space(sets @ sets.T, 1e-11)) > 1e-6).any(axis=1)
