"""Frames in, calibrated log odds out: sliding for every frame, and growing after a cue."""

import math

import numpy as np

from bci.decoding.classification.evidence import Evidence
from bci.decoding.classification.readouts import PowerReadout
from bci.decoding.model import Model
from bci.features.extractor import Frames
from bci.features.filter_bank import FRAME_RATE

#: How far back a late cue can reach.
HISTORY_FRAMES = 60 * FRAME_RATE
#: The standing bias is the score's mean over about this long, counting calibration as a minute.
_BIAS_MEMORY_FRAMES = 180 * FRAME_RATE
_BIAS_PRIOR_FRAMES = 60 * FRAME_RATE


class Classifier:
    """It is never told a cue's side, nor anything else about a marker."""

    def __init__(self, model: Model, *, adapt: bool) -> None:
        self._model = model
        self._evidence = Evidence(model.readout, HISTORY_FRAMES + FRAME_RATE + 1)
        self._slopes = [0.0, *model.slopes.tolist()]
        self._length = len(model.slopes)
        self._reach = 2 * model.score_spread if adapt else 0.0
        self._bias, self._bias_frames = 0.0, _BIAS_PRIOR_FRAMES
        self._biases = [0.0] * HISTORY_FRAMES
        self._n_frames = 0

    def push(self, frames: Frames) -> list[tuple[float, float, float]]:
        """For each frame: the sliding window's log odds, angle and angle confidence, or NaN."""
        self._evidence.append(frames)
        means, counts = self._evidence.sliding(len(frames.clean), self._length)
        scores = self._model.readout.score(means).tolist()
        results = []
        for score, count, place in zip(scores, counts, self._places(means, counts), strict=True):
            self._biases[self._n_frames % HISTORY_FRAMES] = self._bias
            self._n_frames += 1
            if count < self._length / 4:
                results.append((math.nan, math.nan, math.nan))
                continue
            score -= self._bias
            results.append((self._slopes[int(count)] * score, *place))
            if count > self._length / 2:
                self._bias_frames = min(self._bias_frames + 1, _BIAS_MEMORY_FRAMES)
                self._bias += max(-self._reach, min(score, self._reach)) / self._bias_frames
        return results

    def since(self, start: int, first: int, count: int) -> list[tuple[float, float]]:
        """The log odds and clean share of a window from frame `start` through `first` onward."""
        means, counts = self._evidence.growing(start, first, count, self._length)
        bias = self._biases[start % HISTORY_FRAMES]
        clean = [min(int(n), self._length) for n in counts]
        return [
            (self._slopes[n] * (score - bias), n / self._length)
            for score, n in zip(self._model.readout.score(means).tolist(), clean, strict=True)
        ]

    def angle_deg(self, start: int, last: int) -> float:
        """The attended angle over these frames; NaN without an eight-location model."""
        return self._places(*self._evidence.growing(start, last, 1, self._length))[0][0]

    def _places(self, means: np.ndarray, counts: list[float]) -> list[tuple[float, float]]:
        angle, readout = self._model.angle, self._model.readout
        if angle is None or not isinstance(readout, PowerReadout):
            return [(math.nan, math.nan)] * len(counts)
        degrees, length = angle.locate(readout.log_power(means), np.array(counts) / self._length)
        return list(zip(degrees.tolist(), length.tolist(), strict=True))
