import os
from pathlib import Path

import fred_md
import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from samples import AWKWARD_NAMES, broken_frame

from pwvar import PiecewiseVAR

OUTSIDE_DATA = Path(os.environ.get("PWVAR_DATA", ".")).resolve()

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def frame():
    return broken_frame()


@pytest.fixture(scope="session")
def results():
    return PiecewiseVAR(broken_frame()).fit(1)


@pytest.fixture(scope="session")
def awkward():
    """A fit whose series have names that are markup in some format. It has a variance break."""
    data = broken_frame(neqs=len(AWKWARD_NAMES)).set_axis(AWKWARD_NAMES, axis=1)
    data.iloc[140:] *= 2
    return PiecewiseVAR(data).fit(1)


@pytest.fixture(scope="session")
def outside_file():
    """The path of a third-party file in the folder that PWVAR_DATA names. Else the test skips."""

    def path(name):
        if not (OUTSIDE_DATA / name).exists():
            pytest.skip(f"{name} is not in the folder PWVAR_DATA; see docs/development.md")
        return OUTSIDE_DATA / name

    return path


@pytest.fixture(scope="session")
def fred(outside_file):
    path = outside_file("fred_md.csv")
    with pytest.warns(UserWarning, match="OILPRICEx"):
        return PiecewiseVAR(fred_md.load(path)).fit(1)
