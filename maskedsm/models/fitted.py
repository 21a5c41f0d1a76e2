"""What every part of a result builds on: estimates, covariance and counts."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.base.model import GenericLikelihoodModelResults
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._typing import Array
from ..data.records import KINDS, RIGHT
from ..errors import IdentificationWarning
from ..estimation.estimate import Estimate
from ..lifetimes.numeric import NumericKernel
from ..likelihood.evaluate import per_row
from . import notes
from .covariance import Covariance

if TYPE_CHECKING:
    from .model import SeriesModel


class Counts(NamedTuple):
    """What the summary says about the records, in units."""

    by_kind: list[float]
    """In the order of ``KINDS``."""
    masked: float
    late_entry: float
    clusters: int
    attributed: list[float]


def check_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1 (0.05 for a 95% interval), not {alpha}.")


def check_choice(what: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{what} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


class Fitted(GenericLikelihoodModelResults):
    """The core of `SeriesResults`. Its parent's constructor would recount the parameters."""

    model: SeriesModel
    use_t = False
    scale = 1.0

    def __init__(
        self,
        model: SeriesModel,
        estimate: Estimate,
        covariance: Covariance,
        report: dict[str, Any],
        fixed_params: dict[str, float] | None = None,
        cov: Array | None = None,
    ) -> None:
        self.model, self._estimate, self._covariance = model, estimate, covariance
        self._structure = estimate.structure
        self._cov = covariance.matrix(estimate) if cov is None else cov
        self._names = pd.Index(model.param_names)
        self.fixed_params = {name: float(value) for name, value in (fixed_params or {}).items()}
        self.params = pd.Series(self._with_fixed(estimate.params), self._names)
        self.converged = estimate.diagnosis.converged
        self.mle_retvals, self.mle_settings = report, {"optimizer": report["method"]}
        self.cov_type = covariance.kind
        self.endog, self.exog = model.endog, model.exog
        self.nobs = int(model.nobs) if model.nobs.is_integer() else model.nobs
        self.df_model = self._structure.size - len(self.fixed_params)
        self.df_resid = self.nobs - self.df_model

    def _with_fixed(self, values: Array) -> Array:
        """Put in the fixed parameters as they were given, which exp(log(x)) would round."""
        for name, value in self.fixed_params.items():
            values[..., self.model.param_names.index(name)] = value
        return values

    @property
    def _fit(self) -> Estimate:
        """The estimate, for work that needs the records."""
        self.model._sample  # noqa: B018 - raises once they are removed
        return self._estimate

    def _warnings(self) -> list[Warning]:
        fit = self._estimate
        found: list[Warning] = [
            IdentificationWarning(notes.describe(fit, finding))
            for finding in fit.diagnosis.findings
        ]
        explained = any(f.kind in ("runaway", "nested") for f in fit.diagnosis.findings)
        if not self.converged and not explained:
            found.append(ConvergenceWarning(notes.NOT_CONVERGED))
        if not self.converged and any(
            isinstance(p.kernel, NumericKernel) for p in fit.structure.components
        ):
            found[-1] = type(found[-1])(f"{found[-1]} {notes.OWN_FAMILY}")
        return found

    def _announced(self) -> Any:
        for warning in self._warnings():
            warnings.warn(warning, stacklevel=3)
        return self

    @cached_property
    def _counts(self) -> Counts:
        sample, groups = self._fit.problem.sample, self._covariance.groups
        records, rows, weights = sample.records, sample.rows, sample.weights
        masked = (records.candidates[:, rows].sum(axis=0) > 1) & (records.kind[rows] != RIGHT)
        shares = per_row(sample, self._estimate.v, exact_shares=True).shares
        return Counts(
            np.bincount(records.kind, records.weights, len(KINDS)).astype(float).tolist(),
            float(weights @ masked),
            0.0 if records.entry is None else float(weights @ (records.entry[rows] > 0)),
            0 if groups is None else int(np.count_nonzero(np.bincount(groups, records.counts))),
            (weights @ np.nan_to_num(shares)).tolist(),
        )

    def _notes(self, wald: bool) -> tuple[str, ...]:
        found = [str(warning) for warning in self._warnings()]
        caution = notes.few_failures(self._estimate, np.array(self._counts.attributed))
        found += [caution] if caution and wald else []
        if 0 < self._counts.clusters < 20:
            found.append(
                f"Cluster standard errors from only {self._counts.clusters} clusters tend to be "
                "too small."
            )
        return (*found, *self.model._dataset.notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """The cautions that the default summary prints."""
        return self._notes(wald=True)

    @property
    def llf(self) -> float:
        """The log-likelihood at the estimate."""
        return self._estimate.llf

    @property
    def df_modelwc(self) -> int:
        """The number of estimated parameters, as `df_model`."""
        return self.df_model

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return -2 * self.llf + 2 * self.df_model

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with `nobs` counting units."""
        return -2 * self.llf + float(np.log(self.nobs)) * self.df_model

    @cached_property
    def _jacobian(self) -> Array:
        """d params / d v; zero for fixed parameters and those at infinity."""
        params = self.params.to_numpy()
        slope = np.where(self._structure.positive, params, 1.0)
        slope[list(self._estimate.problem.fixed)] = 0.0
        return np.where(np.isfinite(params), slope, 0.0)[:, None] * self._structure.inverse

    def _natural(self, cov: Array) -> Array:
        """A covariance of ``v`` as one of ``params``."""
        undetermined = self._estimate.diagnosis.undetermined
        with np.errstate(over="ignore", invalid="ignore"):
            natural = self._jacobian @ cov @ self._jacobian.T
        natural[undetermined] = natural[:, undetermined] = np.nan
        return natural

    @cached_property
    def _se_u(self) -> Array:
        """Standard errors with the positive parameters on the log scale."""
        inverse = self._structure.inverse
        spread = np.sqrt(np.maximum((inverse @ self._cov * inverse).sum(axis=1), 0))
        spread[list(self._estimate.problem.fixed)] = 0.0
        return np.where(self._estimate.diagnosis.undetermined, np.nan, spread)

    @property
    def bse(self) -> pd.Series:
        """Standard errors: 0 for a fixed parameter, NaN for one that the data leave open."""
        slope = np.where(self._structure.positive, self.params.to_numpy(), 1.0)
        with np.errstate(over="ignore", invalid="ignore"):
            return pd.Series(self._se_u * slope, self._names)

    @property
    def tvalues(self) -> pd.Series:
        """Each parameter over its standard error. Of interest for coefficients only."""
        return self.params / self.bse.where(self.bse > 0)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided normal p-values of `tvalues`."""
        return 2 * special.ndtr(-self.tvalues.abs())

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The inverse of the observed information, whatever `cov_type` is."""
        return pd.DataFrame(self._natural(self._estimate.diagnosis.cov), self._names, self._names)

    @property
    def covjac(self) -> Array:
        """The inverse of the scores' outer product, with weights counting as repeated rows."""
        sample, cov = self._fit.problem.sample, self._estimate.diagnosis.cov
        score = per_row(sample, self._estimate.v).score[sample.weights > 0]
        meat = cov @ (score.T * sample.weights[sample.weights > 0]) @ score @ cov
        return self._natural(cov @ np.linalg.pinv(meat, hermitian=True) @ cov)

    @property
    def covjhj(self) -> Array:
        """The HC0 sandwich covariance."""
        return self._natural(Covariance("HC0").matrix(self._fit))

    @property
    def score_obsv(self) -> Array:
        """``model.score_obs`` at the estimate."""
        return self.model.score_obs(self.params)

    @property
    def hessv(self) -> Array:
        """``model.hessian`` at the estimate."""
        return self.model.hessian(self.params)
