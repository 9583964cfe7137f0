"""Fixtures that skip slow work whose outcome a test does not look at."""

import pytest

from bci.analysis.study import Unsupported


@pytest.fixture
def blank_figures(monkeypatch):
    """A page's figures are built, but not rasterized. Another test rasterizes the same kind."""
    monkeypatch.setattr("bci.reports.pages._png", lambda _figure: "")


@pytest.fixture
def no_gaze_control(monkeypatch):
    """`phase` skips its gaze control and gamma response, on which no other result depends."""

    def skipped(*_arguments):
        raise Unsupported("Skipped.")

    monkeypatch.setattr("bci.analysis.kinds.phase.gratings.eye_data", skipped)
    monkeypatch.setattr("bci.analysis.kinds.phase.gamma.response", skipped)
