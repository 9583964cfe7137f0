"""Permutation tests.

A *null array* holds the observed statistic in row 0 and one row per permutation after it. The mean
of the participants' null arrays is the group's, as in Esparza-Iaizzo et al. (2023) and van Es.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage, stats

_STRETCH_TRIALS = 10


def orders(rng: np.random.Generator, n_permutations: int, *strata: pd.Series) -> np.ndarray:
    """Orders of the trials (1 + n_permutations, n_trials), shuffled within equal strata."""
    cells = pd.MultiIndex.from_arrays(strata).factorize()[0]
    shuffled = np.tile(np.arange(len(cells), dtype=np.int32), (1 + n_permutations, 1))
    for cell in np.unique(cells):
        shuffled[1:, cells == cell] = rng.permuted(shuffled[1:, cells == cell], axis=1)
    return shuffled


def stretches(runs: pd.Series) -> pd.Series:
    """Numbers the stretches of about ten consecutive trials in each run.

    Labels that are exchanged only within them keep their relation to slow drift.
    """
    place, size = runs.groupby(runs).cumcount(), runs.groupby(runs).transform("size")
    return place * (size // _STRETCH_TRIALS).clip(lower=1) // size


def p_above(null: np.ndarray) -> np.ndarray:
    """One-tailed p = (1 + b) / (1 + n), where b of n permutations reach the observed statistic."""
    # Equal sums in another order differ in their last digits, and must still count as ties.
    slack = 1e-6 * np.abs(null).max(axis=0)
    return np.asarray(np.mean(null >= null[0] - slack, axis=0))


def p_either(null: np.ndarray) -> np.ndarray:
    """Two-tailed, about the permutations' mean."""
    return p_above(np.abs(null - null.mean(axis=0)))


def standardized(null: np.ndarray) -> np.ndarray:
    """z-scores over the rows; 0 where all are equal."""
    spread = null.std(axis=0)
    steady = spread <= 1e-9 * np.abs(null).max(axis=0)
    return np.asarray((null - null.mean(axis=0)) / np.where(steady, np.inf, spread))


def across_people(values: Sequence[float] | np.ndarray, alternative: str = "two-sided") -> float:
    """The p-value of a one-sample t-test over participants; NaN with fewer than three."""
    values = np.asarray(values)[np.isfinite(values)]
    if len(values) < 3 or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return np.nan
    return float(stats.ttest_1samp(values, 0, alternative=alternative).pvalue)


@dataclass(frozen=True)
class Clusters:
    """The observed clusters of a null array, tested against each permutation's largest."""

    #: Each point's cluster's p-value; NaN outside clusters.
    p_values: np.ndarray
    #: The points of the largest cluster, and its p-value, which is 1 where there is none.
    largest: np.ndarray
    p_value: float


def clusters(null: np.ndarray) -> Clusters:
    """Maris and Oostenveld's (2007) test, for statistics that MNE cannot compute from trials.

    Neighbouring points over their own 95th percentile form a cluster, whose mass sums z-scores.
    """
    z = standardized(null)
    above = z > np.quantile(z, 0.95, axis=0, method="lower")

    def masses(row: int) -> tuple[np.ndarray, np.ndarray]:
        labels, n_found = ndimage.label(above[row])
        return labels, ndimage.sum_labels(z[row], labels, np.arange(1, n_found + 1))

    largest = np.array([masses(row)[1].max(initial=0) for row in range(len(z))])
    labels, observed = masses(0)
    if not len(observed):
        return Clusters(np.full(labels.shape, np.nan), above[0], 1.0)
    p_values = np.mean(largest >= observed[:, None], axis=1)
    return Clusters(
        np.append(np.nan, p_values)[labels], labels == observed.argmax() + 1, float(p_values.min())
    )
