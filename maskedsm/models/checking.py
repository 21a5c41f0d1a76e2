"""Whether to believe a fit."""

from __future__ import annotations

import warnings
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._typing import Array, Seed
from ..data.source import Source
from ..errors import IdentificationWarning
from ..inference import goodness, residuals
from ..inference.nonparametric import nonparametric
from .fitted import Fitted, check_choice
from .goodness import GoodnessOfFit
from .nonparametric import NonparametricResults


class Checking(Fitted):
    """The part of `SeriesResults` that compares the model with the records."""

    def nonparametric(self, *, age: float = 0.0, subset: Any = None) -> NonparametricResults:
        """System survival and each component's cumulative incidence, from the records alone.

        The fitted model and the covariates play no part. Censoring of every kind, masking, weights
        and entry are respected. For exact and right-censored times with known causes, these are
        the Kaplan-Meier and Aalen-Johansen estimates.

        Parameters
        ----------
        age : float
            Estimate for the units that are alive at this age. With late entry, it skips the early
            ages at which only a few units were under observation.
        subset : optional
            The rows to use, such as one cell of a test: a Boolean mask, or labels of the index.

        Returns
        -------
        NonparametricResults
            With ``sf(t)``, ``cumulative_incidence(t)``, ``summary_frame()`` and ``undetermined``.
        """
        records, dataset = self._fit.problem.sample.records, self.model._dataset
        if subset is not None:
            source = dataset.source or Source(None, dataset.index)
            records = records.take(_places(source.subset(subset), source))
        if not (isinstance(age, Real) and 0 <= age < np.inf):
            raise ValueError(f"age must be one finite number, 0 or more, not {age!r}.")
        steps = nonparametric(records, float(age))
        if age > steps.last:
            raise ValueError(f"No unit is known to have lived to {age:g}, only to {steps.last:g}.")
        estimate = NonparametricResults(steps, records.names)
        for note in estimate.notes:
            warnings.warn(note, IdentificationWarning, stacklevel=2)
        return estimate

    def residuals(self, kind: str = "martingale", rng: Seed = None) -> pd.DataFrame | pd.Series:
        """A residual for each row, under the caller's index. It is that of one unit in the row.

        Parameters
        ----------
        kind : {"martingale", "cox-snell", "normal"}
            ``"martingale"``: a column per component, holding its failures (0 or 1) less the
            cumulative hazard that it gathered while watched, each as expected given the record.
            They have mean 0 whatever the covariates, and a row's sum is the system's residual.

            ``"cox-snell"``: the system's cumulative hazard from entry to failure, which is
            standard exponential. It lies between the columns ``lower`` and ``upper``.

            ``"normal"``: a Series of randomized quantile residuals, which are standard normal,
            censored rows included. A negative one is an early failure.
        rng : int or numpy.random.Generator, optional
            The seed with which ``"normal"`` places each censored failure within its window.
        """
        check_choice("kind", kind, ("martingale", "cox-snell", "normal"))
        fit, index = self._fit, self.model._dataset.index
        if kind == "normal":
            scores = residuals.normal_scores(fit, np.random.default_rng(rng))
            return pd.Series(scores, index, name="normal")
        if kind == "cox-snell":
            return pd.DataFrame(dict(zip(("lower", "upper"), residuals.cox_snell(fit))), index)
        values = residuals.martingale(fit)
        return pd.DataFrame(values, index, list(self._structure.names))

    def goodness_of_fit(
        self,
        nrep: int = 999,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> GoodnessOfFit:
        """Test whether the model describes when systems fail, and of which component.

        The statistic accumulates observed less expected failures over life, for the system and
        for each component. Its p-value comes from refitting samples simulated from the fit, with
        the records' own masking, censoring, inspection times, entry ages and covariates.

        Parameters
        ----------
        nrep, rng, n_jobs, progress
            As in `bootstrap`.

        Returns
        -------
        GoodnessOfFit
            With ``statistic``, ``pvalue``, a ``table`` by component, and ``summary()``.
        """
        fit = self._fit
        if not fit.diagnosis.levelled:
            raise ValueError("The fit has no maximum to test. See the notes under summary().")
        if (fit.problem.sample.records.counts % 1).any():
            raise ValueError(
                "The test simulates every unit, so freq_weights must be whole numbers. Check this "
                "fit with nonparametric() and residuals()."
            )
        if goodness.is_saturated(fit):
            raise ValueError(
                "These records cannot contradict the model: they have so few inspection ages that "
                "its parameters can match any counts. Add records with other inspection ages."
            )
        if self.cov_type == "cluster":
            message = "The test of fit draws independent units, so clusters may make it reject."
            warnings.warn(message, stacklevel=2)
        test = GoodnessOfFit(
            simulated=goodness.null_discrepancies(fit, nrep, rng, n_jobs, progress),
            observed=goodness.discrepancies(fit.problem.sample, fit.v),
            names=self._structure.names,
            model=type(self.model).__name__,
        )
        if test.n_failed > 0.05 * nrep:
            warnings.warn(
                f"{test.n_failed} of {nrep} simulated samples had no maximum and were left out of "
                "the p-value: the data are too few for this model.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return test


def _places(some: Source, source: Source) -> Array:
    """Where some of the caller's rows lie among those that the model kept."""
    place = np.empty(len(source.all_rows), np.intp)
    place[slice(None) if source.kept is None else source.kept] = np.arange(len(source.index))
    return place[some.kept]
