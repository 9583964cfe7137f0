"""Cuts cleaned, band-passed trials from a running signal: the same code for files and live."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

from bci.core import electrodes
from bci.core.limits import LARGEST_SAMPLE
from bci.decoding.window import frame_bounds, window_frames
from bci.features.extractor import FeatureExtractor
from bci.features.filter_bank import FRAME_RATE
from bci.features.kernels import band_kernel
from bci.features.quality import State
from bci.features.setup import FeatureSetup
from bci.recordings.loading import onset_on
from bci.streams.ring import Ring

#: How long after its window a trial can still be cut.
HISTORY_S = 60
_N_NEIGHBOURS = 3
#: Noise on a replaced channel, relative to its size, which keeps the covariance invertible.
_DITHER = 0.1


@dataclass(frozen=True)
class TrialFormat:
    """All that decides which numbers a trial holds."""

    setup: FeatureSetup
    sfreq: float
    window_s: tuple[float, float]
    band_hz: tuple[float, float]

    @property
    def n_times(self) -> int:
        return round((self.window_s[1] - self.window_s[0]) * self.sfreq)


class TrialCutter:
    """Samples are counted from the first, and times are in seconds on that count."""

    def __init__(self, form: TrialFormat) -> None:
        self._form, setup = form, form.setup
        self._extractor = FeatureExtractor(setup, form.sfreq, show=False)
        self._kernel = band_kernel(form.sfreq, form.band_hz).real
        self._columns = [setup.channels.index(name) for name in setup.decoded]
        kept_s = HISTORY_S + form.window_s[1] + 2
        self._capacity = round(kept_s * form.sfreq)
        self._ring = Ring(self._capacity, len(self._columns))
        #: Each frame's last sample, state and bad channels.
        self._frames: deque[tuple[int, State, list[str]]] = deque(maxlen=round(kept_s * FRAME_RATE))

    @property
    def n_samples(self) -> int:
        return self._ring.n_written

    def push(self, data: np.ndarray, times: np.ndarray | None = None) -> None:
        """Take float32 samples (n_samples, n_channels) of the setup's channels."""
        for part in self._extractor.push(data):
            bad = self._extractor.bad
            for row, state in zip(part.rows, part.states, strict=True):
                self._frames.append((self.n_samples + row, state, bad))
        self._ring.write(data[:, self._columns], np.zeros(len(data)) if times is None else times)

    def onset_s(self, time: float) -> float:
        """A moment among the pushed `times` as seconds on the sample count."""
        times = self._ring.latest(self._capacity)[1]
        return (self.n_samples - len(times)) / self._form.sfreq + onset_on(
            time, times, self._form.sfreq
        )

    def samples_for(self, onset_s: float) -> int:
        """How many samples in all complete the trial of a cue at this time."""
        return math.floor(frame_bounds(onset_s, self._form.window_s)[1] * self._form.sfreq) + 1

    def cut(self, onset_s: float) -> tuple[np.ndarray | None, float, bool]:
        """A cue's epoch, if any of it is clean, with `usable` and `saccade` as in a `Trial`.

        The epoch (n_channels, n_times) is in the input's unit. No later sample has an effect on it.
        """
        form, end = self._form, self.samples_for(onset_s)
        n_back = self.n_samples - end + form.n_times + len(self._kernel) - 1
        frames = [frame for frame in self._frames if onset_s * form.sfreq < frame[0] < end]
        begin = frame_bounds(onset_s, form.window_s)[0] * form.sfreq
        inside = [frame for frame in frames if frame[0] > begin]
        saccade = any(state == State.SACCADE for _, state, _ in frames)
        is_clean = np.array([state == State.CLEAN for _, state, _ in inside])
        if end > self.n_samples or n_back > self._capacity or not is_clean.any():
            return None, 0.0, saccade
        raw = self._ring.latest(n_back)[0].astype(float)
        raw = np.pad(raw, ((n_back - len(raw), 0), (0, 0)), "edge")
        raw = _bridged(raw[: form.n_times + len(self._kernel) - 1])
        X = fftconvolve(raw - raw[0], self._kernel[:, None], "valid", axes=0).T
        # A sample is judged by the frame that it completes, or else by the window's last.
        judge = np.searchsorted([frame[0] for frame in frames], np.arange(end - form.n_times, end))
        clean = np.array([state == State.CLEAN for _, state, _ in frames])
        clean = clean[judge.clip(max=len(frames) - 1)]
        bad = {name for _, _, names in inside for name in names}
        X = _repaired(X, form.setup.decoded, bad) * clean / np.sqrt(clean.mean())
        return X, min(1.0, float(is_clean.sum()) / window_frames(form.window_s)), saccade


def _bridged(raw: np.ndarray) -> np.ndarray:
    """Lost samples hold the last value before them, or at the start the first one after."""
    known = (np.abs(raw) < LARGEST_SAMPLE) & raw.any(axis=1, keepdims=True)
    rows = np.where(known, np.arange(len(raw))[:, None], known.argmax(axis=0))
    return np.take_along_axis(np.where(known, raw, 0.0), np.maximum.accumulate(rows), axis=0)


def _repaired(X: np.ndarray, channels: tuple[str, ...], bad: set[str]) -> np.ndarray:
    """Each bad channel becomes the mean of its nearest good neighbours."""
    good = [name for name in channels if name not in bad]
    sited = electrodes.sited(channels)
    for row, name in enumerate(channels):
        if name not in bad or not good:
            continue
        near = [other for other in good if other in sited and name in sited]
        if near:
            closeness = electrodes.positions(near) @ electrodes.positions([name])[0]
            near = [near[i] for i in np.argsort(-closeness, kind="stable")[:_N_NEIGHBOURS]]
        X[row] = X[[channels.index(other) for other in near or good]].mean(axis=0)
        X[row] += _DITHER * X[row].std() * np.random.default_rng(row).normal(size=X.shape[1])
    return X
