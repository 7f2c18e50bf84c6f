import sys
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from samples import AWKWARD_NAMES, ROOT, broken_frame

from pwvar import PiecewiseVAR

matplotlib.use("Agg")
sys.path.append(str(ROOT / "docs" / "examples"))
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
    """A fit whose series have names that are markup in some format."""
    data = broken_frame(neqs=len(AWKWARD_NAMES)).set_axis(AWKWARD_NAMES, axis=1)
    return PiecewiseVAR(data).fit(1)


@pytest.fixture(scope="session")
def shared_data() -> Path:
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data, shared/data beside the checkout, is absent")
    return folder


@pytest.fixture(scope="session")
def fred(shared_data):
    import fred_md

    with pytest.warns(UserWarning, match="OILPRICEx"):
        return PiecewiseVAR(fred_md.load(shared_data / "fred_md.csv")).fit(1)
