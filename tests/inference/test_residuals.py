"""Residuals, against their definitions and their known distributions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import maskedsm as msm
from maskedsm.observe import left_censor, mixture, periodic, right_censor

SYSTEM = msm.SeriesSystem({"board": msm.Weibull(0.7, 200), "seal": msm.LogNormal(4.3, 0.6)})
FAMILIES = {"board": "weibull", "seal": "lognormal"}


@pytest.fixture(scope="module")
def field():
    rng, n = np.random.default_rng(0), 1500
    data = SYSTEM.simulate(
        n,
        0.4,
        mixture(right_censor(120), periodic(30, tau=120), left_censor(70), weights=[1, 1, 1]),
        exog=pd.DataFrame({"load": rng.normal(size=n)}, [f"unit {i}" for i in range(n)]),
        coefficients={"seal": {"load": -0.5}},
        entry=rng.uniform(-30, 30, n).clip(0),
        rng=rng,
    )
    return data, msm.SeriesModel.from_formula("t ~ load", data, families=FAMILIES).fit()


def window(row):
    ends = {"exact": row.t, "right": np.inf, "left": row.t, "interval": row.t_upper}
    return row.t_entry if row.omega == "left" else row.t, ends[row.omega]


def expected_given(row, system, function):
    def density(t):
        return sum(system[name].hazard(t) for name in system if row[f"x_{name}"]) * system.sf(t)

    if row.omega == "exact":
        return function(row.t)
    top = integrate.quad(lambda t: function(t) * density(t), *window(row))[0]
    return top / integrate.quad(density, *window(row))[0]


def test_each_kind_of_row_matches_integration(field):
    data, results = field
    martingale, cox_snell = results.residuals(), results.residuals("cox-snell")
    assert martingale.index.equals(data.index)
    for label, row in data.groupby(["omega", "x_board", "x_seal"]).head(1).iterrows():
        system = results.system({"load": row.load})
        expected = system.cum_hazard(window(row)) - system.cum_hazard(row.t_entry)
        assert_allclose(cox_snell.loc[label], expected, atol=1e-12)
        seal, rival = system["seal"], system["board"]

        def residual(t, row=row, seal=seal, rival=rival):
            caused = row.x_seal and seal.hazard(t) / (
                seal.hazard(t) + row.x_board * rival.hazard(t)
            )
            return caused - seal.cum_hazard(t) + seal.cum_hazard(row.t_entry)

        right = row.omega == "right"
        expected = residual(row.t) if right else expected_given(row, system, residual)
        assert martingale.seal[label] == pytest.approx(expected, abs=1e-6)


def test_a_weibulls_martingale_residuals_are_orthogonal_to_its_covariates(field):
    data, results = field
    board = results.residuals("martingale").board
    assert_allclose([board.sum(), board @ data.load], 0, atol=1e-5)


def test_martingale_residuals_reveal_a_missing_covariate_and_whose_it_is(field):
    data, _ = field
    residuals = msm.SeriesModel.from_frame(data, families=FAMILIES).fit().residuals()
    correlation = residuals.corrwith(data.load)
    assert correlation.seal > 0.3 > 0.15 > abs(correlation.board)


def test_normal_residuals_are_standard_normal_only_under_the_right_model(field):
    _, results = field
    scores = results.residuals("normal", rng=1)
    assert scores.equals(results.residuals("normal", rng=1))
    assert stats.kstest(scores, "norm").pvalue > 0.01
    wearing = msm.SeriesSystem([msm.Weibull(3, 10)]).simulate(300, rng=1)
    wrong = msm.ExponentialSeries.from_frame(wearing).fit().residuals("normal")
    assert stats.kstest(wrong, "norm").pvalue < 1e-6
    assert wrong.idxmin() == wearing.t.idxmin()


def test_an_endless_window_and_a_component_that_never_failed():
    model = msm.ExponentialSeries(
        [1.0, 2.0, 3.0],
        status=["exact", "interval", "exact"],
        upper=[np.nan, np.inf, np.nan],
        candidates=["a", "a", "a"],
        component_names=["a", "spare"],
    )
    with pytest.warns(msm.IdentificationWarning):
        results = model.fit()
    assert_allclose(results.residuals(), [[2 / 3, 0], [-2 / 3, 0], [0, 0]], atol=1e-7)


def test_an_unknown_kind_is_refused(field):
    with pytest.raises(ValueError, match="'martingale', 'cox-snell', 'normal'"):
        field[1].residuals("pearson")
