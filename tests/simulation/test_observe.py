"""What each scheme records of known failure times."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import maskedsm as msm
from maskedsm.observe import left_censor, mixture, periodic, right_censor

TIMES = [5, 30, 95, 100, 101]
NAN = np.nan


def assert_records(frame, t, omega, upper=NAN):
    assert list(frame.columns) == ["t", "omega", "t_upper"]
    assert "".join(word[0] for word in frame.omega) == omega
    assert_allclose(frame.t, t)
    assert_allclose(frame.t_upper, upper)


def test_the_schemes_by_hand():
    assert_records(right_censor(100)(TIMES), [5, 30, 95, 100, 100], "eeeer")
    assert_records(right_censor()(TIMES), TIMES, "eeeee")
    assert_records(left_censor(100)(TIMES), 100, "llllr")
    assert_records(periodic(30, 100)(TIMES), [0, 0, 90, 90, 100], "iiiir", [30, 30, 100, 100, NAN])
    assert_records(periodic(30, 100)([0, np.inf]), [0, 100], "ir", [30, NAN])
    assert_records(periodic(30)([40, 70], entry=35), [35, 60], "ii", [60, 90])


def test_a_failure_at_an_inspection_is_found_by_it_despite_rounding():
    times = np.round(0.3 * np.arange(1, 200), 1)
    assert_records(periodic(0.3)(times), np.round(times - 0.3, 1), "i" * 199, times)


@given(st.floats(1e-3, 1e3), st.floats(1e-3, 1e20), st.floats(1e-3, 1e20), st.booleans())
def test_an_interval_holds_the_failure(delta, tau, time, random_phase):
    t, omega, upper = periodic(delta, tau, random_phase=random_phase)(time, rng=1).iloc[0]
    if time > tau:
        assert (omega, t) == ("right", tau)
    elif omega == "exact":
        assert t == time > 1e14 * delta
    else:
        assert 0 <= t <= time <= upper <= tau and 0 < upper - t <= delta + 1e-14 * upper


def test_a_random_phase_is_uniform():
    seen = periodic(10, random_phase=True)(np.full(2000, 33.0), rng=1)
    assert_allclose(seen.t_upper - seen.t, 10)
    assert stats.kstest(seen.t, stats.uniform(23, 10).cdf).pvalue > 0.001


def test_tau_per_unit_stays_with_its_unit_inside_mixtures():
    tau = np.arange(1.0, 201)
    scheme = mixture(right_censor(tau), mixture(left_censor(tau), periodic(7, tau)))
    times = pd.Series(500.0, index=tau[::-1])
    assert_records(scheme(times, rng=1), tau, "r" * 200)
    assert scheme(times).index.equals(times.index)


@pytest.mark.parametrize("law", [stats.expon(scale=50), msm.Exponential(1 / 50)])
@pytest.mark.parametrize("entry", [0, 80])
def test_a_random_tau_is_drawn_given_that_the_unit_was_seen(law, entry):
    seen = right_censor(law)(np.full(2000, 1e9), rng=1, entry=entry)
    assert stats.kstest(seen.t, stats.expon(entry, 50).cdf).pvalue > 0.001


def test_a_mixture_shares_out_the_units_by_weight():
    scheme = mixture(
        right_censor(), left_censor(9), periodic(2), left_censor(1), weights=[6, 3, 1, 0]
    )
    counts = scheme(np.full(5000, 3.0), rng=1).omega.value_counts()
    assert stats.chisquare(counts[["exact", "left", "interval"]], [3000, 1500, 500]).pvalue > 0.001


def test_schemes_pickle_and_describe_themselves():
    scheme = mixture(
        right_censor(stats.uniform(1, scale=4)), periodic(2, [9] * 5, random_phase=True)
    )
    assert pickle.loads(pickle.dumps(scheme))(TIMES, rng=1).equals(scheme(TIMES, rng=1))
    assert repr(scheme) == (
        "mixture(right_censor(uniform(1, scale=4)), periodic(2, <5 values>, random_phase=True), "
        "weights=[0.5, 0.5])"
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: right_censor(-1), "tau is an age.*not -1"),
        (lambda: right_censor([1, NAN]), "not nan"),
        (lambda: right_censor(0), "tau must be positive"),
        (lambda: right_censor("soon"), "one number or one number per unit"),
        (lambda: right_censor(None), "one number or one number per unit"),
        (lambda: right_censor(stats.norm(1, 1)), "no negative"),
        (lambda: right_censor(stats.gamma), "valid parameters"),
        (lambda: right_censor([1, 2])(TIMES), "2 values for 5 units"),
        (lambda: right_censor(2)(TIMES, entry=3), "tau=entry \\+ span"),
        (lambda: right_censor(stats.uniform(0, 2))(TIMES, entry=3), "enters at age 3"),
        (lambda: right_censor()(TIMES, entry=6), "after the unit's entry"),
        (lambda: right_censor()([-1]), "0 or more"),
        (lambda: left_censor(np.inf), "finite"),
        (lambda: periodic(0, 10), "delta.*positive.*not 0"),
        (lambda: periodic(np.inf, 10), "delta"),
        (lambda: periodic([1, 2], 10), "one number"),
        (lambda: mixture(), "at least one"),
        (lambda: mixture([]), "at least one"),
        (lambda: mixture(right_censor(), right_censor(), weights=[2, -1]), "not -1"),
        (lambda: mixture(right_censor(), weights=[0]), "not all be 0"),
        (lambda: mixture(right_censor(), weights=[1, 1]), "one number for each"),
    ],
)
def test_an_invalid_scheme_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("observe", [100, "periodic", right_censor])
def test_what_is_not_a_scheme_is_refused(observe):
    with pytest.raises(TypeError, match="observe.right_censor"):
        mixture(observe)


@pytest.mark.parametrize(
    "own",
    [
        lambda t: (np.floor(t / 50) * 50, "interval", np.floor(t / 50) * 50 + 50),
        lambda t, entry: {
            "t": t // 50 * 50 + entry,
            "omega": "interval",
            "t_upper": t // 50 * 50 + 50,
        },
        lambda t, rng: periodic(50)(t + 0.1, rng),
    ],
)
def test_a_function_is_a_scheme(own):
    assert_records(mixture(own)(TIMES), [0, 0, 50, 100, 100], "iiiii", [50, 50, 100, 150, 150])


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (lambda t: None, "must return the columns"),
        (lambda t: (t[:2], "exact"), "one value per unit"),
        (lambda t: (t, "failed"), "omega must be one of"),
        (lambda t: (t - 50, "right"), "no less than 0"),
        (lambda t: (t, "interval"), "needs a t_upper"),
        (lambda t: (t + 1, "right"), "failure at 5 as t=6.*must be true"),
        (lambda t: (t - 1, "left"), "must be true"),
        (lambda t: (t + 1, "exact"), "must be true"),
        (lambda t: (t - 2, "interval", t - 1), "must be true"),
    ],
)
def test_the_records_of_a_function_are_checked(own, message):
    with pytest.raises(ValueError, match=message):
        mixture(own)(TIMES)


@pytest.mark.parametrize("container", [list, tuple])
def test_a_mixture_takes_its_schemes_as_one_list(container):
    schemes = right_censor(5), periodic(2, 8)
    assert repr(mixture(container(schemes), weights=[1, 3])) == repr(
        mixture(*schemes, weights=[1, 3])
    )
