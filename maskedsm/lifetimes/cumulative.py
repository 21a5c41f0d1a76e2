"""The cumulative hazard of a family that gives only its hazard."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._typing import Array
from .rules import Rule, gauss, lobatto

Rate = Callable[[Array], Array]
"""t h(t) as a function of log time."""

FARTHEST = 690.0
"""The largest size of a log time that a double can hold with room to spare."""


def _areas(rate: Rate, left: Array, width: Array, rule: Rule) -> Array:
    nodes = left + np.multiply.outer(rule.nodes, width)
    return rule.weights @ rate(nodes.ravel()).reshape(nodes.shape) * width


def mesh(rate: Rate, z: Array) -> Array:
    """Panel edges, from time 0 to the last z, on which the Gauss rule integrates `rate`."""
    first, last = z.min(), z.max()
    inner = np.linspace(first, last, int(min(2 * (last - first), 100)) + 2)
    edges = np.unique(np.maximum(np.r_[first - 2.0 ** np.arange(-1, 12), inner], -FARTHEST))
    for _ in range(60):
        left, width = edges[:-1], np.diff(edges)
        area = _areas(rate, left, width, gauss(8))
        error = np.abs(area - _areas(rate, left, width, lobatto(9)))
        before = np.cumsum(area) - area
        total = np.maximum(before + area, area[left < first].sum())
        # The panel in which the hazard overflows is narrowed while any unit survives to it.
        rough = (error > 1e-12 * total + 1e-290) & (before < 1e30)
        rough |= ~np.isfinite(error) & (np.r_[0, np.cumsum(area)[:-1]] < 700) & (width > 1e-3)
        if not rough.any() or len(edges) > 5000:
            break
        edges = np.unique(np.r_[edges, (left + width / 2)[rough]])
    return edges


def integrate(rate: Rate, edges: Array, z: Array) -> Array:
    """The integral of `rate` up to each z.

    It is infinite where the hazard overflows after every unit has failed, and NaN where it is
    undefined before that.
    """
    total = np.r_[0.0, np.cumsum(_areas(rate, edges[:-1], np.diff(edges), gauss(8)))]
    panel = np.clip(np.searchsorted(edges, z, side="right") - 1, 0, len(edges) - 1)
    H = total[panel] + _areas(rate, edges[panel], z - edges[panel], gauss(8))
    return np.where(np.isnan(H) & (np.fmax.accumulate(total)[panel] > 500), np.inf, H)
