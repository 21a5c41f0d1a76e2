"""Extra starts, for samples whose likelihood may have several maxima."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..lifetimes import Gamma, Weibull, kernel_of
from .large import finish
from .newton import Climb, principal_axes
from .problem import LARGE, Problem, narrowed

_FEW_UNMASKED = 12
_VAGUE_LOG_SHAPE = 0.1
_ROLES = ((0.35, 0.5), (2.5, 0.5), (7.0, 0.25), (20.0, 0.1))
"""Parts that a component may play: a multiple of its first slope, and of its share of failures."""

NEARLY_AS_GOOD = 1.92
"""In log-likelihood: the reach of a 95% interval."""


class Found(NamedTuple):
    """The outcome of a search."""

    best: Climb
    rivals: Climb
    """Other maxima, best first."""
    runaway: Array | None = None
    """If `best` is only a nested model's fit, where the climb from it was heading."""
    current: bool = False
    """Whether the derivatives in `best` are those of its final point."""


def doubtful(problem: Problem, climb: Climb) -> list[int]:
    """The components whose fit, in a climb of one member, calls for more starts."""
    structure, v = problem.structure, climb.v
    present = [j for j in range(len(structure.names)) if not problem.idle[j]]
    if not climb.converged[0]:
        return present
    if structure.proportional and not structure.bases:
        return []
    candidates, weights = problem.candidates, problem.sample.weights[: problem.sample.failed]
    alone = candidates.sum(axis=0, dtype=np.int16) == 1
    if alone.all():
        return []
    curvature, axes = principal_axes(climb.totals.hessian, problem.free_at(v), problem.nobs)
    variance = axes[0] ** 2 @ (1 / np.maximum(curvature[0], 1e-12)) / problem.unit
    absent = structure.absent(v[0])
    return [
        j
        for j in present
        if (absent[j] or variance[structure.own(j)].max(initial=0) > _VAGUE_LOG_SHAPE**2)
        and weights[weights > 0] @ (candidates[j] & alone) < _FEW_UNMASKED * problem.unit
        and (candidates[j] & ~alone).any()
    ]


def variations(problem: Problem, v: Array, which: list[int], roles: int = len(_ROLES)) -> Array:
    """(B, starts, P): each point of `v` with one of the components `which` cast in a new role."""
    structure, starts = problem.structure, []
    for j in which:
        own, part = structure.own(j), structure.components[j]
        shaped = any(i not in problem.fixed for i in part.aux) and not structure.shared_shape
        for factor, share in _ROLES[:roles] if shaped else ((1.0, 0.3),):
            role = problem.start.copy()
            problem.sketch.place(role, j, problem.slopes[j] * factor, share)
            starts.append(v.copy())
            starts[-1][:, own] = role[own]
    return problem.hold(np.stack(starts, axis=1))


def _exchanges(problem: Problem, which: list[int]) -> Iterator[Array]:
    """Starts in which one component takes the early failures and another the late ones."""
    slopes = problem.slopes
    shaped = [j for j in which if problem.structure.components[j].aux]
    for pair in combinations(shaped[:6] if not problem.structure.shared_shape else [], 2):
        for early, late in (pair, pair[::-1]):
            v = problem.start.copy()
            problem.sketch.place(v, early, slopes[early] * 0.5)
            problem.sketch.place(v, late, slopes[late] * 2.5)
            yield problem.hold(v)
    if problem.structure.shared_shape or len(which) == 1:
        for factor in (0.1, 0.4, 3.0):
            yield problem.hold(problem.sketch.start(slopes * factor))


def _nested(problem: Problem) -> Climb | None:
    """Fits of the models nested in this one, from which a climb can only end higher."""
    structure, identity = problem.structure, np.eye(problem.structure.size)
    contain_exponential = (kernel_of(Weibull), kernel_of(Gamma))
    shapes = [p.aux[0] for p in structure.components if p.kernel in contain_exponential]
    shapes = [i for i in dict.fromkeys(shapes) if i not in problem.fixed]
    starts, rows = [], []
    if shapes:
        ones = [
            1.0 if set(p.aux) & set(shapes) else s
            for p, s in zip(structure.components, problem.slopes)
        ]
        starts.append(problem.sketch.start(np.array(ones)))
        rows.append(identity[shapes])
    if structure.is_weibull() and len(shapes) == len(structure.names) > 1:
        starts.append(problem.sketch.start(np.full(len(shapes), problem.sketch.pooled_slope)))
        rows.append(identity[shapes[1:]] - identity[shapes[0]])
    fits = None
    if starts:
        v = problem.without(problem.hold(np.array(starts)), problem.idle)
        free = np.array([narrowed(problem.free, held) for held in rows])
        fits = problem.ascend(v, free=free, tolerance=1e-9 * problem.unit, maxiter=40)
    slopes = [i for p in structure.components if p.level is not None for i in p.eta[1:]]
    plain = [i for i in slopes if i not in problem.fixed and not structure.inverse[i, i - 1]]
    if plain:
        simpler = Problem(problem.sample, problem.fixed | dict.fromkeys(plain, 0.0))
        fit = best_maximum(simpler, simpler.start).best
        fits = fit if fits is None else fits.join(fit)
    return fits


def _explore(problem: Problem, starts: Array) -> Climb:
    """Climb roughly, giving up early on a start that heads for a spike."""
    limits, tolerance = problem.search_limits, 1e-6 * problem.unit
    return problem.climb(
        starts, limits=limits, stop_at_limits=True, tolerance=tolerance, maxiter=60
    )


def merit(climb: Climb) -> Array:
    """The log-likelihood of the members that reached a maximum."""
    return np.where(climb.converged, climb.totals.value, -np.inf)


def best_maximum(problem: Problem, start: Array) -> Found:
    """The highest maximum found, or where the climb ran to if there is none."""
    if problem.smaller:
        rough = best_maximum(problem.smaller, start).best
        if rough.converged[0]:
            if settled := finish(problem, problem.smaller, rough.v):
                return Found(settled, settled.take(slice(0)), current=True)
            start = problem.revived(rough.v, problem.structure.absent(rough.v))[0]
    first = problem.climb(start[None], maxiter=8)
    if not first.converged[0]:
        more = problem.climb(first.v, limits=problem.search_limits, stop_at_limits=True)
        first = more._replace(iterations=first.iterations + more.iterations)
    which = doubtful(problem, first)
    if not which:
        return Found(first, first.take(slice(0)))

    nested = _nested(problem)
    starts = [problem.start[None]]
    if nested is not None:
        nested = nested.take(nested.totals.finite())
        starts += [nested.v, problem.revived(nested.v, nested.totals.attributed < 1e-3)]
    if len(problem.sample.rows) <= LARGE:
        starts += [v[None] for v in _exchanges(problem, which)]
    centre = first.v if first.converged[0] else problem.start[None]
    starts.append(variations(problem, centre, which)[0])
    found = first.join(_explore(problem, np.unique(np.concatenate(starts), axis=0)))
    # A better maximum has neighbours of its own.
    level = merit(first)[0]
    for _ in range(3):
        top = int(merit(found).argmax())
        if not merit(found)[top] > level + 1e-4:
            break
        level = merit(found)[top]
        found = found.join(_explore(problem, variations(problem, found.v[top, None], which)[0]))
    return _choose(problem, found, nested)


def _choose(problem: Problem, found: Climb, nested: Climb | None) -> Found:
    # A start that was cut short may have been nearing a sharp but true maximum. One that rests on
    # a single failure is the spike, and on two or three that nearly coincide, as good as one.
    higher = ~found.converged & found.totals.finite() & (found.totals.value > merit(found).max())
    lower, upper = problem.search_limits
    for j, part in enumerate(problem.structure.components) if found.converged.any() else ():
        sharp = ((found.v <= lower) | (found.v >= upper))[:, part.aux].any(axis=1)
        higher &= ~(sharp & (found.totals.attributed[:, j] < 3.5 * problem.unit))
    if higher.any():
        which = np.flatnonzero(higher)[np.argsort(-found.totals.value[higher])[:3]]
        found.put(which, problem.climb(found.v[which], stop_at_limits=True, maxiter=40))

    order = np.argsort(-merit(found), kind="stable")[: found.converged.sum()]
    maxima = found.take(order)
    best = found.take(slice(1))
    if not len(order) or merit(best)[0] < merit(maxima)[0] - 1e-6 * problem.unit:
        height = np.where(found.totals.finite(), found.totals.value, -np.inf)
        best = problem.climb(found.v[order[0] if len(order) else height.argmax(), None], maxiter=60)
    if nested is not None and len(order) and len(nested.v):
        floor = int(nested.totals.value.argmax())
        if nested.totals.value[floor] > best.totals.value[0] + 1e-6 * problem.unit:
            held = nested.take(slice(floor, floor + 1))
            held.converged[:] = False
            return Found(held, maxima, problem.climb(held.v, stop_at_limits=True, maxiter=60).v[0])
    heights = maxima.totals.value
    distinct = -np.diff(heights, prepend=best.totals.value) > 1e-3 * problem.unit
    return Found(best, maxima.take(distinct))
