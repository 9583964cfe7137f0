"""Alpha, the lateralization index, PLV and quality, 50 times a second."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bci.features.adaptation import Adaptation
from bci.features.filter_bank import FRAME_RATE, FilterBank
from bci.features.index_and_plv import IndexAndPlv
from bci.features.kernels import BAND_ROWS
from bci.features.quality import QualityWatch, State
from bci.features.setup import FeatureSetup

#: The overall level of each band follows the signal with a time constant of 0.1 s.
_LEVEL_RATE = 1 - math.exp(-1 / (0.1 * FRAME_RATE))
#: The muscle band is kept for this long, which is more than the longest trial.
_MUSCLE_MEMORY_S = 12


@dataclass(frozen=True, slots=True)
class Frames:
    """What decoders read. The first axis of each array is the frame."""

    #: Repaired analytic alpha (n_frames, 2, n_channels), real and imaginary, divided by the
    #: overall level so that no burst outweighs the rest. Zero where the frame is not clean.
    alpha: np.ndarray
    #: Alpha amplitude (n_frames, 2) over the left and right index sites, in the input's unit.
    amplitude: np.ndarray
    #: Unit phase differences (n_frames, 4 n_pairs) of the left site pairs and then the right,
    #: each as its real and its imaginary part.
    phasors: np.ndarray
    #: 1 for a clean frame, else 0.
    clean: np.ndarray
    #: The like of `alpha` for each of the setup's bands (n_frames, n_bands, 2, n_channels).
    bands: np.ndarray


@dataclass(frozen=True, slots=True)
class Features:
    """Frames, with what is shown of them."""

    frames: Frames
    #: The pushed row that completed each frame.
    rows: list[int]
    states: list[State]
    #: For each frame: index, left and right alpha, left and right PLV, and quality. Empty
    #: if nothing is to be shown.
    shown: list[tuple[float, ...]]


class FeatureExtractor:
    """Causal and incremental. What adapts does so once a second, on a fixed frame."""

    def __init__(
        self,
        setup: FeatureSetup,
        sfreq: float,
        calibration_covariance: np.ndarray | None = None,
        *,
        adapt_gains: bool = False,
        show: bool = True,
    ) -> None:
        self.setup, self._show = setup, show
        #: Is given each second's alpha (n_rows, n_eeg) as recorded, and which channels are bad.
        self.on_second: Callable[[np.ndarray, np.ndarray], None] | None = None
        n_channels = len(setup.channels)
        self.set_rate(sfreq)
        self._watch = QualityWatch(setup)
        if calibration_covariance is not None:
            self._watch.expect(np.diag(calibration_covariance))
        self._adaptation = Adaptation(setup.n_eeg, calibration_covariance, adapt_gains=adapt_gains)
        self._display = IndexAndPlv(setup)
        self._shown, self._local = self._display.signals.T.copy(), setup.local_signals()
        self._gains = np.ones(n_channels)
        self._band_rows = np.array(BAND_ROWS if setup.multiband else BAND_ROWS[:2])
        self._levels = [0.0] * (len(self._band_rows) // 2)
        self._second = np.zeros((FRAME_RATE, 5, n_channels))
        self._muscle: deque[np.ndarray] = deque(maxlen=_MUSCLE_MEMORY_S)
        self._unbroken: list[bool] = []
        self._weights: list[float] = []
        self._set_repairs()

    def set_rate(self, sfreq: float) -> None:
        """Begin filtering anew at this rate. Levels and gains are kept."""
        setup = self.setup
        self._bank = FilterBank(sfreq, setup.band_hz, len(setup.channels), setup.multiband)

    def recalibrate(self, covariance: np.ndarray, *, adapt_gains: bool) -> None:
        """Adapt toward another calibration from now on. Filters and levels are kept."""
        self.upkeep()
        self._watch.expect(np.diag(covariance))
        self._adaptation = Adaptation(self.setup.n_eeg, covariance, adapt_gains=adapt_gains)
        self._set_repairs()

    def mark_bad(self, names: Sequence[str]) -> None:
        """Replace these channels, and no others that were marked before."""
        self.upkeep()
        self._watch.mark(np.array([name in names for name in self.setup.eeg]))
        self._set_repairs()

    def prepare(self) -> None:
        """Do now what `push` would otherwise do first, to keep it off the next update's path."""
        self.upkeep()
        self._bank.prepare()

    def upkeep(self) -> None:
        """Adapt if a second is complete."""
        if len(self._weights) < FRAME_RATE:
            return
        before = self._watch.bad
        self._watch.review(self._second[self._unbroken])
        if (self._watch.bad <= before).all():
            weights, n_eeg = np.array(self._weights), self.setup.n_eeg
            alpha = (self._second[:, :2, :n_eeg] * weights[:, None, None]).reshape(-1, n_eeg)
            seconds = np.count_nonzero(weights) / FRAME_RATE
            self._adaptation.observe(alpha, seconds, self._watch.bad)
        if self.on_second is not None:
            # A second with hardly a clean frame is given whole: it may be noise that lasts.
            clean = np.array(self._weights) > 0
            frames = self._second[clean if clean.sum() >= FRAME_RATE / 5 else self._unbroken]
            n_eeg = self.setup.n_eeg
            self.on_second(frames[:, :2, :n_eeg].reshape(-1, n_eeg), self._watch.bad)
        self._muscle.append(self._second[:, 2:4].copy())
        self._unbroken, self._weights = [], []
        self._set_repairs()

    def muscle_power(self, n_ago: int, n_frames: int) -> np.ndarray | None:
        """Mean 30–45 Hz power (n_eeg,) of `n_frames` that began `n_ago` frames ago, if kept.

        Artifacts are included, and the reference is the average of the good channels.
        """
        seconds = list(self._muscle)[-1 - n_ago // FRAME_RATE :]
        frames = np.concatenate([*seconds, self._second[: len(self._weights), 2:4]])
        if n_ago > len(frames) or (bad := self._watch.bad).all():
            return None
        window = frames[-n_ago:][:n_frames, :, : self.setup.n_eeg].reshape(2 * n_frames, -1)
        referenced = window - (window @ ~bad / np.count_nonzero(~bad))[:, None]
        return np.asarray(np.square(referenced).sum(axis=0) / n_frames)

    def _set_repairs(self) -> None:
        bad, n_eeg = self._watch.bad, self.setup.n_eeg
        self._gains[:n_eeg] = self._adaptation.gains
        self._interpolation = self._adaptation.interpolation(bad)
        self._bad_columns = np.flatnonzero(bad)
        #: The channels being replaced now.
        self.bad = [self.setup.channels[i] for i in self._bad_columns]

    def push(self, data: np.ndarray) -> Iterator[Features]:
        """The frames that these samples (n_samples, n_channels) complete, a second at most each."""
        start = 0
        while start < len(data):
            self.upkeep()
            count = self._bank.samples_for(FRAME_RATE - len(self._weights))
            filtered = self._bank.push(data[start : start + count])
            if filtered.rows:
                rows = [start + row for row in filtered.rows]
                yield self._features(filtered.values, filtered.broken, rows)
            start += count

    def _features(self, values: np.ndarray, broken: list[bool], rows: list[int]) -> Features:
        n_frames, _, n_channels = values.shape
        states = self._watch.judge(values, broken)
        recorded = values[:, :2].reshape(-1, n_channels)
        parts = values.take(self._band_rows, 1).reshape(-1, n_channels)
        parts *= self._gains
        if self.bad:
            # What is shown keeps the gains as recorded; only what is decoded is adapted.
            recorded = recorded.copy()
            for signal in (recorded, parts):
                signal[:, self._bad_columns] = signal[:, : self.setup.n_eeg] @ self._interpolation
        local = parts.dot(self._local).reshape(n_frames, len(self._levels), -1)
        scales = list(map(self._scales, np.vecdot(local, local).tolist(), states))
        weights = [scale[0] for scale in scales]
        bands = parts.reshape(n_frames, -1, 2, n_channels)
        bands *= np.array(scales)[:, :, None, None]
        # Transposed, each frame's real and imaginary part lie side by side.
        signals = self._shown.dot(recorded.T).view(complex).T
        terms = self._display.terms(signals, states, [weight > 0 for weight in weights])
        self._second[len(self._weights) : len(self._weights) + n_frames] = values[:, :5]
        self._weights += weights
        self._unbroken += [not is_broken for is_broken in broken]
        frames = Frames(bands[:, 0], terms[:, 2:4], terms[:, 4:], terms[:, 0], bands)
        shown = self._display.push(terms, states) if self._show else []
        return Features(frames, rows, states, shown)

    def _scales(self, powers: list[float], state: State) -> list[float]:
        """What divides each band of a frame by its overall level, or zeros if it is not clean."""
        if state != State.CLEAN or not all(powers):
            return [0.0] * len(powers)
        levels = self._levels
        for band, power in enumerate(powers):
            levels[band] += _LEVEL_RATE * (power - levels[band]) if levels[band] else power
            powers[band] = levels[band] ** -0.5
        return powers
