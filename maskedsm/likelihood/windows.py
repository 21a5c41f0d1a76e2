"""Left- and interval-censored rows: the integral of h_c S, differentiated under the sign."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from ..lifetimes.rules import gauss
from . import quadrature
from .blocks import NODES, Block
from .contributions import Rows, closed_window, failure_density, log_sum
from .hazards import Hazards, Hessian, arguments, values
from .structure import Structure


def window(structure: Structure, v: Array, block: Block) -> Rows:
    """A failure in (a, b), where a is 0 or the entry age on a left-censored row."""
    rows = None if block.form in NODES else closed_window(structure, v, block)
    return rows or integrated_window(structure, v, block)


def integrated_window(structure: Structure, v: Array, block: Block) -> Rows:
    """The integral of h_c S over (a, b).

    The score is the mean of the exact-row score over the nodes, weighted by their shares in the
    integral. The Hessian is the mean Hessian plus the covariance of that score.
    """
    order = NODES.get(block.form, 10)
    panels = _mesh(structure, v, block, order)
    pieces = block if len(panels.window) == len(block) else block.take(panels.window)
    firsts, offset = panels.firsts(), panels.nodes(gauss(order).nodes)
    candidates = np.tile(pieces.candidates, order)

    nodes = failure_density(Hazards(structure, v, pieces, offset), candidates)
    log_f = nodes.value.reshape(len(v), order, -1)
    if not log_f.min() > -1e100:
        # A node that no unit lives to has no weight, but its derivatives would give 0 * inf.
        _, H = values(structure, v, pieces, offset)
        log_f = np.where(np.inf == H.sum(axis=1).reshape(log_f.shape), -np.inf, log_f)
        dead = log_f < -1e100
        alive = np.maximum.reduceat(np.where(dead, -np.inf, offset).max(axis=1), firsts, axis=1)
        moved = np.where(dead, alive[:, None, panels.window], offset)
        nodes = failure_density(Hazards(structure, v, pieces, moved), candidates)
    value, share = quadrature.weigh(log_f, panels)

    def mean(x: Array) -> Array:
        sums = np.einsum("bqkn,bkn->bqn", x.reshape(*x.shape[:2], order, -1), share)
        return sums if pieces is block else np.add.reduceat(sums, firsts, axis=2)

    score = mean(nodes.score)

    def curvature(hessian: Hessian, weights: Array) -> None:
        on_nodes = (share * weights[:, None, panels.window]).reshape(len(v), -1)
        nodes.curvature(hessian, on_nodes)
        hessian.add_outer(nodes.score, on_nodes)
        hessian.add_outer(score, -weights)

    return Rows(value, score, curvature, None if nodes.shares is None else mean(nodes.shares))


def _mesh(structure: Structure, v: Array, block: Block, order: int) -> quadrature.Panels:
    def integrand(windows: Array, offset: Array) -> tuple[Array, Array]:
        pieces = block.take(windows)
        g, H = values(structure, v, pieces, offset)
        log_hazard = log_sum(g, np.tile(pieces.candidates, len(offset)))[0]
        shape = (len(v), *offset.shape)
        return log_hazard.reshape(shape), H.sum(axis=1).reshape(shape)

    # A jump is at a fixed parameter, so the first member of the batch speaks for all.
    irregular = [group for group in structure.groups if not group.kernel.regular]
    jumps = [-z for group in irregular for z in arguments(group, v, block, None)[1][0]]
    return quadrature.mesh(integrand, *block.window, order, jumps)
