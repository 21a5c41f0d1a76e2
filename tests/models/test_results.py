"""Intervals, covariances, tests and the summary."""

import copy
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from samples import NAMED, mixed, watched
from scipy import stats
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.summary2 import summary_col

import maskedsm as msm


@pytest.fixture(scope="module")
def fit():
    return msm.WeibullSeries.from_frame(mixed(300), component_names=["a", "b", "c"]).fit()


def test_parameters_are_labelled_in_the_documented_order():
    names = [list(cls.from_frame(watched()).fit().bse.index) for cls in NAMED]
    assert names[0] == ["rate_1", "rate_2", "rate_3"]
    assert names[1] == ["shape", "scale_1", "scale_2", "scale_3"]
    assert names[2] == ["shape_1", "scale_1", "shape_2", "scale_2", "shape_3", "scale_3"]


def test_unmasked_exponential_rates_are_failures_over_exposure():
    fit = msm.ExponentialSeries(
        [1, 2, 3, 4, 10], candidates=["a", "b", "a", "a", "Suspended"]
    ).fit()
    assert_allclose(fit.params, [3 / 20, 1 / 20])
    assert_allclose(fit.bse, [np.sqrt(3) / 20, 1 / 20], rtol=1e-7)


def test_one_component_matches_scipy():
    t = msm.Weibull(1.7, 3e5).rvs(80, rng=1)
    shape, _, scale = stats.weibull_min.fit(t, floc=0)
    assert_allclose(msm.WeibullSeries(t).fit().params, [shape, scale], rtol=1e-4)


def test_twelve_components_are_recovered():
    system = msm.SeriesSystem([msm.Weibull(k, 100) for k in np.linspace(1, 2, 12)])
    fit = msm.WeibullSeries.from_frame(system.simulate(3000, p=0.1, rng=1)).fit()
    assert fit.params.index[-1] == "scale_12"
    assert (np.abs(fit.params[::2] - np.linspace(1, 2, 12)) < 4 * fit.bse[::2]).all()


@pytest.mark.parametrize("params", [[1, 2], np.ones((2, 3)), {"rate_1": 1}])
def test_the_wrong_number_of_parameters_is_a_data_error(params):
    model = msm.ExponentialSeries.from_frame(watched(20))
    for call in (model.loglike, model.score, model.hessian, model.fit):
        with pytest.raises(msm.DataError, match="rate_1, rate_2"):
            call(params)


def test_covariance_is_the_inverse_information(fit):
    assert_allclose(fit.cov_params(), np.linalg.inv(-fit.model.hessian(fit.params)), rtol=1e-6)
    assert_allclose(fit.bse**2, np.diag(fit.cov_params()))


def test_wald_intervals(fit):
    z = stats.norm.ppf([0.05, 0.95])
    params, bse = fit.params.to_numpy()[:, None], fit.bse.to_numpy()[:, None]
    assert_allclose(fit.conf_int(0.1, "wald"), params + z * bse)
    assert_allclose(fit.conf_int(0.1), params * np.exp(z * bse / params))
    with pytest.raises(ValueError, match="alpha"):
        fit.conf_int(95)


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC0", "cluster"])
def test_exponential_regression_matches_a_poisson_glm(cov_type):
    rng = np.random.default_rng(1)
    data = watched(p=0).assign(load=rng.normal(size=200), lot=rng.integers(30, size=200))
    options = {"cov_type": cov_type}
    if cov_type == "cluster":
        options["cov_kwds"] = {"groups": data["lot"]}
    ours = msm.ExponentialSeries(data["t"], data[["load"]], status=data["x1"]).fit(**options)
    exog = sm.add_constant(data[["load"]])
    glm = sm.GLM(data["x1"] * 1.0, exog, sm.families.Poisson(), exposure=data["t"].to_numpy())
    theirs = glm.fit(tol=1e-12, **options)
    assert_allclose(ours.params, -theirs.params, rtol=1e-6)
    assert_allclose(ours.bse, theirs.bse, rtol=1e-6)
    assert_allclose(ours.pvalues, theirs.pvalues, rtol=1e-4)


def test_hypotheses_by_name(fit):
    test = fit.t_test("shape_c = 1")
    assert_allclose(test.tvalue, (fit.params["shape_c"] - 1) / fit.bse["shape_c"])
    assert "P>|z|" in str(test)
    contrast = np.array([[1, 0, -1, 0, 0, 0], [0, 0, 1, 0, -1, 0]])
    gap, cov = contrast @ fit.params, contrast @ fit.cov_params().to_numpy() @ contrast.T
    joint = fit.wald_test("shape_a = shape_b = shape_c")
    assert_allclose(joint.statistic, gap @ np.linalg.solve(cov, gap))
    assert_allclose(joint.pvalue, stats.chi2.sf(joint.statistic, 2))
    assert_allclose(fit.f_test(contrast).fvalue, joint.statistic / 2)


def test_a_joint_test_does_not_depend_on_the_unit_of_time():
    def statistic(unit):
        fit = msm.WeibullSeries.from_frame(watched().assign(t=lambda d: d["t"] * unit)).fit()
        return fit.wald_test("shape_1 = shape_2, scale_1 = scale_2").statistic

    assert_allclose([statistic(1e-9), statistic(1e9)], statistic(1), rtol=1e-6)


def test_summary_gives_the_data_the_estimates_and_the_components(fit):
    data, summary = mixed(300), fit.summary()
    text = str(summary)
    assert isinstance(summary, Summary)
    for label, kind in [("Exact failures", "exact"), ("Left-censored", "left")]:
        assert re.search(rf"{label}: +{(data['omega'] == kind).sum()}\n", text)
    sizes = data[["x1", "x2", "x3"]].sum(axis=1)
    assert f"{(sizes > 1).sum() / (sizes > 0).sum():.1%}" in text
    law = stats.weibull_min(fit.params["shape_c"], scale=fit.params["scale_c"])
    row = summary.tables[2].data[3]
    assert row[:2] == ["c", "weibull"]
    assert_allclose([float(row[3]), float(row[4])], [law.mean(), law.ppf(0.1)], rtol=1e-4)
    attributed = sum(float(row[2]) for row in summary.tables[2].data[1:])
    assert_allclose(attributed, (sizes > 0).sum(), atol=0.15)
    assert max(map(len, text.splitlines())) <= 78
    assert "scale_c" in summary.as_csv()


def test_tiny_and_huge_values_keep_their_digits():
    for unit in (1e-9, 1e9):
        fit = msm.ExponentialSeries.from_frame(watched().assign(t=lambda d: d["t"] * unit)).fit()  # noqa: B023
        printed = [float(row[1]) for row in fit.summary().tables[1].data[1:]]
        assert_allclose(printed, fit.params, rtol=1e-3)


def test_names_stay_text_in_html_and_latex():
    names = ["<b>R&D</b>", r"50% \input #1", "a_$b"]
    summary = msm.WeibullSeries.from_frame(watched(60), component_names=names).fit().summary()
    assert "<b>" not in summary.as_html()
    assert "&lt;b&gt;R&amp;D" in summary._repr_html_()
    assert r"50\% \textbackslash{}input \#1" in summary.as_latex()
    assert r"a\_\$b" in summary.as_latex()


def test_summary_col_sets_fits_side_by_side():
    fits = [cls.from_frame(watched()).fit() for cls in NAMED]
    table = summary_col(fits, stars=False, info_dict={"AIC": lambda fit: f"{fit.aic:.1f}"})
    for expected in ("rate_1", "shape_3", f"{fits[1].params['shape']:.4f}", f"{fits[2].aic:.1f}"):
        assert expected in str(table)


def test_the_callers_frame_is_untouched():
    data = mixed()
    before = data.copy()
    msm.WeibullSeries.from_frame(data).fit().summary()
    pd.testing.assert_frame_equal(data, before)


def test_labelled_input_is_matched_by_name(fit):
    contrast = pd.Series({"shape_c": 1, "shape_a": -1})
    assert_allclose(fit.t_test(contrast).effect, fit.params["shape_c"] - fit.params["shape_a"])
    assert_allclose(fit.model.loglike(fit.params[::-1]), fit.llf)
    with pytest.raises(msm.DataError, match="Give a value for each"):
        fit.model.loglike(fit.params.rename({"shape_a": "shape_z"}))


def test_hypotheses_that_cannot_be_tested_are_refused(fit):
    with pytest.raises(ValueError, match="contradict"):
        fit.wald_test("shape_a = 1, shape_a = 2")
    few = copy.deepcopy(fit.model).fit(cov_type="cluster", cov_kwds={"groups": "omega"})
    with pytest.raises(ValueError, match="few clusters"):
        few.wald_test(np.eye(6))


def test_options_that_would_be_ignored_are_refused(fit):
    with pytest.raises(TypeError, match="'bounds'"):
        fit.model.fit(method="lbfgs", bounds=[(0.5, 1)] * 6)
