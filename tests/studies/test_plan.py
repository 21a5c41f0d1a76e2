"""The expected information, against closed forms, enumeration and simulation."""

import math
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import maskedsm as msm
from maskedsm.lifetimes.base import from_working
from maskedsm.lifetimes.kernel import ABSENT
from maskedsm.observe import left_censor, mixture, periodic, right_censor

BATHTUB = msm.SeriesSystem([msm.Weibull(0.7, 200), msm.Weibull(1, 150), msm.Weibull(2, 100)])
MIXED = msm.SeriesSystem([msm.LogNormal(4.5, 0.8), msm.Gamma(0.8, 200), msm.Gompertz(0.2, 60)])
RATES = np.array([1, 1.1, 0.95])
EXPONENTIAL = msm.SeriesSystem(map(msm.Exponential, RATES))


class OwnWeibull(msm.Lifetime):
    param_names = ("shape", "scale")

    def hazard(self, t):
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)


def information(system, observe, p=0.3, **keywords):
    return msm.plan_study(system, p=p, observe=observe, **keywords).information.to_numpy()


def assert_same_information(one, other, tolerance):
    size = np.sqrt(np.outer(np.diag(other), np.diag(other)))
    assert_allclose(one / size, other / size, rtol=0, atol=tolerance)


def enumerated(system, outcomes, p):
    """The mean outer product of the model's own score over (t, omega, t_upper, weight) and sets."""
    rows = []
    for t, omega, upper, weight in outcomes:
        if omega == "right":
            rows.append((t, omega, upper, weight, False, False, False))
            continue
        for ticks in list(product([False, True], repeat=3))[1:]:
            chance = p ** (sum(ticks) - 1) * (1 - p) ** (3 - sum(ticks))
            rows.append((t, omega, upper, weight * chance, *ticks))
    frame = pd.DataFrame(rows, columns=["t", "omega", "t_upper", "mass", "x1", "x2", "x3"])
    parts = system.components.values()
    model = msm.SeriesModel.from_frame(frame, families=[type(part) for part in parts])
    true = [value for part in parts for value in part.params.values()]
    mass, score = frame.mass.to_numpy() * np.exp(model.loglikeobs(true)), model.score_obs(true)
    assert mass.sum() == pytest.approx(1, abs=1e-7)
    return score.T * mass @ score


def legendre(low, high, power=1):
    """Gauss nodes and weights in x, for t = low + (high - low) x ** power."""
    x, w = np.polynomial.legendre.leggauss(60)
    x = (x + 1) / 2
    return zip(low + (high - low) * x**power, (high - low) * power * x ** (power - 1) * w / 2)


def inspected(ages, weight=1.0):
    spans = [(a, "interval", b, weight) for a, b in zip([0, *ages], ages)]
    return [*spans, (ages[-1], "right", np.nan, weight)]


@pytest.mark.parametrize("tau", [np.inf, 0.4, 1e-9])
def test_unmasked_exponentials_have_a_closed_form(tau):
    plan = msm.plan_study(EXPONENTIAL, msm.ExponentialSeries, observe=right_censor(tau))
    failures = 500 * RATES / RATES.sum() * -np.expm1(-RATES.sum() * tau)
    assert_allclose(plan.expected_failures(500), failures, rtol=1e-9)
    assert_allclose(plan.std_err(n=500), RATES / np.sqrt(failures), rtol=1e-9)


@pytest.mark.parametrize("shape", [0.05, 1.5, 40])
def test_one_weibull_has_the_textbook_covariance(shape):
    cov = msm.plan_study(msm.SeriesSystem([msm.Weibull(shape, 7)])).cov_params(1)
    c, b = 6 / np.pi**2, 1 - np.euler_gamma
    expected = [[c * shape**2, c * b * 7], [c * b * 7, (1 + c * b**2) * (7 / shape) ** 2]]
    assert_allclose(cov, expected, rtol=1e-8)


@pytest.mark.parametrize("m", [12, 20, 60])
@pytest.mark.parametrize("p", [0.05, 0.9])
def test_many_like_components_need_only_the_size_of_the_set(m, p):
    others = np.arange(m)
    chance = stats.binom.pmf(others, m - 1, p) / (1 + others) / m
    expected = np.full((m, m), chance @ others / (m - 1))
    np.fill_diagonal(expected, chance.sum())
    assert_allclose(
        information(msm.SeriesSystem([msm.Exponential(1)] * m), None, p), expected, 1e-8
    )


@pytest.mark.parametrize("system", [BATHTUB, MIXED])
def test_every_scheme_matches_enumeration(system):
    watched = [(t, "exact", np.nan, w) for t, w in legendre(0, 110, power=6)]
    watched.append((110, "right", np.nan, 1))
    assert_same_information(
        information(system, right_censor(110)), enumerated(system, watched, 0.3), 1e-7
    )
    blend = mixture(periodic(25, 110), left_censor(70), weights=[3, 1])
    outcomes = inspected([25, 50, 75, 100, 110], 0.75) + inspected([70], 0.25)
    assert_same_information(
        information(system, blend, 0.6), enumerated(system, outcomes, 0.6), 1e-8
    )


@pytest.mark.parametrize("tau", [25, 100])
def test_a_random_phase_matches_enumeration(tau):
    phases = [*legendre(0, tau % 40, power=4), *legendre(tau % 40, 40)]
    outcomes = [row for a, w in phases for row in inspected([*np.arange(a, tau, 40), tau], w / 40)]
    planned = information(BATHTUB, periodic(40, tau, random_phase=True))
    assert_same_information(planned, enumerated(BATHTUB, outcomes, 0.3), 1e-4)


def test_a_random_tau_matches_enumeration():
    ends = [(tau, w / 80) for span in [(10, 40), (40, 80), (80, 90)] for tau, w in legendre(*span)]
    outcomes = [row for tau, w in ends for row in inspected([*np.arange(40, tau, 40), tau], w)]
    planned = information(BATHTUB, periodic(40, stats.uniform(10, 80)))
    assert_same_information(planned, enumerated(BATHTUB, outcomes, 0.3), 1e-4)


def test_exponential_censoring_is_one_more_competing_risk():
    for law in (stats.expon(scale=1 / 2), msm.Exponential(2)):
        expected = np.diag(1 / RATES / (RATES.sum() + 2))
        assert_same_information(information(EXPONENTIAL, right_censor(law), 0), expected, 1e-7)


@pytest.mark.parametrize("scheme", [right_censor, left_censor, lambda tau: periodic(30, tau)])
def test_a_discrete_tau_is_a_mixture(scheme):
    law = stats.rv_discrete(values=([20, 45, 70], [0.2, 0.333, 0.467]))
    expected = information(BATHTUB, mixture(*map(scheme, law.xk), weights=law.pk))
    assert_same_information(information(BATHTUB, scheme(law)), expected, 1e-8)


@pytest.mark.parametrize("scheme", [right_censor, lambda tau: periodic(15, tau, random_phase=True)])
def test_values_per_unit_give_the_mean_over_units(scheme):
    tau, p = np.linspace(46, 54, 24), np.linspace(0.9, 0, 24)
    expected = np.mean([information(BATHTUB, scheme(a), b) for a, b in zip(tau, p)], axis=0)
    assert_same_information(information(BATHTUB, scheme(tau), p), expected, 1e-5)


@pytest.mark.parametrize("random_phase", [False, True])
def test_ever_closer_inspections_approach_exact_times(random_phase):
    system = msm.SeriesSystem([msm.Weibull(2, 100), msm.LogLogistic(3, 80)])
    planned = information(system, periodic(0.01, random_phase=random_phase))
    assert_same_information(planned, information(system, None), 1e-6)


@given(
    st.lists(st.tuples(st.floats(0.4, 6), st.floats(0.5, 3)), min_size=1, max_size=3),
    st.floats(0, 0.9),
    st.floats(1e-6, 1e6),
)
def test_a_coarser_record_never_carries_more_information(parts, p, unit):
    system = msm.SeriesSystem([msm.Weibull(shape, scale * unit) for shape, scale in parts])
    tau = system.ppf(0.7)
    designs = [(right_censor(tau), p / 2), (right_censor(tau), p), (periodic(tau / 4, tau), p)]
    finest, *coarser = (information(system, *design) for design in designs)
    size = np.sqrt(np.outer(np.diag(finest), np.diag(finest)))
    for more, less in zip([finest, *coarser], coarser):
        assert np.linalg.eigvalsh((more - less) / size).min() > -1e-8


@pytest.mark.parametrize(
    ("system", "model", "fixed", "design"),
    [
        (
            BATHTUB,
            msm.WeibullSeries,
            {},
            {"observe": periodic(20, msm.Weibull(2, 90), random_phase=True)},
        ),
        (
            msm.SeriesSystem([msm.Weibull(1.5, s) for s in (100, 150, 200)]),
            msm.HomogeneousWeibullSeries,
            {},
            {"observe": left_censor(stats.uniform(5, 150))},
        ),
        (EXPONENTIAL, msm.ExponentialSeries, {"rate_1": 1}, {"groups": [[1, 2]]}),
        (
            msm.SeriesSystem([msm.Pareto(1.2, 20), msm.LogLogistic(2, 50)]),
            msm.SeriesModel,
            {"minimum_1": 20},
            {},
        ),
    ],
)
def test_planned_errors_are_those_of_a_large_sample(system, model, fixed, design):
    plan = msm.plan_study(system, model, p=0.3, fixed=fixed, **design)
    study = msm.monte_carlo(system, model, n=40_000, nrep=1, p=0.3, fixed=fixed, rng=1, **design)
    # At this size an estimated standard error is itself uncertain by up to 3%.
    assert_allclose(study.bse.iloc[0], plan.std_err(40_000), rtol=0.08)
    assert (abs(study.estimates.iloc[0] - plan.params) < 4 * plan.std_err(40_000)).all()


def test_a_family_with_only_a_hazard_gives_the_same_plan():
    own = msm.SeriesSystem([OwnWeibull(**part.params) for part in BATHTUB.components.values()])
    scheme = mixture(right_censor(), periodic(20, 100))
    assert_same_information(information(own, scheme), information(BATHTUB, scheme), 1e-6)


def test_an_exponential_is_placed_within_wider_models():
    assert_allclose(
        msm.plan_study(EXPONENTIAL, msm.HomogeneousWeibullSeries).params, [1, *1 / RATES]
    )
    assert_allclose(msm.plan_study(EXPONENTIAL, families="gamma").params[1::2], 1 / RATES)
    known = msm.plan_study(EXPONENTIAL, msm.HomogeneousWeibullSeries, p=0.3, fixed={"shape": 1})
    plain = msm.plan_study(EXPONENTIAL, p=0.3)
    assert_allclose(known.summary_frame(9).rel_width, plain.summary_frame(9).rel_width)


def test_the_sample_size_is_the_least_that_reaches_the_width():
    plan = pickle.loads(pickle.dumps(msm.plan_study(BATHTUB, p=0.3, observe=right_censor(120))))
    n = plan.sample_size("scale_1", rel_width=0.2, alpha=0.1)
    widths = [2 * stats.norm.ppf(0.95) * plan.std_err(k)["scale_1"] / 200 for k in (n, n - 1)]
    assert widths[0] <= 0.2 < widths[1]
    assert plan.sample_size("scale_1", width=40, alpha=0.1) == n
    assert plan.sample_size(rel_width=0.2) == max(
        plan.sample_size(k, 0.2) for k in plan.params.index
    )


def unidentified(message, *args, **keywords):
    with pytest.warns(msm.IdentificationWarning, match=message):
        return msm.plan_study(*args, **keywords)


def test_a_group_is_not_identified_but_the_rest_is_as_if_it_were_one_component():
    plan = unidentified(
        "'rate_1' and 'rate_2'.*masked together", EXPONENTIAL, p=0.3, groups=[[1, 2]]
    )
    merged = msm.plan_study(msm.SeriesSystem([msm.Exponential(2.1), msm.Exponential(0.95)]), p=0.3)
    assert_allclose(plan.std_err(50), [np.inf, np.inf, merged.std_err(50).iloc[1]])
    assert plan.sample_size("rate_1", 0.2) == plan.sample_size(rel_width=0.2) == math.inf


def test_full_masking_leaves_only_a_common_shape():
    system = msm.SeriesSystem([msm.Weibull(2, 5), msm.Weibull(2, 9)])
    plan = unidentified("masked together", system, msm.HomogeneousWeibullSeries, p=1)
    assert_allclose(plan.std_err(1), [2 * np.sqrt(6) / np.pi, np.inf, np.inf])
    assert np.isinf(unidentified("masked together", BATHTUB, p=1).std_err(100)).all()


@pytest.mark.parametrize("scheme", [left_censor(80), periodic(200, 80)])
def test_one_inspection_cannot_give_a_shape(scheme):
    plan = unidentified("too few distinct ages", BATHTUB, p=0.3, observe=scheme)
    assert np.isinf(plan.std_err(1e9)).all()


def test_an_inspection_after_every_unit_has_failed_says_nothing():
    system = msm.SeriesSystem([msm.Exponential(1)])
    late = msm.plan_study(system, observe=left_censor(35))
    assert_allclose(late.std_err(1), np.sqrt(np.expm1(35)) / 35, rtol=1e-6)
    assert np.isinf(unidentified("late in life", system, observe=left_censor(99)).std_err(1)).all()


def test_a_component_that_cannot_fail_in_time_is_named():
    never = from_working(msm.Weibull, [np.nan], ABSENT)
    system = msm.SeriesSystem({"a": msm.Exponential(1), "b": never, "c": msm.Pareto(2, 5)})
    plan = unidentified(
        "due to 'b' and 'c'", system, observe=right_censor(1), fixed={"minimum_c": 5}
    )
    assert_allclose(plan.std_err(1), [(1 - np.exp(-1)) ** -0.5, np.inf, np.inf, np.inf])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"system": [msm.Weibull(1, 2)]}, "must be a SeriesSystem"),
        ({"model": "weibull"}, "must be a class"),
        ({"model": msm.ExponentialSeries}, "cannot describe '1' and '3'"),
        ({"model": msm.HomogeneousWeibullSeries}, "cannot describe"),
        ({"fixed": {"shape_1": 1}}, "shape_1=1 cannot describe '1'"),
        ({"fixed": {"shape": 1}}, "no parameter 'shape'"),
        ({"system": msm.SeriesSystem([msm.Pareto(1, 2)])}, "fixed={'minimum_1'"),
        ({"observe": mixture(left_censor(9), lambda t: (t, "exact"))}, "Use monte_carlo"),
        ({"p": [0.1, 0.2], "observe": right_censor([1, 2, 3])}, "same length"),
        ({"p": -0.1}, "between 0 and 1"),
    ],
)
def test_what_cannot_be_planned_is_refused(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        msm.plan_study(**{"system": BATHTUB, **keywords})


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda plan: plan.std_err(0), "n must be one positive"),
        (lambda plan: plan.sample_size("mu_1"), "either rel_width or width"),
        (lambda plan: plan.sample_size("mu", 0.2), "among 'mu_1' and 'sigma_1'"),
        (lambda plan: plan.sample_size("mu_1", 0.2), "is 0, so give width"),
        (lambda plan: plan.sample_size("sigma_1", -1), "rel_width must be"),
        (lambda plan: plan.sample_size("sigma_1", 20), "For 20%, write 0.2"),
        (lambda plan: plan.summary_frame(10, alpha=95), "alpha"),
    ],
)
def test_a_question_without_an_answer_is_refused(question, message):
    with pytest.raises((ValueError, TypeError), match=message):
        question(msm.plan_study(msm.SeriesSystem([msm.LogNormal(0, 1)])))
