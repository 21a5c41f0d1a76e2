"""The Weibull family."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from .._typing import Array
from .base import Lifetime
from .kernel import LARGEST_LOG_SHAPE, Aux, Jet, Kernel


class _Kernel(Kernel):
    name = "weibull"
    param_names = ("shape", "scale")
    limits = (math.log(0.01), LARGEST_LOG_SHAPE)

    def values(self, aux: Aux, z: Array) -> tuple[Array, Array]:
        u = np.exp(aux[0]) * z
        return aux[0] + u, np.exp(u)

    def jets(self, aux: Aux, z: Array) -> tuple[Jet, Jet]:
        k = np.exp(aux[0])
        u = k * z
        H, v = np.exp(u), 1 + u
        by_shape, by_eta = u * H, -k * H
        return (
            Jet(aux[0] + u, [v, -k], [u, -k, 0.0]),
            Jet(H, [by_shape, by_eta], [by_shape * v, by_eta * v, -k * by_eta]),
        )

    def inverse(self, aux: Aux, H: Array) -> Array:
        return np.log(H) * np.exp(-aux[0])

    def start_aux(self, slope: float, H: float) -> list[float]:
        return [math.log(slope)]


class Weibull(Lifetime):
    """``Weibull(shape, scale)``: ``H(t) = (t / scale) ** shape``.

    A shape below 1 is infant mortality, 1 is the exponential, and above 1 is wear-out.
    """

    shape: float
    scale: float
    _kernel = _Kernel()
    param_names = _kernel.param_names

    def mean(self) -> float:
        return self.scale * float(special.gamma(1 + 1 / self.shape))
