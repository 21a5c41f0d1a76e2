"""Fitting a large sample in about two passes over its rows."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from ..likelihood.evaluate import Totals, evaluate
from ..likelihood.sample import Sample
from .newton import Climb, Objective, maximize, principal_axes
from .problem import Problem

_CLOSE = 1e-3  # within this, the stand-in's maximum is right to about 1e-7 and its Hessian to 1e-4


def _stand_in(whole: Sample, part: Sample, v: Array) -> Objective:
    """The subsample's likelihood, corrected to the whole's value, score and Hessian at `v`.

    Its third derivatives are nearly right too, which a Newton step's are not.
    """
    at, own = evaluate(whole, v), evaluate(part, v)
    value, score, hessian, attributed = (a - b for a, b in zip(at, own))

    def totals(w: Array, members: Array) -> Totals:
        there, bend = own if np.array_equal(w, v) else evaluate(part, w), (w - v) @ hessian[0]
        return Totals(
            there.value + value + ((w - v) * (score + bend / 2)).sum(axis=1),
            there.score + score + bend,
            there.hessian + hessian,
            there.attributed + attributed,
        )

    return totals


def finish(problem: Problem, smaller: Problem, v: Array) -> Climb | None:
    """From the subsample's maximum, (1, P), to the whole's; None unless that is well determined."""
    free, nobs = problem.free_at(v), problem.nobs
    if (problem.structure.absent(v) & ~problem.idle).any():
        return None
    for passes, whole in enumerate([problem.sample.roughly(), *[problem.sample] * 3]):
        stand_in = _stand_in(whole, smaller.sample if passes else smaller.sample.roughly(), v)
        climb = maximize(stand_in, v, free, problem.limits, nobs, maxiter=6)
        if not climb.converged[0]:
            break
        hessian = climb.totals.hessian
        # The subsample knows little of a direction that few failures inform.
        if principal_axes(hessian, free, nobs)[0].min() < 100 * problem.unit:
            break
        moved = np.abs(climb.v - v) * np.sqrt(np.maximum(-np.diag(hessian[0]) / nobs, 1.0))
        v = climb.v
        if passes and moved.max() < _CLOSE:
            exact = Climb.at(v, stand_in(v, np.zeros(1, int)))
            return exact._replace(iterations=np.array([passes + 1]))
    return None
