"""Quantities of a design that may be one number, one per unit, or drawn from a distribution."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from .._typing import Array
from ..lifetimes import Lifetime


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """A count such as n, which may be written 1e6."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if number.is_integer() and number >= least:
            return int(number)
    raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def numbers(values: Any, name: str) -> Array:
    """One number, or one for each unit."""
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if values is None or array.ndim > 1 or not array.size:
        raise ValueError(f"{name} must be one number or one number per unit, not {values!r:.60}.")
    return array


def require(valid: Any, values: Array, rule: str) -> None:
    """Refuse the first value that breaks a rule."""
    if not np.all(valid):
        raise ValueError(f"{rule}, not {np.extract(~np.asarray(valid), values)[0]:g}.")


def per_unit(values: Array, n: int, name: str) -> Array:
    """The result of `numbers`, checked against the number of units."""
    if values.ndim and len(values) != n:
        raise ValueError(
            f"{name} has {len(values):,} values for {n:,} units. Give one number, or one per unit."
        )
    return values


def is_distribution(value: Any) -> bool:
    """Whether this is a `Lifetime`, a `SeriesSystem` or a frozen scipy.stats distribution."""
    return not isinstance(value, type) and all(hasattr(value, a) for a in ("rvs", "cdf", "ppf"))


def draw_ages(source: Any, n: int, rng: np.random.Generator, name: str) -> Array:
    """An age for each of n units, from the result of `numbers` or from a distribution."""
    if not is_distribution(source):
        return np.broadcast_to(per_unit(source, n, name), n)
    if isinstance(source, Lifetime) or not hasattr(source, "dist"):
        return np.asarray(source.ppf(rng.random(n)), float)
    return np.asarray(source.rvs(size=n, random_state=rng), float)


def ages(source: Any, name: str) -> Any:
    """Check ages that are given as numbers or as a distribution."""
    if not is_distribution(source):
        values = numbers(source, name)
        require(values >= 0, values, f"{name} is an age, so it must be 0 or more")
        return values
    try:
        below_zero = float(source.cdf(-1e-300))
    except TypeError:
        below_zero = np.nan
    if not below_zero <= 1e-12:
        raise ValueError(
            f"{name} is an age, so its distribution must have valid parameters and no negative "
            "values. Use, for example, scipy.stats.uniform(100, 50) or maskedsm.Weibull(2, 150)."
        )
    return source


def describe(source: Any) -> str:
    """A short text for a number, one per unit, or a distribution."""
    if isinstance(source, np.ndarray):
        return f"<{len(source)} values>" if source.ndim else f"{source:g}"
    if hasattr(source, "dist"):
        named = (f"{key}={value}" for key, value in source.kwds.items())
        return f"{source.dist.name}({', '.join([*map(str, source.args), *named])})"
    return repr(source)


def positive(value: Any, name: str) -> float:
    """One positive, finite number."""
    if isinstance(value, Real) and 0 < float(value) < np.inf:
        return float(value)
    raise ValueError(f"{name} must be one positive number, not {value!r:.60}.")
