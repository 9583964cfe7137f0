"""What a model stores so that free-running thresholds can be set and their error rates predicted.

All of it comes from EEG that the scoring readout was not fitted on: recorded rest, and each trial
under the readout of the fold that held it out.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import nnls

from bci.decoding.classification.readouts import Readout
from bci.decoding.decision.rules import REST_RATE
from bci.decoding.model import MAX_ATTEMPTS
from bci.decoding.window import window_frames
from bci.features.filter_bank import FRAME_RATE
from calibration.rest import STEP, lengthened, recorded_rest, sliding_trace, spread
from calibration.trials import Run
from calibration.validation import CrossValidation

#: A command this long after the window still counts. Later ones may follow the task's target.
GRACE_S = 0.5
#: However the fit falls, rest keeps this share of the variance that the trials leave.
_LEAST_NOISE_SHARE = 0.2


def free_running_fields(
    folds: CrossValidation,
    runs: Sequence[Run],
    rest_runs: Sequence[Run],
    readout: Readout,
    slopes: np.ndarray,
) -> dict[str, Any]:
    """The fields of `Model` that describe the sliding window's log odds."""
    traces, signs = _held_out_traces(folds, slopes), np.where(folds.trials.right, 1.0, -1.0)
    rest = recorded_rest(runs, rest_runs, readout, slopes)
    n_points = round((window_frames(folds.trials.window_s) + GRACE_S * FRAME_RATE) / STEP)
    attempts = np.array([np.pad(trace, (0, n_points))[:n_points] for trace in traces])
    return {
        "rest": lengthened(rest, *background(traces, signs)).round(4),
        "rest_s": len(rest) / REST_RATE,
        "attempts": (attempts * signs[:, None])[-MAX_ATTEMPTS:].round(3),
    }


def _held_out_traces(folds: CrossValidation, slopes: np.ndarray) -> list[np.ndarray]:
    """Each trial's sliding log odds, until its attention has left the window or the next begins."""
    cued, span = folds.trials.cued, 2 * len(slopes) + FRAME_RATE
    traces = []
    for readout, test in folds.readouts():
        for number in test:
            trial = cued[number]
            later = [c.start for c in cued[number + 1 : number + 2] if c.run is trial.run]
            stop = min([trial.start + span, *later])
            traces.append(sliding_trace(trial.run, trial.start, stop, readout, slopes))
    return traces


def background(traces: Sequence[np.ndarray], signs: np.ndarray) -> tuple[np.ndarray, float]:
    """The traces end to end without the mean response to a cue, and the spread to expect at rest.

    The response is estimated by regression, as it runs on into the next trial. Attention differs
    from trial to trial, and what that leaves would pass for noise, most of all in people who
    attend well. So the variance is fitted as noise plus a multiple of the squared response, and
    each point is scaled down to the noise alone.
    """
    trace, lengths = np.concatenate(traces), [len(one) for one in traces]
    lags = np.arange(max(lengths))
    design = np.zeros((len(trace) + len(lags), len(lags)))
    design[np.cumsum([0, *lengths[:-1]])[:, None] + lags, lags] = signs[:, None]
    design, usable = design[: len(trace)], trace != 0
    if not usable.any():
        return trace, 0.0
    response = np.linalg.lstsq(design[usable], trace[usable])[0]
    residual = (trace - design @ response) * usable
    terms = np.column_stack([np.ones(len(trace)), design**2 @ response**2])
    noise, growth = nnls(terms[usable], residual[usable] ** 2)[0]
    noise = max(noise, _LEAST_NOISE_SHARE * spread(residual) ** 2)
    even = residual * np.sqrt(noise / (terms @ [noise, growth]))
    return even, spread(even)
