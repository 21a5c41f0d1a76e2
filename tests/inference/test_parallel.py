"""The same seed gives the same results however the work is shared out."""

import os
import signal
import subprocess
import sys
import time

import joblib
import numpy as np
import pandas as pd
import pytest
from samples import BATHTUB, watched

import maskedsm as msm


def work(n_jobs):
    class LinearWear(msm.Lifetime):
        param_names = ("base", "slope")

        def hazard(self, t):
            return self.base + self.slope * t

        def cum_hazard(self, t):
            return self.base * t + self.slope * t**2 / 2

    data, seeded = watched(300), {"rng": 7, "n_jobs": n_jobs}
    full, common = (
        cls.from_frame(data).fit() for cls in (msm.WeibullSeries, msm.HomogeneousWeibullSeries)
    )
    own = msm.SeriesModel(LinearWear(0.01, 1e-3).rvs(200, rng=1), families=LinearWear).fit()
    return [
        full.bootstrap(600, **seeded).params,
        full.bootstrap(30, "parametric", **seeded).params,
        own.bootstrap(10, **seeded).params,
        pd.DataFrame([full.compare_lr_test(common, "bootstrap", nrep=19, **seeded)]),
        msm.monte_carlo(BATHTUB, msm.ExponentialSeries, n=100, nrep=60, **seeded).summary_frame(),
    ]


@pytest.fixture(scope="module")
def alone():
    return work(1)


def assert_same(ours, theirs):
    for one, two in zip(ours, theirs, strict=True):
        pd.testing.assert_frame_equal(one, two, rtol=1e-9)


def test_worker_processes(alone):
    assert_same(work(2), alone)


def test_a_dask_cluster(alone):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
        assert_same(work(-1), alone)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) > 0


def test_a_generator_serves_as_a_seed():
    fit = msm.ExponentialSeries.from_frame(watched()).fit()
    rng = np.random.default_rng(1)
    first, second = (fit.bootstrap(5, rng=rng).params for _ in range(2))
    assert first.equals(fit.bootstrap(5, rng=1).params)
    assert not first.equals(second)


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_parallel_run():
    script = (
        "import signal, maskedsm as msm\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "fit = msm.WeibullSeries.from_frame(msm.datasets.load_pumps()).fit()\n"
        "fit.bootstrap(2_000_000, n_jobs=2, progress=True)"
    )
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as run:
        try:
            assert run.stderr.read(10)
            time.sleep(2)
            os.killpg(run.pid, signal.SIGINT)
            _, errors = run.communicate(timeout=30)
        finally:
            run.kill()
    assert b"KeyboardInterrupt" in errors
