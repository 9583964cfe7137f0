"""Finds sideways looks in an eye tracker's horizontal gaze, whatever its unit and rate."""

import math
from collections import deque
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

#: Gaze is reduced to its median in bins of this length.
_BIN_S = 0.05
#: A step compares the newest bins with earlier ones, leaving one between for the saccade itself.
_AFTER, _BEFORE = 4, 8
#: A look is this many times the usual step, and this many times the usual sample-to-sample change.
_STEPS, _JITTERS = 7.5, 3.5
#: What is usual is learnt from this many bins at least and at most.
_LEAST_BINS, _MOST_BINS = 10, 600
#: After so many bins without gaze, the eyes may be anywhere.
_FORGOTTEN_BINS = 40


class Look(NamedTuple):
    """When the eyes had moved, and when the gaze first showed that they stayed."""

    time: float
    seen: float


def looked(looks: deque[Look], since_s: float, now_s: float) -> bool:
    """Whether gaze up to `now_s` shows a look after `since_s`, as far as it has come."""
    return any(since_s < look.time and look.seen <= now_s for look in looks)


def _quantile(values: deque[float], share: float) -> float:
    return sorted(values)[int(share * len(values))] if values else 0.0


class GazeWatch:
    """A look is a step that is far larger than those of fixation, and is held for 0.2 s.

    Blinks and lost tracking are bridged, so a look made during one is found after it. The result
    does not depend on chunking.
    """

    def __init__(self) -> None:
        self._bin, self._last_valid = -math.inf, -math.inf
        self._values: list[float] = []
        self._previous = math.nan
        self._positions: deque[tuple[float, float]] = deque(maxlen=_BEFORE + 1 + _AFTER)
        self._steps: deque[float] = deque(maxlen=_MOST_BINS)
        self._jitters: deque[float] = deque(maxlen=_MOST_BINS)
        self._limit, self._noisy, self._n_bins = math.inf, False, 0
        self._direction = 0.0

    def push(self, x: np.ndarray, times: np.ndarray) -> list[Look]:
        """Take positions, NaN where the eyes were lost, and their times in seconds."""
        looks = []
        for value, time in zip(x.tolist(), times.tolist(), strict=True):
            number = math.floor(time / _BIN_S + 1e-4)
            if number > self._bin or number < self._bin - _FORGOTTEN_BINS:
                if self._values and (look := self._close_bin()):
                    looks.append(look)
                self._bin = number
            if abs(value) < 1e30:
                self._values.append(value)
        return looks

    def _close_bin(self) -> Look | None:
        values, self._values = [self._previous, *self._values], []
        self._previous = values[-1]
        changes = [abs(b - a) for a, b in pairwise(values) if a == a]
        jitter = median(changes) if changes else 0.0
        # Many trackers repeat a number such as 0 or -1 while they have lost the eyes.
        if self._noisy and not jitter:
            return None
        self._jitters.append(jitter)
        if self._n_bins % _LEAST_BINS == 0:
            self._set_limit()
        self._n_bins += 1
        gap, self._last_valid = self._bin - self._last_valid - 1, self._bin
        if not 0 <= gap < _FORGOTTEN_BINS:
            self._positions.clear()
        elif gap >= 2:
            # The closing and opening lid distorts the bins on either side of a blink.
            if self._positions:
                self._positions.pop()
            return None
        self._positions.append((self._bin * _BIN_S, median(values[1:])))
        return self._step()

    def _set_limit(self) -> None:
        self._noisy = _quantile(self._jitters, 0.3) > 0
        if len(self._steps) >= _LEAST_BINS:
            step, jitter = _quantile(self._steps, 0.6), _quantile(self._jitters, 0.5)
            # Steps beyond the tracker's noise are the eyes' own, with microsaccades among them.
            own = max(step - jitter, 0.0)
            self._limit = max(_STEPS * (step + own), _JITTERS * jitter)

    def _step(self) -> Look | None:
        if len(self._positions) < _AFTER + 3:
            return None
        times, positions = zip(*self._positions, strict=True)
        before = median(positions[: -_AFTER - 1])
        away = [position - before for position in positions[-_AFTER:]]
        step = median(away)
        self._steps.append(abs(step))
        direction = math.copysign(1.0, step)
        if abs(step) <= self._limit / 2 or direction != self._direction:
            self._direction = 0.0
        held = min(direction * distance for distance in away) > abs(step) / 2
        if self._direction or not (held and abs(step) > self._limit):
            return None
        self._direction = direction
        return Look(times[-_AFTER] + _BIN_S / 2, times[-1] + _BIN_S)
