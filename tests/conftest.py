"""Fixtures and settings for the whole suite."""

from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared_path():
    """The path of a file of public or reference data, which is kept outside the project."""

    def locate(name):
        path = SHARED / name
        if not path.exists():
            pytest.skip(f"../shared/{name} is absent: that data is kept outside the project")
        return path

    return locate


@pytest.fixture(scope="session")
def shared(shared_path):
    """Such a file as a frame."""
    return lambda name: pd.read_csv(shared_path(name))
