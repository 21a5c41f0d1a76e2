"""Component lifetimes from masked, censored failures of series systems."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `maskedsm --help` does not wait for statsmodels.
_HOMES = {
    "read_table": "data.files.table",
    "candidate_matrix": "data.masks",
    "candidate_sets": "data.masks",
    "DataError": "errors",
    "IdentificationWarning": "errors",
    "Lifetime": "lifetimes",
    "Exponential": "lifetimes",
    "Weibull": "lifetimes",
    "LogNormal": "lifetimes",
    "Gamma": "lifetimes",
    "LogLogistic": "lifetimes",
    "Gompertz": "lifetimes",
    "Pareto": "lifetimes",
    "SeriesSystem": "simulation.system",
}
_MODULES: dict[str, str] = {"datasets": "datasets", "observe": "observe"}

__all__ = [
    "DataError",
    "Exponential",
    "Gamma",
    "Gompertz",
    "IdentificationWarning",
    "Lifetime",
    "LogLogistic",
    "LogNormal",
    "Pareto",
    "SeriesSystem",
    "Weibull",
    "candidate_matrix",
    "candidate_sets",
    "datasets",
    "observe",
    "read_table",
]

if TYPE_CHECKING:
    from . import datasets, observe
    from .data.files.table import read_table
    from .data.masks import candidate_matrix, candidate_sets
    from .errors import DataError, IdentificationWarning
    from .lifetimes import (
        Exponential,
        Gamma,
        Gompertz,
        Lifetime,
        LogLogistic,
        LogNormal,
        Pareto,
        Weibull,
    )
    from .simulation.system import SeriesSystem


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        value = import_module(f".{_MODULES[name]}", __name__)
    elif name in _HOMES:
        value = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    else:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
