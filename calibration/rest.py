"""The evidence that a model gives when nothing is attended, which sets free-running thresholds."""

from collections.abc import Sequence

import numpy as np

from bci.decoding.classification.evidence import Evidence
from bci.decoding.classification.readouts import Readout
from bci.decoding.decision.rules import REST_RATE
from bci.decoding.model import MAX_REST_TRACE
from bci.features.filter_bank import FRAME_RATE
from calibration.trials import Run, take

#: Frames from one point of a trace to the next.
STEP = FRAME_RATE // REST_RATE
#: Less rest than this says little about its own spread; more needs no help from the trials.
_LEAST_REST_S, _AMPLE_REST_S = 20.0, 600.0
#: The trials estimate the spread at rest about as well as this much recorded rest.
_PRIOR_STRENGTH_S = 60.0


def sliding_trace(
    run: Run, start: int, stop: int, readout: Readout, slopes: np.ndarray
) -> np.ndarray:
    """The sliding log odds at REST_RATE over these frames, and zero where no command can come."""
    evidence, length, parts = Evidence(readout, len(slopes) + 2 * FRAME_RATE), len(slopes), []
    first, stop = max(0, start - length), min(stop, len(run.times_s))
    for begin in range(first, stop, FRAME_RATE):
        frames = take(run.frames, slice(begin, min(begin + FRAME_RATE, stop)))
        evidence.append(frames)
        means, counts = evidence.sliding(len(frames.clean), length)
        wanted = slice(max(start - begin, (start - begin) % STEP), None, STEP)
        if len(clean := np.array(counts[wanted], int)):
            usable = frames.clean[wanted] * (clean >= length / 4)
            parts.append(readout.score(means[wanted]) * slopes[clean - 1] * usable)
    return np.concatenate([np.zeros(0), *parts])


def _baselines(run: Run) -> np.ndarray:
    """The first frame of each `block/baseline`, and the one after its last: (n_blocks, 2)."""
    inside = np.zeros(len(run.times_s), int)
    for annotation in run.recording.annotations:
        if annotation.cue or annotation.text.startswith("block/"):
            inside[run.times_s >= annotation.onset_s] = annotation.text == "block/baseline/start"
    return np.flatnonzero(np.diff(inside, prepend=0, append=0)).reshape(-1, 2)


def recorded_rest(
    runs: Sequence[Run], rest_runs: Sequence[Run], readout: Readout, slopes: np.ndarray
) -> np.ndarray:
    """Log odds in any `block/baseline`, and in rest recordings without block markers."""
    spans = [(run, *span) for run in (*runs, *rest_runs) for span in _baselines(run)]
    for run in rest_runs:
        if not any(a.text.startswith("block/") for a in run.recording.annotations):
            spans.append((run, 0, len(run.times_s)))
    traces = (sliding_trace(run, start, stop, readout, slopes) for run, start, stop in spans)
    rest = np.concatenate([np.zeros(0), *traces])
    return rest if np.count_nonzero(rest) >= _LEAST_REST_S * REST_RATE else rest[:0]


def lengthened(rest: np.ndarray, background: np.ndarray, background_spread: float) -> np.ndarray:
    """Short rest, followed by the trials' `background` at the best estimate of rest's spread.

    One minute holds about 30 independent windows, too few to estimate a rate of one false command
    per minute. The background is scaled to the variance w σ²_rest + (1 − w) σ²_background, where
    w = T / (T + 60 s) for T seconds of rest.
    """
    rest_s = len(rest) / REST_RATE
    if rest_s < _AMPLE_REST_S:
        weight = rest_s / (rest_s + _PRIOR_STRENGTH_S)
        wanted = np.sqrt(weight * spread(rest) ** 2 + (1 - weight) * background_spread**2)
        rest = np.concatenate([rest, background * wanted / spread(background)])
    return rest[:MAX_REST_TRACE]


def spread(trace: np.ndarray) -> float:
    """The root mean square of a trace's usable points."""
    return float(np.sqrt(np.sum(trace**2) / max(1, np.count_nonzero(trace)))) + 1e-12
