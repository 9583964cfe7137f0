"""The best signal of the eyes that recordings have, and its course in each trial."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bci.features.sites import frontal_pairs
from bci.recordings.recording import Recording

_BASELINE_S = 0.3


@dataclass(frozen=True)
class EyeSignals:
    """An eye tracker's horizontal gaze; else the EOG channels and pairs of frontal electrodes."""

    recordings: Sequence[Recording]
    #: () is gaze, one name a channel, and two names the second less the first.
    signals: tuple[tuple[str, ...], ...]

    @classmethod
    def of(
        cls, recordings: Sequence[Recording], trials: pd.DataFrame, channels: Sequence[str]
    ) -> "EyeSignals | None":
        """What all runs with trials have, among these good channels. None if there is nothing."""
        runs = [recordings[run] for run in trials["run"].unique()]
        if all(r.gaze is not None and np.isfinite(r.gaze).mean() > 0.5 for r in runs):
            return cls(recordings, ((),))
        eog = [(name,) for name in channels if all(name in r.named("eog") for r in runs)]
        # EOG channels may all be vertical, so the frontal pairs stay in beside them.
        signals = (*eog, *frontal_pairs(channels)[:2])
        return cls(recordings, signals) if signals else None

    @property
    def source(self) -> str:
        return ", ".join(" − ".join(names[::-1]) or "the eye tracker" for names in self.signals)

    @property
    def unit(self) -> str:
        return "µV" if self.signals[0] else "tracker's unit"

    def courses(self, trials: pd.DataFrame, edges_s: np.ndarray, event: str = "cue") -> np.ndarray:
        """Means (n_trials, n_signals, n_bins) between times after the event, less that before it.

        A bin without signal is zero.
        """
        courses = np.zeros((len(trials), len(self.signals), len(edges_s) - 1))
        for run in trials["run"].unique():
            recording, own = self.recordings[run], (trials["run"] == run).to_numpy()
            times_s = trials[f"{event}_s"].to_numpy()[own, None] + np.r_[-_BASELINE_S, 0, edges_s]
            rows = np.round(times_s * recording.sfreq).astype(int).clip(0, len(recording.data))
            for number, names in enumerate(self.signals):
                signal = _signal(recording, names)
                known = np.isfinite(signal)
                sums, counts = (
                    np.diff(np.r_[0, np.cumsum(values)][rows])
                    for values in (np.where(known, signal, 0), known)
                )
                means = sums / np.where(counts > 0, counts, np.nan)
                courses[own, number] = np.nan_to_num(means[:, 2:] - means[:, :1])
        return courses


def _signal(recording: Recording, names: tuple[str, ...]) -> np.ndarray:
    if not names:
        return np.asarray(recording.gaze, float)
    return recording.pick(names).astype(float) @ ([-1.0, 1.0] if len(names) == 2 else [1.0])
