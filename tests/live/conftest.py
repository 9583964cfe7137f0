from tests.faults.conftest import _close_outlets, model, model_path  # noqa: F401
