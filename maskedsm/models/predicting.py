"""What a fit says about lifetimes, causes and failures to come."""

from __future__ import annotations

import warnings
from numbers import Real
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._typing import Seed
from ..data.records import RIGHT
from ..errors import IdentificationWarning, quoted
from ..inference.delta import Delta, vague_shapes
from ..inference.forecast import SHARPEST_UNSEEN, forecast
from ..lifetimes.base import from_working
from ..likelihood.evaluate import per_row
from ..simulation.system import SeriesSystem
from .fitted import Fitted, check_alpha
from .prediction_results import PredictionResults
from .questions import covariate_rows, pose

if TYPE_CHECKING:
    from .results import SeriesResults

_WHY_OPEN = {
    "idle": "no failure is attributed to {}",
    "boundary": "no failure is attributed to {}",
    "twins": "{} are always masked together",
    "flat": "the likelihood is flat in the parameters of {}",
    "runaway": "a parameter of {} runs to infinity or 0",
    "nested": "a parameter of {} runs to infinity or 0",
}


class Predicting(Fitted):
    def system(self, exog: Any = None) -> SeriesSystem:
        """The fitted system, to evaluate, simulate or plan a study with.

        Parameters
        ----------
        exog : dict, Series or DataFrame, optional
            One row of covariates. A model that has covariates needs it.
        """
        structure = self._structure
        designs, _ = covariate_rows(self.model, exog)
        if designs and (exog is None or designs[0].shape[1] != 1):
            inputs = self.model._dataset.columns.get("exog", ())
            raise ValueError(
                "The system depends on the covariates, so system() needs exog with one row"
                f"{' of ' + quoted(inputs) if inputs else ''}. predict() takes several rows."
            )
        self._warn_if_unconverged(3)
        lifetimes = {}
        for part in structure.components:
            aux, eta = part.working(self._estimate.v[None], designs)
            lifetime = from_working(part.family, [a.item() for a in aux], eta.item())
            lifetimes[part.name] = lifetime
        return SeriesSystem(lifetimes)

    def predict(
        self,
        exog: Any = None,
        which: str = "sf",
        at: Any = None,
        component: Any = None,
        *,
        without: Any = None,
        age: Any = None,
    ) -> Any:
        """Point predictions for the system or one component.

        Parameters
        ----------
        exog : DataFrame, dict, Series or array, optional
            Rows of covariates. By default, those of the fitted rows.
        which : str
            A method of `SeriesSystem`: ``"sf"`` (reliability), ``"cdf"``, ``"pdf"``, ``"hazard"``,
            ``"cum_hazard"``, ``"ppf"`` (B-life), ``"mean"``, ``"cause_probability"`` or
            ``"cumulative_incidence"``.
        at : float or array_like, optional
            Ages or, for ``"ppf"``, shares failed. They broadcast against the rows of `exog`: one
            value serves every row, one row serves every value, equal numbers are paired, and a
            column such as ``[[100], [200]]`` gives every row at every value. By default the last
            two quantities cover the whole life, and functions of age use each fitted row's time.
        component : str, optional
            That component on its own, as if nothing else could fail. For the last two quantities,
            its share within the system.
        without : str or list of str, optional
            Failure modes to design out of the system.
        age : float or array_like, optional
            Predict for a unit known to have survived to this age. `at`, B-lives and the mean
            still count from new.

        Returns
        -------
        float, ndarray, Series or DataFrame
            Without covariates, what the `SeriesSystem` method returns. With them, a Series under
            the index of `exog`, or a DataFrame with a column for each component.

        Warns
        -----
        IdentificationWarning
            If the data leave a value open.
        ConvergenceWarning
            If the fit did not converge.
        """
        question, labels = pose(self.model, exog, which, at, component, without, age)
        delta = self._cautioned(Delta(self._estimate, self._cov, question))
        return labels.wide(question.natural(delta.centre))

    def get_prediction(
        self,
        exog: Any = None,
        which: str = "sf",
        at: Any = None,
        component: Any = None,
        *,
        without: Any = None,
        age: Any = None,
    ) -> PredictionResults:
        """Predictions with standard errors and intervals. The arguments are those of `predict`.

        Returns
        -------
        PredictionResults
            Its ``summary_frame(alpha, method)`` has a row for each value.

        Warns
        -----
        IdentificationWarning
            As `predict` does, and if a barely determined shape is extrapolated past the data.
        """
        question, labels = pose(self.model, exog, which, at, component, without, age)
        delta = self._cautioned(Delta(self._estimate, self._cov, question))
        vague = vague_shapes(self._estimate, self._cov, question)
        self._warn_of_vague(vague, "prediction", "ask about ages within the data")
        return PredictionResults(cast("SeriesResults", self), delta, labels)

    def attribute(self) -> pd.DataFrame:
        """For each failed row, the probability that each component was the cause.

        It is the component's share of the candidates' hazard at the failure time, or over the
        window in which the failure lies.

        Returns
        -------
        DataFrame
            A column for each component, and the caller's index. Each row adds to 1.
        """
        fit = self._fit
        sample, records = fit.problem.sample, fit.problem.sample.records
        failed = np.flatnonzero(records.kind != RIGHT)
        candidates = records.candidates[:, failed].T
        shares = per_row(sample, fit.v, exact_shares=True).shares[sample.position[failed]]
        shares = np.where(candidates.sum(axis=1, keepdims=True) > 1, shares, 1.0) * candidates
        self._warn_if_unconverged(3)
        masked = candidates[candidates.sum(axis=1) > 1].any(axis=0)
        unsure = [
            j
            for finding in fit.diagnosis.findings
            for j in finding.components
            if finding.kind in ("twins", "flat") and masked[j]
        ]
        if unsure:
            consequence = "Other shares may fit just as well."
            self._warn_of_open(unsure, "how masked failures are shared", consequence, 3)
        with np.errstate(invalid="ignore"):
            shares /= shares.sum(axis=1, keepdims=True)
        return pd.DataFrame(shares, self.model._dataset.index[failed], list(records.names))

    def forecast(self, horizon: float, alpha: float = 0.05, rng: Seed = 0) -> pd.DataFrame:
        """Further failures among the units still running, which are the right-censored ones.

        Each runs on from its own age, with its own covariates, and is not replaced if it fails.

        Parameters
        ----------
        horizon : float
            The further time that each unit runs, in the unit of the data.
        alpha : float
            One minus the level of the prediction intervals.
        rng : int or numpy.random.Generator, optional
            The limits are quantiles of simulated counts. The default seed makes them repeatable.

        Returns
        -------
        DataFrame
            A row for each component and one called ``total``. ``expected`` is the mean count at
            the estimate. ``lower`` and ``upper`` are whole numbers that allow for the uncertainty
            of the parameters and for chance, or NaN if the data leave the count open.

        Warns
        -----
        IdentificationWarning
            If a count is open, a component never failed, or a barely determined shape is
            extrapolated past the data.
        """
        check_alpha(alpha)
        if isinstance(horizon, bool) or not (isinstance(horizon, Real) and 0 <= horizon < np.inf):
            raise ValueError(
                "horizon is the further time that each unit runs, so it must be one finite "
                f"number, 0 or more, not {horizon!r:.60}."
            )
        fit, names = self._fit, self._structure.names
        found = forecast(fit, self._cov, float(horizon), alpha, np.random.default_rng(rng))
        self._warn_if_unconverged(3)
        total = "(total)" if "total" in names else "total"
        index = pd.Index([*names, total], name="component")
        unknown = np.isnan(found.limits).any(axis=1)
        if unknown.any():
            what = f"the forecast for {quoted(index[unknown])}"
            self._warn_of_open(range(len(names)), what, "The limits there are NaN.", 3)
        if found.unseen:
            message = (
                f"No failure is attributed to {quoted(index[found.unseen])}, so none is expected. "
                "The upper limit is what the data cannot rule out."
            )
            if found.assumed:
                message += (
                    f" For {quoted(index[found.assumed])} it assumes no effect of covariates and, "
                    f"where the shape is unknown, a Weibull shape of at most {SHARPEST_UNSEEN:g}. "
                    "Sharper wear-out could exceed it: give a known shape with fit_constrained."
                )
            warnings.warn(message, IdentificationWarning, stacklevel=2)
        self._warn_of_vague(found.vague, "forecast", "shorten the horizon")
        lower, upper = found.limits.T if unknown.any() else found.limits.T.astype(np.int64)
        return pd.DataFrame({"expected": found.expected, "lower": lower, "upper": upper}, index)

    def _cautioned(self, delta: Delta) -> Delta:
        self._warn_if_unconverged(4)
        if delta.undetermined.any():
            self._warn_of_open(
                delta.question.kept,
                f"{np.count_nonzero(delta.undetermined)} of the {len(delta.centre)} predicted "
                "values"
                if len(delta.centre) > 1
                else "this prediction",
                "Such a value is not an estimate to rely on, and its standard error is NaN.",
                4,
            )
        return delta

    def _warn_of_open(self, components: Any, what: str, consequence: str, stacklevel: int) -> None:
        fit = self._estimate
        causes = [
            _WHY_OPEN[f.kind].format(quoted(fit.structure.names[j] for j in f.components))
            for f in fit.diagnosis.findings
            if f.kind in _WHY_OPEN and not set(components).isdisjoint(f.components)
        ]
        message = (
            f"The data cannot determine {what}: {'; '.join(causes) or 'the likelihood is flat'}. "
            f"{consequence} The notes under summary() give the remedy."
        )
        warnings.warn(message, IdentificationWarning, stacklevel=stacklevel)

    def _warn_of_vague(self, components: list[int], what: str, remedy: str) -> None:
        if components:
            message = (
                f"This {what} extrapolates past the oldest age in the data, and the data barely "
                f"determine the shape of {quoted(self._structure.names[j] for j in components)}. "
                "It may be far off, and even its limits may miss. Give a known shape with "
                f"fit_constrained, use a common shape (HomogeneousWeibullSeries), or {remedy}."
            )
            warnings.warn(message, IdentificationWarning, stacklevel=3)

    def _warn_if_unconverged(self, stacklevel: int) -> None:
        if not self.converged:
            message = (
                "The fit did not converge, so this does not rest on maximum-likelihood estimates. "
                "See the notes under summary()."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=stacklevel)
