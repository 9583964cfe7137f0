"""Judges each frame and each channel. Every limit is relative, so the unit does not matter."""

import math
from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from bci.features.setup import FeatureSetup

#: Limits as multiples of the usual level: of 30–45 Hz power, and of the eye signals' steps.
_FLAT, _MUSCLE, _POP = 1e-9, 12.0, 300.0
_BLINK, _SACCADE = 8.0, 7.5
#: A channel is bad when its share of the cap's power is this far from its usual share.
_SHARE_RANGE = (0.01, 40.0)
_DEAD_SHARE = 1e-4
#: The levels follow the signal over about this many seconds.
_MEMORY_S = 20


class State(IntEnum):
    """What a frame is good for. Only CLEAN frames add evidence; FAULT frames show nothing."""

    CLEAN = 0
    MUSCLE = 1
    BLINK = 2
    SACCADE = 3
    FAULT = 4


def _upper_median(values: np.ndarray) -> np.ndarray:
    """The upper median along the first axis."""
    return np.sort(values, axis=0)[len(values) // 2]


class QualityWatch:
    """Finds blinks, saccades, muscle, pops and flat or railed channels."""

    def __init__(self, setup: FeatureSetup) -> None:
        self._n_eeg = setup.n_eeg
        self._eyes = setup.eye_signals()
        self._decoded = setup.pick(setup.decoded).sum(axis=1)[: setup.n_eeg] > 0
        self._sides = [
            setup.pick(names).sum(axis=1)[: setup.n_eeg] > 0
            for names in (setup.sites.index_left, setup.sites.index_right)
        ]
        self._strikes = np.zeros(setup.n_eeg, int)
        self._marked = np.zeros(setup.n_eeg, bool)
        #: Which EEG channels are bad now.
        self.bad = self._marked.copy()
        self._muscle_level = np.full(setup.n_eeg, math.inf)
        self._usual_share = np.ones(setup.n_eeg)
        self._eye_levels = np.full(2, math.inf)
        self._n_seconds = 0
        self._held = (State.CLEAN, 0)
        self._set_limits()

    def judge(self, values: np.ndarray, broken: list[bool]) -> list[State]:
        """The state of each frame of a `FilterBank`."""
        blink_limit, saccade_limit = self._eye_limits
        eyes = values[:, 4].dot(self._eyes_in_use).tolist()
        states = []
        for is_broken, (least, most, mean), (upward, sideways) in zip(
            broken, self._muscle(values), eyes, strict=True
        ):
            # Each state is held for as many frames as it takes to leave the alpha kernel.
            if is_broken or self._too_few_channels or least < _FLAT:
                seen = State.FAULT, 1
            elif most > _POP:
                seen = State.MUSCLE, 13
            elif abs(sideways) > max(saccade_limit, abs(upward)) and self._held[0] != State.BLINK:
                seen = State.SACCADE, 4
            elif abs(upward) > blink_limit:
                seen = State.BLINK, 6
            else:
                seen = (State.MUSCLE, 4) if mean > _MUSCLE else (State.CLEAN, 0)
            state, left = self._held
            if seen[1] < left and seen[0] != State.FAULT:
                seen = state, left
            states.append(seen[0])
            self._held = (seen[0], seen[1] - 1) if seen[1] > 1 else (State.CLEAN, 0)
        return states

    def _muscle(self, values: np.ndarray) -> Iterable[tuple[float, float, float]]:
        """Each frame's least, most and mean muscle power over the channels, against the usual."""
        if not self._n_seconds or not len(self._watched):
            return [(1.0, 1.0, 1.0)] * len(values)
        scaled = values[:, 2:4].take(self._watched, 2) * self._per_amplitude
        scaled *= scaled
        ratios = scaled[:, 0] + scaled[:, 1]
        means = ratios.dot(self._shares).tolist()
        # One sort costs a live update less than a minimum and a maximum.
        ratios.sort()
        return zip(ratios[:, 0].tolist(), ratios[:, -1].tolist(), means, strict=True)

    def mark(self, marked: np.ndarray) -> None:
        """Take these channels as bad whatever they look like."""
        self._marked = marked
        self._set_limits()

    def expect(self, alpha_power: np.ndarray) -> None:
        """Start from the channels' relative power at calibration."""
        self._usual_share = np.maximum(alpha_power / _upper_median(alpha_power), _DEAD_SHARE)

    def review(self, values: np.ndarray) -> None:
        """Update levels and bad channels from a second's unbroken frames."""
        if len(values) < 20:
            return
        power = np.square(values[:, :4, : self._n_eeg])
        alpha, muscle = (
            _upper_median(power[:, 0] + power[:, 1]),
            _upper_median(power[:, 2] + power[:, 3]),
        )
        share = alpha / max(float(_upper_median(alpha)), 1e-300)
        change = share / self._usual_share
        odd = (share < _DEAD_SHARE) | (change < _SHARE_RANGE[0]) | (change > _SHARE_RANGE[1])
        self._strikes = np.where(odd, 3, np.maximum(self._strikes - 1, 0))
        # The floor keeps a signal without any high frequencies from calling every ripple a pop.
        muscle = np.maximum(muscle, 0.01 * _upper_median(alpha) + 1e-300)
        eyes = _upper_median(np.abs(values[:, 4] @ self._eyes)) + 1e-300
        self._n_seconds += 1
        rate = 1 / min(self._n_seconds, _MEMORY_S)
        if self._n_seconds == 1:
            self._muscle_level, self._eye_levels = muscle, eyes
        # A second can move a level only so far, so that an artifact does not become the norm.
        reach = 1e6 if self._n_seconds <= 3 else 4.0
        self._muscle_level *= (
            np.where(odd, 1, muscle / self._muscle_level).clip(1e-2, reach) ** rate
        )
        self._eye_levels *= (eyes / self._eye_levels).clip(0.25, reach) ** rate
        self._usual_share *= np.where(odd, 1, change) ** (1 / _MEMORY_S)
        self._set_limits()

    def _set_limits(self) -> None:
        bad = self.bad = self._marked | (self._strikes > 0)
        watched = self._decoded & ~bad
        self._watched = np.flatnonzero(watched)
        n_watched = len(self._watched)
        self._per_amplitude = self._muscle_level[watched] ** -0.5
        self._shares = np.full(n_watched, 1 / max(n_watched, 1))
        self._too_few_channels = n_watched < 0.6 * np.count_nonzero(self._decoded) or (
            n_watched < 8 and any(side.any() and bad[side].all() for side in self._sides)
        )
        self._eyes_in_use = eyes = self._eyes.copy()
        if bad.any():
            leaning = np.abs(eyes[: self._n_eeg][bad]).max(axis=0) >= 0.4
            eyes[:, leaning] = 0.0
            eyes[: self._n_eeg][bad] = 0.0
        self._eye_limits = (self._eye_levels * (_BLINK, _SACCADE)).tolist()
