"""What a model stores so that free-running can be set and foreseen."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bci.decoding.readouts import Readout
from calibration.rest import rest_trace
from calibration.trials import Run
from calibration.validation import CrossValidation


def free_running_fields(
    folds: CrossValidation,
    runs: Sequence[Run],
    rest_runs: Sequence[Run],
    readout: Readout,
    slopes: np.ndarray,
    held_out: np.ndarray,
) -> dict[str, Any]:
    """The fields of `Model` that describe the sliding window's log odds."""
    right = folds.trials.right
    noise = np.sqrt(np.mean([held_out[right].var(), held_out[~right].var()]))
    trace, rest_s = rest_trace(runs, rest_runs, readout, slopes, float(noise))
    return {"rest": trace, "rest_s": rest_s}
