"""Coverage of each interval method, and the size of both tests, on small simulated samples.

    python benchmarks/small_samples.py [intervals] [bootstraps] [equal_shapes] [shape_one]

``intervals`` covers the Wald and profile methods, ``bootstraps`` the case and parametric ones, and
the other two the tests of the cascade, by chi-squared and by bootstrap. An interval that is missing
or NaN counts as a miss.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import maskedsm as msm

SMALL = [(1.2576, 994.37), (1.1635, 908.95), (1.1308, 840.11)]
BATHTUB = [(0.7, 200), (1, 150), (2, 100)]
DESIGNS = {
    "n 30, p 0.215, tau 600": (SMALL, 30, 0.215, 600),
    "bathtub, n 50, p 0.4, tau 100": (BATHTUB, 50, 0.4, 100),
    "bathtub, n 300, p 0.4, tau 100": (BATHTUB, 300, 0.4, 100),
}
SAMPLES = {"intervals": 2000, "bootstraps": 400, "equal_shapes": 1000, "shape_one": 1000}


def simulate(pairs, design, rng):
    _, n, p, tau = DESIGNS[design]
    system = msm.SeriesSystem([msm.Weibull(*pair) for pair in pairs])
    return system.simulate(n, p=p, observe=msm.observe.right_censor(tau), rng=rng)


def covers(bounds, truth):
    return (bounds[0] <= truth) & (truth <= bounds[1])


def intervals(design, rng):
    pairs = DESIGNS[design][0]
    fit = msm.WeibullSeries.from_frame(simulate(pairs, design, rng)).fit()
    methods = ("wald", "log", "profile")
    return {method: covers(fit.conf_int(method=method), np.ravel(pairs)) for method in methods}


def bootstraps(design, rng):
    pairs = DESIGNS[design][0]
    fit = msm.WeibullSeries.from_frame(simulate(pairs, design, rng)).fit()
    covered = {}
    for kind, nrep in (("case", 399), ("parametric", 199)):
        draws = fit.bootstrap(nrep, kind, rng=rng) if fit.converged else None
        for method in ("percentile", "bca"):
            bounds = draws.conf_int(method=method) if draws else fit.conf_int() * np.nan
            covered[f"{kind} {method}"] = covers(bounds, np.ravel(pairs))
    return covered


def equal_shapes(design, rng):
    """Under the null, every shape is the geometric mean of the design's."""
    shape = np.exp(np.log(DESIGNS[design][0])[:, 0].mean())
    return rejected(msm.WeibullSeries, msm.HomogeneousWeibullSeries, shape, design, rng)


def shape_one(design, rng):
    return rejected(msm.HomogeneousWeibullSeries, msm.ExponentialSeries, 1.0, design, rng)


def rejected(larger, smaller, shape, design, rng):
    """Whether each method rejects a true null at 5%.

    With 19 replicates, a p-value of 0.05 or less has probability exactly 0.05 if the simulated
    null is right, so more would add power but not change the size.
    """
    data = simulate([(shape, scale) for _, scale in DESIGNS[design][0]], design, rng)
    full, null = larger.from_frame(data).fit(), smaller.from_frame(data).fit()
    pvalues = {
        method: full.compare_lr_test(null, method, nrep=19, rng=rng).pvalue
        for method in ("chi2", "bootstrap")
    }
    return {"rejected": pd.Series(pvalues) <= 0.05}


def one_sample(part, design, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return pd.concat(part(design, np.random.default_rng(seed)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(SAMPLES))
    parser.add_argument("--samples", type=int, help="instead of each part's own number")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    for index, part in enumerate((intervals, bootstraps, equal_shapes, shape_one)):
        count = args.samples or SAMPLES[part.__name__]
        for d, design in enumerate(DESIGNS) if part.__name__ in args.parts else ():
            jobs = (delayed(one_sample)(part, design, [index, d, i]) for i in range(count))
            share = pd.DataFrame(Parallel(args.jobs)(jobs)).mean().unstack(sort=False)
            error = 100 * np.sqrt(0.05 * 0.95 / count)
            print(
                f"\n{part.__name__}, {design}: % of {count} samples, Monte Carlo error {error:.1f}"
            )
            print((100 * share).round(1).to_string(), flush=True)


if __name__ == "__main__":
    main()
