"""Ways in which a plain subclass of GenericLikelihoodModel goes wrong."""

import ast
import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import NAMED, mixed, watched
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maskedsm as msm

COLUMNS = ["x1", "x2", "x3"]


def test_the_classes_are_statsmodels_classes():
    fit = msm.WeibullSeries.from_frame(watched()).fit()
    assert isinstance(fit.model, GenericLikelihoodModel)
    assert isinstance(fit, GenericLikelihoodModelResults)


def test_the_bootstrap_keeps_each_time_with_its_candidates():
    # Detached from their causes, the early and the late failures would look alike.
    t = np.r_[msm.Weibull(8, 10).rvs(40, rng=1), msm.Weibull(8, 100).rvs(40, rng=2)]
    fit = msm.WeibullSeries(t, candidates=["early"] * 40 + ["late"] * 40).fit()
    _, _, draws = fit.bootstrap(50, rng=1)
    assert (draws["shape_late"] > 5).all()
    assert (draws["shape_early"] < 1).all()


@pytest.mark.parametrize("start", [[50, 1] * 3, [0.02, 1e9] * 3, [300, 1e-3] * 3])
def test_newton_recovers_from_a_wild_start(start):
    model = msm.WeibullSeries.from_frame(mixed(300))
    fit = model.fit(start, method="newton")
    assert fit.converged
    assert_allclose(fit.params, model.fit().params, rtol=1e-6)


def test_the_default_is_newton_and_silent(capsys):
    assert msm.WeibullSeries.from_frame(mixed()).fit().mle_settings["optimizer"] == "newton"
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("method", ["bfgs", "lbfgs", "nm", "powell", "cg", "ncg", "minimize"])
def test_statsmodels_optimizers_reach_the_same_maximum(method, capsys):
    model = msm.WeibullSeries.from_frame(watched())
    fit = model.fit(method=method, disp=0)
    assert fit.converged
    assert_allclose(fit.params, model.fit().params, rtol=1e-6)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("method", ["newton", "bfgs", "nm"])
def test_an_unfinished_fit_is_not_called_converged(method):
    with pytest.warns(ConvergenceWarning):
        fit = msm.WeibullSeries.from_frame(watched()).fit([3, 40] * 3, method, maxiter=1)
    assert not fit.converged
    assert not fit.mle_retvals["converged"]
    assert "did not converge" in str(fit.summary())


@pytest.mark.parametrize(("cls", "k"), list(zip(NAMED, (3, 4, 6))))
def test_information_criteria_count_parameters_not_columns(cls, k):
    plain = cls.from_frame(watched()).fit()
    assert (plain.df_model, plain.df_resid) == (k, 200 - k)
    assert_allclose([plain.aic, plain.bic], -2 * plain.llf + k * np.array([2, np.log(200)]))
    regression = cls.from_frame(watched(), exog=np.linspace(0, 1, 200)).fit()
    assert_allclose(regression.aic, -2 * regression.llf + 2 * (k + 3))


def test_a_blank_upper_end_drops_no_row():
    data = mixed()
    assert msm.WeibullSeries.from_frame(data, missing="drop").nobs == 200
    assert msm.WeibullSeries.from_formula("t ~ 1", data, missing="drop").nobs == 200


def test_subsets_and_dropped_rows_reach_keyword_arrays():
    data = mixed().assign(load=np.r_[np.nan, np.linspace(0, 1, 199)])
    arrays = {"status": data["omega"].to_numpy(), "candidates": data[COLUMNS].to_numpy()}
    arrays["upper"] = data["t_upper"].to_numpy()
    model = msm.WeibullSeries.from_formula(
        "t ~ load", data[["t", "load"]], subset=data.index < 150, missing="drop", **arrays
    )
    expected = msm.WeibullSeries.from_formula("t ~ load", data[1:150]).fit()
    assert_allclose(model.fit().params, expected.params)


def test_a_series_in_another_order_is_aligned():
    data = watched().set_index(pd.Index([f"unit {i}" for i in range(200)]))
    other = data.sample(frac=1, random_state=1)
    model = msm.WeibullSeries(data["t"], status=other["omega"], candidates=other[COLUMNS])
    assert_allclose(model.fit().params, msm.WeibullSeries.from_frame(data).fit().params)


def test_weights_stay_out_of_the_rows_and_enter_the_sandwich_once():
    k = np.random.default_rng(1).integers(1, 5, 200)
    fit = msm.WeibullSeries.from_frame(mixed(), freq_weights=k).fit(cov_type="HC0")
    plain = msm.WeibullSeries.from_frame(mixed())
    assert_allclose(fit.model.loglikeobs(fit.params), plain.loglikeobs(fit.params))
    bread, score = np.linalg.inv(fit.model.hessian(fit.params)), plain.score_obs(fit.params)
    assert_allclose(fit.cov_params(), bread @ (score.T * k) @ score @ bread, rtol=1e-5)


@pytest.mark.parametrize("cov_type", ["HC0", "cluster"])
def test_the_sandwich_does_not_hide_a_singular_hessian(cov_type):
    data = watched(p=0, groups=[["1", "2"]])
    groups = {"groups": np.arange(200) % 25} if cov_type == "cluster" else None
    with pytest.warns(msm.IdentificationWarning, match="'1' and '2'"):
        fit = msm.ExponentialSeries.from_frame(data).fit(cov_type=cov_type, cov_kwds=groups)
    assert fit.bse.isna().tolist() == [True, True, False]


def test_a_formula_model_pickles():
    data = mixed().assign(load=np.linspace(1, 2, 200), lot=["a", "b"] * 100)
    fit = msm.WeibullSeries.from_formula("t ~ np.log(load) + C(lot)", data).fit()
    assert_allclose(pickle.loads(pickle.dumps(fit.model)).fit().params, fit.params)
    assert str(pickle.loads(pickle.dumps(fit)).summary()) == str(fit.summary())


@pytest.mark.parametrize("formula", ["t ~ 1", "t ~ load"])
def test_removing_the_data_keeps_llf_and_summary(formula):
    data = mixed().assign(load=np.linspace(1, 2, 200))
    fit = msm.WeibullSeries.from_formula(formula, data).fit(cov_type="HC0")
    before, llf, file = str(fit.summary()), fit.llf, io.BytesIO()
    fit.save(file, remove_data=True)
    assert data["t"][data["omega"] == "exact"].to_numpy()[:1].tobytes() not in file.getvalue()
    fit.remove_data()
    for hollow in (fit, pickle.loads(file.getvalue())):
        assert (str(hollow.summary()), hollow.llf) == (before, llf)
        with pytest.raises(ValueError, match="remove_data"):
            hollow.bootstrap(5)


def test_only_public_statsmodels_modules_are_imported():
    for path in Path(msm.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("statsmodels"):
                parts = [*node.module.split("."), *(alias.name for alias in node.names)]
                assert not any(p.startswith("_") or p == "decorators" for p in parts), path
