"""Pairs of quadrature rules on (0, 1) whose difference measures the error of either."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, legendre

from .._typing import Array


class Rule(NamedTuple):
    nodes: Array
    weights: Array


@cache
def gauss(n: int) -> Rule:
    """The n-point Gauss rule."""
    nodes, weights = legendre.leggauss(n)
    return Rule((nodes + 1) / 2, weights / 2)


@cache
def lobatto(n: int) -> Rule:
    """The n-point Lobatto rule.

    It has the degree of ``gauss(n - 1)`` and an error of the other sign, and it sees the ends,
    where a steep integrand hides from Gauss nodes. The end nodes lie a hair inside, so that a jump
    at a panel's edge belongs to one side only.
    """
    polynomial = Legendre.basis(n - 1)
    nodes = np.concatenate([[-1.0], np.sort(polynomial.deriv().roots().real), [1.0]])
    weights = 1 / (n * (n - 1) * polynomial(nodes) ** 2)
    return Rule(np.clip((nodes + 1) / 2, 1e-13, 1 - 1e-13), weights)
