"""What the speed benchmark compares against. Each fit goes from a frame to (params, bse)."""

import numpy as np
from lifelines import WeibullFitter
from scipy import integrate
from statsmodels.base.model import GenericLikelihoodModel
from surpyval.univariate.competing_risks import ParametricCompetingRisks


def _candidates(data):
    return data.filter(regex=r"^x\d+$").to_numpy()


def fit_surpyval(data):
    failed = (data["omega"] == "exact").to_numpy()
    cause = np.where(failed, _candidates(data).argmax(axis=1), None)
    fit = ParametricCompetingRisks.fit(data["t"].to_numpy(), cause, c=(~failed).astype(int))
    models = [fit.models[j] for j in sorted(fit.models)]
    params = [model.params[::-1] for model in models]
    bse = [np.sqrt(np.diag(model.hess_inv))[::-1] for model in models]
    return np.ravel(params), np.ravel(bse)


def fit_lifelines(data):
    fits = [WeibullFitter().fit(data["t"], event) for event in _candidates(data).T]
    params = [(fit.rho_, fit.lambda_) for fit in fits]
    bse = [np.sqrt(np.diag(fit.variance_matrix_))[::-1] for fit in fits]
    return np.ravel(params), np.ravel(bse)


class Baseline(GenericLikelihoodModel):
    """The masked model as one would first write it: quad for each row, numerical derivatives."""

    def __init__(self, data):
        self.rows = list(zip(data["omega"], data["t"], data["t_upper"], _candidates(data)))
        super().__init__(data["t"].to_numpy())

    def nloglikeobs(self, log_params):
        shape, scale = np.exp(log_params[::2]), np.exp(log_params[1::2])

        def survival(t):
            return np.exp(-np.sum((t / scale) ** shape))

        def density(t, members):
            return np.sum((shape / scale * (t / scale) ** (shape - 1))[members]) * survival(t)

        def likelihood(omega, t, upper, members):
            if omega in ("exact", "right"):
                return density(t, members) if omega == "exact" else survival(t)
            ends = (0, t) if omega == "left" else (t, upper)
            return integrate.quad(density, *ends, args=(members,))[0]

        return -np.log([likelihood(*row) for row in self.rows])


def fit_baseline(data):
    """BFGS on log parameters, from shape 1: kinder than statsmodels' default, Nelder-Mead."""
    components = _candidates(data).shape[1]
    start = np.tile([0.0, np.log(components * data["t"].mean())], components)
    model = Baseline(data)
    model.data.xnames = [f"p{i}" for i in range(len(start))]
    model.df_model, model.df_resid = len(start), len(data) - len(start)
    fit = model.fit(start, method="bfgs", disp=False)
    return np.exp(fit.params), np.exp(fit.params) * fit.bse
