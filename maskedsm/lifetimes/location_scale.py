"""The chain rule shared by families whose log lifetime has a location and a scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._typing import Array
from .kernel import Aux, Jet, Kernel


class LocationScaleKernel(Kernel):
    """A family in which ``u = k z`` has a standard law, with ``k = exp(sign * aux)``."""

    sign: float

    def standard(self, u: Array) -> tuple[Array, Array]:
        """The log hazard and cumulative hazard of the standard law."""
        raise NotImplementedError

    def standard_slopes(self, u: Array, hazard: Array, H: Array) -> tuple[Array, Array]:
        """The first two derivatives of that log hazard."""
        raise NotImplementedError

    def values(self, aux: Aux, z: Array) -> tuple[Array, Array]:
        log_k = self.sign * aux[0]
        log_hazard, H = self.standard(np.exp(log_k) * z)
        return log_k + log_hazard, H

    def jets(self, aux: Aux, z: Array) -> tuple[Jet, Jet]:
        sign, k = self.sign, np.exp(self.sign * aux[0])
        u = k * z
        log_hazard, H = self.standard(u)
        hazard = np.exp(log_hazard)
        slope, bend = self.standard_slopes(u, hazard, H)

        def chain(value: Array, first: Array, second: Array, constant: Any) -> Jet:
            mixed = second * u + first
            return Jet(
                value,
                [sign * (first * u + constant), -k * first],
                [mixed * u, -sign * k * mixed, k * k * second],
            )

        return (
            chain(sign * aux[0] + log_hazard, slope, bend, 1.0),
            chain(H, hazard, hazard * slope, 0.0),
        )
