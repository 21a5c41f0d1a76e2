"""Arrays and indexes as builtin values, which any version of numpy or pandas can take back."""

from __future__ import annotations

import datetime
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array


def dump_value(value: Any) -> Any:
    """A label or constant. What has no plain form is kept as its text."""
    if isinstance(value, (pd.Timestamp, np.datetime64)):
        return {"timestamp": str(value)}
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.ndarray):
        return {"array": dump_array(value)}
    if isinstance(value, dict):
        return {"dict": [[dump_value(k), dump_value(v)] for k, v in value.items()]}
    if isinstance(value, (tuple, list)):
        return {"tuple" if isinstance(value, tuple) else "list": list(map(dump_value, value))}
    if type(value) is datetime.date:
        return {"date": value.isoformat()}
    return str(value)


def load_value(state: Any) -> Any:
    """The inverse of `dump_value`."""
    if not isinstance(state, dict):
        return state
    ((kind, content),) = state.items()
    if kind == "timestamp":
        return pd.Timestamp(content)
    if kind == "date":
        return datetime.date.fromisoformat(content)
    if kind == "array":
        return load_array(content)
    if kind == "dict":
        return {load_value(k): load_value(v) for k, v in content}
    return (tuple if kind == "tuple" else list)(map(load_value, content))


def dump_array(array: Array) -> dict[str, Any]:
    """An array as its dtype, shape and bytes."""
    state: dict[str, Any] = {"dtype": array.dtype.str, "shape": list(array.shape)}
    if array.dtype.kind == "O":
        return {**state, "items": list(map(dump_value, array.ravel()))}
    return {**state, "bytes": array.tobytes()}


def load_array(state: dict[str, Any]) -> Array:
    """The inverse of `dump_array`."""
    if "items" in state:
        flat = np.fromiter(map(load_value, state["items"]), object, len(state["items"]))
    else:
        flat = np.frombuffer(state["bytes"], state["dtype"]).copy()
    return flat.reshape(state["shape"])


def dump_index(index: pd.Index) -> dict[str, Any]:
    """Any kind of index."""
    state: dict[str, Any] = {"name": dump_value(index.name)}
    if isinstance(index, pd.RangeIndex):
        state["range"] = [int(index.start), int(index.stop), int(index.step)]
    elif isinstance(index, pd.MultiIndex):
        state["levels"] = [dump_index(index.get_level_values(i)) for i in range(index.nlevels)]
    elif isinstance(index, pd.CategoricalIndex):
        state["categories"] = dump_index(index.categories)
        state.update(codes=dump_array(index.codes), ordered=bool(index.ordered))
    elif isinstance(index, pd.IntervalIndex):
        state.update(ends=[dump_index(index.left), dump_index(index.right)], closed=index.closed)
    elif isinstance(index, pd.PeriodIndex):
        state.update(starts=dump_index(index.to_timestamp()), period=index.freqstr)
    elif isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        state.update(utc=dump_index(index.tz_convert(None)), zone=str(index.tz))
    else:
        state.update(values=dump_array(np.asarray(index)), dtype=str(index.dtype))
    return state


def load_index(state: dict[str, Any]) -> pd.Index:
    """The inverse of `dump_index`."""
    if "levels" in state:
        return pd.MultiIndex.from_arrays([load_index(level) for level in state["levels"]])
    if "range" in state:
        index = pd.RangeIndex(*state["range"])
    elif "categories" in state:
        codes, categories = load_array(state["codes"]), load_index(state["categories"])
        index = pd.CategoricalIndex(pd.Categorical.from_codes(codes, categories, state["ordered"]))
    elif "ends" in state:
        index = pd.IntervalIndex.from_arrays(*map(load_index, state["ends"]), state["closed"])
    elif "period" in state:
        index = load_index(state["starts"]).to_period(state["period"])
    elif "utc" in state:
        index = load_index(state["utc"]).tz_localize("UTC")
        # A zone that this machine does not know still leaves the right instants.
        with suppress(KeyError, ValueError):
            index = index.tz_convert(state["zone"])
    else:
        index = pd.Index(load_array(state["values"]), tupleize_cols=False)
        with suppress(TypeError, ValueError, ImportError):
            index = index.astype(state["dtype"])
    index.name = load_value(state["name"])
    return index
