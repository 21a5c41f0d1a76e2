"""The result of a bootstrap."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..errors import listing
from ..inference.bootstrap import Draws
from ..inference.percentiles import bca_interval, percentile_interval
from ..inference.sandwich import influence
from .fitted import Fitted, check_alpha, check_choice
from .tables import Report, Table, number


class BootstrapResults:
    """Refits of resampled or simulated data. Unpacks as ``mean, std, draws``.

    Attributes
    ----------
    params : DataFrame
        A row for each replicate, all NaN if its fit failed. In a replicate that lost a component,
        the rate is 0 or the scale infinite, and the shape is NaN.
    nrep : int
    n_failed : int
        Replicates with no maximum. They are left out of everything else.
    kind : str
    """

    def __init__(self, results: Fitted, draws: Draws, kind: str) -> None:
        self._results, self.kind = results, kind
        v, marks = draws
        failed = np.isnan(v.sum(axis=1))
        structure = results._structure
        values = structure.from_u(np.where(marks == 0, structure.to_u(v), marks))
        values = results._with_fixed(values)
        values[failed] = np.nan
        self._unsettled = (marks != 0).sum(axis=0)
        self.params = pd.DataFrame(values, columns=results._names)
        self.nrep, self.n_failed = len(v), int(failed.sum())
        self._v = v[~failed]
        """The replicates that succeeded, on the engine's scale."""
        self._open = results._estimate.diagnosis.undetermined

    @property
    def bse(self) -> pd.Series:
        """The standard deviation of the draws: infinite if any draw is."""
        with np.errstate(all="ignore"):
            spread = (self.params - self._results.params.where(~self._open, 0)).std()
        return spread.mask(np.isinf(self.params).any(), np.inf).mask(self._open)

    def __iter__(self) -> Iterator[Any]:
        with np.errstate(all="ignore"):
            return iter((self.params.mean(), self.bse, self.params))

    @cached_property
    def _influence(self) -> tuple[Array, Array]:
        groups = self._results._covariance.groups if self.kind == "case" else None
        return influence(self._results._fit, groups)

    def _interval(
        self, draws: Array, estimate: Array, gradients: Array, alpha: float, method: str
    ) -> Array:
        """(N, 2) for quantities with (replicates, N) draws and (N, P) gradients by ``v``."""
        check_alpha(alpha)
        check_choice("method", method, ("bca", "percentile"))
        if method == "percentile":
            return percentile_interval(draws, alpha)
        pull, counts = self._influence
        return bca_interval(draws, estimate, pull @ gradients.T, counts, alpha)

    def conf_int(self, alpha: float = 0.05, method: str = "bca") -> pd.DataFrame:
        """Bias-corrected and accelerated (``"bca"``) or ``"percentile"`` intervals.

        They are NaN for a parameter that the original data leave open: resampling adds nothing.
        """
        results = self._results
        estimate, gradients = results.params.to_numpy(), results._structure.inverse
        bounds = self._interval(self.params.to_numpy(), estimate, gradients, alpha, method)
        bounds[self._open] = np.nan
        return pd.DataFrame(bounds, results._names)

    def summary(self, alpha: float = 0.05, method: str = "bca") -> Report:
        """Estimates, bootstrap errors and intervals, with what went wrong in the replicates."""
        results, bounds = self._results, self.conf_int(alpha, method).to_numpy()
        rows = [
            [name, number(value), number(se, 4), *map(number, ends)]
            if name not in results.fixed_params
            else [name, number(value), "(fixed)", "", ""]
            for name, value, se, ends in zip(results._names, results.params, self.bse, bounds)
        ]
        kind = "cluster" if self.kind == "case" and results.cov_type == "cluster" else self.kind
        facts = [
            ["Model:", type(results.model).__name__, "Replicates:", str(self.nrep)],
            ["Bootstrap:", kind, "Failed replicates:", str(self.n_failed)],
            ["Intervals:", "BCa" if method == "bca" else method, "", ""],
        ]
        headers = ["", "coef", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        return Report("Bootstrap Results", [Table(facts), Table(rows, headers)], self._notes(alpha))

    def _failure_note(self) -> str:
        return (
            f"{self.n_failed} of {self.nrep} bootstrap replicates failed, mostly because a shape "
            "ran to infinity, and are left out. Prefer conf_int(method='profile')."
        )

    def _notes(self, alpha: float) -> list[str]:
        structure = self._results._structure
        notes = [self._failure_note()] if self.n_failed else []
        lost = structure.absent(self._v).sum(axis=0)
        notes += [
            f"No failure was attributed to '{name}' in {times} replicates. They count as rate 0 "
            "or scale infinity, and say nothing of its shape."
            for name, times in zip(structure.names, lost)
            if times
        ]
        notes += [
            f"{times} replicates could not determine {name}. It counts as infinite (or 0) where it "
            "ran away, and is otherwise left out."
            for name, times in zip(structure.param_names, self._unsettled * ~self._open)
            if times
        ]
        if self._open.any():
            names = listing(self._results._names[self._open])
            notes.append(f"The data cannot determine {names}, and resampling cannot mend that.")
        if len(self._v) * alpha < 10:
            notes.append("There are too few replicates for steady interval ends: use 1000 or more.")
        return notes

    def __repr__(self) -> str:
        return f"<BootstrapResults: {self.nrep} {self.kind} replicates, {self.n_failed} failed>"
