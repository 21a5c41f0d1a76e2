"""What a fit predicts, as a function of its parameters on a scale with no bounds.

The scale is the log cumulative hazard for reliability and failure probability, the logit for a
component's share, and the log for all else. Each is computed from logs, so that it stays finite
where the probability itself rounds to 0 or 1.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .._typing import Array
from ..lifetimes.kernel import ABSENT
from ..likelihood.structure import Structure
from ..simulation.curves import Curves
from .remaining import remaining_life
from .replica import curves_at

_ELEMENTS = 200_000  # parameter vectors times points, at a time
_TINY = 1e-290


class Scale(NamedTuple):
    """The way back from an unbounded scale."""

    natural: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    """The size of the derivative of `natural`."""


def _extreme_value_density(x: Array) -> Array:
    return np.exp(x - np.exp(x))


_LOG = Scale(np.exp, np.exp)
_LOGIT = Scale(special.expit, lambda x: special.expit(x) * special.expit(-x))
SCALES = {
    "sf": Scale(lambda x: np.exp(-np.exp(x)), _extreme_value_density),
    "cdf": Scale(lambda x: -np.expm1(-np.exp(x)), _extreme_value_density),
    "pdf": _LOG,
    "hazard": _LOG,
    "cum_hazard": _LOG,
    "ppf": _LOG,
    "mean": _LOG,
    "cause_probability": _LOGIT,
    "cumulative_incidence": _LOGIT,
}
OVERALL_SHARE = "overall_share"
"""A cause's share of all failures, at whatever age."""
BY_CAUSE = ("cause_probability", "cumulative_incidence")


def log_values(values: Callable[[Array], tuple[Array, Array]], y: Array) -> tuple[Array, Array]:
    """log(t h) and log H at log times, from a function that gives log(t h) and H."""
    g, H = values(y)
    log_H, beyond = np.log(H), ((H < _TINY) | np.isinf(H)) & np.isfinite(g)
    if beyond.any():
        # So far out, H is t h over its own slope on log paper.
        slope = (values(y + 1e-4)[0] - values(y - 1e-4)[0]) / 2e-4
        log_H = np.where(beyond & (slope > 0), g - np.log(slope), log_H)
    return g, log_H


def log_hazards(curves: Curves, t: Array) -> tuple[Array, Array]:
    """log h and log H by component, (B, m, N), also where h and H are beyond a float's range."""
    inside = (t > 0) & (t < np.inf)
    y = np.log(np.where(inside, t, t[inside][0] if inside.any() else 1.0))
    g, log_H = log_values(curves.values, y)
    log_h = g - y
    if not inside.all():
        h, H = curves.hazards(t)
        log_h, log_H = np.where(inside, log_h, np.log(h)), np.where(inside, log_H, np.log(H))
    return log_h, log_H


def _total(logs: Array) -> Array:
    return np.logaddexp.reduce(logs, axis=1, initial=-np.inf)


@dataclass(frozen=True, eq=False)
class Question:
    """One quantity at N points. Its values run point by point, and by cause within a point."""

    structure: Structure
    which: str
    at: Array
    """(N,) ages, or shares for ``ppf``."""
    age: Array
    """(N,) the age to which each unit is known to have survived."""
    designs: Sequence[Array]
    """Standard covariates, column by point."""
    kept: Sequence[int]
    """The components that make up the system."""
    causes: Sequence[int] = ()
    """Those whose share is asked for, if the quantity is one of `BY_CAUSE`."""

    @property
    def width(self) -> int:
        """The number of values at each point."""
        return max(len(self.causes), 1)

    @property
    def scale(self) -> Scale:
        if self._is_cdf:
            return SCALES["cdf"]
        return _LOGIT if self.causes else SCALES[self.which]

    @property
    def _is_cdf(self) -> bool:
        """A lone component's incidence, whose logit would overflow along with its hazard."""
        return self.which == "cumulative_incidence" and len(self.kept) == 1

    def take(self, points: slice | Array) -> Question:
        designs = [design[:, points] for design in self.designs]
        return replace(self, at=self.at[points], age=self.age[points], designs=designs)

    def single(self, place: int) -> Question:
        """The question that has only this one of the values."""
        point, cause = divmod(place, self.width)
        return replace(self.take(slice(point, point + 1)), causes=self.causes[cause : cause + 1])

    def __call__(self, v: Array) -> Array:
        """(B, values) on the unbounded scale."""
        step = max(1, _ELEMENTS // (len(v) * len(self.kept)))
        pieces = (self.take(slice(i, i + step)) for i in range(0, len(self.at), step))
        with np.errstate(all="ignore"):
            return np.hstack([piece._unbounded(v) for piece in pieces])

    def natural(self, x: Array) -> Array:
        """Values, along the last axis, on the scale that the user asked for."""
        with np.errstate(over="ignore"):
            values = self.scale.natural(x)
        return values + self.age if self.which in ("ppf", "mean") else values

    def log_tail_index(self, v: Array) -> Array:
        """(B, 1): the mean life is finite only where this is positive."""
        parts = self.take(slice(1))._curves(v).parts
        with np.errstate(all="ignore"):
            return np.log(sum(np.where(p.present, p.kernel.tail_index(p.aux), 0) for p in parts))

    def growth(self, v: Array, oldest: float, end: float) -> Callable[[Array], Array]:
        """For one point: the rise of each log cumulative hazard, (B, kept), from `oldest` to `end`.

        It stops early where, under `v`, hardly any unit is left to fail.
        """
        with np.errstate(all="ignore"):
            left = remaining_life(self._curves(v[None]), self.age)
            last = (self.age + np.exp(left.log_age_at(np.asarray(5.0)))).item()
        ages = np.array([oldest, max(oldest, np.fmin(last, end))])

        def rise(points: Array) -> Array:
            with np.errstate(all="ignore"):
                return np.diff(log_hazards(self._curves(points), ages)[1])[..., 0]

        return rise

    def _curves(self, v: Array) -> Curves:
        return curves_at(self.structure, v, self.designs).select(self.kept)

    def _unbounded(self, v: Array) -> Array:
        curves, t, shape = self._curves(v), self.at - self.age, (len(v), len(self.at))
        left = remaining_life(curves, self.age) if self.age.any() else curves
        if self.which == "mean":
            return np.broadcast_to(np.log(left.mean()), shape)
        if self.which == "ppf":
            y = left.log_age_at(-np.log1p(-self.at))
            if not self.at.all():
                onset = np.log(np.maximum(curves.ppf(np.zeros(len(t))) - self.age, 0))
                y = np.where(self.at == 0, onset, y)
            return y
        if self.which == "cause_probability":
            return self._logits(_log_shares(curves, self.at), -np.inf)
        if self.which == OVERALL_SHARE:
            return self._logits(np.log(left.cumulative_incidence(t)), -np.inf)
        log_H = log_hazards(left, t)[1]
        total = _total(log_H)
        if self.which == "cumulative_incidence" and not self._is_cdf:
            F = _without_dormant(left, log_H).cumulative_incidence(t)
            early = (F < _TINY) & (total[:, None] < 0)
            return self._logits(np.where(early, log_H, np.log(F)), -np.exp(total))
        if self.which in ("hazard", "pdf"):
            log_h = np.where(t < 0, -np.inf, _total(log_hazards(curves, self.at)[0]))
            H = np.exp(total) if self.which == "pdf" else 0.0
            return np.where(np.isinf(H), -np.inf, log_h - H)
        return total

    def _logits(self, logs: Array, log_rest: Array | float) -> Array:
        """Each cause against the others and the rest, so that no complement is a difference."""
        logits = [
            logs[:, k] - np.logaddexp(_total(np.delete(logs, k, axis=1)), log_rest)
            for k in map(self.kept.index, self.causes)
        ]
        return np.stack(logits, axis=-1).reshape(len(logs), -1)


def _without_dormant(curves: Curves, log_H: Array) -> Curves:
    """Leave a component out where its incidence underflows: that integral is slow, and gives 0."""
    dormant = np.isfinite(log_H) & (log_H < -750)
    return Curves(
        part._replace(eta=np.where(gone, ABSENT, part.eta)) if gone.any() else part
        for part, gone in zip(curves.parts, dormant.swapaxes(0, 1))
    )


def _log_shares(curves: Curves, t: Array) -> Array:
    """Logs in proportion to the components' hazards."""
    log_h, ends = log_hazards(curves, t)[0], (t == 0) | (t == np.inf)
    return np.where(ends, np.log(curves.cause_probability(t)), log_h) if ends.any() else log_h
