"""Likelihood-ratio intervals for predictions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._typing import Array
from ..estimation.estimate import Estimate
from .delta import Delta
from .profile import function_interval


def profile_interval(fit: Estimate, delta: Delta, alpha: float) -> Array:
    """(2, values) on the unbounded scale. A limit, such as S(0), keeps its delta interval."""
    ends = delta.interval(alpha)
    for place in np.flatnonzero(delta.smooth & ~delta.arbitrary).tolist():
        function = _scalar(fit, delta.question.single(place))
        ends[:, place] = function_interval(fit, function, delta.spread[place], alpha)
    return ends


def _scalar(fit: Estimate, function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda v: function(fit.problem.hold(v))[:, 0]
