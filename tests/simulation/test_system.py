"""A system's distribution, against scipy.stats and plain integration."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import maskedsm as msm
from maskedsm.lifetimes.base import from_working
from maskedsm.lifetimes.kernel import ABSENT


class Linear(msm.Lifetime):
    param_names = ("slope",)

    def hazard(self, t):
        return self.slope * t


class Fading(msm.Lifetime):
    """A share exp(-total) never fails."""

    param_names = ("total",)

    def hazard(self, t):
        return self.total * np.exp(-t)


class Falling(msm.Lifetime):
    param_names = ("base",)

    def hazard(self, t):
        return self.base - t


PAIRS = {
    "board": (msm.Weibull(0.7, 200), stats.weibull_min(0.7, scale=200)),
    "seal": (msm.Exponential(1 / 150), stats.expon(scale=150)),
    "shaft": (msm.LogNormal(4.5, 0.6), stats.lognorm(0.6, scale=np.exp(4.5))),
    "valve": (msm.Gamma(2.5, 60), stats.gamma(2.5, scale=60)),
    "relay": (msm.LogLogistic(3, 140), stats.fisk(3, scale=140)),
    "belt": (msm.Gompertz(0.05, 40), stats.gompertz(0.05, scale=40)),
    "fuse": (msm.Pareto(0.8, 30), stats.pareto(0.8, scale=30)),
    "own": (Linear(1e-4), stats.rayleigh(scale=100)),
}
EVERY = msm.SeriesSystem({name: pair[0] for name, pair in PAIRS.items()})
BATHTUB = msm.SeriesSystem([msm.Weibull(0.7, 200), msm.Weibull(1, 150), msm.Weibull(2, 100)])
NEVER = from_working(msm.Weibull, [np.nan], ABSENT)


def survival(t):
    return np.prod([law.sf(t) for _, law in PAIRS.values()], axis=0)


def hazards(t):
    return np.array([law.pdf(t) / law.sf(t) for _, law in PAIRS.values()])


def test_curves_are_those_of_the_minimum_of_the_components():
    t = np.array([0.5, 20, 45, 130])
    assert_allclose(EVERY.sf(t), survival(t), rtol=1e-9)
    assert_allclose(EVERY.cdf(t), 1 - survival(t), rtol=1e-9)
    assert_allclose(EVERY.cum_hazard(t), -np.log(survival(t)), rtol=1e-9)
    assert_allclose(EVERY.hazard(t), hazards(t).sum(axis=0), rtol=1e-9)
    assert_allclose(EVERY.pdf(t), hazards(t).sum(axis=0) * survival(t), rtol=1e-9)
    assert_allclose(EVERY.cause_probability(t).T, hazards(t) / hazards(t).sum(axis=0), rtol=1e-9)
    assert_allclose(EVERY.ppf(1 - survival(t)), t, rtol=1e-8)


def test_mean_and_incidence_match_plain_integration():
    def integral(f, stop):
        return integrate.quad_vec(f, 0, stop, points=[30], epsrel=1e-8)[0]

    # t = x ** 4 removes the infinite density at 0.
    incidence = integrate.quad_vec(
        lambda x: 4 * x**3 * hazards(x**4) * survival(x**4), 0, 60**0.25, points=[30**0.25]
    )[0]
    assert EVERY.mean() == pytest.approx(integral(survival, 300), rel=1e-8)
    assert_allclose(EVERY.cumulative_incidence(60), incidence, rtol=1e-7)
    assert list(EVERY.cumulative_incidence([60]).columns) == list(PAIRS)
    assert EVERY.cumulative_incidence().sum() == pytest.approx(1, abs=1e-9)


def test_a_tiny_incidence_keeps_its_digits():
    system = msm.SeriesSystem([msm.Exponential(1), msm.Weibull(9, 1e6)])
    t = np.array([1e-9, 2, 1e4])
    assert_allclose(
        system.cumulative_incidence(t)["2"],
        1e-54 * special.gamma(10) * special.gammainc(9, t),
        1e-9,
    )


@given(
    st.lists(st.tuples(st.floats(0.2, 30), st.floats(-4, 4)), min_size=1, max_size=5),
    st.floats(-20, 20),
    st.floats(1e-12, 1 - 1e-9),
)
def test_quantiles_and_incidence_agree_with_the_cdf_in_any_unit(parts, log_unit, q):
    system = msm.SeriesSystem([msm.Weibull(k, np.exp(eta + log_unit)) for k, eta in parts])
    t = system.ppf(q)
    assert system.cdf(t) == pytest.approx(q, rel=1e-9)
    assert system.cumulative_incidence(t).sum() == pytest.approx(q, rel=1e-8)
    assert system.cumulative_incidence().sum() == pytest.approx(1, rel=1e-8)


def test_results_take_the_shape_of_the_argument():
    assert isinstance(BATHTUB.sf(10), float) and isinstance(BATHTUB.ppf(0.1), float)
    assert isinstance(BATHTUB.rvs(rng=1), float)
    assert BATHTUB.pdf(np.ones((2, 3))).shape == BATHTUB.rvs((2, 3), rng=1).shape == (2, 3)
    assert EVERY.sf([]).shape == EVERY.ppf([]).shape == (0,)
    assert EVERY.cumulative_incidence([]).shape == EVERY.cause_probability([]).shape == (0, 8)


def test_the_ends_of_the_time_axis():
    t = [-1, 0, np.inf, np.nan]
    assert_allclose(BATHTUB.sf(t), [1, 1, 0, np.nan])
    assert_allclose(BATHTUB.pdf(t), [0, np.inf, 0, np.nan])
    assert_allclose(BATHTUB.cumulative_incidence(t).sum(axis=1, skipna=False), [0, 0, 1, np.nan])
    assert_allclose(BATHTUB.ppf([0, 1]), [0, np.inf])
    assert_allclose(BATHTUB.cause_probability([0, np.inf]), [[1, 0, 0], [0, 0, 1]])
    assert msm.SeriesSystem([msm.Pareto(2, 5), msm.Pareto(1, 7)]).ppf(0) == pytest.approx(5)


def test_cause_probability_survives_hazards_that_underflow():
    system = msm.SeriesSystem([msm.Weibull(50, 1), msm.Weibull(50, 3 ** (-1 / 50))])
    assert system.hazard(1e-20) == 0
    assert_allclose(system.cause_probability([0, 1e-20, 1e20, np.inf]), [[0.25, 0.75]] * 4)


@pytest.mark.parametrize(
    ("shapes", "mean"), [([0.9], np.inf), ([0.5, 0.5], np.inf), ([0.5, 0.51], 101), ([1, 2], 1.5)]
)
def test_the_mean_is_finite_when_the_tail_indices_add_to_more_than_one(shapes, mean):
    assert msm.SeriesSystem([msm.Pareto(k, 1) for k in shapes]).mean() == pytest.approx(mean, 1e-8)


def test_a_component_that_never_fails_changes_nothing():
    system = msm.SeriesSystem([*BATHTUB.components.values(), NEVER])
    t = [0, 30, np.inf]
    assert_allclose(system.hazard(t), BATHTUB.hazard(t))
    assert_allclose([system.mean(), system.ppf(0.1)], [BATHTUB.mean(), BATHTUB.ppf(0.1)])
    assert_allclose(system.cumulative_incidence(), [*BATHTUB.cumulative_incidence(), 0])
    assert not system.cause_probability(t)["4"].any()
    assert not system.simulate(200, entry=5, rng=1).x4.any()


def test_a_system_that_cannot_fail():
    system = msm.SeriesSystem([NEVER, from_working(msm.Exponential, [], ABSENT)])
    assert system.mean() == system.ppf(0.1) == system.rvs(rng=1) == np.inf
    assert system.sf(np.inf) == 1 and not system.cumulative_incidence().any()


def test_a_system_in_which_some_units_never_fail():
    system = msm.SeriesSystem([Fading(0.2), Fading(0.6)])
    assert_allclose(system.cumulative_incidence(), np.array([0.25, 0.75]) * -np.expm1(-0.8), 1e-8)
    assert_allclose(system.cause_probability(), [0.25, 0.75], 1e-8)
    assert system.mean() == system.ppf(0.9) == np.inf
    assert system.sf(1e3) == pytest.approx(np.exp(-0.8))
    with pytest.raises(ValueError, match="never fail"):
        system.simulate(50, rng=1)
    data = system.simulate(50, observe=msm.observe.right_censor(3), latent=True, rng=1)
    assert (data.true_cause.isna() == np.isinf(data.true_time)).all()


@pytest.mark.parametrize(
    "use", [lambda s: s.sf(3), lambda s: s.mean(), lambda s: s.ppf(0.9), lambda s: s.rvs(50, 1)]
)
def test_a_negative_hazard_names_its_family(use):
    with pytest.raises(ValueError, match="family Falling"):
        use(msm.SeriesSystem([Falling(1), msm.Exponential(0.01)]))


def test_random_lifetimes_follow_the_system():
    assert stats.kstest(EVERY.rvs(3000, rng=1), lambda t: 1 - survival(t)).pvalue > 0.001


def test_equal_shapes_make_one_weibull():
    system = msm.SeriesSystem([msm.Weibull(1.5, scale) for scale in (100, 150, 200)])
    single = system.equivalent_weibull()
    assert_allclose(single.sf([5, 80]), system.sf([5, 80]))
    assert single.mean() == pytest.approx(system.mean(), rel=1e-9)
    mixed = msm.SeriesSystem([msm.Exponential(0.01), msm.Weibull(1, 25), NEVER])
    assert mixed.equivalent_weibull().params == pytest.approx({"shape": 1, "scale": 20})
    with pytest.raises(ValueError, match=r"shapes differ \(0.7, 1 and 2\)"):
        BATHTUB.equivalent_weibull()
    with pytest.raises(ValueError, match="'shaft'"):
        EVERY.equivalent_weibull()


def test_components_are_reached_and_removed_by_name():
    assert EVERY["seal"] == msm.Exponential(1 / 150) and "seal" in EVERY and len(EVERY) == 8
    assert BATHTUB[1] == BATHTUB["1"] == msm.Weibull(0.7, 200)
    assert BATHTUB.without(2).names == ("1", "3")
    assert BATHTUB.without(1, 2) == BATHTUB.without([1, 2])
    assert EVERY.without("seal").sf(40) == pytest.approx(survival(40) * np.exp(40 / 150))
    with pytest.raises(KeyError, match="no component 0: the system has '1', '2' and '3'"):
        BATHTUB[0]
    with pytest.raises(ValueError, match="no component 'sael'"):
        EVERY.without("sael")
    with pytest.raises(ValueError, match="every component"):
        BATHTUB.without(1, 2, 3)


def test_a_system_survives_repr_and_pickle():
    assert (
        eval(repr(BATHTUB), {name: getattr(msm, name) for name in ("SeriesSystem", "Weibull")})
        == BATHTUB
    )
    assert pickle.loads(pickle.dumps(BATHTUB)) == BATHTUB


@pytest.mark.parametrize(
    ("components", "error", "message"),
    [
        ([], ValueError, "not 0"),
        (msm.Weibull(1, 2), TypeError, "dict of components"),
        ([msm.Weibull], TypeError, "with its parameters"),
        ({"a": NEVER, "A": NEVER}, ValueError, "its own name"),
    ],
)
def test_what_is_not_a_system_is_refused(components, error, message):
    with pytest.raises(error, match=message):
        msm.SeriesSystem(components)


def test_a_percentage_is_not_a_share():
    with pytest.raises(ValueError, match="between 0 and 1, not 10"):
        BATHTUB.ppf(10)
