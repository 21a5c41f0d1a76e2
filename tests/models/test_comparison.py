"""Likelihood-ratio tests and model selection."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import NAMED, mixed, quietly, watched
from scipy import stats

import maskedsm as msm

DATA = watched(400).assign(load=np.linspace(0, 1, 400), lot=["a", "b", "c", "d"] * 100)


def fit(families="weibull", formula="t ~ 1", known=None, data=DATA, **keywords):
    if families == "common":
        model = msm.HomogeneousWeibullSeries.from_formula(formula, data, **keywords)
    else:
        model = msm.SeriesModel.from_formula(formula, data, families=families, **keywords)
    return model.fit_constrained(known or {})


@pytest.mark.parametrize(
    ("large", "small", "df"),
    [
        ({}, {"families": "common"}, 2),
        ({}, {"families": "exponential"}, 3),
        ({"families": "common"}, {"families": "exponential"}, 1),
        ({"families": "gamma"}, {"families": ["gamma", "exponential", "gamma"]}, 1),
        ({}, {"known": {"shape_3": 2}}, 1),
        ({"known": {"shape_2": 1}}, {"families": "exponential"}, 2),
        ({"formula": "t ~ load + lot"}, {"formula": "t ~ I(3 * load + 2000)"}, 9),
        ({"formula": "t ~ 0 + lot"}, {"families": "common"}, 11),
        ({"formula": "t ~ load"}, {"formula": "t ~ load", "known": {"load_1": 0.5}}, 1),
        ({}, {"families": "common", "data": DATA[::-1]}, 2),
    ],
)
def test_nested_pairs(large, small, df):
    large, small = fit(**large), fit(**small)
    test = large.compare_lr_test(small)
    statistic = 2 * (large.llf - small.llf)
    assert test._fields == ("statistic", "pvalue", "df")
    assert_allclose(test, [statistic, stats.chi2.sf(statistic, df), df])
    with pytest.raises(ValueError, match="Swap"):
        small.compare_lr_test(large)


@pytest.mark.parametrize(
    ("large", "small"),
    [
        ({"families": "lognormal"}, {"families": "exponential"}),
        ({"families": "gamma"}, {"families": "common"}),
        ({"known": {"shape_3": 2}}, {"families": "exponential"}),
        ({"known": {"shape_3": 2}}, {"families": "common"}),
        ({"formula": "t ~ lot"}, {"formula": "t ~ load"}),
        ({"families": "common", "formula": "t ~ lot"}, {}),
        ({}, {}),
    ],
)
def test_other_pairs_are_sent_to_compare_models(large, small):
    large, small = fit(**large), fit(**small)
    with pytest.raises(ValueError, match="not nested.*compare_models"):
        large.compare_lr_test(small)
    table = msm.compare_models(large, small)
    assert table["lr_pvalue"].isna().all()
    assert table.index.is_unique
    assert_allclose(table["aic"], [large.aic, small.aic])


@pytest.mark.parametrize("other", [DATA[1:], DATA.assign(t=2 * DATA["t"]), DATA.assign(x1=True)])
def test_fits_of_other_data_are_refused(other):
    for compare in (msm.SeriesResults.compare_lr_test, msm.compare_models):
        with pytest.raises(ValueError, match="not of the same data"):
            compare(fit(), quietly(fit, "exponential", data=other))


def test_compare_models_tests_neighbours():
    fits = [cls.from_frame(mixed()).fit() for cls in NAMED]
    table = msm.compare_models(*fits)
    assert table["df"].tolist() == [3, 4, 6]
    assert_allclose(
        table["lr_pvalue"][1:], [b.compare_lr_test(a).pvalue for a, b in pairwise(fits)]
    )


@pytest.mark.parametrize(
    ("shapes", "chosen"), list(zip([(1, 1, 1), (2, 2, 2), (0.6, 1, 3)], NAMED))
)
def test_the_cascade_finds_the_true_model(shapes, chosen):
    system = msm.SeriesSystem([msm.Weibull(shape, 100) for shape in shapes])
    selection = msm.select_model(system.simulate(600, p=0.3, rng=1), alpha=0.001)
    assert type(selection.best.model) is chosen
    assert f"{chosen.__name__} *" in str(selection.summary())


def test_a_pooled_shape_near_one_does_not_hide_a_bathtub():
    selection = msm.select_model(msm.datasets.load_pumps())
    assert selection.table["lr_pvalue"].iloc[2] > 0.05
    assert type(selection.best.model) is msm.WeibullSeries


def test_the_cascade_on_one_component_tests_the_shape():
    selection = msm.select_model({"hours": msm.Weibull(3, 10).rvs(50, rng=1)}, time="hours")
    assert selection.table["df"].tolist() == [2, 1]
    assert "shape_1" in selection.best.params


def test_the_bootstrap_test_simulates_the_null():
    full, common, plain = fit(), fit("common"), fit("exponential")
    assert full.compare_lr_test(common, "bootstrap", nrep=19, rng=1).pvalue == 0.05
    null = msm.SeriesSystem([msm.Exponential(0.01)] * 3).simulate(300, p=0.3, rng=1)
    common, plain = fit("common", data=null), fit("exponential", data=null)
    simulated = common.compare_lr_test(plain, "bootstrap", nrep=199, rng=1)
    assert_allclose(simulated.pvalue, common.compare_lr_test(plain).pvalue, atol=0.11)


def test_weights_and_repeated_rows_are_the_same_data():
    data = DATA.assign(k=np.arange(400) % 3)
    repeated = fit("common", data=data.loc[data.index.repeat(data["k"])])
    full = fit(data=data, freq_weights="k")
    assert_allclose(
        full.compare_lr_test(repeated),
        full.compare_lr_test(fit("common", data=data, freq_weights="k")),
        1e-6,
    )


def test_every_comparison_of_a_clustered_fit_says_what_it_ignores():
    full = msm.WeibullSeries.from_frame(DATA).fit(cov_type="cluster", cov_kwds={"groups": "lot"})
    for compare in (msm.SeriesResults.compare_lr_test, msm.compare_models):
        with pytest.warns(UserWarning, match="no account of cov_type"):
            compare(full, fit("common"))
