"""Recognise columns by their headers, and notice those that should not have been left out."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import DataError
from .candidates import holds_ticks
from .numbers import read_numbers
from .records import RIGHT
from .source import Source
from .status import FAILURE, UNKNOWN, is_indicator, status_codes
from .words import fold, phrase, shown, some, vocabulary, word_of

PLAIN = {
    "time": ("t", "time"),
    "status": ("omega", "delta", "status", "event"),
    "upper": ("t_upper",),
    "entry": ("t_entry",),
    "candidates": ("candidates", "cause", "mode"),
}
"""The headers that are read with no keyword, in order of preference."""

_UNITS = (
    "hours, hour, hrs, hr, cycles, kilocycles, days, weeks, months, years, minutes, seconds, "
    "miles, mileage, km, kilometres, kilometers, distance, odometer, operations, revolutions"
)
_USUAL = {
    "time": vocabulary(
        f"{_UNITS}, t, time, times, age, life, lifetime, duration, ttf, runtime, run time, "
        "failure time, failure age, survival time, state end time, time to f or s"
    ),
    "status": vocabulary(
        "omega, delta, status, state, event, failed, failure, f/s, f or s, state f or s, "
        "unit status, failure status, event type, outcome, result, condition"
    ),
    "censored": vocabulary(
        "censored, censor, cens, censoring, is censored, right censored, suspended, suspension, "
        "is suspended, survived"
    ),
    "upper": vocabulary("t upper, upper, time upper, upper time, upper bound, upper end"),
    "candidates": vocabulary(
        "candidates, candidate, candidate set, cause, causes, mode, modes, failure mode, "
        "failure modes, failure cause, cause of failure, root cause, suspects, suspect, "
        "suspected cause, suspected causes, suspect parts, failed part, failed component, "
        "component, components"
    ),
    "freq_weights": vocabulary(
        "count, counts, qty, quantity, freq, frequency, freq weights, number in state, "
        "number of units, no of units, unit count"
    ),
}
_TIME_PHRASE = re.compile(
    r"(?:operating |running |run |service |total )?(.+?)"
    r"(?: (?:to|at|until) (?:failure|event)| in service| run)?"
    rf"(?: (?:in )?(?:h|{_UNITS.replace(', ', '|')}))?"
)
_ANNOTATION = re.compile(r"\(.*?\)|\[.*?\]|[:?*]")
_COUNT_LIKE = re.compile(
    r".*\b(?:counts?|qty|quantity|freq|frequency)\b.*|n|w|wt|weights?|units|failures|number|num|"
    r"(?:n|no|num|number|#) ?(?:of |in )?(?:units|items|systems|failures|failed|state)"
)
_ENTRY_LIKE = re.compile(
    r".*\b(?:entry|entered|truncation|truncated|trunc)\b.*|start|t0|tstart|first seen|"
    r"(?:start|starting|initial) (?:age|time|hours)|(?:age|time|hours) (?:at )?(?:start|first seen)"
)
_UPPER_LIKE = re.compile(r".*\bupper\b.*|(?:interval |time )?(?:end|stop)(?: time)?|time2|t2")
_CAUSE_LIKE = re.compile(r".*\b(?:causes?|suspects?|candidates?|failure modes?)\b.*|part|fault")
_NUMBERED = re.compile(r"x(\d{1,9})")


@lru_cache(maxsize=1024)
def plain_words(header: str) -> str:
    """A header's words, without units in brackets: ``FailureMode (text)`` is ``failure mode``."""
    words = phrase(_ANNOTATION.sub(" ", header))
    spaced = phrase(_ANNOTATION.sub(" ", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header)))
    return words if any(words in names for names in _USUAL.values()) else spaced


@lru_cache(maxsize=1024)
def usual_role(header: str) -> str | None:
    """The keyword that a column with this header usually belongs to."""
    words = plain_words(header)
    for role, names in _USUAL.items():
        if words in names:
            return role
    core = _TIME_PHRASE.fullmatch(words)
    return "time" if core and core[1] in _USUAL["time"] else None


def plain_header(source: Source, keyword: str, taken: Collection[Any]) -> Any:
    """The column that a keyword left out stands for, or None."""
    free = {_folded(str(header)) for header in source.headers if header not in taken}
    return next((source.find(name) for name in PLAIN[keyword] if name in free), None)


_folded = lru_cache(maxsize=1024)(fold)


def plain_candidates(source: Source, taken: Collection[Any]) -> Any:
    """The candidate columns of a frame: x1 to xm, a column of labels, or x_<name> columns."""
    free = [(header, _folded(str(header))) for header in source.headers if header not in taken]
    labels = plain_header(source, "candidates", taken)

    def ticks(header: Any) -> bool:
        return holds_ticks(source.column(header, "candidates"))

    numbered = sorted(
        ((int(match[1]), header) for header, key in free if (match := _NUMBERED.fullmatch(key))),
        key=lambda pair: pair[0],
    )
    columns = [header for _, header in numbered]
    if columns and (any if labels is None else all)(map(ticks, columns)):
        if [number for number, _ in numbered] == list(range(1, len(columns) + 1)):
            return columns
        if labels is None:
            raise DataError(
                f"the candidate columns {some(columns)} do not run from x1 without a gap. Add "
                "the missing ones, or list the columns to use with candidates=."
            )
    if labels is not None:
        return labels
    named = [header for header, key in free if key.startswith("x_") and len(key) > 2]
    # One mistyped cell must be an error, not a component fewer.
    return [header for header in named if _mostly_ticks(source, header)] or None


def _mostly_ticks(source: Source, header: Any) -> bool:
    column = source.column(header, "candidates")
    if column.values.dtype == bool:
        return True
    sample = column.take(np.arange(min(len(column), 50)))
    return 2 * sum(holds_ticks(sample.take(np.array([i]))) for i in range(len(sample))) > len(
        sample
    )


def no_time_column(source: Source) -> DataError:
    """The error for a table in which the times were not found."""
    likely = [header for header in source.headers if usual_role(str(header)) == "time"]
    example = f", for example time={shown(likely[0])}" if likely else " with time="
    return DataError(
        f"no time column was found among {some(source.headers, 30)}. Name the column that holds "
        f"each unit's age{example}."
    )


def refuse_unread_status(source: Source, taken: Collection[Any], has_survivors: bool) -> None:
    """With no status every row is a failure, which another column must not contradict."""
    for header in source.headers:
        role = usual_role(str(header))
        if header in taken or (has_survivors and role != "censored"):
            continue
        if role is None and source.headers.count(header) > 1:
            continue
        column = source.column(header, "status")
        if role not in ("censored", "status"):
            # Under another header, only words such as "suspended" are evidence.
            column = column.take(np.arange(0, len(column), 1 + len(column) // 1000))
            if column.values.dtype.kind != "O" or is_indicator(column):
                continue
        name = shown(header)
        if role == "censored" and is_indicator(column):
            raise DataError(
                f"column {name} could mark either the survivors or the failures. If 1 or True "
                f"is a survivor, pass status=(data[{name}] == 0); if it is a failure, pass "
                f"status={name}."
            )
        words = [word_of(value) for value in column.distinct()[1]]
        kinds = set(status_codes(words))
        if UNKNOWN in kinds and role != "censored" and {"suspended", "censored"} & set(words):
            raise DataError(
                f"column {name} marks some units as survivors, but is not in use, so every row "
                f"would count as a failure. If it holds the causes, pass candidates={name}; "
                f"otherwise pass status={name}, or remove the column."
            )
        telling = {RIGHT, FAILURE} <= kinds if role != "status" else RIGHT in kinds
        if role == "censored" or (telling and UNKNOWN not in kinds):
            raise DataError(
                f"column {name} seems to say which units failed, but is not in use, so every "
                f"row would count as a failure. Pass status={name}, or remove the column."
            )


def unused_column_notes(
    source: Source, taken: Collection[Any], given: Collection[str]
) -> list[str]:
    """Sentences on columns that would change the fit if they are what their headers suggest."""
    notes = []
    for header in source.headers:
        if header in taken or source.headers.count(header) > 1:
            continue
        words, role = plain_words(str(header)), usual_role(str(header))
        if role == "freq_weights" or _COUNT_LIKE.fullmatch(words):
            keyword, what, effect = "freq_weights", "counts", "each row counts as one unit"
        elif _ENTRY_LIKE.fullmatch(words):
            keyword, what, effect = "entry", "entry ages", "every unit counts as seen from new"
        elif role == "upper" or _UPPER_LIKE.fullmatch(words):
            keyword, what, effect = "upper", "the upper ends of intervals", "no row is an interval"
        elif role == "candidates" or _CAUSE_LIKE.fullmatch(words):
            keyword, what, effect = "candidates", "failure causes", "the system is one component"
        else:
            continue
        if keyword not in given and _would_matter(source, header, keyword):
            notes.append(
                f"Column {shown(header)} looks like {what} but is not used, so {effect}. "
                f"To use it, pass {keyword}={shown(header)}."
            )
    return notes


def _would_matter(source: Source, header: Any, keyword: str) -> bool:
    if keyword == "candidates":
        return not str(header).startswith("true_")
    try:
        values = read_numbers(source.column(header, keyword))
    except DataError:
        return False
    values = values[~np.isnan(values)]
    return bool((values >= 0).all() and (values != (keyword == "freq_weights")).any())
