"""The three nested models: exponential, inside common-shape Weibull, inside Weibull."""

from __future__ import annotations

from ..lifetimes import Exponential, Weibull
from .model import SeriesModel


class ExponentialSeries(SeriesModel):
    """Each component has a constant failure rate: ``rate_1 ... rate_m``.

    The arguments are those of `SeriesModel`, without `families`.
    """

    _family = Exponential


class HomogeneousWeibullSeries(SeriesModel):
    """Weibull components with one shape: ``shape, scale_1 ... scale_m``.

    The arguments are those of `SeriesModel`, without `families`.
    """

    _family = Weibull
    _shared_shape = True


class WeibullSeries(SeriesModel):
    """Weibull components, each with its own shape: ``shape_1, scale_1, shape_2, scale_2 ...``.

    The arguments are those of `SeriesModel`, without `families`.
    """

    _family = Weibull
