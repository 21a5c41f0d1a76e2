"""Fits of public data, read as the files are, against published figures and other software."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import NAMED

import maskedsm as msm


def test_guo_szidarovszky_and_niu(shared):
    fits = [cls.from_frame(shared("data/guo_2013_table2.csv")).fit() for cls in NAMED]
    assert_allclose(fits[2].params, [1.2576, 994.37, 1.1635, 908.95, 1.1308, 840.11], rtol=5e-5)
    assert_allclose([fit.llf for fit in fits], [-229.372389, -228.727499, -228.6851], atol=2e-5)
    assert_allclose(fits[1].params["shape"], 1.176699, atol=2e-6)


@pytest.mark.parametrize(
    ("column", "rates"),
    [
        ("general", [0.858, 0.988, 1.113]),
        ("case1", [0.658, 1.206, 1.096]),
        ("case2", [0.929, 1.045, 0.987]),
        ("case3", [0.799, 1.065, 1.096]),
    ],
)
def test_usher_and_hodgson(shared, column, rates):
    data = shared("data/usher_hodgson_1988.csv")
    assert_allclose(
        msm.ExponentialSeries.from_frame(data, candidates=column).fit().params, rates, 0, 1e-3
    )


def test_usher_and_guess(shared):
    fit = msm.WeibullSeries.from_frame(shared("data/usher_guess_1989_weibull.csv")).fit()
    assert_allclose(fit.params, [2.543, 15.372, 2.187, 12.540], rtol=1e-3)
    published = [[1.732, 3.734], [12.030, 19.642], [1.623, 2.947], [10.261, 15.327]]
    assert_allclose(fit.conf_int(alpha=0.1), published, rtol=1e-3)


def test_device_g(shared):
    fit = msm.WeibullSeries.from_frame(shared("data/device_g.csv"), "kilocycles").fit()
    assert list(fit.params.index) == [
        "shape_Surge",
        "scale_Surge",
        "shape_Wearout",
        "scale_Wearout",
    ]
    assert_allclose(fit.params, [0.670993, 449.469, 4.337282, 340.384], rtol=2e-6)
    assert_allclose(fit.bse, [0.157777, 191.944, 1.450594, 36.139], rtol=2e-5)
    assert_allclose(fit.llf, -148.526416, atol=1e-6)


def test_shock_absorbers(shared):
    fit = msm.WeibullSeries.from_frame(shared("data/shock_absorber.csv"), "km").fit()
    assert_allclose(fit.params, [3.383946, 31205.8, 2.822211, 40865.9], rtol=2e-6)


def test_menopause(shared):
    data = shared("data/menopause.csv")
    fit = msm.WeibullSeries.from_frame(data, "age", freq_weights="count").fit()
    assert_allclose(fit.params, [14.9086, 51.7435, 4.62773, 63.0094], rtol=1e-5)
    assert_allclose(fit.llf, -1280.797893, atol=1e-6)
    assert fit.nobs == 2423


def test_hoel_mice(shared):
    data = shared("data/hoel_mice.csv")
    fit = msm.WeibullSeries.from_formula("days ~ trt", data, candidates="outcome").fit()
    survreg = [
        [2.789609, 6.587871, 0.192463],
        [6.672445, 6.518094, 0.363760],
        [1.345507, 7.274818, -0.097128],
    ]
    assert_allclose(fit.params, np.ravel(survreg), atol=2e-6)
    assert_allclose(fit.llf, -1377.48388, atol=1e-5)


def test_motor_insulation(shared):
    formula, data = "time ~ I(11605 / (temp + 273.15))", shared("data/imotor.csv")
    weibull = msm.WeibullSeries.from_formula(formula, data).fit()
    assert_allclose(weibull.params, [3.072723, -13.353003, 0.837904], atol=2e-6)
    assert_allclose([weibull.bse.iloc[2], weibull.llf], [0.059995, -146.254296], atol=1e-6)
    lognormal = msm.SeriesModel.from_formula(formula, data, families="lognormal").fit()
    assert_allclose(lognormal.params, [-13.857504, 0.855223, 0.596787], atol=2e-6)
    assert_allclose(lognormal.llf, -148.537306, atol=1e-6)


@pytest.mark.parametrize(
    ("family", "relife"),
    [
        ("exponential", [0.00795203]),
        ("weibull", [3.465974, 1 / 0.01227849]),
        ("gamma", [5.357109, 1 / 0.06622822]),
        ("loglogistic", [3.926141, 1 / 0.0133325]),
        ("gompertz", [0.00865741, 1 / 0.06062632]),
    ],
)
def test_power_transformers(shared, family, relife):
    data = shared("data/power_transformer.csv")
    fit = msm.SeriesModel.from_frame(data, entry="entry", families=family).fit()
    assert_allclose(fit.params, relife, rtol=1e-3)
