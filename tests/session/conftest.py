import pytest

from tests.session.driver import WINDOW_S
from tests.session.lab import Lab
from tests.support import bci


@pytest.fixture(scope="session")
def guesser(tmp_path_factory):
    """A recording of someone without control, and the model fitted on it."""
    folder = tmp_path_factory.mktemp("guesser")
    recording, model = folder / "recording.xdf", folder / "model.json"
    bci("simulate", "--cap=openbci", "--strength=0", "--cues=24", "--out", recording)
    window = ",".join(map(str, WINDOW_S))
    bci("calibrate", recording, "-o", model, "--window", window, "--no-report")
    return recording, model


@pytest.fixture
def lab(tmp_path, monkeypatch):
    return Lab(tmp_path, monkeypatch)
