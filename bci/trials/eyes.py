"""The best signal of the eyes that recordings have, and two controls that are built on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special, stats

from bci.features.sites import frontal_pairs
from bci.recordings.recording import Recording

_BASELINE_S = 0.3
#: A bin averages out one alpha cycle, and four of them outlast a blink.
_STEP_BIN_S, _HELD_BINS = 0.1, 4
_EOG_LIMIT_UV, _FRONTAL_LIMIT_UV, _LIMIT_SDS = 50.0, 25.0, 5.0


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
                signal = eye_signal(recording, names)
                known = np.isfinite(signal)
                sums, counts = (
                    np.diff(np.r_[0, np.cumsum(values)][rows])
                    for values in (np.where(known, signal, 0), known)
                )
                means = sums / np.where(counts > 0, counts, np.nan)
                courses[own, number] = np.nan_to_num(means[:, 2:] - means[:, :1])
        return courses


def eye_signal(recording: Recording, names: tuple[str, ...]) -> np.ndarray:
    """One of `EyeSignals.signals` throughout a recording."""
    if not names:
        return np.asarray(recording.gaze, float)
    return recording.pick(names).astype(float) @ ([-1.0, 1.0] if len(names) == 2 else [1.0])


def saccades(
    eyes: EyeSignals, trials: pd.DataFrame, end_s: float, event: str = "cue"
) -> np.ndarray:
    """Whether the eyes made a large step in each trial, from the event to `end_s` after it.

    A step is the mean of the 0.4 s after a moment less that of the 0.4 s before it. It counts if
    the two stretches lie wholly apart by half its size, which blinks and drift do not, and if it
    is over the limit: 50 µV in an EOG channel (Esparza-Iaizzo et al., 2023), or else five robust
    standard deviations of all steps, and at least 25 µV between frontal electrodes. No label is
    used. A glance that returns within 0.4 s can be missed.
    """
    if trials.empty:
        return np.zeros(0, bool)
    bins = np.arange(-_HELD_BINS, max(round(end_s / _STEP_BIN_S), 1) + _HELD_BINS + 1)
    held = sliding_window_view(eyes.courses(trials, bins * _STEP_BIN_S, event), _HELD_BINS, axis=2)
    before, after = held[:, :, : -_HELD_BINS - 1], held[:, :, _HELD_BINS + 1 :]
    sizes = np.abs(after.mean(axis=3) - before.mean(axis=3))
    gaps = np.maximum(
        after.min(axis=3) - before.max(axis=3), before.min(axis=3) - after.max(axis=3)
    )
    robust = _LIMIT_SDS * np.median(sizes, axis=(0, 2)) / stats.norm.ppf(0.75)
    limits = [
        (limit, _EOG_LIMIT_UV, max(limit, _FRONTAL_LIMIT_UV))[len(names)]
        for names, limit in zip(eyes.signals, robust, strict=True)
    ]
    return np.asarray(((sizes > np.c_[limits]) & (gaps > sizes / 2)).any(axis=(1, 2)))


def p_beyond_eyes(scores: np.ndarray, eye_covariates: np.ndarray, labels: np.ndarray) -> float:
    """Tests whether held-out EEG scores are higher where `labels` is true, given the eyes.

    This is the generalised covariance measure (Shah and Peters, 2020), one-sided. With scores x,
    labels y and a few eye covariates z, shaped (n_trials,) or (n_trials, n_covariates):

        r = (x − E[x | z]) (y − E[y | z]),    T = √n mean(r) / sd(r),    p = 1 − Φ(T)

    E[y | z] is a logistic regression on z, as it is and clipped against blinks. E[x | z] is a
    linear regression on the same and on E[y | z]. Eyes that predict every label leave nothing to
    test, and p is 1. What the eyes did that z does not show is not controlled for.
    """
    from sklearn.linear_model import LogisticRegression

    labels = np.asarray(labels, bool)
    z = np.asarray(eye_covariates, float).reshape(len(labels), -1)
    clipped = z.clip(*np.quantile(z, [0.1, 0.9], axis=0))
    basis = np.column_stack([z, clipped])
    basis = (basis - basis.mean(axis=0)) / np.where(np.ptp(basis, axis=0) > 0, basis.std(axis=0), 1)
    n_free = len(labels) - basis.shape[1] - 2
    if n_free < 2 or labels.all() or not labels.any() or np.ptp(scores) == 0:
        return 1.0
    log_odds = LogisticRegression(C=10, max_iter=1000).fit(basis, labels).decision_function(basis)
    if np.array_equal(log_odds > 0, labels):
        return 1.0
    expected = special.expit(log_odds)
    design = np.column_stack([np.ones(len(labels)), basis, expected])
    residuals = scores - design @ np.linalg.lstsq(design, scores)[0]
    if residuals.std() <= 1e-9 * np.std(scores):
        return 1.0
    products = residuals * (labels - expected)
    # The regression's degrees of freedom, in place of n and the normal, hold with few trials.
    return float(stats.t.sf(np.sqrt(n_free) * products.mean() / products.std(), n_free))
