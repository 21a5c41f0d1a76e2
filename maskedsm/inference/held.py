"""Maximizing the likelihood while one quantity is held at a value."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._typing import Array
from ..estimation.estimate import Estimate
from ..estimation.newton import Climb, maximize, principal_axes
from ..estimation.search import doubtful, merit, variations
from ..likelihood.evaluate import Totals, evaluate


class Held:
    """A batch of such problems. Member i holds its own quantity."""

    def __init__(self, fit: Estimate, size: int) -> None:
        self.fit, self.problem = fit, fit.problem
        # Other components must not run to a spike, whose height would say nothing of this one.
        lower, upper = self.problem.search_limits
        self.lower = np.tile(
            np.maximum(np.minimum(lower, fit.v - 2), self.problem.limits[0]), (size, 1)
        )
        self.upper = np.tile(
            np.minimum(np.maximum(upper, fit.v + 2), self.problem.limits[1]), (size, 1)
        )
        self.doubtful = doubtful(self.problem, fit.as_climb())

    def quantity(self, v: Array, members: Array) -> tuple[Array, Array]:
        """Each member's quantity at its point, and the gradient."""
        raise NotImplementedError

    def _climb(self, starts: Array, members: Array, target: Array, **options: Any) -> Climb:
        raise NotImplementedError

    def slope(self, climb: Climb, members: Array) -> tuple[Array, Array]:
        """The quantity where a climb ended, and the profile log-likelihood's slope there."""
        value, gradient = self.quantity(climb.v, members)
        gradient = gradient @ self.problem.free
        step = self._tangent(climb, gradient)
        return value, (climb.totals.score * step).sum(axis=1)

    def _free(self, gradient: Array) -> Array:
        unit = gradient / np.maximum(np.linalg.norm(gradient, axis=1, keepdims=True), 1e-300)
        free = self.problem.free - unit[:, :, None] * unit[:, None, :]
        return np.where(np.abs(free) < 1e-14, 0.0, free)

    def _plain(self, gradient: Array) -> Array:
        return gradient / np.maximum((gradient**2).sum(axis=1, keepdims=True), 1e-300)

    def _tangent(self, climb: Climb, gradient: Array) -> Array:
        """How the other parameters follow a unit change in the quantity."""
        hessian, plain = np.nan_to_num(climb.totals.hessian), self._plain(gradient)
        curvature, axes = principal_axes(hessian, self._free(gradient), self.problem.nobs)
        pull = (plain[:, None] @ hessian @ axes)[:, 0]
        follow = pull / np.maximum(np.abs(curvature), 1e-3 * self.problem.unit)
        return plain + np.where(climb.limited[:, None], 0, (axes @ follow[:, :, None])[:, :, 0])

    def solve(self, near: Climb, members: Array, target: Array) -> Climb:
        """Move each member from a nearby solution to its target."""
        problem = self.problem
        faint = (near.totals.attributed < 1e-3 * problem.unit) & ~problem.idle
        v = problem.revived(near.v, faint)
        value, gradient = self.quantity(v, members)
        gradient, gap = gradient @ problem.free, (target - value)[:, None]
        guesses = np.vstack(
            [v + gap * self._tangent(near, gradient), v + gap * self._plain(gradient)]
        )
        both = np.tile(members, 2)
        guesses = self._onto(
            np.clip(guesses, self.lower[both], self.upper[both]), both, np.tile(target, 2)
        )
        at = evaluate(problem.sample, guesses)
        along, across = np.where(at.finite(), at.value, -np.inf).reshape(2, -1)
        pick = np.arange(len(v)) + len(v) * (across > along + 1)
        climb = self._climb(guesses[pick], members, target)
        # A component may also stay out of the way, by a sharp rise just after the last record.
        again = np.flatnonzero((faint & ~problem.structure.absent(near.v)).any(axis=1))
        if len(again):
            which, aim = members[again], target[again]
            other = self._climb(self._aside(near.v[again], which, aim), which, aim)
            better = self._height(other, aim) > self._height(climb.take(again), aim)
            climb.put(again[better], other.take(better))
        return climb

    def _aside(self, v: Array, members: Array, target: Array) -> Array:
        return self._onto(v, members, target)

    def _height(self, climb: Climb, target: Array) -> Array:
        """What the climb maximized."""
        return np.where(np.isnan(climb.totals.value), -np.inf, climb.totals.value)

    def _onto(self, v: Array, members: Array, target: Array) -> Array:
        value, gradient = self.quantity(v, members)
        step = (target - value)[:, None] * self._plain(gradient @ self.problem.free)
        return v + np.where(np.isfinite(step), step, 0.0)

    def improved(self, climb: Climb, members: Array, target: Array) -> Array:
        """Try other starts at these solutions; replace, and return, those that were beaten."""
        if not self.doubtful or not len(members):
            return np.zeros(len(members), bool)
        starts = variations(self.problem, climb.v, self.doubtful)
        if len(self.fit.rivals):
            maxima = np.vstack([self.fit.v, self.fit.rivals[:2]])
            starts = np.hstack([starts, np.tile(maxima, (len(starts), 1, 1))])
        count = starts.shape[1]
        each, aim = np.repeat(members, count), np.repeat(target, count)
        starts = self._onto(starts.reshape(len(each), -1), each, aim)
        rough = {"tolerance": 1e-4 * self.problem.unit, "maxiter": 25, "stop_at_limits": True}
        tried = self._climb(starts, each, aim, **rough)
        top = merit(tried).reshape(-1, count).argmax(axis=1) + count * np.arange(len(members))
        beaten = merit(tried)[top] > climb.totals.value + 1e-3 * self.problem.unit
        if beaten.any():
            better = self._climb(tried.v[top[beaten]], members[beaten], target[beaten])
            climb.put(np.flatnonzero(beaten), better)
        return beaten


class HeldParameter(Held):
    """Holds parameters on the ``u`` scale, which are linear in ``v``, by climbing in a plane."""

    def __init__(self, fit: Estimate, places: Array) -> None:
        super().__init__(fit, len(places))
        self.rows = fit.structure.inverse[places]
        for member, place in enumerate(places):
            own = [i for j in fit.structure.owners([place]) for i in fit.structure.own(j)]
            self.lower[member, own], self.upper[member, own] = (x[own] for x in self.problem.limits)
            self.lower[member, place], self.upper[member, place] = -np.inf, np.inf

    def quantity(self, v: Array, members: Array) -> tuple[Array, Array]:
        return (v * self.rows[members]).sum(axis=1), self.rows[members]

    def _climb(self, starts: Array, members: Array, target: Array, **options: Any) -> Climb:
        free = self._free(self.rows[members] @ self.problem.free)
        limits = self.lower[members], self.upper[members]
        return self.problem.ascend(starts, free=free, limits=limits, **_settings(self, options))


class HeldFunction(Held):
    """Holds any smooth function by a penalty.

    Wherever the penalized climb ends, it is the exact profile at the value that the function has
    there, so the penalty need not be stiff.
    """

    def __init__(
        self, fit: Estimate, function: Callable[[Array], Array], spread: float, size: int
    ) -> None:
        super().__init__(fit, size)
        self.function, self.stiffness = function, 300 / spread**2
        information = np.abs(np.diag(fit.hessian))
        self.steps = 2e-4 / np.sqrt(np.maximum(information / fit.problem.nobs, 1.0))
        # Curvature only steers the climb, so a large model does without that between components.
        i, j = np.triu_indices(len(fit.v), 1)
        owners = [set(fit.structure.owners([k])) for k in range(len(fit.v))]
        wanted = np.array(
            [len(fit.v) <= 6 or bool(owners[a] & owners[b]) for a, b in zip(i, j)], bool
        )
        self.pairs = i[wanted], j[wanted]

    def _derivatives(self, v: Array, second: bool) -> tuple[Array, Array, Array]:
        size, moves = v.shape[1], np.diag(self.steps)
        i, j = self.pairs if second else (np.zeros(0, int),) * 2
        moves = np.vstack([moves, moves[i] + moves[j]])
        stencil = np.vstack([np.zeros(size), moves, -moves])
        with np.errstate(all="ignore"):
            f = self.function((v[:, None] + stencil).reshape(-1, size)).reshape(len(v), -1)
            up, down = np.split(f[:, 1:] - f[:, :1], 2, axis=1)
            bend, hessian = up + down, np.zeros((len(v), size, size))
            hessian[:, range(size), range(size)] = bend[:, :size]
            hessian[:, i, j] = hessian[:, j, i] = (bend[:, size:] - bend[:, i] - bend[:, j]) / 2
            gradient = (up - down)[:, :size] / (2 * self.steps)
        return f[:, 0], gradient, hessian / np.outer(self.steps, self.steps)

    def quantity(self, v: Array, members: Array) -> tuple[Array, Array]:
        value, gradient, _ = self._derivatives(v, second=False)
        return value, np.nan_to_num(gradient, posinf=0, neginf=0)

    def _climb(self, starts: Array, members: Array, target: Array, **options: Any) -> Climb:
        problem = self.problem

        def objective(v: Array, which: Array) -> Totals:
            at, (value, gradient, hessian) = evaluate(problem.sample, v), self._derivatives(v, True)
            miss = value - target[which]
            bend = gradient[:, :, None] * gradient[:, None, :] + miss[:, None, None] * hessian
            return Totals(
                at.value - self.stiffness * miss**2 / 2,
                at.score - self.stiffness * miss[:, None] * gradient,
                at.hessian - self.stiffness * bend,
                at.attributed,
            )

        limits = self.lower[members], self.upper[members]
        with np.errstate(all="ignore"):
            free = problem.free_at(starts)
            climb = maximize(
                objective, starts, free, limits, problem.nobs, **_settings(self, options)
            )
        return climb._replace(totals=evaluate(problem.sample, climb.v))

    def _aside(self, v: Array, members: Array, target: Array) -> Array:
        return v

    def _height(self, climb: Climb, target: Array) -> Array:
        with np.errstate(all="ignore"):
            value = climb.totals.value - self.stiffness * (self.function(climb.v) - target) ** 2 / 2
        return np.where(np.isnan(value), -np.inf, value)

    def improved(self, climb: Climb, members: Array, target: Array) -> Array:
        # A rival that merely ends nearer the estimate is higher without being better.
        before, (value, slope) = climb.take(np.arange(len(members))), self.slope(climb, members)
        beaten = super().improved(climb, members, value - slope / self.stiffness)
        moved = self.quantity(climb.v, members)[0] - value
        false = beaten & (climb.totals.value - slope * moved < before.totals.value + 1e-3)
        climb.put(np.flatnonzero(false), before.take(false))
        return beaten & ~false


def _settings(held: Held, options: dict[str, Any]) -> dict[str, Any]:
    return {"tolerance": 1e-8 * held.problem.unit, "maxiter": 100} | options
