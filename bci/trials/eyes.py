"""The signals of the eyes that recordings have, and the saccades in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from bci.features.sites import frontal_pairs
from bci.recordings.recording import Recording

_BASELINE_S = 0.3
#: A bin averages out one alpha cycle, and four of them outlast a blink.
_STEP_BIN_S, _HELD_BINS = 0.1, 4
_EOG_LIMIT_UV, _LIMIT_SDS = 50.0, 5.0
#: The range of the limit between frontal electrodes: saccades of about 2.5° to 20°.
_FRONTAL_LIMITS_UV = (25.0, 200.0)


@dataclass(frozen=True)
class EyeSignals:
    """An eye tracker's horizontal gaze, the EOG channels and pairs of frontal electrodes."""

    recordings: Sequence[Recording]
    #: () is gaze, one name a channel, and two names the second less the first.
    signals: tuple[tuple[str, ...], ...]

    @classmethod
    def of(
        cls, recordings: Sequence[Recording], trials: pd.DataFrame, channels: Sequence[str]
    ) -> "EyeSignals | None":
        """Those of the runs with trials, among these good channels. None if there is nothing."""
        runs = [recordings[run] for run in trials["run"].unique()]
        tracker = [()] if any(r.gaze is not None for r in runs) else []
        eog = [(name,) for name in channels if all(name in r.named("eog") for r in runs)]
        # EOG channels may all be vertical, so the frontal pairs stay in beside them.
        signals = (*tracker, *eog, *frontal_pairs(channels)[:2])
        return cls(recordings, signals) if signals else None

    def each(self) -> list["EyeSignals"]:
        return [EyeSignals(self.recordings, (names,)) for names in self.signals]

    @property
    def source(self) -> str:
        return ", ".join(" − ".join(names[::-1]) or "the eye tracker" for names in self.signals)

    @property
    def unit(self) -> str:
        return "µV" if self.signals[0] else "tracker's unit"

    def courses(
        self, trials: pd.DataFrame, edges_s: np.ndarray, event: str = "cue", missing: float = 0.0
    ) -> np.ndarray:
        """Means (n_trials, n_signals, n_bins) between times after the event, less that before it.

        A bin without signal has the value `missing`.
        """
        courses = np.zeros((len(trials), len(self.signals), len(edges_s) - 1))
        for run in trials["run"].unique():
            recording, own = self.recordings[run], (trials["run"] == run).to_numpy()
            times_s = trials[f"{event}_s"].to_numpy()[own, None] + np.r_[-_BASELINE_S, 0, edges_s]
            rows = np.round(times_s * recording.sfreq).astype(int).clip(0, len(recording.data))
            for number, names in enumerate(self.signals):
                signal = eye_signal(recording, names)
                known = np.isfinite(signal)
                sums, counts = (
                    np.diff(np.r_[0, np.cumsum(values)][rows])
                    for values in (np.where(known, signal, 0), known)
                )
                means = sums / np.where(counts > 0, counts, np.nan)
                courses[own, number] = np.nan_to_num(means[:, 2:] - means[:, :1], nan=missing)
        return courses


def eye_signal(recording: Recording, names: tuple[str, ...]) -> np.ndarray:
    """One of `EyeSignals.signals` throughout a recording."""
    if not names:
        untracked = np.full(len(recording.data), np.nan)
        return np.asarray(untracked if recording.gaze is None else recording.gaze, float)
    return recording.pick(names).astype(float) @ ([-1.0, 1.0] if len(names) == 2 else [1.0])


def saccades(
    eyes: EyeSignals, trials: pd.DataFrame, end_s: float, event: str = "cue"
) -> np.ndarray:
    """Whether the eyes made a large step in each trial, from the event to `end_s` after it.

    A step is the mean of the 0.4 s after a moment less that of the 0.4 s before it. It counts if
    the two stretches lie wholly apart by half its size, which blinks and drift do not, and if it
    is over the limit: 50 µV in an EOG channel (Esparza-Iaizzo et al., 2023), or else five robust
    standard deviations of the steps, kept within 25 to 200 µV between frontal electrodes. These
    are taken at the trials' quieter moments, so that a saccade in every trial does not become the
    norm. No label is used. A glance that returns within 0.4 s can be missed.
    """
    if trials.empty:
        return np.zeros(0, bool)
    bins = np.arange(-_HELD_BINS, max(round(end_s / _STEP_BIN_S), 1) + _HELD_BINS + 1)
    courses = eyes.courses(trials, bins * _STEP_BIN_S, event, missing=np.nan)
    held = sliding_window_view(np.nan_to_num(courses), _HELD_BINS, axis=2)
    before, after = held[:, :, : -_HELD_BINS - 1], held[:, :, _HELD_BINS + 1 :]
    sizes = np.abs(after.mean(axis=3) - before.mean(axis=3))
    gaps = np.maximum(
        after.min(axis=3) - before.max(axis=3), before.min(axis=3) - after.max(axis=3)
    )
    limits = []
    for number, names in enumerate(eyes.signals):
        seen = sizes[np.isfinite(courses[:, number]).mean(axis=1) > 0.5, number]
        usual = np.quantile(np.median(seen, axis=0), 0.25) if len(seen) else np.inf
        robust = _LIMIT_SDS * usual / stats.norm.ppf(0.75)
        limits.append((robust, _EOG_LIMIT_UV, np.clip(robust, *_FRONTAL_LIMITS_UV))[len(names)])
    return np.asarray(((sizes > np.c_[limits]) & (gaps > sizes / 2)).any(axis=(1, 2)))
