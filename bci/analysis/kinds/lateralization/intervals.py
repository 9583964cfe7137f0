"""Thut et al.'s (2006) Figs. 2A and 3: alpha at every electrode, and in three intervals."""

import numpy as np
import pandas as pd
from scipy import stats

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.methods import spectra
from bci.analysis.methods.contrasts import Contrasts, cue_weights
from bci.analysis.selection import MIN_TRIALS
from bci.analysis.study import Study, Unsupported
from bci.trials import permutation

INTERVALS = ("precue", "first half", "second half")
_PRECUE_S = (-1.1, 0.0)
_CUES = ("left", "right")


def interval_means(
    signal: CleanedRuns, values: np.ndarray, trials: pd.DataFrame, end_s: float
) -> np.ndarray:
    """Means (n_trials, 3, …) of `values` (n_samples, …) in the `INTERVALS`.

    The halves are of each trial's cue–target interval, or up to `end_s` where it has no target.
    """
    cues = signal.rows(trials, "cue")
    waits = signal.rows(trials, "target") - cues
    waits = np.where(waits > 0.2 * signal.sfreq, waits, end_s * signal.sfreq)
    edges = np.column_stack(
        [cues + _PRECUE_S[0] * signal.sfreq, cues, cues + waits / 2, cues + waits]
    )
    rows = edges.astype(int).clip(0, len(values))
    sums = np.cumsum(np.insert(values, 0, 0, axis=0), axis=0, dtype=float)
    return np.asarray((np.diff(sums[rows], axis=1).T / np.diff(rows).clip(1).T).T)


def add_index_intervals(study: Study, trials: pd.DataFrame, index: np.ndarray) -> Contrasts:
    """Adds the index (n_trials, 3) by cue, and returns its right less left cue contrasts."""
    weights = cue_weights(trials)
    for cue, own in zip(_CUES, weights, strict=True):
        sem = stats.sem(index[own > 0])
        study.add("intervals", cue=cue, interval=list(INTERVALS), index=own @ index, index_sem=sem)
    orders = permutation.orders(study.rng("cues"), study.n_permutations, trials["run"])
    nulls = (weights[1] - weights[0])[orders] @ index
    return {("index", name): null for name, null in zip(INTERVALS, nulls.T, strict=True)}


def against_baseline(
    study: Study, regions: CleanedRuns, trials: pd.DataFrame, amplitudes: np.ndarray
) -> Contrasts:
    """Null arrays, by cue and hemisphere, of alpha's change from before the cue, in percent.

    `amplitudes` are (n_trials, 3 intervals, 2 hemispheres). Each trial's change has its sign
    flipped at random.
    """
    usable = regions.usable(regions.rows(trials, "cue"), _PRECUE_S)
    nulls = {}
    for cue in _CUES:
        own = amplitudes[usable & (trials["side"] == cue).to_numpy()]
        if len(own) < MIN_TRIALS:
            raise Unsupported(
                f"It needs {MIN_TRIALS} trials per cue with an artifact-free baseline."
            )
        change = 100 * (own[:, 1:].mean(axis=1) - own[:, 0]) / own[:, 0].mean(axis=0)
        signs = study.rng("baseline", cue).choice([-1, 1], (1 + study.n_permutations, len(own)))
        signs[0] = 1
        nulls[cue, "left"], nulls[cue, "right"] = (signs @ change / len(own)).T
    return nulls


def add_channel_courses(
    study: Study,
    signal: CleanedRuns,
    trials: pd.DataFrame,
    times: np.ndarray,
    band_hz: tuple[float, float],
) -> None:
    """Adds each channel's temporal spectral evolution by cue, without its lost samples."""
    at = (signal.rows(trials, "cue")[:, None] + times * signal.sfreq).round().astype(int)
    at, weights = at.clip(0, len(signal.data) - 1), cue_weights(trials)

    def course(channel: int) -> np.ndarray:
        alpha = spectra.spectral_evolution(signal.data[:, channel], signal.sfreq, band_hz)[at]
        kept = ~signal.lost[at, channel]
        total = weights @ kept
        return np.asarray(weights @ (alpha * kept) / np.where(total > 0, total, np.nan))

    courses = np.array(study.map("Time courses", course, range(len(signal.channels))))
    for number, cue in enumerate(_CUES):
        study.add(
            "channel_time_course",
            cue=cue,
            channel=np.repeat(signal.channels, len(times)),
            time_s=np.tile(times, len(signal.channels)),
            alpha_uv=courses[:, number].ravel(),
        )
