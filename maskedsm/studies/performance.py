"""Measures of an estimator's performance over replications, each with its Monte Carlo error."""

from __future__ import annotations

import numpy as np

from .._typing import Array


def mean_with_error(x: Array) -> tuple[float, float]:
    """A mean and its standard error; NaN where there are too few values."""
    mean = x.mean() if len(x) else np.nan
    return mean, x.std(ddof=1) / np.sqrt(len(x)) if len(x) > 1 else np.nan


def share_with_error(happened: Array) -> tuple[float, float]:
    """A proportion and its binomial standard error."""
    if not len(happened):
        return np.nan, np.nan
    share = happened.mean()
    return share, np.sqrt(share * (1 - share) / len(happened))


def measures(
    true: float, estimate: Array, lower: Array, upper: Array, converged: Array
) -> dict[str, float]:
    """One parameter's row of the summary. The arrays have an entry for each replication."""
    finite = estimate[np.isfinite(estimate)]
    count, row = len(finite), {"true": true}
    with np.errstate(all="ignore"):
        row["mean"] = mean_with_error(finite)[0]
        row["bias"], row["bias_se"] = mean_with_error(finite - true)
        spread = (finite - row["mean"]) ** 2 * count / (count - 1)
        row["variance"], row["variance_se"] = mean_with_error(spread)
        row["mse"], row["mse_se"] = mean_with_error((finite - true) ** 2)
        row["rmse"] = np.sqrt(row["mse"])
        row["rmse_se"] = row["mse_se"] / (2 * row["rmse"])
        covered = ((lower <= true) & (true <= upper))[converged & ~np.isnan(true)]
        row["coverage"], row["coverage_se"] = share_with_error(covered)
        width = (upper - lower)[np.isfinite(upper - lower)]
        row["width"], row["width_se"] = mean_with_error(width)
    row["convergence"], row["convergence_se"] = share_with_error(converged)
    return {**row, "n_finite": count, "n_bounded": len(width)}
