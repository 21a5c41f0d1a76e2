"""Whatever is typed, the parsers give the right reading or a DataError."""

from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from maskedsm import DataError
from maskedsm.data.numbers import number, numbers_as
from maskedsm.data.reading import from_arrays
from maskedsm.data.records import EXACT, LEFT, RIGHT

NAMES = ["pump", "seal", "o-ring", "i/o board", "lager ö", "насос", "泵", "7", "12", "fan (a, b)"]
MEANINGS = {
    EXACT: ["exact", "failed", "failure", "1", "true", "yes"],
    RIGHT: ["right", "suspended", "censored", "s", "0", "false", "no"],
    LEFT: ["left", "left-censored", "left_censored"],
}
spaces = st.sampled_from(["", " ", "  ", "\t", "\xa0"])


@st.composite
def typed(draw, word):
    case = draw(st.sampled_from([str.lower, str.upper, str.title]))
    return draw(spaces) + case(word) + draw(spaces)


@st.composite
def cells(draw, separators=("|", ",", ";", "，")):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True))
    opening, closing = draw(st.sampled_from([("", ""), ("{", "}"), ("[", "]")]))
    text = draw(st.sampled_from(separators)).join(draw(typed(name)) for name in names)
    return set(names), opening + text + closing


def read_sets(texts):
    records = from_arrays(np.ones(len(texts)), candidates=texts).records
    return [{n.lower() for n in np.array(records.names)[row]} for row in records.candidates.T]


@settings(max_examples=150)
@given(st.lists(cells(), min_size=1, max_size=5))
def test_sets_are_read_in_any_spelling(rows):
    assert read_sets([text for _, text in rows]) == [names for names, _ in rows]


@settings(max_examples=150)
@given(cells(separators=("/", "+", " & ", " or ", " and ", " ")))
def test_a_list_with_another_separator_never_becomes_a_component(row):
    names, text = row
    with suppress(DataError):
        assert read_sets([*NAMES, text])[-1] == names


@settings(max_examples=150)
@given(st.data(), st.lists(st.sampled_from(list(MEANINGS)), max_size=6))
def test_statuses_are_read_in_any_spelling(data, kinds):
    kinds = [EXACT, *kinds]
    words = [data.draw(st.sampled_from(MEANINGS[kind]).flatmap(typed)) for kind in kinds]
    assert from_arrays(np.ones(len(kinds)), status=words).records.kind.tolist() == kinds


anything = st.one_of(
    st.text(max_size=8),
    st.text("ab1|,;{}()[]?'\" .\n", max_size=8),
    st.floats(),
    st.integers(),
    st.none(),
    st.booleans(),
    st.binary(max_size=3),
    st.dates(),
    st.frozensets(st.integers(0, 3)),
    st.dictionaries(st.integers(), st.integers(), max_size=1),
)


@settings(max_examples=250)
@given(
    st.lists(anything, min_size=1, max_size=4), st.sampled_from(["status", "candidates", "entry"])
)
def test_any_cell_gives_sound_records_or_a_data_error(values, keyword):
    with suppress(DataError):
        records = from_arrays(np.ones(len(values)), **{keyword: values}).records
        assert (records.candidates.any(axis=0) == (records.kind != RIGHT)).all()
        assert all(name and name == name.strip() for name in records.names)


@given(st.integers(0, 10**11), st.sampled_from([".,", ",.", ", ", ".'", ",\u202f"]))
def test_grouped_numbers_in_any_style(cents, style):
    decimal, group = style
    text = f"{cents / 100:,.2f}".translate({ord("."): decimal, ord(","): group})
    assert number(text, decimal) == numbers_as([text], decimal)[0] == cents / 100
    assert number(text, "," if decimal == "." else ".") is None
