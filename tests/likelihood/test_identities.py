"""Properties that any correct likelihood has."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from samples import NAMED, assert_derivatives, mixed, quietly, watched

import maskedsm as msm
from maskedsm.likelihood.distinct import distinct

seeds = st.integers(0, 10**6)
few = settings(max_examples=12)


def point(model, rng):
    sizes = {"shape": 1.3, "scale": 150, "rate": 0.007, "Intercept": 5, "x1": 0.2}
    centre = np.array([sizes[name.split("_")[0]] for name in model.param_names])
    return centre * np.exp(rng.uniform(-0.5, 0.5, len(centre)) * np.where(centre == 5, 0.2, 1))


@few
@given(seed=seeds, cls=st.sampled_from(NAMED), extras=st.booleans())
def test_derivatives_match_finite_differences(seed, cls, extras):
    rng = np.random.default_rng(seed)
    data = mixed(40, seed, entry=rng.uniform(0, 30, 40) * (rng.random(40) < 0.5) * extras)
    keywords = (
        {"exog": rng.normal(size=40), "freq_weights": rng.integers(0, 4, 40)} if extras else {}
    )
    model = cls.from_frame(data, **keywords)
    assert_derivatives(model, point(model, rng))


@few
@given(seed=seeds)
def test_the_three_models_nest(seed):
    rng = np.random.default_rng(seed)
    exponential, common, full = (cls.from_frame(mixed(40, seed)) for cls in NAMED)
    shape, scales = rng.uniform(0.3, 5), rng.uniform(60, 300, 3)

    def each(shape):
        return full.loglikeobs(np.column_stack([np.full(3, shape), scales]).ravel())

    assert_allclose(each(shape), common.loglikeobs([shape, *scales]), atol=1e-9)
    assert_allclose(each(1.0), exponential.loglikeobs(1 / scales), atol=1e-9)


@few
@given(seed=seeds, cls=st.sampled_from(NAMED), cov_type=st.sampled_from(["HC0", "cluster"]))
def test_weights_equal_repeated_rows(seed, cls, cov_type):
    rng = np.random.default_rng(seed)
    data = mixed(120, seed).assign(k=rng.integers(0, 4, 120), lot=rng.integers(25, size=120))
    options = {"cov_type": cov_type, "cov_kwds": {"groups": "lot"} if cov_type == "cluster" else {}}
    weighted = quietly(cls.from_frame(data, freq_weights="k").fit, **options)
    repeated = quietly(cls.from_frame(data.loc[data.index.repeat(data["k"])]).fit, **options)
    for name in ("params", "bse", "llf", "aic", "bic", "nobs", "df_resid", "bsejac"):
        assert_allclose(getattr(weighted, name), getattr(repeated, name), rtol=1e-6, err_msg=name)


@few
@given(seed=seeds, cls=st.sampled_from(NAMED), unit=st.sampled_from([1e-9, 1e-3, 1e6]))
def test_row_order_and_time_unit_change_nothing(seed, cls, unit):
    data = mixed(120, seed)
    other = data.sample(frac=1, random_state=seed)
    other[["t", "t_upper"]] *= unit
    one, two = quietly(cls.from_frame(data).fit), quietly(cls.from_frame(other).fit)
    factor = [
        {"shape": 1, "scale": unit, "rate": 1 / unit}[n.split("_")[0]] for n in one.params.index
    ]
    assert_allclose(two.params, one.params * factor, rtol=1e-6)
    assert_allclose(two.bse, one.bse * factor, rtol=1e-5)
    shift = np.log(unit) * (other["omega"] == "exact")
    expected = one.model.loglikeobs(one.params)[other.index] - shift
    assert_allclose(two.model.loglikeobs(two.params), expected, atol=1e-5)


def test_unmasked_causes_fit_as_they_would_separately():
    data = watched(p=0)
    joint = msm.WeibullSeries.from_frame(data).fit()
    apart = [msm.WeibullSeries(data["t"], status=data[f"x{j}"]).fit() for j in (1, 2, 3)]
    assert_allclose(joint.params, np.concatenate([fit.params for fit in apart]), rtol=1e-7)
    assert_allclose(joint.llf, sum(fit.llf for fit in apart))


@pytest.mark.parametrize("make", [watched, mixed])
def test_a_large_fit_is_as_exact_as_a_small_one(make):
    fit = msm.WeibullSeries.from_frame(make(70_000)).fit()
    cov = np.linalg.inv(-fit.model.hessian(fit.params))
    assert np.abs(cov @ fit.model.score(fit.params) / fit.bse).max() < 1e-4
    assert_allclose(fit.bse, np.sqrt(np.diag(cov)), rtol=2e-5)
    assert_allclose(fit.llf, fit.model.loglikeobs(fit.params).sum(), rtol=1e-12)


def test_a_row_without_weight_may_be_impossible():
    data = pd.DataFrame({"t": [9, 10, 10.5, 11, 1e200], "k": [1, 1, 1, 1, 0]})
    weighted = msm.WeibullSeries.from_frame(data, freq_weights="k").fit(cov_type="HC0")
    assert_allclose(weighted.bse, msm.WeibullSeries.from_frame(data[:4]).fit(cov_type="HC0").bse)


def test_derivatives_at_a_rate_of_zero_are_the_limit():
    model = msm.ExponentialSeries([1, 2, 4], candidates=["a", "a|b", "a"])
    assert_allclose(model.loglike([0.5, 0]), 3 * np.log(0.5) - 3.5)
    assert_allclose(model.score([0.5, 0]), [6 - 7, 2 - 7], rtol=1e-6)
    assert model.loglike([0.5, -1]) == -np.inf


@pytest.mark.parametrize("n", [50, 9000])
def test_collapsing_finds_exactly_the_distinct_rows(n):
    table = np.random.default_rng(n).integers(4, size=(n, 3)) / 7
    first, inverse = distinct(list(table.T.copy()))
    assert np.array_equal(table[first], np.unique(table, axis=0))
    assert np.array_equal(table[first][inverse], table)
