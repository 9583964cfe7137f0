"""Linear classifiers that fit many labellings at once, which makes permutation tests cheap.

Labellings are (n_labellings, n_trials), true for right. Features are (n_trials, n_features).
"""

import numpy as np

_INNER_FOLDS = 5


def contrasts(labellings: np.ndarray) -> np.ndarray:
    """Weights whose product with features is the right mean less the left."""
    n_right = labellings.sum(axis=1, keepdims=True)
    n_left = labellings.shape[1] - n_right
    return np.where(labellings, 1 / np.maximum(n_right, 1), -1 / np.maximum(n_left, 1))


def class_statistics(scores: np.ndarray, labellings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of scores, the midpoint between the sides and the spread within them."""
    contrast = contrasts(labellings)
    midpoint, gap = np.vecdot(np.abs(contrast), scores) / 2, np.vecdot(contrast, scores)
    residuals = scores - midpoint[:, None] - gap[:, None] * (labellings - 0.5)
    return midpoint, residuals.std(axis=1) + 1e-12


def _unit(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-12)


def correlations(a: np.ndarray, b: np.ndarray, given: np.ndarray | None = None) -> np.ndarray:
    """Pearson's correlation of each pair of rows, or the partial correlation `given` a third."""
    if given is not None:
        third = _unit(given)
        a, b = (rows - np.vecdot(rows, third)[:, None] * third for rows in (a, b))
    return np.vecdot(_unit(a), _unit(b))


class Ridge:
    """Ridge regression of the side on features: w = X'(XX' + λI)⁻¹y for centred X.

    λ is `shrinkage` times the mean diagonal of XX'. Weights and held-out scores are both linear in
    the labels, so their matrices are found once, without any label.
    """

    def __init__(self, features: np.ndarray, shrinkage: float) -> None:
        n_trials, centred = len(features), features - features.mean(axis=0)
        kernel = centred @ centred.T
        ridge = shrinkage * np.trace(kernel) / n_trials + 1e-12
        # The constant stands for an intercept that is all but unpenalized.
        inverse = np.linalg.inv(kernel + ridge * (np.eye(n_trials) + 1e3))
        self._to_weights = inverse @ centred
        self._to_held_out = np.zeros((n_trials, n_trials))
        for fold in np.array_split(np.arange(n_trials), min(_INNER_FOLDS, n_trials)):
            rows = slice(fold[0], fold[-1] + 1)
            # Taking a fold out of the fit is a low-rank update of the inverse.
            without = inverse - inverse[:, rows] @ np.linalg.solve(
                inverse[rows, rows], inverse[rows]
            )
            self._to_held_out[:, rows] = without @ kernel[:, rows]

    def weights(self, labellings: np.ndarray) -> np.ndarray:
        """(n_labellings, n_features)"""
        return np.where(labellings, 1.0, -1.0) @ self._to_weights

    def held_out(self, labellings: np.ndarray) -> np.ndarray:
        """Each trial's score from a fit without its fold of consecutive trials."""
        return np.where(labellings, 1.0, -1.0) @ self._to_held_out


def matrix_function(function: np.ufunc, matrices: np.ndarray) -> np.ndarray:
    """A function of symmetric matrices, which are positive semidefinite unless it is `np.exp`."""
    values, vectors = np.linalg.eigh(matrices)
    values = function(values if function is np.exp else values.clip(1e-12))
    return (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)
