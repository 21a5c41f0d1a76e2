"""Numerical derivatives, for families that do not give their own."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from .._typing import Array

Function = Callable[[Array], Array]


def differentiate(f: Function, x: Array, steps: Array) -> tuple[Array, Array]:
    """The gradient (p, n) and Hessian (p, p, n) of n values, to fourth order in the steps."""
    centre, p = f(x), len(x)
    first, second = np.empty((p, len(centre))), np.empty((p, p, len(centre)))

    def along(move: Array) -> tuple[Array, Array]:
        far_down, down, up, far_up = (f(x + i * move) - centre for i in (-2, -1, 1, 2))
        return (8 * (up - down) - far_up + far_down) / 12, (
            16 * (up + down) - far_up - far_down
        ) / 12

    moves = np.diag(steps)
    for i in range(p):
        first[i], second[i, i] = along(moves[i])
    for i, j in combinations_with_replacement(range(p), 2):
        if i != j:
            both = along(moves[i] + moves[j])[1]
            second[i, j] = second[j, i] = (both - second[i, i] - second[j, j]) / 2
    return first / steps[:, None], second / np.multiply.outer(steps, steps)[..., None]


def differentiate_gradient(gradient: Function, x: Array, steps: Array) -> tuple[Array, Array]:
    """The same from an exact gradient, which needs far fewer evaluations."""
    moves = np.diag(steps / 100)
    second = np.array([(gradient(x + d) - gradient(x - d)) / (2 * d.sum()) for d in moves])
    return gradient(x), (second + second.swapaxes(0, 1)) / 2
