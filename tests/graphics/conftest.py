"""Figures that need no screen."""

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure


@pytest.fixture(autouse=True)
def _no_windows():
    matplotlib.use("Agg")
    yield
    pyplot.close("all")


@pytest.fixture
def ax():
    return Figure(dpi=40).add_subplot()


@pytest.fixture
def drawn():
    """The (x, y) data of the line with a given label."""

    def find(ax, label):
        (line,) = [line for line in ax.lines if line.get_label() == label]
        return line.get_xydata().T

    return find
