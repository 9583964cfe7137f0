"""Whether the stimulus can be decoded at all, and whether the eyes explain it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.kinds.phase.decoding import N_FOLDS, Folds
from bci.analysis.study import Person, Study, Unsupported
from bci.trials import permutation
from bci.trials.eyes import EyeSignals

#: Two trials of each stimulus in every fold.
MIN_EACH = 2 * N_FOLDS
_PERMUTATIONS = 100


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


def windowed(
    signal: CleanedRuns, trials: pd.DataFrame, window_s: tuple[float, float]
) -> np.ndarray:
    """The window after each stimulus, less the mean of the 200 ms before it."""
    rows = signal.rows(trials, "stimulus")
    baseline = signal.epochs(rows, (-0.2, 0)).mean(axis=1, keepdims=True)
    return np.asarray(signal.epochs(rows, window_s) - baseline)


def decodability(study: Study, name: str, data: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The null array of accuracy over all phases, with labels shuffled between whole trials."""
    folds = Folds.of(study.rng(name), data, labels)
    n_permutations = min(study.n_permutations, _PERMUTATIONS)
    orders = permutation.orders(study.rng(name, "labels"), n_permutations, pd.Series(folds.fold))
    one_bin = np.zeros(data.shape[:2], int)

    def accuracy(row: int) -> float:
        rng, shuffled = study.rng(name, row), labels[orders[row]]
        return float(folds.accuracy(rng, shuffled, folds.evidence(rng, shuffled), one_bin)[0])

    return np.array(study.map(f"Decoding {name}", accuracy, range(len(orders))))


def eye_data(
    study: Study,
    person: Person,
    signal: CleanedRuns,
    trials: pd.DataFrame,
    window_s: tuple[float, float],
) -> np.ndarray:
    """The window's eye signals (n_trials, n_times, n_signals)."""
    eog = person.recordings[trials["run"].iloc[0]].named("eog")
    if (eyes := EyeSignals.of(person.recordings, trials, (*signal.channels, *eog))) is None:
        raise Unsupported("There is no eye tracker, EOG or pair of electrodes near the eyes.")
    study.note(f"The gaze control uses {eyes.source}.")
    edges_s = np.append(signal.times(window_s), window_s[1])
    return eyes.courses(trials, edges_s, "stimulus").transpose(0, 2, 1)


def without_telling_gaze(
    rng: np.random.Generator, eyes: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """The trials left once those whose gaze tells most are gone and gaze is at chance."""
    kept = np.arange(len(labels))
    while min(labels[kept].sum(), (~labels[kept]).sum()) >= MIN_EACH:
        own = labels[kept]
        telling = Folds.of(rng, eyes[kept], own).evidence(rng, own).mean(axis=1)
        if stats.binomtest(int(np.sum(telling > 0)), len(own), alternative="greater").pvalue > 0.5:
            return kept
        if 2 * len(kept) < len(labels):
            break
        worst = [np.where(own == label, telling, -np.inf).argmax() for label in (False, True)]
        kept = np.delete(kept, worst)
    raise Unsupported(
        "Gaze tells the stimulus in most trials, so the eyes may explain the decoding."
    )
