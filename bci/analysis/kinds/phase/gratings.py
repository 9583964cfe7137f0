"""Whether the stimulus can be decoded at all, and whether the eyes explain it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from bci.analysis.cleaning import CleanedRuns, join_runs
from bci.analysis.kinds.phase.decoding import N_FOLDS, Folds
from bci.analysis.study import Person, Study, Unsupported
from bci.trials import permutation
from bci.trials.conditional import p_beyond
from bci.trials.eyes import EyeSignals, eye_signal

#: Two trials of each stimulus in every fold.
MIN_EACH = 2 * N_FOLDS
_PERMUTATIONS = 100
#: Keeps the z-score of a p-value of 0 or 1 finite.
_LARGEST_Z = 8.0


@dataclass(frozen=True)
class Condition:
    """The trials of one cue ("left", "right" or "none"), and their epochs in the window."""

    cue: str
    trials: pd.DataFrame
    data: np.ndarray

    def labels(self, which: str) -> np.ndarray:
        """Whether the "attended" or "unattended" stimulus is the second of two."""
        shown = self.trials[which]
        counts = shown.value_counts()
        if len(counts) != 2 or "" in counts or counts.min() < MIN_EACH:
            found = ", ".join(f"{n} {name or 'unknown'}" for name, n in counts.items())
            raise Unsupported(
                f"Two stimuli with {MIN_EACH} usable trials each are needed. After cue {self.cue} "
                f"the {which} ones are: {found}."
            )
        return np.asarray(shown == max(counts.index))


@dataclass(frozen=True)
class Decodability:
    """Null arrays of the accuracy over all phases, and of the statistic that is tested."""

    accuracy: np.ndarray
    statistic: np.ndarray

    @classmethod
    def pooled(cls, people: Sequence[Mapping[str, "Decodability"]]) -> "Decodability":
        """The mean over cues, then over participants."""
        means = [
            np.mean([(one.accuracy, one.statistic) for one in by_cue.values()], axis=0)
            for by_cue in people
        ]
        return cls(*np.mean(means, axis=0))

    @property
    def p_value(self) -> float:
        return float(permutation.p_above(self.statistic))


def windowed(
    signal: CleanedRuns, trials: pd.DataFrame, window_s: tuple[float, float]
) -> np.ndarray:
    """The window after each stimulus, less the mean of the 200 ms before it."""
    rows = signal.rows(trials, "stimulus")
    baseline = signal.epochs(rows, (-0.2, 0)).mean(axis=1, keepdims=True)
    return np.asarray(signal.epochs(rows, window_s) - baseline)


def decodability(
    study: Study,
    name: str,
    data: np.ndarray,
    labels: np.ndarray,
    runs: pd.Series,
    given_eyes: np.ndarray | None = None,
) -> Decodability:
    """Decoding with the true labels, then with labels shuffled between whole trials of a run.

    `given_eyes` (n_trials, n_times, n_signals) are regressed out of the data first, and the
    statistic is then the z-score of `p_beyond`. Cross-validated scores of different trials
    are not independent, so that too is judged against the shuffles.
    """
    if given_eyes is not None:
        data = _without_eyes(data, given_eyes)
    folds = Folds.of(study.rng(name), data, labels)
    n_permutations, runs = min(study.n_permutations, _PERMUTATIONS), runs.reset_index(drop=True)
    orders = permutation.orders(
        study.rng(name, "labels"), n_permutations, pd.Series(folds.fold), runs
    )
    one_bin = np.zeros(data.shape[:2], int)

    def scored(row: int) -> tuple[float, float]:
        rng, shuffled = study.rng(name, row), labels[orders[row]]
        evidence = folds.evidence(rng, shuffled)
        accuracy = folds.accuracy(rng, shuffled, evidence, one_bin)[0]
        if given_eyes is None:
            return accuracy, accuracy
        scores = pd.Series(np.where(shuffled, 1, -1) * evidence.mean(axis=1, dtype=float))
        scores -= scores.groupby(runs).transform("mean")
        z = stats.norm.isf(p_beyond(scores.to_numpy(), given_eyes.mean(axis=1), shuffled))
        return accuracy, np.clip(z, -_LARGEST_Z, _LARGEST_Z)

    return Decodability(*np.array(study.map(f"Decoding {name}", scored, range(len(orders)))).T)


def _without_eyes(data: np.ndarray, eyes: np.ndarray) -> np.ndarray:
    """Each channel less its linear regression on the eye signals, which uses no label."""
    samples = data.reshape(-1, data.shape[2])
    design = np.dstack([np.ones(eyes.shape[:2]), eyes]).reshape(len(samples), -1)
    residuals = samples - design @ np.linalg.lstsq(design, samples)[0]
    return np.asarray(residuals.reshape(data.shape), np.float32)


def eye_data(
    study: Study,
    person: Person,
    signal: CleanedRuns,
    trials: pd.DataFrame,
    window_s: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray]:
    """The window's eye signals (n_trials, n_times, n_signals), and the gaze control's covariates.

    The covariates add each signal's mean after the EEG's own filter and baseline. That is the form
    in which it reaches the SVM, and the unfiltered mean alone leaves part of it uncontrolled.
    """
    eog = person.recordings[trials["run"].iloc[0]].named("eog")
    if (eyes := EyeSignals.of(person.recordings, trials, (*signal.channels, *eog))) is None:
        raise Unsupported("There is no eye tracker, EOG or pair of electrodes near the eyes.")
    study.note(f"The gaze control uses {eyes.source}.")
    edges_s = np.append(signal.times(window_s), window_s[1])
    courses = eyes.courses(trials, edges_s, "stimulus").transpose(0, 2, 1)
    names, recordings = tuple(f"eye {n}" for n in range(len(eyes.signals))), list(person.recordings)
    for run in trials["run"].unique():
        data = np.column_stack([eye_signal(recordings[run], one) for one in eyes.signals])
        recordings[run] = replace(
            recordings[run], channels=names, kinds=("eog",) * len(names), data=data
        )
    filtered = join_runs(study, Person(person.name, tuple(recordings), trials), ("eog",))
    means = windowed(filtered, trials, window_s).mean(axis=1, keepdims=True)
    return courses, np.dstack([courses, np.broadcast_to(means, courses.shape)])
