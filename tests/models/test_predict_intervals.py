"""Standard errors and intervals of predictions."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maskedsm as msm

Z, CHI2 = stats.norm.ppf(0.975), stats.chi2.ppf(0.95, 1)
BATHTUB = msm.SeriesSystem([msm.Weibull(0.7, 200), msm.Weibull(1, 150), msm.Weibull(2, 100)])
UNCERTAINTY = ["se", "ci_lower", "ci_upper"]


def bathtub_sample(n, seed):
    return BATHTUB.simulate(n, p=0.4, observe=msm.observe.right_censor(60), rng=seed)


def quiet_fit(model):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", msm.IdentificationWarning)
        return model.fit()


@pytest.fixture(scope="module")
def fit():
    return msm.WeibullSeries.from_frame(bathtub_sample(300, 1)).fit()


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC0"])
def test_errors_match_finite_differences_of_the_system(fit, cov_type):
    results = fit.model.fit(cov_type=cov_type)
    cases = [
        ({"which": "sf", "at": 40}, lambda s: s.sf(40)),
        ({"which": "sf", "at": 40, "age": 30}, lambda s: s.sf(40) / s.sf(30)),
        ({"which": "cdf", "at": 40, "component": 2}, lambda s: s[2].cdf(40)),
        ({"which": "pdf", "at": 40}, lambda s: s.pdf(40)),
        ({"which": "hazard", "at": 40}, lambda s: s.hazard(40)),
        ({"which": "cum_hazard", "at": 40}, lambda s: s.cum_hazard(40)),
        ({"which": "ppf", "at": 0.1, "without": 1}, lambda s: s.without(1).ppf(0.1)),
        ({"which": "mean"}, lambda s: s.mean()),
        ({"which": "cause_probability"}, lambda s: s.cause_probability()),
        ({"which": "cause_probability", "at": 40}, lambda s: s.cause_probability(40)),
        ({"which": "cumulative_incidence", "at": 40}, lambda s: s.cumulative_incidence(40)),
    ]
    for query, method in cases:

        def value(params, method=method):
            system = msm.SeriesSystem([msm.Weibull(*pair) for pair in params.reshape(3, 2)])
            return np.atleast_1d(method(system))

        slopes = approx_fprime(results.params.to_numpy(), value, centered=True).reshape(-1, 6)
        expected = np.sqrt(np.diag(slopes @ results.cov_params().to_numpy() @ slopes.T))
        assert_allclose(results.get_prediction(**query).se, expected, 1e-5, err_msg=str(query))


def test_errors_with_covariates_are_those_of_the_linear_predictor():
    exog = pd.DataFrame({"year": np.linspace(2000, 2020, 200)})
    data = BATHTUB.without(1).simulate(200, p=0.2, exog=exog, rng=4)
    results = msm.ExponentialSeries.from_formula("t ~ year", data).fit()
    test = results.t_test("Intercept_2 + 2025 * year_2")
    table = results.get_prediction({"year": 2025}, "mean", component=2).summary_frame()
    assert_allclose(table[["ci_lower", "ci_upper"]], np.exp(test.conf_int()), rtol=1e-6)


def test_exponential_intervals_are_the_textbook_ones():
    results = msm.ExponentialSeries([3.0, 5, 8, 9, 15], status=[1, 1, 1, 1, 0]).fit()
    prediction = results.get_prediction(at=7)
    table = prediction.summary_frame()
    assert list(table) == ["predicted", *UNCERTAINTY]
    rates = 0.1 * np.exp([0, Z / 2, -Z / 2])
    assert_allclose(table.drop(columns="se").iloc[0], np.exp(-7 * rates), rtol=1e-7)

    def excess(rate):
        return 2 * (4 * np.log(0.1 / rate) + 40 * rate - 4) - CHI2

    rates = np.array([optimize.brentq(excess, 0.1, 1), optimize.brentq(excess, 1e-3, 0.1)])
    assert_allclose(prediction.conf_int(method="profile")[0], np.exp(-7 * rates), rtol=1e-4)


@pytest.mark.parametrize("shape", [3, 2000])
def test_intervals_hold_where_the_probability_rounds_to_0_or_1(shape):
    results = msm.WeibullSeries(msm.Weibull(shape, 100).rvs(6, rng=5)).fit()
    k, scale = results.params
    for log_H in (-2000, -50, 0.5, 50, 2000):
        slope = np.array([log_H / k, -k / scale])
        reach = Z * np.sqrt(slope @ results.cov_params().to_numpy() @ slope)
        with np.errstate(over="ignore"):
            t, H = scale * np.exp(log_H / k), np.exp(log_H + np.array([-reach, reach]))
        assert_allclose(
            results.get_prediction(which="cdf", at=t).conf_int()[0], -np.expm1(-H), 1e-4
        )
        assert_allclose(results.get_prediction(at=t).conf_int()[0], np.exp(-H[::-1]), 1e-4)


@given(
    which=st.sampled_from(
        ["sf", "cdf", "pdf", "hazard", "cum_hazard", "cause_probability", "cumulative_incidence"]
    ),
    at=st.floats(-250, 250).map(lambda x: 10**x) | st.sampled_from([0, np.inf]),
)
def test_at_any_age_the_interval_is_in_range_and_holds_the_estimate(fit, which, at):
    table = fit.get_prediction(which=which, at=at).summary_frame()
    top = np.inf if which in ("pdf", "hazard", "cum_hazard") else 1
    assert table["predicted"].between(table["ci_lower"], table["ci_upper"]).all()
    assert (table["ci_lower"] >= 0).all()
    assert (table["ci_upper"] <= top).all()
    assert table["se"][np.isfinite(table["predicted"])].notna().all()


def test_the_hazard_at_age_0_is_open_while_the_shape_may_be_either_side_of_1(fit):
    low, high = fit.conf_int().loc["shape_2"]
    assert low < 1 < high
    ends = fit.get_prediction(which="hazard", at=0, component=2).conf_int()
    assert ends.tolist() == [[0, np.inf]]


def deviance_given_H(data, results, age, H):
    """The best Weibull system with this cumulative hazard at this age, by scipy alone."""
    t, failed = data["t"].to_numpy(), (data["omega"] == "exact").to_numpy()
    candidates = data[["x1", "x2", "x3"]].to_numpy().T

    def cost(x):
        k = np.exp(x[:3, None].clip(-4, 3))
        each = H * special.softmax(np.r_[0, x[3:].clip(-40, 40)])[:, None] * (t / age) ** k
        return each.sum() - np.log((k * each * candidates).sum(axis=0)[failed] / t[failed]).sum()

    starts = np.random.default_rng(0).normal(size=(5, 5))
    return 2 * (results.llf + min(optimize.minimize(cost, x).fun for x in starts))


@pytest.mark.parametrize("seed", [0, 9, 21], ids=["interior", "boundary", "two maxima"])
def test_profile_ends_match_constrained_optimization(seed):
    data = bathtub_sample(40, seed)
    results = quiet_fit(msm.WeibullSeries.from_frame(data))
    for b10 in results.get_prediction(which="ppf", at=0.1).conf_int(method="profile")[0]:
        assert deviance_given_H(data, results, b10, -np.log(0.9)) == pytest.approx(CHI2, abs=0.01)
    for sf in results.get_prediction(at=30).conf_int(method="profile")[0]:
        assert deviance_given_H(data, results, 30, -np.log(sf)) == pytest.approx(CHI2, abs=0.01)


def test_a_mode_that_could_wear_out_just_beyond_the_data_leaves_no_reliability_assured():
    results = quiet_fit(msm.WeibullSeries.from_frame(bathtub_sample(40, 9)))
    assert results.params["scale_3"] == np.inf
    assert results.get_prediction(at=90).conf_int(method="profile")[0, 0] == 0


def test_the_profile_of_a_characteristic_life_is_that_of_the_scale():
    system = msm.SeriesSystem([msm.Weibull(k, 100) for k in (0.8, 1, 1.5, 2, 3)])
    model = msm.WeibullSeries.from_frame(system.simulate(200, p=0.1, rng=6))
    results = model.fit_constrained({"shape_2": 1})
    for j in (2, 4):
        life = results.get_prediction(which="ppf", at=-np.expm1(-1), component=j)
        expected = results.conf_int(method="profile").loc[f"scale_{j}"]
        assert_allclose(life.conf_int(method="profile")[0], expected, rtol=1e-4)


def test_the_bootstrap_interval_of_a_hazard_is_that_of_the_rate():
    results = msm.ExponentialSeries.from_frame(bathtub_sample(100, 7)).fit()
    replicates = results.bootstrap(300, rng=1)
    hazard = results.get_prediction(which="hazard", at=5, component=1)
    table = hazard.summary_frame(0.1, "bootstrap", bootstrap=replicates)
    assert table["se"].item() == pytest.approx(replicates.bse["rate_1"])
    # One interpolates between neighbouring draws on the log scale, and the other does not.
    ends = [table[["ci_lower", "ci_upper"]].iloc[0], replicates.conf_int(0.1).loc["rate_1"]]
    ours, theirs = np.searchsorted(np.sort(replicates.params["rate_1"]), ends)
    assert ours.tolist() == theirs.tolist()
    pd.testing.assert_frame_equal(hazard.summary_frame(0.1, "bootstrap", nrep=300, rng=1), table)


def test_options_that_would_be_ignored_are_refused(fit):
    prediction = fit.get_prediction(at=10)
    other = msm.ExponentialSeries([1.0, 2, 3]).fit().bootstrap(5, rng=1)
    with pytest.raises(ValueError, match="another fit"):
        prediction.summary_frame(method="bootstrap", bootstrap=other)
    with pytest.raises(TypeError, match="takes no nrep"):
        prediction.summary_frame(nrep=10)
    with pytest.raises(ValueError, match="method must be one of"):
        prediction.summary_frame(method="wald")
    with pytest.raises(ValueError, match="alpha"):
        prediction.summary_frame(95)
    robust = fit.model.fit(cov_type="HC0").get_prediction(at=10)
    with pytest.warns(UserWarning, match="HC0"):
        robust.summary_frame(method="profile")


@pytest.mark.parametrize("method", ["delta", "profile"])
@pytest.mark.parametrize("shape", [0.4, 0.9, 1.1, 3])
def test_the_mean_is_infinite_as_far_as_the_data_allow(shape, method):
    # Quantiles in place of a random sample put the estimate at the given shape.
    times = msm.Pareto(shape, 10).ppf((np.arange(40) + 0.5) / 40)
    results = msm.SeriesModel(times, families="pareto").fit_constrained({"minimum_1": 10})
    k = results.params["shape_1"]
    shapes = results.conf_int(method="log" if method == "delta" else method).loc["shape_1"]
    mean, upper, lower = (10 * x / (x - 1) if x > 1 else np.inf for x in (k, *shapes))
    table = results.get_prediction(which="mean").summary_frame(method=method).iloc[0]
    assert table["predicted"] == pytest.approx(mean)
    tolerance = 0.05 if method == "delta" and upper < np.inf else 1e-3
    assert_allclose(table[["ci_lower", "ci_upper"]], [lower, upper], rtol=tolerance)


def test_the_lower_end_of_an_infinite_mean_is_the_least_that_the_data_allow():
    times = msm.LogLogistic(0.9, 10).ppf((np.arange(40) + 0.5) / 40)
    results = msm.SeriesModel(times, families="loglogistic").fit()
    mean = results.get_prediction(which="mean")
    assert mean.predicted.tolist() == [np.inf]

    lower = mean.conf_int(method="profile")[0, 0]
    best = optimize.minimize_scalar(
        lambda k: -stats.fisk.logpdf(times, k, scale=lower * np.sinc(1 / k)).sum(),
        bounds=(1.001, 3),
    )
    assert 2 * (results.llf + best.fun) == pytest.approx(CHI2, abs=0.01)

    params, angle = results.params.to_numpy(), np.linspace(0, 2 * np.pi, 5000)
    root = np.linalg.cholesky(results.cov_params() / np.outer(params, params))
    k, scale = params[:, None] * np.exp(Z * root @ [np.cos(angle), np.sin(angle)])
    assert mean.conf_int()[0, 0] == pytest.approx((scale / np.sinc(1 / k))[k > 1].min(), rel=0.01)


def assert_open(results, cause, **query):
    with pytest.warns(msm.IdentificationWarning, match=cause):
        prediction = results.get_prediction(**query)
    for options in ({}, {"method": "profile"}, {"method": "bootstrap", "nrep": 10, "rng": 1}):
        assert prediction.summary_frame(**options)[UNCERTAINTY].isna().all(axis=None)
    with pytest.warns(msm.IdentificationWarning, match=cause):
        results.predict(**query)


def test_a_component_that_never_failed_has_no_errors_and_the_system_keeps_its_own():
    times = msm.Weibull(2, 50).rvs(30, rng=8)
    results = quiet_fit(msm.WeibullSeries(times, candidates=["a"] * 30, component_names=["a", "b"]))
    assert_open(results, "no failure is attributed to 'b'", at=20, component="b")
    assert_open(results, "'b'", which="mean", without="a")
    assert_open(results, "'b'", which="cause_probability", at=20)
    alone = msm.WeibullSeries(times).fit()
    for method in ("delta", "profile"):
        tables = [r.get_prediction(at=20).summary_frame(method=method) for r in (results, alone)]
        assert_allclose(*tables, rtol=1e-4)
    assert results.system()["b"].sf(1e9) == 1


@pytest.mark.parametrize("model", [msm.ExponentialSeries, msm.HomogeneousWeibullSeries])
def test_twins_have_no_errors_and_their_sum_keeps_its_own(model):
    data = BATHTUB.simulate(100, groups=[[1, 2]], rng=9)
    results = quiet_fit(model.from_frame(data))
    merged = model(data["t"], candidates=data[["x1", "x3"]], component_names=["1", "3"]).fit()
    assert_open(results, "always masked together", at=20, component=1)
    assert_open(results, "always masked together", which="ppf", at=0.1, without=2)
    assert_open(results, "always masked together", which="cumulative_incidence", component=2)
    for query in ({}, {"without": 3}, {"which": "cumulative_incidence", "component": 3}):
        for method in ("delta", "profile"):
            tables = [
                r.get_prediction(at=20, **query).summary_frame(method=method)
                for r in (results, merged)
            ]
            assert_allclose(*tables, rtol=1e-4)


def test_a_runaway_component_has_no_errors_and_the_fit_warns():
    model = msm.WeibullSeries([410, 455, 390, 220, 260], status=[0, 1, 0, 0, 0])
    results = quiet_fit(model)
    with pytest.warns(ConvergenceWarning), pytest.warns(msm.IdentificationWarning, match="runs to"):
        table = results.get_prediction(at=[100, 450, 500], component=1).summary_frame()
    assert table[UNCERTAINTY].isna().all(axis=None)
    with pytest.warns(ConvergenceWarning):
        results.system()


def test_the_system_keeps_its_errors_before_a_runaway_component_fails():
    times = np.r_[msm.Weibull(1.5, 200).ppf(np.arange(0.5, 25) / 30), 455]
    results = quiet_fit(msm.WeibullSeries(times, candidates=["a"] * 25 + ["b"]))
    alone = msm.WeibullSeries(times, status=times < 455).fit()
    with pytest.warns(ConvergenceWarning):
        table = results.get_prediction(at=100).summary_frame()
    assert_allclose(table, alone.get_prediction(at=100).summary_frame(), rtol=1e-4)


def test_the_profile_bounds_a_group_in_which_a_component_never_failed():
    data = pd.DataFrame({"t": 10.0, "event": [1, 0, 0], "new": [0, 0, 1], "n": [5, 20, 30]})
    results = quiet_fit(msm.ExponentialSeries.from_formula("t ~ new", data, freq_weights="n"))
    with pytest.warns(ConvergenceWarning), pytest.warns(msm.IdentificationWarning):
        hazard = results.get_prediction({"new": [0, 1]}, "hazard", 1)
    assert np.isnan(hazard.se).tolist() == [False, True]
    assert_allclose(hazard.conf_int(method="profile")[1], [0, CHI2 / 2 / 300], rtol=1e-3)


def test_one_inspection_time_determines_the_reliability_at_that_time_alone():
    model = msm.WeibullSeries([50.0, 50], status=["left", "right"], freq_weights=[30, 70])
    results = quiet_fit(model)
    table = results.get_prediction(at=50).summary_frame()
    assert_allclose(table[["predicted", "se"]], [[0.7, np.sqrt(0.7 * 0.3 / 100)]], rtol=1e-5)
    with pytest.warns(msm.IdentificationWarning, match="flat"):
        assert np.isnan(results.get_prediction(at=80).se).all()
