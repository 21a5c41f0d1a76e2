"""The size and power of ``results.goodness_of_fit`` on simulated samples.

    python benchmarks/fit_test.py [--scale 1.0] [--jobs 1]

Each test uses 19 replicates, the fewest with which a p-value can reach 0.05. That leaves the size
as it is and costs a little power.
"""

from __future__ import annotations

import argparse
import time
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import maskedsm as msm
from maskedsm.observe import left_censor, mixture, periodic, right_censor

BATHTUB = msm.SeriesSystem(
    {
        "electronics": msm.Weibull(0.7, 200),
        "seals": msm.Weibull(1, 150),
        "bearing": msm.Weibull(2, 100),
    }
)
CONSTANT = msm.SeriesSystem([msm.Exponential(1 / life) for life in (200, 150, 100)])
SCHEMES = {
    "exact": right_censor(100),
    "inspected": periodic(20, tau=100),
    "mixed": mixture(right_censor(100), periodic(20, tau=100), left_censor(60), weights=[2, 1, 1]),
    "late entry, covariate": right_censor(100),
}


class Design(NamedTuple):
    measures: str
    system: msm.SeriesSystem
    model: Any
    n: int
    records: str
    samples: int


DESIGNS = [
    Design("size", BATHTUB, msm.WeibullSeries, 50, "exact", 150),
    Design("size", BATHTUB, msm.WeibullSeries, 300, "exact", 300),
    Design("size", BATHTUB, msm.WeibullSeries, 300, "inspected", 120),
    Design("size", BATHTUB, msm.WeibullSeries, 300, "late entry, covariate", 160),
    Design("size", CONSTANT, msm.ExponentialSeries, 50, "exact", 400),
    Design("size", CONSTANT, msm.ExponentialSeries, 300, "mixed", 300),
    Design("power", BATHTUB, msm.ExponentialSeries, 50, "exact", 150),
    Design("power", BATHTUB, msm.ExponentialSeries, 100, "exact", 100),
    Design("power", BATHTUB, msm.ExponentialSeries, 300, "exact", 80),
    Design("power", BATHTUB, msm.ExponentialSeries, 300, "inspected", 80),
    Design("power", BATHTUB, msm.HomogeneousWeibullSeries, 300, "exact", 80),
]


def pvalue(design: Design, seed: list[int]) -> float:
    """The test of one simulated sample; NaN if the sample's own fit has no maximum."""
    rng, formula, field = np.random.default_rng(seed), "t ~ 1", {}
    if design.records == "late entry, covariate":
        formula = "t ~ load"
        field = {
            "entry": rng.uniform(0, 50, design.n) * rng.integers(2, size=design.n),
            "exog": pd.DataFrame({"load": rng.normal(size=design.n)}),
            "coefficients": {"bearing": {"load": -0.4}},
        }
    data = design.system.simulate(design.n, 0.4, SCHEMES[design.records], rng=rng, **field)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # small samples warn, and are counted all the same
        results = design.model.from_formula(formula, data).fit()
        return results.goodness_of_fit(19, rng).pvalue if results.converged else np.nan


def row(rejected: pd.Series, *labels: object) -> None:
    """Print a rate with its Monte Carlo standard error."""
    rate, count = rejected.mean(), len(rejected)
    figure = f"{100 * rate:.1f}% ± {100 * np.sqrt(rate * (1 - rate) / count):.1f}"
    print("|", " | ".join(map(str, (*labels, count, figure))), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the sample counts")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    print("| measures | true system | fitted model | n | records | samples | rejected at 5% |")
    print("|---|---|---|---|---|---|---|")
    sizes = []
    for i, design in enumerate(DESIGNS):
        count = max(round(design.samples * options.scale), 2)
        jobs = (delayed(pvalue)(design, [i, k]) for k in range(count))
        rejected = pd.Series(Parallel(options.jobs)(jobs)).dropna() <= 0.05
        system = "bathtub" if design.system is BATHTUB else "exponential"
        row(rejected, design.measures, system, design.model.__name__, design.n, design.records)
        sizes += [rejected] if design.measures == "size" else []
    row(pd.concat(sizes), "size", "all six designs", "", "", "")
    print(f"\n{time.process_time():.0f} s of processor time in this process")


if __name__ == "__main__":
    main()
