"""Log-likelihoods against published values and arbitrary-precision integration."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import maskedsm as msm


def model_of(rows, families, components=3, **keywords):
    """Rows are (omega, t, t_upper, candidates)."""
    data = pd.DataFrame(rows, columns=["omega", "t", "t_upper", "candidates"])
    names = [str(j + 1) for j in range(components)]
    return msm.SeriesModel.from_frame(data, families=families, component_names=names, **keywords)


def rows_of(*rows):
    return [(row[0], row[1], row[2] if len(row) == 4 else np.nan, row[-1]) for row in rows]


# These five values are from Alexander Towell's R packages maskedcauses and maskedhaz.
def test_exponential_rows_and_score():
    rows = rows_of(
        ("exact", 3, {1, 2}), ("right", 8, ""), ("left", 5, {1, 3}), ("interval", 2, 6, {1, 2})
    )
    model, rates = model_of(rows, "exponential"), [0.5, 0.3, 0.2]
    assert_allclose(model.loglikeobs(rates), [-3.223144, -8, -0.363436, -2.241629], atol=1e-6)
    assert_allclose(model.nloglikeobs(rates).sum(), 13.828208, atol=1e-6)
    assert_allclose(model.score(rates), [-10.9629, -12.3915, -13.4629], atol=1e-4)


FOUR_TYPES = rows_of(
    ("exact", 3, {1, 3}), ("right", 5, ""), ("left", 2, {1, 2}), ("interval", 1.5, 3, {1, 3})
)


def test_exponential_total():
    assert_allclose(
        model_of(FOUR_TYPES, "exponential").loglike([0.1, 0.2, 0.3]), -8.595121, 0, 1e-6
    )


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            [
                ("left", t, np.nan, c)
                for t, c in zip([2, 3, 4, 3.5, 5], ["1|3", "1|2", "2|3", "1|3", "1|2"])
            ],
            -4.626880,
        ),
        (
            [("interval", 1, 2.5, "1|2"), ("interval", 2, 4, "2|3"), ("interval", 3.5, 5, "1|3")],
            -5.506764,
        ),
        ([*FOUR_TYPES, ("exact", 4.5, np.nan, {2, 3})], -10.033195),
    ],
)
def test_mixed_families(rows, expected):
    model = model_of(rows, ["weibull", "exponential", "exponential"])
    assert_allclose(model.loglike([2, 6, 0.08, 0.12]), expected, atol=1e-6)


def test_hard_weibull_windows(shared):
    for row in shared("reference/weibull_integrals.csv").itertuples():
        params = np.array(row.params.split(), float)
        omega = (
            ("left", row.upper, np.nan) if row.lower == 0 else ("interval", row.lower, row.upper)
        )
        model = model_of([(*omega, row.candidates)], "weibull", len(params) // 2)
        assert_allclose(model.loglike(params), row.loglike, rtol=0, atol=1e-8, err_msg=row.case)


def weibull_window(pairs, members, lower, upper):
    """Each candidate's part is integrated over its own cumulative hazard, where it is monotone."""
    with mp.workdps(25):
        pairs = [(mp.mpf(k), mp.mpf(s)) for k, s in pairs]
        begun = [(lower / s) ** k for k, s in pairs]
        total = 0
        for j in members:
            k, s = pairs[j]

            def spent(u, j=j, k=k, s=s):
                if not lower:
                    return sum((s * u ** (1 / k) / b) ** a for a, b in pairs)
                growth = mp.log1p(u / begun[j]) / k
                return sum(H * mp.expm1(a * growth) for H, (a, _) in zip(begun, pairs))

            top = (
                begun[j] * mp.expm1(k * mp.log(mp.mpf(upper) / lower))
                if lower
                else (upper / s) ** k
            )
            cuts = {mp.mpf(0)}
            for level in (1e-9, 1e-4, 0.02, 0.5, 3, 12, 45):
                low, high = -mp.mpf(1e5), mp.log(top)
                for _ in range(30):
                    middle = (low + high) / 2
                    low, high = (middle, high) if spent(mp.exp(middle)) < level else (low, middle)
                cuts.add(min(mp.exp(high), top) if high < mp.log(top) else top)
            size = max(cuts)
            edges = sorted(cut / size for cut in cuts)
            total += size * mp.quad(
                lambda x, size=size: mp.exp(-spent(x * size)), edges, maxdegree=5
            )
        return float(mp.log(total) - sum(begun))


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda x: float(np.exp(x)))


@settings(max_examples=30)
@given(
    pairs=st.lists(st.tuples(log_uniform(0.1, 50), log_uniform(0.1, 10)), min_size=2, max_size=3),
    two=st.booleans(),
    position=log_uniform(1e-6, 30),
    width=st.none() | log_uniform(1e-9, 1e6),
    unit=log_uniform(1e-7, 1e8),
)
def test_any_weibull_window_matches_mpmath(pairs, two, position, width, unit):
    pairs = [(k, s * unit) for k, s in pairs]
    t, members = position * unit, [0, 1] if two else [0]
    lower, upper = (0.0, t) if width is None else (t, t * (1 + width))
    model = model_of([("interval", lower, upper, {j + 1 for j in members})], "weibull", len(pairs))
    expected = weibull_window(pairs, members, lower, upper)
    assert_allclose(model.loglike(np.ravel(pairs)), expected, rtol=1e-10, atol=1e-8)


def test_a_failure_some_time_after_an_age_is_a_tail_of_the_incidence():
    rows = [("interval", 4.0, np.inf, "1"), ("interval", 0.0, np.inf, "2")]
    expected = np.log([0.25 * np.exp(-1.6), 0.75])
    assert_allclose(model_of(rows, "weibull", 2).loglikeobs([1, 10, 1, 10 / 3]), expected, 1e-9)


def test_entry_divides_by_survival_and_starts_a_left_row():
    rates, entry = np.array([0.1, 0.2, 0.3]), np.array([1, 5, 0.5, 1.5])
    expected = np.log(
        [
            0.4 * np.exp(-0.6 * 2),
            1,
            0.5 * -np.expm1(-0.6 * 1.5),
            0.4 / 0.6 * -np.expm1(-0.6 * 1.5),
        ]
    )
    weibull = np.column_stack([np.ones(3), 1 / rates]).ravel()
    for family, params in (("exponential", rates), ("weibull", weibull)):
        model = model_of(FOUR_TYPES, family, entry=entry)
        assert_allclose(model.loglikeobs(params), expected, atol=1e-10)
