"""The nonparametric estimate, against other software, brute force and the truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight

import maskedsm as msm
from maskedsm.inference.turnbull import turnbull
from maskedsm.observe import left_censor, mixture, periodic, right_censor

UNEQUAL = msm.SeriesSystem(
    {"a": msm.Weibull(0.6, 900), "b": msm.Weibull(1, 600), "c": msm.Weibull(3, 90)}
)


def estimate(data, **options):
    return msm.ExponentialSeries.from_frame(pd.DataFrame(data)).fit().nonparametric(**options)


def tied_sample(seed, n=200):
    rng = np.random.default_rng(seed)
    time, cause = np.ceil(rng.weibull(1.5, n) * 12), rng.choice(4, n, p=[0.3, 0.4, 0.2, 0.1])
    labels = np.array(["", "a", "b", "c"])[cause]
    return pd.DataFrame({"time": time, "status": cause > 0, "cause": labels}), cause


@pytest.mark.parametrize("seed", range(3))
def test_without_masking_it_is_statsmodels_estimate_ties_and_weights_included(seed):
    data, cause = tied_sample(seed)
    weights = np.random.default_rng(seed).integers(1, 5, len(data))
    found = msm.WeibullSeries.from_frame(data, freq_weights=weights).fit().nonparametric()
    survival = SurvfuncRight(data.time, data.status, freq_weights=weights)
    assert_allclose(found.sf(survival.surv_times), survival.surv_prob, atol=1e-12)
    with np.errstate(all="ignore"):
        incidence = CumIncidenceRight(data.time.repeat(weights).to_numpy(), cause.repeat(weights))
    assert_allclose(found.cumulative_incidence(incidence.times).T, incidence.cinc, atol=1e-12)


def test_late_entry_agrees_with_statsmodels():
    data, _ = tied_sample(4)
    entry = np.random.default_rng(0).uniform(0, 1, len(data)) ** 3 * data.time
    found = msm.WeibullSeries.from_frame(data, entry=entry).fit().nonparametric()
    survival = SurvfuncRight(data.time, data.status, entry=entry)
    assert_allclose(found.sf(survival.surv_times), survival.surv_prob, atol=1e-12)
    assert found.age == entry.min()


def test_a_unit_is_not_at_risk_at_the_age_it_enters():
    model = msm.ExponentialSeries([2, 5, 4, 6], status=[1, 0, 1, 0], entry=[0, 0, 2, 2])
    assert_allclose(model.fit().nonparametric().sf([2, 4]), [1 / 2, 1 / 2 * 2 / 3])


def test_every_kind_of_censoring_agrees_with_turnbulls_own_iteration():
    data = msm.datasets.load_pumps()
    steps = estimate(data).summary_frame()
    lower = np.where(data.omega == "left", 0, data.t)
    upper = np.where(data.omega == "right", np.inf, data.t_upper.fillna(data.t))
    ages = np.r_[steps.upper, np.inf]
    holds = (ages <= upper[:, None]) & ((ages > lower[:, None]) | (ages == upper[:, None]))
    mass = np.full(len(ages), 1 / len(ages))
    for _ in range(500):
        mass *= (holds / (holds @ mass)[:, None]).mean(axis=0)
    assert_allclose(steps.sf, 1 - np.cumsum(mass)[:-1], atol=1e-6)


def test_one_inspection_each_gives_the_isotonic_regression():
    rng = np.random.default_rng(1)
    age = np.sort(rng.uniform(1, 150, 500))
    failed = UNEQUAL.rvs(500, rng=rng) < age
    found = estimate({"t": age, "omega": np.where(failed, "left", "right")})
    assert_allclose(1 - found.sf(age), optimize.isotonic_regression(failed).x, atol=1e-6)


@given(
    st.lists(
        st.tuples(*[st.integers(0, 3)] * 3, st.booleans(), st.integers(1, 3)),
        min_size=1,
        max_size=8,
    )
)
def test_no_other_distribution_has_a_higher_likelihood(rows):
    entry, wait, width, failed, weights = map(np.array, zip(*rows))
    lower = entry + wait + (failed & (width == 0))
    upper = np.where(failed, lower + width, np.inf)
    first = np.where(lower == upper, lower - 0.5, lower)

    def loglike(ages, jumps):
        def between(a, b):
            return ((ages > a[:, None]) & (ages <= b[:, None])) @ jumps

        failing = np.log(-np.expm1(-between(first, upper)[failed]))
        return weights[failed] @ failing - weights @ between(entry, first)

    steps = turnbull(entry, lower, upper, failed, weights.astype(float))
    grid = np.arange(0.5, 11, 0.5)
    best = optimize.minimize(
        lambda x: -loglike(grid, x), np.full(len(grid), 0.2), bounds=[(1e-9, 30)] * len(grid)
    )
    assert steps.converged
    assert loglike(steps.upper, steps.jump.clip(max=50)) > -best.fun - 1e-6


def test_masked_failures_are_shared_in_proportion_to_the_evidence():
    causes = ["a"] * 30 + ["b"] * 10 + ["a|b"] * 20
    found = estimate({"time": 5.0, "cause": causes})
    assert_allclose(found.cumulative_incidence(5), [0.75, 0.25], atol=1e-4)


@pytest.mark.parametrize(
    "scheme, late",
    [
        (right_censor(130), False),
        (
            mixture(right_censor(130), periodic(25, tau=125), left_censor(70), weights=[1, 1, 1]),
            True,
        ),
    ],
)
def test_it_is_consistent_under_heavy_masking_of_unequal_components(scheme, late):
    n, ages = 100_000, [10, 25, 50, 75, 100, 120]
    entry = np.random.default_rng(0).uniform(-20, 20, n).clip(0) if late else None
    found = estimate(UNEQUAL.simulate(n, 0.6, scheme, entry=entry, rng=1))
    # An even split of the masked failures is wrong by 0.2.
    assert_allclose(found.cumulative_incidence(ages), UNEQUAL.cumulative_incidence(ages), atol=0.01)
    assert_allclose(found.cumulative_incidence(ages).sum(axis=1), 1 - found.sf(ages))


def test_the_earliest_masked_failures_go_to_the_component_that_fails_early():
    system = msm.SeriesSystem({"early": msm.Weibull(0.5, 400), "late": msm.Weibull(1.5, 40)})
    found = estimate(system.simulate(50_000, 0.6, rng=2)).cumulative_incidence(0.05)
    # Of the 560 failures expected by then, 2 are the late component's, and 340 list it.
    assert found.late * 50_000 < 15


def test_weights_equal_repeated_rows_and_the_model_plays_no_part():
    data = msm.datasets.load_pumps()
    weights = np.random.default_rng(2).integers(0, 4, len(data))
    weighted = msm.WeibullSeries.from_frame(data, freq_weights=weights).fit().nonparametric()
    repeated = estimate(data.loc[data.index.repeat(weights)].reset_index(drop=True))
    pd.testing.assert_frame_equal(weighted.summary_frame(), repeated.summary_frame(), atol=1e-5)


def test_the_curves_are_nan_where_inspections_leave_them_open():
    found = estimate(
        {
            "t": [10, 10, 20, 30, 30],
            "omega": ["left", "interval", "right", "exact", "right"],
            "t_upper": [None, 20, None, None, None],
        }
    )
    ages = [0, 5, 10, 15, 20, 25, 30, 31, np.nan]
    assert_allclose(found.sf(ages), [1, np.nan, 0.8, np.nan, 0.6, 0.6, 0.3, np.nan, np.nan])
    expected = [[0, 10, 1, 0.8], [10, 20, 0.8, 0.6], [30, np.inf, 0.3, 0]]
    assert_allclose(found.undetermined, expected)
    assert np.isnan(found.cumulative_incidence(15)).all()
    assert estimate({"time": [1.0, 2.0]}).sf(np.inf) == 0


def test_components_always_masked_together_get_no_incidence():
    data = UNEQUAL.simulate(200, groups=[["a", "b"]], rng=3).assign(x_spare=False)
    with pytest.warns(msm.IdentificationWarning):
        results = msm.ExponentialSeries.from_frame(data).fit()
    with pytest.warns(msm.IdentificationWarning, match="cannot tell apart 'a' and 'b'"):
        overall = results.nonparametric().cumulative_incidence(np.inf)
    assert_allclose(overall[["a", "b", "c", "spare"]], [np.nan, np.nan, data.x_c.mean(), 0])


def test_an_early_empty_risk_set_is_reported_and_can_be_skipped():
    model = msm.ExponentialSeries([2, 8, 9, 12], status=[1, 1, 1, 0], entry=[1, 5, 5, 6])
    with pytest.warns(msm.IdentificationWarning, match="failed by age 2.*age="):
        assert model.fit().nonparametric().sf(8) == 0
    later = model.fit().nonparametric(age=3)
    assert later.age == 5
    assert_allclose(later.sf([4, 5, 8, 9]), [np.nan, 1, 2 / 3, 1 / 3])


def test_ages_with_no_unit_under_observation_are_reported():
    model = msm.ExponentialSeries([2, 8, 9], status=[0, 1, 0], entry=[0, 5, 5])
    with pytest.warns(msm.IdentificationWarning, match="between ages 2 and 5"):
        model.fit().nonparametric()


def test_a_subset_is_the_estimate_from_those_rows_alone():
    data = msm.datasets.load_pumps().set_axis(np.arange(400)[::-1] * 2)
    data["site"] = np.arange(400) % 3
    results = msm.ExponentialSeries.from_formula("t ~ 1", data, subset=data.site > 0).fit()
    expected = estimate(data[data.site == 2]).summary_frame()
    for subset in (data.site == 2, data.index[data.site == 2]):
        found = results.nonparametric(subset=subset).summary_frame()
        pd.testing.assert_frame_equal(found, expected)


def test_survivors_alone_give_a_flat_curve():
    results = msm.ExponentialSeries([1, 2, 3], status=[1, 0, 0]).fit()
    found = results.nonparametric(subset=[False, True, True])
    assert_allclose(found.sf([0, 3, 4]), [1, 1, np.nan])


@pytest.mark.parametrize("age", [-1, np.nan, np.inf, "old", 99])
def test_an_impossible_age_is_refused(age):
    with pytest.raises(ValueError, match="age must be|No unit is known"):
        estimate({"time": [1.0, 2.0]}, age=age)
