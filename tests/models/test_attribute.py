"""The probable cause of each failure."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import maskedsm as msm

SYSTEM = msm.SeriesSystem([msm.Weibull(0.7, 200), msm.Exponential(1 / 150), msm.LogNormal(4, 0.6)])
FAMILIES = ["weibull", "exponential", "lognormal"]


def test_shares_match_integration_for_every_kind_of_row_under_the_callers_index():
    observe = msm.observe
    schemes = observe.right_censor(90), observe.left_censor(60), observe.periodic(25, 90)
    exog = pd.DataFrame({"load": np.linspace(0, 1, 150)}, [f"unit {i}" for i in range(150, 0, -1)])
    scheme = observe.mixture(*schemes, weights=[0.4, 0.3, 0.3])
    data = SYSTEM.simulate(150, p=0.4, observe=scheme, exog=exog, entry=5, rng=1)
    data.loc["unit 150", "load"] = np.nan
    results = msm.SeriesModel.from_formula(
        "t ~ load", data, families=FAMILIES, missing="drop"
    ).fit()
    shares = results.attribute()
    failed = data.dropna(subset="load").query("omega != 'right'")
    assert shares.index.equals(failed.index)
    assert list(shares) == ["1", "2", "3"]
    assert_allclose(shares.sum(axis=1), 1)
    masked = failed.assign(size=failed[["x1", "x2", "x3"]].sum(axis=1)).query("size > 1")
    for label, row in masked.groupby(["omega", "size"], observed=True).head(1).iterrows():
        system = results.system({"load": row["load"]})

        def densities(t, system=system):
            return np.array([system[j].hazard(t) for j in system]) * system.sf(t)

        window = (5, row["t"]) if row["omega"] == "left" else (row["t"], row["t_upper"])
        exact = row["omega"] == "exact"
        odds = densities(row["t"]) if exact else integrate.quad_vec(densities, *window)[0]
        odds = odds * row[["x1", "x2", "x3"]].to_numpy(float)
        assert_allclose(shares.loc[label], odds / odds.sum(), rtol=1e-6)


def test_exponential_shares_add_up_to_each_rate_times_the_exposure():
    data = SYSTEM.simulate(80, p=0.4, observe=msm.observe.right_censor(60), rng=2)
    data["n"] = np.arange(80) % 4
    results = msm.ExponentialSeries.from_frame(data, freq_weights="n").fit()
    shares = results.attribute()
    assert_allclose(data.loc[shares.index, "n"] @ shares, results.params * (data["t"] @ data["n"]))


def test_a_component_that_never_fails_gets_no_share():
    model = msm.ExponentialSeries([1.0, 2, 3, 4], candidates=["a", "a", "a", "a|b"])
    with pytest.warns(msm.IdentificationWarning):
        results = model.fit()
    assert results.attribute().to_numpy().tolist() == [[1, 0]] * 4


def test_the_split_between_twins_is_said_to_be_arbitrary():
    with pytest.warns(msm.IdentificationWarning):
        results = msm.ExponentialSeries([1.0, 2, 3], candidates=["a|b", "a|b", "c"]).fit()
    with pytest.warns(msm.IdentificationWarning, match="'a' and 'b' are always masked together"):
        shares = results.attribute()
    assert shares["c"].tolist() == [0, 0, 1]
