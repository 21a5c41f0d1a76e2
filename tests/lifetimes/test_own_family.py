"""A family defined by its hazard alone."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import maskedsm as msm
from maskedsm.lifetimes import kernel_of


class HazardOnly(msm.Lifetime):
    param_names = ("shape", "scale")

    def hazard(self, t):
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)


class WithCumulative(HazardOnly):
    def cum_hazard(self, t):
        return (t / self.scale) ** self.shape


class WithGradients(WithCumulative):
    def hazard_gradient(self, t):
        h = self.hazard(t)
        return h * (1 / self.shape + np.log(t / self.scale)), -h * self.shape / self.scale

    def cum_hazard_gradient(self, t):
        H = self.cum_hazard(t)
        return H * np.log(t / self.scale), -H * self.shape / self.scale


class Steps(msm.Lifetime):
    param_names = ("early", "late")

    def hazard(self, t):
        return self.early if t < 10 else self.late


class Ratio(msm.Lifetime):
    param_names = ("mu", "sigma")
    real_params = ("mu",)

    def hazard(self, t):
        law = stats.lognorm(self.sigma, scale=math.exp(self.mu))
        return law.pdf(t) / law.sf(t)


@pytest.mark.parametrize("family", [HazardOnly, WithCumulative, WithGradients])
@pytest.mark.parametrize("shape", [0.2, 1.0, 3.0, 30.0])
def test_kernel_matches_the_built_in_one(family, shape):
    aux, z = [np.full((1, 1, 1), math.log(shape))], np.linspace(-9, 3, 9)[None, None] / shape
    with np.errstate(all="ignore"):
        ours = kernel_of(family).jets(aux, z)
    for got, expected in zip(ours, kernel_of(msm.Weibull).jets(aux, z)):
        assert_allclose(got.value, expected.value, rtol=1e-10, atol=1e-13)
        for a, b in zip([*got.first, *got.second], [*expected.first, *expected.second]):
            assert_allclose(a, np.broadcast_to(b, z.shape), rtol=1e-6, atol=1e-6 * (1 + shape**2))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(HazardOnly(0.5, 1e6), msm.Weibull(0.5, 1e6)), (Ratio(-3, 0.4), msm.LogNormal(-3, 0.4))],
)
def test_the_whole_distribution_follows_from_the_hazard(ours, theirs):
    q = np.array([1e-5, 0.1, 0.5, 0.999])
    assert_allclose(ours.ppf(q), theirs.ppf(q), rtol=1e-9)
    assert_allclose(ours.cdf(theirs.ppf(q)), q, rtol=1e-9)
    assert_allclose(ours.rvs(20, rng=3), theirs.rvs(20, rng=3), rtol=1e-9)
    assert ours.sf(1e200) == 0


def test_a_scalar_hazard_with_a_jump_is_integrated_exactly():
    assert_allclose(Steps(0.01, 0.2).cum_hazard([4, 10, 25]), [0.04, 0.1, 3.1], rtol=1e-9)


def test_mean_of_an_own_family():
    assert_allclose(HazardOnly(2, 10).mean(), 5 * math.sqrt(math.pi), rtol=1e-8)


def test_only_a_true_time_scale_gives_way_to_covariates():
    class Misnamed(msm.Lifetime):
        param_names = ("rate", "power")

        def hazard(self, t):
            return self.rate * t**self.power

    assert kernel_of(HazardOnly).scale_name == "scale"
    assert kernel_of(Ratio).scale_name == "mu"
    assert kernel_of(Misnamed).scale_name is None


@pytest.mark.parametrize("bad", [-0.1, np.nan])
def test_an_invalid_hazard_is_an_error_that_names_the_family(bad):
    class Broken(msm.Lifetime):
        param_names = ("level",)

        def hazard(self, t):
            return np.where(t < 5, self.level, bad)

    with pytest.raises(ValueError, match=r"family Broken .* hazard\(\)"):
        Broken(0.1).sf(8)


def test_a_family_needs_a_hazard():
    class Empty(msm.Lifetime):
        param_names = ("a",)

    with pytest.raises(TypeError, match="Empty must set param_names and define hazard"):
        Empty(1)


def test_a_built_in_family_can_be_modified_through_super():
    class Doubled(msm.Weibull):
        def hazard(self, t):
            return 2 * super().hazard(t)

    ours, same = Doubled(2, 10), msm.Weibull(2, 10 / math.sqrt(2))
    assert_allclose([ours.cum_hazard(4), ours.mean()], [same.cum_hazard(4), same.mean()], rtol=1e-8)


def test_a_hazard_that_turns_negative_beyond_the_data_has_no_mean():
    class Falling(msm.Lifetime):
        param_names = ("base", "slope")
        real_params = ("slope",)

        def hazard(self, t):
            return self.base + self.slope * t

    for call in (Falling(1.5, -1).mean, lambda: Falling(1.5, -1).ppf(0.99)):
        with pytest.raises(ValueError, match="family Falling"):
            call()
    t = 100 * np.random.default_rng(4).weibull(0.6, 150)
    summary = msm.SeriesModel(np.minimum(t, 100), status=t < 100, families=Falling).fit().summary()
    assert summary.tables[2].data[1][3] == "nan"
    assert "has no mean life" in str(summary)


def test_some_units_never_fail_if_the_hazard_dies_away():
    class Fading(msm.Lifetime):
        param_names = ("level",)

        def hazard(self, t):
            return self.level * np.exp(-t)

    assert_allclose(Fading(1).sf([1e3, np.inf]), math.exp(-1), rtol=1e-9)
    assert Fading(1).ppf(0.9) == Fading(1).mean() == np.inf
