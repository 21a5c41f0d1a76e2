"""Every family, beside a Weibull rival, through the whole engine."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import assert_derivatives, four_types, mixed
from scipy import stats

import maskedsm as msm


class LinearWear(msm.Lifetime):
    param_names = ("base", "slope")

    def hazard(self, t):
        return self.base + self.slope * t


class HazardOnly(msm.Lifetime):
    param_names = ("shape", "scale")

    def hazard(self, t):
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)


class LogLinear(msm.Lifetime):
    param_names = ("a", "b")
    real_params = ("a", "b")

    def hazard(self, t):
        return np.exp(self.a + self.b * t)


RIVAL = msm.Weibull(0.8, 200)
FAMILIES = [
    (msm.Exponential(0.01), stats.expon(scale=100), lambda t: mp.exp(-t / 100)),
    (msm.Weibull(3, 90), stats.weibull_min(3, scale=90), lambda t: mp.exp(-((t / 90) ** 3))),
    (
        msm.LogNormal(4, 0.5),
        stats.lognorm(0.5, scale=np.exp(4)),
        lambda t: mp.ncdf(8 - 2 * mp.log(t)),
    ),
    (
        msm.Gamma(3, 30),
        stats.gamma(3, scale=30),
        lambda t: mp.exp(-t / 30) * (1 + t / 30 + t**2 / 1800),
    ),
    (msm.LogLogistic(3, 80), stats.fisk(3, scale=80), lambda t: 1 / (1 + (t / 80) ** 3)),
    (
        msm.Gompertz(0.1, 40),
        stats.gompertz(0.1, scale=40),
        lambda t: mp.exp(-mp.expm1(t / 40) / 10),
    ),
    (msm.Pareto(1.5, 33), stats.pareto(1.5, scale=33), lambda t: min(33 / t, 1) ** mp.mpf(1.5)),
]


@pytest.mark.parametrize(("ours", "theirs", "sf"), FAMILIES, ids=[repr(f[0]) for f in FAMILIES])
class TestFamily:
    @staticmethod
    def prepared(ours):
        return {"families": [type(ours), "weibull"]}, [*ours.params.values(), 0.8, 200]

    def test_exact_and_right_rows_match_scipy(self, ours, theirs, sf):
        keywords, params = self.prepared(ours)
        t, rival = np.array([40.0, 70, 150]), stats.weibull_min(0.8, scale=200)
        model = msm.SeriesModel(t, status=[1, 1, 0], candidates=["1", "1|2", ""], **keywords)
        survival = theirs.sf(t) * rival.sf(t)
        own, other = theirs.pdf(t) * rival.sf(t), theirs.sf(t) * rival.pdf(t)
        expected = np.log([own[0], own[1] + other[1], survival[2]])
        assert_allclose(model.loglikeobs(params), expected, rtol=1e-10)

    def test_hard_windows_match_mpmath(self, ours, theirs, sf):
        keywords, params = self.prepared(ours)
        windows = [(0, 50), (1e-3, 5e3), (60, 60 + 1e-7), (300, 310), (34, np.inf)]
        lower, upper = np.transpose(windows)
        model = msm.SeriesModel(
            lower,
            upper=upper,
            status=["interval"] * 5,
            candidates=["1"] * 5,
            component_names=["1", "2"],
            **keywords,
        )

        def integral(a, b):
            # By parts, the density drops out: only the survival function is needed.
            def rival(t):
                return mp.exp(-((t / 200) ** mp.mpf(0.8)))

            def inner(t):
                return (first - sf(t)) * rival(t) * mp.mpf(0.8) / t * (t / 200) ** mp.mpf(0.8)

            a, b = mp.mpf(a) or mp.mpf(10) ** -30, mp.mpf(min(b, 3e4))
            first = sf(a)
            cuts = [a, *(c for c in (1, 33, 90, 200, 301, 600, 3e3) if a < c < b), b]
            return (first - sf(b)) * rival(b) + first * mp.quad(lambda t: inner(t) / first, cuts)

        with mp.workdps(25):
            expected = [float(mp.log(integral(a, b))) for a, b in windows]
        assert_allclose(model.loglikeobs(params), expected, rtol=0, atol=1e-8)

    def test_derivatives_match_finite_differences(self, ours, theirs, sf):
        keywords, params = self.prepared(ours)
        entry = np.linspace(0, 20, 60)
        data = msm.SeriesSystem([ours, RIVAL]).simulate(60, 0.3, four_types(), entry=entry, rng=2)
        assert_derivatives(msm.SeriesModel.from_frame(data, **keywords), params, 1e-5)

    def test_parameters_are_recovered_from_masked_mixed_data(self, ours, theirs, sf):
        keywords, params = self.prepared(ours)
        data = msm.SeriesSystem([ours, RIVAL]).simulate(3000, 0.3, four_types(), rng=3)
        known = {"minimum_1": 33} if isinstance(ours, msm.Pareto) else {}
        fit = msm.SeriesModel.from_frame(data, **keywords).fit_constrained(known)
        assert fit.converged
        assert (np.abs(fit.params - params) <= 3.5 * fit.bse).all()
        assert (fit.bse < 0.25 * fit.params).all()


def test_a_pareto_minimum_must_be_fixed():
    model = msm.SeriesModel([40, 50, 80], families="pareto")
    with pytest.raises(ValueError, match="minimum.*must be held fixed"):
        model.fit()
    shape = 3 / np.log(np.array([40, 50, 80]) / 30).sum()
    assert_allclose(model.fit_constrained({"minimum_1": 30}).params, [shape, 30])
    with pytest.raises(msm.DataError, match="time 40 are impossible"):
        model.fit_constrained({"minimum_1": 45})


@pytest.mark.parametrize("formula", ["t ~ 1", "t ~ load"])
def test_a_hazard_only_weibull_gives_the_built_in_fit(formula):
    data = mixed(250).assign(load=np.linspace(0, 1, 250))
    ours = msm.SeriesModel.from_formula(formula, data, families=HazardOnly).fit()
    theirs = msm.WeibullSeries.from_formula(formula, data).fit()
    assert list(ours.params.index) == list(theirs.params.index)
    assert_allclose(ours.params, theirs.params, rtol=1e-6)
    assert_allclose(ours.bse, theirs.bse, rtol=1e-5)
    assert_allclose(ours.bootstrap(3, rng=1).params, theirs.bootstrap(3, rng=1).params, rtol=1e-4)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e5])
def test_own_families_without_a_scale_need_no_start_in_any_unit(unit):
    truth = LinearWear(0.004 / unit, 2e-4 / unit**2)
    data = msm.SeriesSystem([truth]).simulate(800, observe=four_types(120 * unit), rng=4)
    fit = msm.SeriesModel.from_frame(data, families=LinearWear).fit()
    assert (np.abs(fit.params - list(truth.params.values())) < 3.5 * fit.bse).all()
    # exp(a + b t) is the Gompertz hazard under other names.
    renamed, gompertz = (
        msm.SeriesModel.from_frame(data, families=family).fit()
        for family in (LogLinear, "gompertz")
    )
    assert_allclose(renamed.llf, gompertz.llf, atol=1e-6)
    assert_allclose(
        renamed.bse["b_1"], gompertz.bse["scale_1"] / gompertz.params["scale_1"] ** 2, 1e-3
    )


def test_covariates_stretch_the_time_of_a_family_without_a_scale():
    year = np.random.default_rng(5).normal(2000, 3, 1500)
    life = LinearWear(0.004, 2e-4).rvs(1500, rng=5) * np.exp(0.1 * (year - 2000))
    fit = msm.SeriesModel(life, year, families=LinearWear).fit()
    assert list(fit.params.index) == ["base_1", "slope_1", "x1_1"]
    assert (np.abs(fit.params - [0.004, 2e-4, 0.1]) < 3.5 * fit.bse).all()


@pytest.mark.parametrize("bad", [-1.0, np.nan])
def test_fitting_an_invalid_hazard_names_the_family(bad):
    class Broken(msm.Lifetime):
        param_names = ("level",)

        def hazard(self, t):
            return np.full(np.shape(t), bad * self.level)

    model = msm.SeriesModel.from_frame(mixed(30), families=Broken)
    for call in (model.fit, lambda: model.loglike([1, 1, 1])):
        with pytest.raises(ValueError, match="family Broken"):
            call()
