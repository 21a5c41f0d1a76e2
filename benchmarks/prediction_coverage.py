"""Coverage of nominal 95% intervals for B10, reliability and forecasts, on simulated samples.

Run as ``python benchmarks/prediction_coverage.py [effort [forecasts]]``. The numbers of samples are
multiplied by `effort`, which is 1 by default, and ``forecasts`` runs only that table. An interval
that is NaN counts as a miss.
"""

import sys
import time
import warnings

import numpy as np
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maskedsm as msm

BATHTUB = msm.SeriesSystem(
    {"board": msm.Weibull(0.7, 200), "seal": msm.Weibull(1, 150), "bearing": msm.Weibull(2, 100)}
)
CONSTANT = msm.SeriesSystem(
    {
        "board": msm.Exponential(1e-4),
        "seal": msm.Exponential(2e-4),
        "bearing": msm.Exponential(5e-4),
    }
)
QUANTITIES = {
    "system B10": {"which": "ppf", "at": 0.1},
    "system reliability at 50": {"which": "sf", "at": 50},
    "bearing B10": {"which": "ppf", "at": 0.1, "component": "bearing"},
}
TRUTH = [BATHTUB.ppf(0.1), BATHTUB.sf(50), BATHTUB["bearing"].ppf(0.1)]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def percent(values):
    """A mean with its Monte Carlo standard error."""
    return f"{100 * np.mean(values):.1f} ± {100 * stats.sem(np.asarray(values, float)):.1f}"


def confidence(n, samples, bootstrapped, seed):
    rng, hits = np.random.default_rng(seed), {"delta": [], "profile": [], "bootstrap": []}
    for i in range(samples):
        data = BATHTUB.simulate(n, p=0.4, observe=msm.observe.right_censor(100), rng=rng)
        fit = msm.WeibullSeries.from_frame(data).fit()
        predictions = [fit.get_prediction(**query) for query in QUANTITIES.values()]
        options = {"delta": {}, "profile": {}}
        if i < bootstrapped and fit.converged:
            options["bootstrap"] = {"bootstrap": fit.bootstrap(400, rng=rng, progress=False)}
        elif i < bootstrapped:
            hits["bootstrap"].append([False] * len(TRUTH))
        for method, keywords in options.items():
            low, high = np.vstack([p.conf_int(method=method, **keywords) for p in predictions]).T
            hits[method].append((low <= TRUTH) & (high >= TRUTH))
    for k, name in enumerate(QUANTITIES):
        row(n, name, *(percent(np.array(found)[:, k]) for found in hits.values()))


def futures(system, ages, horizon, rng, count=500):
    """(count, m + 1) true numbers of further failures, by component and in total."""
    lives = []
    for part in system.components.values():
        failed = part.cdf(ages)
        lives.append(part.ppf(failed + (1 - failed) * rng.random((count, len(ages)))))
    first = np.min(lives, axis=0)
    caused = ((lives == first) & (first < ages + horizon)).sum(axis=2).T
    return np.column_stack([caused, caused.sum(axis=1)])


def forecasts(system, model, n, tau, horizon, samples, seed, p=0.3):
    """Each sample's limits face many futures, which leaves less Monte Carlo error than one."""
    rng, scheme = np.random.default_rng(seed), msm.observe.right_censor(tau)
    covered, exceeded, seen = [], [], []
    while len(seen) < samples:
        data = system.simulate(n, p=p, observe=scheme, rng=rng)
        ages = data.loc[data["omega"] == "right", "t"].to_numpy()
        if len(ages) == n:
            continue
        table = model.from_frame(data).fit().forecast(horizon, rng=rng)
        counts, (low, high) = futures(system, ages, horizon, rng), table.to_numpy().T[1:]
        covered.append(((low <= counts) & (counts <= high)).mean(axis=0))
        exceeded.append((counts > high).mean(axis=0))
        seen.append(n - len(ages))
    design = f"{model.__name__}, {n} units, {np.mean(seen):.0f} failures"
    row(design, "covered", *map(percent, np.transpose(covered)))
    row("", "above `upper`", *map(percent, np.transpose(exceeded)))


def main(effort=1.0, only=None):
    def scaled(count):
        return max(2, round(float(effort) * count))

    for expected in (msm.IdentificationWarning, ConvergenceWarning):
        warnings.simplefilter("ignore", expected)
    row("fleet", "%", *BATHTUB.names, "total")
    forecasts(CONSTANT, msm.ExponentialSeries, 1000, stats.uniform(0, 20), 100, scaled(300), seed=1)
    forecasts(BATHTUB, msm.WeibullSeries, 100, stats.uniform(0, 30), 20, scaled(200), seed=2)
    forecasts(BATHTUB, msm.WeibullSeries, 400, stats.uniform(0, 50), 20, scaled(150), seed=3)
    # Every survivor is at the oldest age in the data, so the whole forecast is an extrapolation.
    forecasts(BATHTUB, msm.WeibullSeries, 100, 30, 10, scaled(200), seed=6, p=0.5)
    if only != "forecasts":
        row("units", "quantity", "delta", "profile", "bootstrap")
        confidence(50, scaled(400), scaled(150), seed=4)
        confidence(300, scaled(400), scaled(150), seed=5)
    print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main(*sys.argv[1:])
