import pytest


@pytest.fixture
def few_permutations(monkeypatch):
    """19 permutations, for a test that looks at neither the p-value nor the verdict."""
    monkeypatch.setattr("calibration.validation._max_permutations", lambda _alpha: 19)
