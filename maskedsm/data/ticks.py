"""Tell the columns of ticks that stand for components from other yes-or-no columns."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from .._typing import Array
from ..errors import DataError
from .column import Column, rows_with
from .headers import plain_words, usual_role
from .labels import ALSO_A_PART
from .records import RIGHT
from .source import Source
from .status import MISSING, read_status
from .words import CROSSES, FALSE, TRUE, shown, some, word_of

_MARKS = TRUE | FALSE | {"?", "??", "x?", "(x)"}
_STYLES = {**dict.fromkeys(CROSSES, "x"), "y": "yes", "t": "true", "1.0": "1"}
_PAPERWORK = re.compile(
    r"\b(?:warranty|claim(?:ed)?|rma|returned|repaired|replaced|scrapped|inspected|verified|"
    r"confirmed|reported|closed|credited)\b"
)
_SAMPLE = 1000


def rows_saying(column: Column, words: Collection[str]) -> Array:
    """The mask of the rows that hold one of the words."""
    codes, values = column.distinct()
    return rows_with(codes, [word_of(value) in words for value in values])


def could_be_part(header: str) -> bool:
    """Whether a header could be the name of a component."""
    return not usual_role(header) or plain_words(header) == ALSO_A_PART


def tick_columns(source: Source, names: list[Any]) -> list[Any]:
    """Those of the columns that hold ticks, even if a few of their cells are mistyped."""
    unique = [name for name in names if source.headers.count(name) == 1]
    return [name for name in unique if _holds_ticks(source.column(name, "candidates"))]


def _holds_ticks(column: Column) -> bool:
    if len(column.take(np.arange(min(len(column), _SAMPLE))).distinct()[1]) > 20:
        return False
    codes, values = column.distinct()
    words = [word_of(value) for value in values]
    stray = [bool(word) and word not in _MARKS for word in words]
    # Other numbers make it a count or a measurement.
    if TRUE.isdisjoint(words) or any(s and not isinstance(v, str) for s, v in zip(stray, values)):
        return False
    return rows_with(codes, stray).sum() <= rows_with(codes, [w in _MARKS for w in words]).sum()


def component_columns(source: Source, free: list[str], status: Column) -> list[str]:
    """Columns headed by the components' names: ticked for every failure and for no survivor."""
    kind = read_status(status)
    survivors, failures = kind == RIGHT, (kind != RIGHT) & (kind != MISSING)
    columns = {name: source.column(name, "candidates") for name in tick_columns(source, free)}
    ticked = {name: rows_saying(column, TRUE) for name, column in columns.items()}
    marks = {name: rows[failures] for name, rows in ticked.items() if not rows[survivors].any()}

    def suffice(names: Collection[str]) -> bool:
        return len(names) > 1 and bool(np.any([marks[name] for name in names], axis=0).all())

    if not (survivors.any() and suffice(marks)):
        return []
    styles = {name: _style(columns[name]) for name in marks}
    # A part that is always suspected is, in some failure, usually the only suspect.
    alone = np.sum(list(marks.values()), axis=0) == 1
    doubts = {
        name: "is ticked for every failure"
        for name, rows in marks.items()
        if rows.all() and (not alone.any() or len(set(styles.values())) > 1)
    }
    doubts |= {n: "is not named like a part" for n in marks if _PAPERWORK.search(plain_words(n))}
    for style in dict.fromkeys(styles.values()):
        if suffice([name for name in marks if styles[name] == style]):
            doubts |= {name: "has another kind of tick" for name in marks if styles[name] != style}
            break
    for name, reason in doubts.items():
        raise DataError(
            f"columns {some(marks)} seem to mark the suspects, but {shown(name)} {reason}, so it "
            f"may not be a component. Pass --ignore {shown(name)} if it is not, or "
            "list the components' columns with candidates= if it is."
        )
    return list(marks)


def _style(column: Column) -> frozenset[str]:
    return frozenset(_STYLES.get(w, w) for w in map(word_of, column.distinct()[1]) if w in TRUE)
