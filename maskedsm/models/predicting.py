"""What a fit says about lifetimes, causes and failures to come."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..errors import IdentificationWarning, quoted
from ..inference.delta import Delta
from ..lifetimes.base import from_working
from ..simulation.system import SeriesSystem
from .fitted import Fitted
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
        """
        question, labels = pose(self.model, exog, which, at, component, without, age)
        delta = self._cautioned(Delta(self._estimate, self._cov, question))
        return PredictionResults(cast("SeriesResults", self), delta, labels)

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

    def _warn_if_unconverged(self, stacklevel: int) -> None:
        if not self.converged:
            message = (
                "The fit did not converge, so this does not rest on maximum-likelihood estimates. "
                "See the notes under summary()."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=stacklevel)
