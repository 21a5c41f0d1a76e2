"""Profile likelihood, against independent constrained maximization."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import NAMED, SMALL, mixed, quietly
from scipy import optimize, stats

import maskedsm as msm


def small(seed):
    return SMALL.simulate(30, p=0.215, observe=msm.observe.right_censor(600), rng=seed)


def test_an_exponential_rate_has_the_poisson_interval():
    def excess(rate):
        return 2 * (3 * np.log(0.3 / rate) - 3 + 10 * rate) - stats.chi2.ppf(0.9, 1)

    expected = [optimize.brentq(excess, 1e-4, 0.3), optimize.brentq(excess, 0.3, 5)]
    fit = msm.ExponentialSeries([1, 2, 3, 4], status=[1, 1, 0, 1]).fit()
    assert_allclose(fit.conf_int(0.1, "profile").iloc[0], expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_deviance_at_each_end_is_the_chi_squared_quantile(seed):
    fit = quietly(msm.WeibullSeries.from_frame(small(seed)).fit)
    for name, ends in fit.conf_int(method="profile").iterrows():
        assert ends[0] < fit.params[name] < ends[1]
        for end in ends[(ends > 0) & (ends < np.inf)]:
            held = quietly(fit.model.fit_constrained, {name: end})
            assert_allclose(2 * (fit.llf - held.llf), stats.chi2.ppf(0.95, 1), atol=1e-3)


@pytest.mark.parametrize("cls", NAMED)
def test_the_curve_matches_scipy_with_windows_and_covariates(cls):
    fit = cls.from_frame(mixed(120), exog=np.linspace(1990, 2010, 120)).fit()
    name, value = "x1_2", fit.params["x1_2"] + 2 * fit.bse["x1_2"]
    others = fit.params.index != name
    # Whitening by the conditional covariance only helps BFGS; it does not move the maximum.
    cov = fit.cov_params()
    centre = fit.params + cov[name] / cov.loc[name, name] * (value - fit.params[name])
    root = np.linalg.cholesky(
        (cov - np.outer(cov[name], cov[name]) / cov.loc[name, name]).loc[others, others]
    )

    def loss(x):
        params = centre.to_numpy().copy()
        params[others] += root @ x
        return -fit.model.loglike(params), -fit.model.score(params)[others] @ root

    best = optimize.minimize(loss, np.zeros(others.sum()), jac=True)
    assert_allclose(fit.profile(name, [value])["llf"], -best.fun, atol=1e-6)


def test_the_default_curve_peaks_at_the_estimate_and_spans_the_interval():
    fit = msm.WeibullSeries.from_frame(mixed()).fit()
    curve = fit.profile("scale_1")
    assert list(curve) == ["value", "llf", "deviance"]
    assert_allclose(curve["value"][curve["llf"].idxmax()], fit.params["scale_1"])
    assert_allclose(curve["deviance"].iloc[[0, -1]], stats.chi2.ppf(0.995, 1), atol=1e-3)


def test_a_side_that_the_data_do_not_bound_is_zero():
    sets = ["a"] * 3 + ["a|b"] * 5 + ["b|c"] * 5 + ["c"] * 3
    fit = msm.ExponentialSeries(np.arange(1.0, 17), candidates=sets).fit()
    low, high = fit.conf_int(method="profile").loc["rate_b"]
    assert low == 0 < fit.params["rate_b"] < high < np.inf


def test_profile_intervals_follow_the_unit_of_time():
    one, two = (
        msm.WeibullSeries.from_frame(small(1).assign(t=small(1)["t"] * unit)).fit()
        for unit in (1, 1e-9)
    )
    factor = np.tile([[1], [1e-9]], (3, 1))
    assert_allclose(two.conf_int(method="profile"), one.conf_int(method="profile") * factor, 1e-5)


def test_a_robust_fit_is_told_that_the_profile_is_not():
    fit = msm.ExponentialSeries.from_frame(mixed()).fit(cov_type="HC0")
    with pytest.warns(UserWarning, match="no account of cov_type='HC0'"):
        fit.conf_int(method="profile")


@pytest.mark.parametrize(("family", "name"), [("weibull", "scale_a"), ("lognormal", "mu_a")])
def test_a_component_that_can_hide_beyond_the_data_is_bounded_by_their_end(family, name):
    t, sets = [5, 6, 14, 19, 20, 21, 22, 47], ["b", "a|b", "b", "b", "b", "b", "b", "a|b"]
    model = msm.SeriesModel(t + [50] * 7, candidates=sets + ["suspended"] * 7, families=family)
    bounds = quietly(model.fit).conf_int(method="profile").loc[name]
    assert_allclose(bounds, [50 if family == "weibull" else np.log(50), np.inf], rtol=2e-3)


def test_a_gompertz_scale_is_unbounded_when_a_constant_hazard_fits():
    fit = msm.SeriesModel(np.random.default_rng(0).exponential(100, 100), families="gompertz").fit()
    assert 2 * (fit.llf - msm.ExponentialSeries(fit.endog).fit().llf) < 3.84
    assert (fit.conf_int(method="profile")[1] == np.inf).all()
