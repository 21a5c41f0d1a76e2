"""The log-likelihood of a sample: totals for the maximizer, and row by row for the user."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._typing import Array
from . import contributions, windows
from .blocks import NODES, Block, Form
from .contributions import Rows
from .hazards import Hessian, arguments
from .sample import Sample
from .structure import Structure

# glibc hands freed memory back to the system, to be faulted in again for the next block, until it
# has seen one large array freed. That doubled the time of a fit. The pages are never touched.
np.empty(30 * 2**20, np.uint8)

_POINT_FORMULAS = {
    Form.EXACT: contributions.exact,
    Form.RIGHT: contributions.right,
    Form.ENTRY: contributions.entry,
}


class Totals(NamedTuple):
    """The log-likelihood of each member of a batch, with derivatives by ``v``."""

    value: Array
    score: Array
    hessian: Array
    attributed: Array
    """(B, m): about how many failures each component is expected to have caused."""

    def finite(self) -> Array:
        return np.isfinite(self.value + self.score.sum(axis=1) + self.hessian.sum(axis=(1, 2)))

    def take(self, which: Array | slice) -> Totals:
        return Totals(*(part[which] for part in self))


class PerRow(NamedTuple):
    """One unit's terms for each distinct row."""

    value: Array
    score: Array
    """(R, P), by ``v``."""
    shares: Array
    """(R, m): the probability that each component was the cause; 0 for survivors."""


def _rows(structure: Structure, v: Array, block: Block) -> Rows:
    return _POINT_FORMULAS.get(block.form, windows.window)(structure, v, block)


def evaluate(sample: Sample, v: Array, weights: Array | None = None) -> Totals:
    """Totals at each row of `v`, under the sample's weights or a row of `weights` each."""
    batches, parts = _batches(sample, v), []
    with np.errstate(all="ignore"):
        for some in batches:
            counts = sample.weights[None] if weights is None else weights[some]
            totals = _totals(sample.structure, sample.blocks, v[some], counts)
            # A row with no weight may be impossible without the sample being so.
            for i in np.flatnonzero(~totals.finite()):
                own = counts[i % len(counts)]
                if not own.all():
                    blocks = [b.take(np.flatnonzero(own[b.rows])) for b in sample.blocks]
                    again = _totals(sample.structure, blocks, v[some[i], None], own[None])
                    for total, part in zip(totals, again):
                        total[i] = part[0]
            parts.append(totals)
    if len(parts) == 1:
        return parts[0]
    return Totals(*map(np.concatenate, zip(*parts))).take(np.argsort(np.concatenate(batches)))


def _batches(sample: Sample, v: Array) -> list[Array]:
    """A batch shares its quadrature mesh, so sharp laws, which need their own panels, go apart."""
    runs = [(np.arange(len(v)), sample.batch)]
    if len(v) > 4 and any(block.form in NODES for block in sample.blocks):
        shapes = [i for part in sample.structure.components for i in part.aux]
        sharp = (np.abs(v[:, shapes]) > 2.7).any(axis=1)
        runs = [(np.flatnonzero(~sharp), min(sample.batch, 32))]
        runs.append((np.flatnonzero(sharp), min(sample.batch, 4)))
    return [run[first : first + size] for run, size in runs for first in range(0, len(run), size)]


def _totals(structure: Structure, blocks: list[Block], v: Array, weights: Array) -> Totals:
    value, score = np.zeros(len(v)), np.zeros((len(v), len(structure.gather), 1))
    hessian, caused = Hessian(structure, len(v)), np.zeros((len(v), len(structure.names), 1))
    for block in filter(len, blocks):
        rows, counts = _rows(structure, v, block), weights[:, block.rows]
        value += (rows.value * counts).sum(axis=1)
        score += rows.score @ counts[:, :, None]
        rows.curvature(hessian, counts)
        if rows.shares is not None:
            caused += rows.shares @ counts[:, :, None]
    attributed = np.empty(caused.shape[:2])
    attributed[:, structure.order] = caused[:, :, 0]
    return Totals(value, score[:, :, 0] @ structure.gather, hessian.total(), attributed)


def per_row(sample: Sample, v: Array, exact_shares: bool = False) -> PerRow:
    """The terms at one `v`. Shares on windows are approximate unless `exact_shares`."""
    structure, size = sample.structure, len(sample.rows)
    out = PerRow(np.zeros(size), np.zeros((size, len(v))), np.zeros((size, len(structure.names))))
    closed_will_do = not exact_shares or structure.proportional or len(structure.names) == 1
    with np.errstate(all="ignore"):
        for block in sample.blocks:
            if block.form is Form.CLOSED and not closed_will_do:
                rows = windows.integrated_window(structure, v[None], block)
            else:
                rows = _rows(structure, v[None], block)
            out.value[block.rows] += rows.value[0]
            out.score[block.rows] += rows.score[0].T @ structure.gather
            if rows.shares is not None:
                out.shares[block.rows] = rows.shares[0, np.argsort(structure.order)].T
    return out


def check_families(sample: Sample, v: Array) -> None:
    """Raise the error of any family that is not a lifetime law at the sample's times."""
    for group in sample.structure.groups:
        for block in sample.blocks:
            stop = (
                None if block.stop is None else np.where(block.stop < np.inf, block.stop, 0)[None]
            )
            group.kernel.check(*arguments(group, v[None], block, stop))
