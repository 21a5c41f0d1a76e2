"""``maskedsm demo``: the analysis of the built-in simulated example."""

from __future__ import annotations

import argparse

from ..datasets import load_pumps
from ..models.selection import select_model
from .output import say


def run(options: argparse.Namespace) -> int:
    """Compare the three models, then summarise and bootstrap the chosen one."""
    data = load_pumps()
    say(f"{len(data)} simulated pumps. A pump stops when its first component fails; some failures")
    say("are traced only to a set of suspects, and some times are censored.\n")
    say(">>> data = msm.datasets.load_pumps()")
    say(data.head(6).to_string())
    selection = select_model(data)
    say("\n>>> selection = msm.select_model(data)\n>>> selection.summary()")
    say(str(selection.summary()))
    say("\n>>> selection.best.summary()")
    say(str(selection.best.summary()))
    say("\n>>> selection.best.bootstrap(nrep=1000, rng=1).summary()")
    say(str(selection.best.bootstrap(nrep=1000, rng=1).summary()))
    say("\nFor your own records: maskedsm fit FILE (see maskedsm fit --help).")
    return 0
