"""Fits and validates a participant's model, or your own scikit-learn estimator.

The names in `__all__` are the public Python interface. Every module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from calibration.estimators.epochs import TrialData, load_trials
    from calibration.estimators.evaluation import Evaluation, evaluate
    from calibration.estimators.live import DecodedTrial, TrialDecoder
    from calibration.result import CalibrationResult, calibrate

__all__ = [
    "CalibrationResult",
    "DecodedTrial",
    "Evaluation",
    "TrialData",
    "TrialDecoder",
    "calibrate",
    "evaluate",
    "load_trials",
]

_HOMES = {
    "result": ("CalibrationResult", "calibrate"),
    "estimators.epochs": ("TrialData", "load_trials"),
    "estimators.evaluation": ("Evaluation", "evaluate"),
    "estimators.live": ("DecodedTrial", "TrialDecoder"),
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `import calibration` does not wait for SciPy and pandas.
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"calibration.{module}"), name)
    raise AttributeError(f"module 'calibration' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
