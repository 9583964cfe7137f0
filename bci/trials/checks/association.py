"""Tests of whether something that was measured in each trial follows the cued side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.model_selection import KFold

from bci.trials import permutation

_N_PERMUTATIONS, _N_FOLDS = 999, 10
#: With fewer trials of a side, hardly any confound could be significant.
_LEAST_PER_SIDE = 5
TOO_FEW = (
    f"It needs {_LEAST_PER_SIDE} left and {_LEAST_PER_SIDE} right trials with signal, mixed within "
    "a recording. Record more."
)


def labellings_of(trials: pd.DataFrame) -> np.ndarray | None:
    """Whether each cue is right (1 + n_permutations, n_trials), then the same shuffled within runs.

    None if too few trials can be shuffled. Unlike the decoder's test, these do not allow for the
    cues' order: whatever goes with the cue, for any reason, is a confound.
    """
    right = trials["side"] == "right"
    mixed = right[right.groupby(trials["run"]).transform("nunique") == 2]
    if min(mixed.sum(), (~mixed).sum()) < _LEAST_PER_SIDE:
        return None
    orders = permutation.orders(np.random.default_rng(0), _N_PERMUTATIONS, trials["run"])
    return np.asarray(right.to_numpy()[orders])


def detrended_by_run(values: np.ndarray, trials: pd.DataFrame) -> np.ndarray:
    """Values (n_trials, n_features) less a line through their run, as gains differ and drift."""
    residuals, runs = values.copy(), trials["run"].to_numpy()
    for run in np.unique(runs):
        own = values[runs == run]
        lines = np.linalg.qr(np.vander(np.arange(len(own)), 2))[0]
        residuals[runs == run] -= lines @ (lines.T @ own)
    return residuals


def t_values(values: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    """Student's t (n_labellings, …) of right less left, with outliers clipped at 3 robust SD."""
    return t_of(correlations(values, labellings), len(values))


def correlations(values: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    """The point-biserial r behind `t_values`, which is quicker to search for the largest."""
    flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
    flat = flat - _median(flat)
    limit = 3 * 1.4826 * _median(np.abs(flat))
    flat = flat.clip(-limit, limit)
    flat -= flat.mean(axis=0)
    flat /= np.linalg.norm(flat, axis=0) * labellings[0].std() * np.sqrt(len(flat)) + 1e-12
    return np.asarray(labellings.astype(flat.dtype) @ flat).reshape(
        len(labellings), *values.shape[1:]
    )


def _median(values: np.ndarray) -> np.ndarray:
    """Of each column. For columns as short as these, sorting is far quicker than `np.median`."""
    ordered = np.sort(values, axis=0)
    return np.asarray((ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2)


def t_of(r: np.ndarray, n_trials: int) -> np.ndarray:
    return np.asarray(r * np.sqrt((n_trials - 2) / np.maximum(1 - r**2, 1e-6)))


@dataclass(frozen=True)
class Decoding:
    """How well the best of several sets of features tells the side."""

    #: That set's number, and its held-out scores (n_trials,), positive for right.
    best: int
    scores: np.ndarray
    accuracy: float
    #: Corrected for the choice among the sets.
    p_value: float


def decode_side(
    feature_sets: Sequence[np.ndarray], labellings: np.ndarray, shrinkage: float
) -> Decoding:
    """Cross-validate an LDA on each set (n_trials, …) by itself, so that none dilutes another.

    The statistic is Σ y s / √Σ s², for scores s and y = ±1. Unlike accuracy, it notices a large
    effect in a few trials.
    """
    scores = np.array(
        [_held_out(x.reshape(len(x), -1), labellings, shrinkage) for x in feature_sets]
    )
    signed = np.where(labellings, scores, -scores).sum(axis=2)
    statistics = signed / (np.linalg.norm(scores, axis=2) + 1e-12)
    best = int(statistics[:, 0].argmax())
    return Decoding(
        best=best,
        scores=scores[best, 0],
        accuracy=float(np.mean((scores[best, 0] > 0) == labellings[0])),
        p_value=float(permutation.p_above(statistics.max(axis=0))),
    )


def _held_out(features: np.ndarray, labellings: np.ndarray, shrinkage: float) -> np.ndarray:
    """Scores (n_labellings, n_trials), with `shrinkage` times the mean variance as a ridge."""
    scores = np.zeros(labellings.shape)
    for train, test in KFold(_N_FOLDS).split(features):
        centre = _median(features[train])
        # Blinks and bursts are far larger than the effect, and would otherwise decide the weights.
        limit = 4 * np.quantile(np.abs(features[train] - centre), 0.75, axis=0) + 1e-12
        scaled = ((features - centre) / limit).clip(-1, 1)
        scaled -= scaled[train].mean(axis=0)
        covariance = scaled[train].T @ scaled[train] / len(train)
        covariance += (shrinkage * np.diag(covariance).mean() + 1e-12) * np.eye(len(covariance))
        signs = np.where(labellings[:, train], 1.0, -1.0)
        scores[:, test] = signs @ (scaled[train] @ np.linalg.solve(covariance, scaled[test].T))
    return scores


def p_text(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"
