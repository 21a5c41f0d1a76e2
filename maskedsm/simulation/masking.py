"""Masking: the candidate set that a diagnosis leaves for each failure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._typing import Array
from ..data.labels import component_key, component_name
from ..errors import quoted
from .values import numbers, per_unit, require


def position(name: Any, names: Sequence[str]) -> int:
    """The place of a component, by its name. Those of an unnamed system are called 1, 2, ..."""
    keys, key = [component_key(own) for own in names], component_key(component_name(name))
    if key not in keys:
        raise ValueError(f"There is no component {name!r}: the system has {quoted(names)}.")
    return keys.index(key)


def masking_probability(p: Any) -> Array:
    """Check `p`: one probability, or one per unit."""
    values = numbers(p, "p")
    rule = "p, the masking probability, must lie between 0 and 1"
    require((values >= 0) & (values <= 1), values, rule)
    return values


def modules(names: Sequence[str], groups: Any) -> Array:
    """(m,) the module of each component, numbered from 0. One in no group is its own module."""
    leader = np.arange(len(names))
    if groups is None:
        return leader
    groups = list(groups.values()) if isinstance(groups, Mapping) else groups
    if not np.iterable(groups) or any(isinstance(g, str) or not np.iterable(g) for g in groups):
        raise ValueError(
            f"groups must be a list of lists of components, such as [['pump', 'seal']], not "
            f"{groups!r:.60}."
        )
    taken: set[int] = set()
    for group in groups:
        members = sorted({position(name, names) for name in group})
        if shared := taken.intersection(members):
            raise ValueError(
                f"Component '{names[min(shared)]}' is in two groups. A part belongs to one module."
            )
        taken.update(members)
        leader[members] = members[:1]
    return np.unique(leader, return_inverse=True)[1]


def draw_candidates(
    cause: Array, names: Sequence[str], rng: np.random.Generator, p: Any = 0.0, groups: Any = None
) -> Array:
    """(m, n) Boolean: the module that holds the cause, and each other one with probability p.

    Modules join whole, so that a set is equally likely whichever of its members failed.
    """
    chance, module = per_unit(masking_probability(p), len(cause), "p"), modules(names, groups)
    candidates = np.empty((len(names), len(cause)), bool)
    for k in range(module.max() + 1):
        suspected = (module == k).take(cause)
        if chance.any():
            suspected |= rng.random(len(cause)) < chance
        candidates[module == k] = suspected
    return candidates
