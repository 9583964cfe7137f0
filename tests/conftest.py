"""Keeps every test's LSL on loopback and apart from other test processes."""

import atexit
import os
import shutil
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from tests.desktop import two_monitors, virtual_screen
from tests.support import SHARED, Processes, lsl_configuration

for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
os.environ["MPLBACKEND"] = "agg"

# liblsl reads this once, so it is set before any test module is imported.
_folder = Path(tempfile.mkdtemp(prefix="bci-tests-"))
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
os.environ["LSLAPICFG"] = str(lsl_configuration(_folder))


def pytest_collection_modifyitems(items):
    """The longest test starts first, so that no worker runs it alone at the end.

    The other files follow by their number of tests, and each keeps its own order.
    """
    n_tests = Counter(item.path for item in items)
    items.sort(key=lambda item: (item.path.name != "test_days.py", -n_tests[item.path], item.path))


@pytest.fixture(scope="session")
def shared():
    """The shared data folder."""
    if not SHARED.is_dir():
        pytest.skip("../shared/data is absent")
    return SHARED


@pytest.fixture
def processes():
    """Starts `bci` commands and scripts in the background, and ends them with the test."""
    with Processes() as started:
        yield started


@pytest.fixture(scope="session")
def xvfb():
    """The DISPLAY value of a 1920×1080 virtual screen."""
    with virtual_screen(1920, 1080) as display:
        yield display


@pytest.fixture
def desktop():
    """Two 1366×768 monitors side by side under Openbox: a `tests.desktop.Desktop`."""
    with two_monitors() as running:
        yield running
