"""The result of a fit."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .. import _restore
from .._typing import Array, Seed
from ..errors import listing
from ..inference import profile
from ..inference.bootstrap import case_bootstrap, parametric_bootstrap
from ..inference.replica import Replicator
from . import saving
from .checking import Checking
from .contrasts import Contrasts
from .draws import BootstrapResults
from .fitted import check_alpha, check_choice
from .likelihood_ratio import ASSUMES_THE_MODEL, LRTest, lr_test
from .predicting import Predicting
from .summary import summarize
from .tables import Report


class SeriesResults(Predicting, Checking, Contrasts):
    """A fitted series model.

    Attributes
    ----------
    model : SeriesModel
    params : Series
        The estimates, on the natural scale.
    fixed_params : dict
        Those that were held at known values.
    converged : bool
        Whether `params` is a maximum of the likelihood.
    nobs : int
        The number of units: a row counts as often as its weight says.
    df_model : int
        The number of parameters that were estimated.
    cov_type : str
    """

    def conf_int(self, alpha: float = 0.05, method: str = "log") -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        method : {"log", "wald", "profile"}
            ``"log"`` is the Wald interval, on the log scale for positive parameters. ``"wald"`` is
            symmetric. ``"profile"`` inverts the likelihood-ratio test and is the one to trust with
            few failures; a side that the data do not bound is 0 or infinite.
        """
        check_alpha(alpha)
        check_choice("method", method, ("log", "wald", "profile"))
        z = special.ndtri(1 - alpha / 2) * np.array([[-1.0], [1.0]])
        if method == "wald":
            bounds = self.params.to_numpy() + z * self.bse.to_numpy()
        elif method == "log":
            bounds = self._structure.from_u(self._estimate.u + z * self._se_u)
        else:
            bounds = self._structure.from_u(profile.parameter_intervals(self._fit, alpha).T)
            self._check_profile(bounds)
        return pd.DataFrame(self._with_fixed(bounds).T, self._names)

    def _check_profile(self, values: Array) -> None:
        if self.cov_type != "nonrobust":
            warnings.warn(ASSUMES_THE_MODEL.format(self.cov_type), stacklevel=3)
        if np.isnan(values).any():
            cause = "it could not be maximized" if self.converged else "the fit has no maximum"
            message = f"The profile likelihood is NaN in places, because {cause}."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def profile(self, param: str, values: ArrayLike | None = None) -> pd.DataFrame:
        """The profile likelihood of one parameter: the best fit with it held at each value.

        Parameters
        ----------
        param : str
        values : array_like, optional
            By default 41 values that span the 99.5% interval.

        Returns
        -------
        DataFrame
            Columns ``value``, ``llf`` and ``deviance``, which is twice the fall from the maximum.
        """
        free = [name for name in self._names if name not in self.fixed_params]
        if param not in free:
            raise ValueError(f"{param!r} is not an estimated parameter: those are {listing(free)}.")
        place = self.model.param_names.index(param)
        positive = self._structure.positive[place]
        if values is None:
            grid = profile.default_grid(self._fit, place)
            values = np.exp(grid) if positive else grid
        values = np.array(values, float, ndmin=1)
        if not np.isfinite(values).all() or (positive and (values <= 0).any()):
            raise ValueError(f"Values of {param} must be {'positive and ' * positive}finite.")
        grid, order = np.unique(np.log(values) if positive else values, return_inverse=True)
        llf = profile.curve(self._fit, place, grid)[order]
        self._check_profile(llf)
        return pd.DataFrame({"value": values, "llf": llf, "deviance": 2 * (self.llf - llf)})

    def summary(self, alpha: float = 0.05, ci: str = "log", title: str | None = None) -> Report:
        """The data, the estimates, a line for each component, and any cautions.

        `ci` is a method of `conf_int`. In the table of components, ``failures`` shares out the
        masked failures by their probabilities; mean life and B10 are those of the component on
        its own; and ``P(shape = 1)`` is the p-value of a Wald test, on the log scale, of a
        constant hazard.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        check_choice("ci", ci, ("log", "wald", "profile"))
        return summarize(self, self.conf_int(alpha, ci), alpha, ci, title)

    def compare_lr_test(
        self,
        restricted: SeriesResults,
        method: str = "chi2",
        nrep: int = 999,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> LRTest:
        """Test a simpler fit of the same data against this one.

        Parameters
        ----------
        restricted : SeriesResults
            A special case of this model: a common shape, exponential in place of Weibull or gamma,
            fewer covariates, fixed parameters, or several of these. Any other is refused.
        method : {"chi2", "bootstrap"}
            ``"bootstrap"`` simulates `nrep` samples from the restricted fit, and holds its size on
            small samples, where ``"chi2"`` rejects too often.
        nrep, rng, n_jobs, progress
            As in `bootstrap`.

        Returns
        -------
        statistic, pvalue, df : named tuple
        """
        return lr_test(self, restricted, method, nrep, rng, n_jobs, progress)

    def bootstrap(
        self,
        nrep: int = 1000,
        kind: str = "case",
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
        *,
        observe: Any = None,
        p: Any = None,
        groups: Any = None,
    ) -> BootstrapResults:
        """Refit the model to resampled or simulated data.

        Parameters
        ----------
        nrep : int
        kind : {"case", "parametric"}
            ``"case"`` resamples whole units, or whole clusters after a fit with
            ``cov_type="cluster"``. ``"parametric"`` simulates from the fit, with the sample's own
            masking, censoring, inspection times, entry ages and covariates.
        rng : int or numpy.random.Generator, optional
            A seed gives the same draws whatever `n_jobs` is.
        n_jobs : int
            Worker processes, as in joblib.
        progress : bool, optional
            By default, a bar shows on long runs in a terminal or notebook.
        observe, p, groups : optional
            For ``"parametric"``: a scheme, or a masking, to use in place of the sample's own, as in
            `SeriesSystem.simulate`.
        """
        check_choice("kind", kind, ("case", "parametric"))
        fit = self._fit
        if not fit.diagnosis.levelled:
            raise ValueError("The fit has no maximum to bootstrap. See the notes under summary().")
        if kind == "parametric":
            if self.cov_type == "cluster":
                message = (
                    "The parametric bootstrap draws independent units. kind='case' keeps clusters."
                )
                warnings.warn(message, stacklevel=2)
            source = Replicator(fit, observe, p, groups)
            if observe is None and not source.resembles(fit.problem.sample.records):
                warnings.warn(
                    "Samples simulated from the fit are not censored like the real one: the family "
                    "fits badly, or the study's design could not be inferred. Pass the design as "
                    "observe=, or use kind='case'.",
                    stacklevel=2,
                )
            draws = parametric_bootstrap(fit, source, nrep, rng, n_jobs, progress)
        elif observe is None and p is None and groups is None:
            draws = case_bootstrap(fit, self._covariance.groups, nrep, rng, n_jobs, progress)
        else:
            raise ValueError("observe, p and groups are for kind='parametric'.")
        result = BootstrapResults(self, draws, kind)
        if result.n_failed > 0.025 * nrep:
            warnings.warn(result._failure_note(), ConvergenceWarning, stacklevel=2)
        return result

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Write the fit to a path or binary file that every later release can `load`.

        With `remove_data`, the file holds no failure records; this object keeps its own.
        """
        saving.write(self._without_data() if remove_data else self, fname)

    @classmethod
    def load(cls, fname: Any) -> SeriesResults:
        """Read a saved fit. The file is a pickle, so open only files that you trust."""
        return super().load(fname)

    def remove_data(self) -> None:
        """Drop the times, causes and row labels.

        Estimates, Wald inference, the summary and delta-method predictions still work. Covariates
        are kept, since a formula needs them to encode new data.
        """
        self.__dict__ = self._without_data().__dict__

    def _without_data(self) -> SeriesResults:
        return _restore(saving.results_state(self, remove_data=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (saving.results_state(self),)

    def __repr__(self) -> str:
        return f"<SeriesResults of {type(self.model).__name__}: print(results.summary()) shows it>"
