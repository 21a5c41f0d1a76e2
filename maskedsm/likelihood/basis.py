"""Standardized covariates, so that no fit depends on their origin or units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._typing import Array


@dataclass(frozen=True, eq=False)
class Basis:
    """A change from the columns of a design matrix to orthonormal ones."""

    columns: list[int]
    """The columns that get a coefficient."""
    centre: Array
    whitening: Array
    """Coefficients on the user's columns are this matrix times those on the standard ones."""
    constant: Array
    """The coefficients on the standard columns that come closest to the constant 1."""

    @property
    def has_level(self) -> bool:
        """Whether the first standard column is the constant 1."""
        return bool(abs(self.constant @ self.constant - 1) < 1e-8)

    @classmethod
    def of(cls, matrix: Array, weights: Array | None, *, centred: bool) -> Basis:
        """The basis of a design; `centred` leaves out its constant, for a family with no scale."""
        share = np.ones(len(matrix)) if weights is None else weights
        share = share / share.sum()
        columns, centre = list(range(matrix.shape[1])), np.zeros(matrix.shape[1])
        whitening = _whitening(matrix, share)
        constant = share @ (matrix @ whitening)
        basis = cls(columns, centre, whitening, constant)
        if not basis.has_level:
            return basis
        if centred:
            part_in_constant = np.abs(whitening @ constant) * np.sqrt(share @ matrix**2)
            columns.remove(int(part_in_constant.argmax()))
            centre = share @ matrix[:, columns]
            whitening = _whitening(matrix[:, columns] - centre, share)
            return cls(columns, centre, whitening, np.zeros(len(columns)))
        if abs(constant[0] - 1) > 1e-12:
            rotation, triangle = np.linalg.qr(constant[:, None], mode="complete")
            whitening = whitening @ rotation * np.sign(triangle[0, 0])
        return cls(columns, centre, whitening, np.eye(len(columns))[0])

    def standardize(self, matrix: Array) -> Array:
        """Rows of the user's design as standard columns, laid out column by row."""
        return self.whitening.T @ (matrix[:, self.columns] - self.centre).T


def _whitening(matrix: Array, share: Array) -> Array:
    if not matrix.shape[1]:
        return np.zeros((0, 0))
    triangle = np.linalg.qr(matrix * np.sqrt(share)[:, None], mode="r")
    return np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None])
