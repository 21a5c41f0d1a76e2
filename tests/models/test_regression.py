"""Covariates, late entry and fixed parameters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import BATHTUB, NAMED, assert_derivatives, four_types, mixed, watched

import maskedsm as msm


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    exog = pd.DataFrame({"load": rng.normal(size=900), "b": rng.integers(2, size=900)})
    effects = {"1": {"load": -0.5}, "3": {"load": 0.2, "b": 0.3}}
    data = BATHTUB.simulate(900, 0.3, four_types(), exog=exog, coefficients=effects, rng=rng)
    return data.assign(vendor=np.where(data["b"], "b", "a"))


def test_coefficients_are_recovered(data):
    fit = msm.WeibullSeries.from_formula("t ~ load + vendor", data).fit()
    assert list(fit.params.index[:4]) == ["shape_1", "Intercept_1", "vendor[T.b]_1", "load_1"]
    truth = [0.7, np.log(200), 0, -0.5, 1, np.log(150), 0, 0, 2, np.log(100), 0.3, 0.2]
    assert (np.abs(fit.params - truth) < 3.5 * fit.bse).all()
    terms = fit.wald_test_terms().table
    assert_allclose(terms.loc["load_3", "statistic"], fit.tvalues["load_3"] ** 2)


def test_each_component_may_have_its_own_formula_and_family(data):
    model = msm.SeriesModel.from_formula(
        "t ~ load * vendor",
        data[:80],
        formulas={"2": "~ 1", "3": "~ load"},
        families={"3": "lognormal", "1": "weibull", "2": "exponential"},
    )
    assert model.param_names[5:] == ["rate_2", "Intercept_3", "load_3", "sigma_3"]
    assert_derivatives(model, [0.8, 5, 0.1, -0.3, 0.1, 0.01, 4.5, 0.2, 0.6])


@pytest.mark.parametrize("cls", NAMED)
def test_an_uncentred_covariate_needs_no_help(data, cls):
    centred = cls.from_formula("t ~ load", data).fit()
    shifted = cls.from_formula("t ~ year", data.assign(year=20000 + 10 * data["load"])).fit()
    assert_allclose(shifted.llf, centred.llf, atol=1e-7)
    assert_allclose(
        10 * shifted.params.filter(like="year"), centred.params.filter(like="load"), 1e-6
    )
    assert_allclose(10 * shifted.bse.filter(like="year"), centred.bse.filter(like="load"), 1e-6)


@pytest.mark.parametrize("formula", ["t ~ vendor", "t ~ 0 + vendor"])
def test_a_stratified_fit_equals_separate_fits(data, formula):
    joint = msm.ExponentialSeries.from_formula(formula, data).fit()
    apart = [msm.ExponentialSeries.from_frame(part).fit() for _, part in data.groupby("vendor")]
    assert_allclose(joint.llf, sum(fit.llf for fit in apart))
    assert_allclose(np.exp(-joint.params[::2]), apart[0].params, rtol=1e-6)


def test_late_entry_is_recovered_and_ignoring_it_is_not():
    entry = np.random.default_rng(2).uniform(0, 80, 3000)
    data = BATHTUB.simulate(3000, 0.3, four_types(), entry=entry, rng=2)
    truth = [0.7, 200, 1, 150, 2, 100]
    fit = msm.WeibullSeries.from_frame(data).fit()
    assert (np.abs(fit.params - truth) < 3.5 * fit.bse).all()
    naive = msm.WeibullSeries.from_frame(data.drop(columns="t_entry")).fit()
    assert (np.abs(naive.params - truth) > 5 * naive.bse).any()


def test_splitting_a_life_at_an_age_changes_nothing():
    data = watched()
    old = data["t"] > 30
    pieces = pd.concat(
        [data.assign(t_entry=30.0 * old), data[old].assign(t=30, omega="right", t_entry=0)]
    )
    whole, split = (msm.WeibullSeries.from_frame(d).fit() for d in (data, pieces))
    assert_allclose(split.params, whole.params, rtol=1e-6)
    assert_allclose(split.llf, whole.llf)


def test_a_known_shape_gives_the_closed_form_scale():
    data = watched(p=0)
    fit = msm.WeibullSeries.from_frame(data).fit_constrained({"shape_3": 2.0})
    failures = data["x3"].sum()
    scale = np.sqrt((data["t"] ** 2).sum() / failures)
    assert_allclose([fit.params["scale_3"], fit.bse["scale_3"]], [scale, scale / 2 / failures**0.5])
    assert (fit.params["shape_3"], fit.bse["shape_3"], fit.df_model) == (2, 0, 5)
    assert fit.aic == -2 * fit.llf + 10
    assert "(fixed)" in str(fit.summary())
    assert (fit.conf_int(method="profile").loc["shape_3"] == 2).all()
    for kind in ("case", "parametric"):
        assert (fit.bootstrap(10, kind, rng=1).params["shape_3"] == 2).all()


def test_shapes_held_at_one_give_the_exponential_fit():
    held = msm.WeibullSeries.from_frame(mixed()).fit_constrained({f"shape_{j}": 1 for j in "123"})
    plain = msm.ExponentialSeries.from_frame(mixed()).fit()
    assert_allclose(1 / held.params[1::2], plain.params, rtol=1e-6)
    assert_allclose([held.aic, held.bic], [plain.aic, plain.bic])


def test_a_fixed_coefficient_is_an_offset(data):
    exact = data[data["omega"].isin(["exact", "right"])].assign(load=lambda d: d["load"] + 50)
    model = msm.WeibullSeries.from_formula("t ~ load", exact)
    held = model.fit_constrained({f"load_{j}": 0.1 for j in "123"})
    rescaled = msm.WeibullSeries.from_frame(
        exact.assign(t=exact["t"] / np.exp(0.1 * exact["load"]))
    )
    assert_allclose(np.exp(held.params[1::3]), rescaled.fit().params[1::2], rtol=1e-6)


def test_everything_may_be_held():
    model, rates = msm.ExponentialSeries.from_frame(mixed()), [0.01, 0.02, 0.03]
    fit = model.fit_constrained(dict(zip(model.param_names, rates)))
    assert (fit.df_model, fit.converged) == (0, True)
    assert_allclose(fit.llf, model.loglike(rates))
    assert model.fit().compare_lr_test(fit).df == 3


@pytest.mark.parametrize(
    ("known", "message"), [({"shape_9": 1}, "no parameter 'shape_9'"), ({"shape_1": 0}, "positive")]
)
def test_bad_constraints_are_refused(known, message):
    with pytest.raises(ValueError, match=message):
        msm.WeibullSeries.from_frame(watched(20)).fit_constrained(known)


def test_families_must_match_the_components():
    with pytest.raises(msm.DataError, match="components are '1', '2' and '3'"):
        msm.SeriesModel.from_frame(watched(20), families={"1": "weibull"})
    with pytest.raises(ValueError, match="Unknown family 'weibul'"):
        msm.SeriesModel.from_frame(watched(20), families="weibul")
