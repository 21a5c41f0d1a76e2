"""How a sample was watched, inferred from its records, so that new lifetimes can be censored alike.

A record shows only part of its unit's schedule. A survivor shows when watching ended but not how
it was watched, and borrows that from a failure. A failure shows how it was watched but not when
that would have ended, and draws it from the Kaplan-Meier estimate of the censoring times.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._typing import Array
from ..data.records import EXACT, INTERVAL, LEFT, RIGHT, Records
from ..likelihood.distinct import distinct

_CONTINUOUS, _ONCE, _REPEATED = range(3)


class Monitoring:
    """The schedule of each unit in `records`, which has a row per unit."""

    def __init__(self, records: Records, matrices: Sequence[Array] = ()) -> None:
        self.entry = np.zeros(len(records)) if records.entry is None else records.entry
        self.lower, self.upper = records.window()
        self.survived = records.kind == RIGHT
        self._read_inspections(records.kind)

        failures = np.flatnonzero(~self.survived)
        self._donors = failures[np.argsort(self.upper[failures], kind="stable")]
        within = np.searchsorted(self.upper[self._donors], self.lower[self.survived], "right")
        self._donor_count = np.where(within > 0, within, len(failures))

        # Watching ends either at an age or some time after entry: take the steadier of the two.
        ages, entries = self.lower[self.survived], self.entry[self.survived]
        by_duration = len(ages) > 1 and np.std(ages - entries) < np.std(ages)
        self._origin = self.entry if by_duration else np.zeros(len(records))
        strata = _strata(records, matrices)
        self._stretch = np.ones(len(records))
        if len(strata) == 1 and matrices:
            self._stretch = _stretch(np.hstack(matrices), self.lower - self._origin, self.survived)
        self._censoring = [self._reverse_kaplan_meier(rows) for rows in strata]

    def _read_inspections(self, kind: Array) -> None:
        lower, upper, width = self.lower, self.upper, self.upper - self.lower
        interval, left = kind == INTERVAL, kind == LEFT
        first = (lower <= self.entry) & (interval | left)
        repeated = interval.copy()
        if interval.any() and not (interval & first).any():
            # First inspections were written as left-censored rows. Where watching ended at the
            # same age for others, it was the only inspection.
            begins = (width <= width[interval].max()) | (upper <= lower[interval].max())
            repeated |= left & begins & ~np.isin(upper, lower[self.survived])
        self.mode = np.select([kind == EXACT, repeated], [_CONTINUOUS, _REPEATED], _ONCE)

        # The first and last windows of a schedule may be cut short.
        cut = first | np.isin(upper, lower[self.survived])
        whole = width[repeated & ~cut & (width < np.inf)]
        usual = np.median(whole) if len(whole) else width[repeated].max(initial=0.0)
        self.period = np.where(cut, np.maximum(width, usual), width)
        self.anchor = np.where(first, upper, lower)

        self.first = np.where(first, upper, np.nan)
        """The age at the first inspection, where a failure before it shows that."""
        self._firsts = np.sort(upper[first & repeated] - self.entry[first & repeated])
        regular = len(whole) > 0 and np.ptp(whole) <= 1e-6 * usual
        starts = np.where(first, 0.0, lower)
        self.grid = _common_grid(starts[repeated], upper[repeated], float(usual) * regular)

    def _reverse_kaplan_meier(self, rows: Array) -> tuple[Array, Array, Array, Array]:
        """The failures that need an end, the possible ends, their cumulative hazard, and how much
        of that each failure has already outlived."""
        survived = self.survived[rows]
        last = np.where(survived, self.lower[rows], self.upper[rows]) - self._origin[rows]
        last /= self._stretch[rows]
        ends, counts = np.unique(last[survived], return_counts=True)
        waiting = ((self.entry - self._origin) / self._stretch)[rows]
        later = np.searchsorted(np.sort(waiting), ends, "right") - np.searchsorted(
            np.sort(last), ends, "right"
        )
        hazard = np.cumsum(np.log((later + counts) / np.maximum(later, 1e-30)))
        outlived = np.r_[0.0, hazard][np.searchsorted(ends, last[~survived] * (1 - 1e-12))]
        return rows[~survived], np.r_[ends, np.inf], hazard, outlived

    def _first_inspection(self, like: Array, rng: np.random.Generator) -> Array:
        """Inspections may begin long after entry. A unit that outlived its first borrows one."""
        anchor, period, entry = self.anchor[like], self.period[like], self.entry[like]
        earlier = np.searchsorted(self._firsts, anchor - entry, "right")
        wait = np.r_[0.0, self._firsts][np.ceil(rng.random(len(like)) * earlier).astype(int)]
        borrowed = anchor - period * np.floor((anchor - entry - wait) / period + 1e-9)
        borrowed[wait <= period * (1 + 1e-9)] = 0.0
        first = np.where(np.isnan(self.first[like]), borrowed, self.first[like])
        return np.where(first - entry > period * (1 + 1e-9), first, 0.0)

    def record(self, time: Array, rng: np.random.Generator) -> tuple[Array, Array, Array | None]:
        """What would be written down about these true lifetimes: kind, time and upper end."""
        like = np.arange(len(time))
        like[self.survived] = self._donors[rng.integers(self._donor_count)]
        mode, period, anchor = self.mode[like], self.period[like], self.anchor[like]

        end = self.lower.copy()
        for failures, ends, hazard, outlived in self._censoring:
            reached = outlived + rng.standard_exponential(len(failures))
            span = self._stretch[failures] * ends[np.searchsorted(hazard, reached)]
            end[failures] = self._origin[failures] + span
        end = np.where(self.survived, end, np.maximum(end, self.upper))
        end = np.where((mode == _ONCE) & ~self.survived, self.upper, end)
        end = np.where(np.isinf(end) & np.isinf(time), self.lower.max(), end)

        with np.errstate(divide="ignore", invalid="ignore"):
            if self.grid is None:
                after = anchor + period * np.ceil((time - anchor) / period)
                first = self._first_inspection(like, rng)
                before, after = (
                    np.where(time > first, after - period, 0.0),
                    np.maximum(after, first),
                )
                endless = np.isinf(period)
                before = np.where(endless, np.where(time > anchor, anchor, 0.0), before)
                after = np.where(endless, np.where(time > anchor, np.inf, anchor), after)
            else:
                place = np.searchsorted(self.grid, time).clip(1, len(self.grid) - 1)
                before, after = self.grid[place - 1], self.grid[place]
        before = np.where(before > self.entry + 1e-9 * period.clip(max=anchor), before, self.entry)
        kind = np.select(
            [time > end, mode == _CONTINUOUS, mode == _ONCE], [RIGHT, EXACT, LEFT], INTERVAL
        ).astype(np.int8)
        interval = kind == INTERVAL
        written = np.select([kind == EXACT, interval], [time, before], end)
        upper = np.where(interval, np.minimum(after, end), np.nan) if interval.any() else None
        return kind, written, upper


def _common_grid(lower: Array, upper: Array, period: float) -> Array | None:
    """The readout times that all these windows share, if they do.

    A stretch in which nothing failed shows no readouts, and gets them at `period` if not 0.
    """
    grid = np.unique(np.r_[0.0, lower, upper, np.inf])
    cell = np.searchsorted(grid, lower)
    if not len(cell) or len(grid) > len(cell) + 2 or (grid[cell + 1] < upper).any():
        return None
    pieces = [grid]
    for i in np.setdiff1d(np.arange(len(grid) - 1), cell) if period else ():
        start, stop = grid[i], min(grid[i + 1], 10 * grid[i + 1 if i == 0 else i])
        steps = period * np.arange(1, min((stop - start) / period - 1e-6, 1e5))
        pieces.append(start + steps if start else stop - steps)
    return np.unique(np.concatenate(pieces))


def _stretch(covariates: Array, span: Array, survived: Array) -> Array:
    """How much longer than usual units like each one were watched, if the covariates tell."""
    rows = survived & (span > 0)
    x = np.column_stack([np.ones(len(span)), covariates - covariates.mean(axis=0)])
    if rows.sum() < 5 * x.shape[1] or np.ptp(span[rows]) == 0:
        return np.ones(len(span))
    y = np.log(span[rows])
    slopes, _, rank, _ = np.linalg.lstsq(x[rows], y, rcond=None)
    explained = 1 - np.var(y - x[rows] @ slopes) / np.var(y)
    # Short lives alone make early ends commoner among survivors, so a weak link is not enough.
    return np.exp(x @ slopes) if explained > 0.5 + rank / len(y) else np.ones(len(span))


def _strata(records: Records, matrices: Sequence[Array]) -> list[Array]:
    """Units with the same covariates, if these take few values, as the cells of a test do."""
    columns = [np.ascontiguousarray(column) for matrix in matrices for column in matrix.T]
    if columns:
        first, inverse = distinct(columns)
        if len(first) <= min(50, len(records) / 5):
            return [np.flatnonzero(inverse == cell) for cell in range(len(first))]
    return [np.arange(len(records))]
