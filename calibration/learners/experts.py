"""Linear classifiers that fit many labellings at once, which makes permutation tests cheap.

Each takes centred features (n_trials, n_features) and contrasts (n_labellings, n_trials), whose
product is the right mean less the left, and returns weights (n_labellings, n_features).
"""

import numpy as np

#: Neighbouring sources share their noise, so their evidence is tempered rather than taken in full.
_INVERSE_TEMPERATURE = 0.6


def contrasts(labellings: np.ndarray) -> np.ndarray:
    n_right = labellings.sum(axis=1, keepdims=True)
    n_left = labellings.shape[1] - n_right
    return np.where(labellings, 1 / np.maximum(n_right, 1), -1 / np.maximum(n_left, 1))


def source_weights(
    features: np.ndarray, contrast: np.ndarray, sides: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    """Right-hemisphere log power less left, each averaged over the sources' posterior.

    `sides` is −1, 0 or 1 for a left, unused or right filter, and `prior` sums to 1 on each side.
    A source gains weight by how well it separates the cues, with the physiological sign, beyond
    what the other hemisphere explains. With no such evidence the prior stands.
    """
    columns = {side: np.flatnonzero(sides == side) for side in (-1, 1)}
    parts = {side: features[:, index] for side, index in columns.items()}
    weights = {side: np.tile(prior[index], (len(contrast), 1)) for side, index in columns.items()}
    gaps = {side: contrast @ part for side, part in parts.items()}
    noise = np.square(contrast).sum(axis=1, keepdims=True)
    for side in (-1, 1, -1, 1):
        other = weights[-side] @ parts[-side].T
        other /= np.sqrt(np.square(other).mean(axis=1, keepdims=True)) + 1e-12
        shared = other @ parts[side] / len(features)
        gap = gaps[side] - shared * (contrast * other).sum(axis=1, keepdims=True)
        variance = np.maximum(np.square(parts[side]).mean(axis=0) - shared**2, 1e-12)
        evidence = (
            np.square(np.maximum(side * gap, 0.0)) * (_INVERSE_TEMPERATURE / 2) / (variance * noise)
        )
        posterior = prior[columns[side]] * np.exp(evidence - evidence.max(axis=1, keepdims=True))
        weights[side] = posterior / posterior.sum(axis=1, keepdims=True)
    result = np.zeros((len(contrast), features.shape[1]))
    for side, index in columns.items():
        result[:, index] = side * weights[side]
    return result


def ridge_weights(features: np.ndarray, contrast: np.ndarray, shrinkage: float) -> np.ndarray:
    """LDA whose covariance has `shrinkage` times its mean variance added on the diagonal."""
    covariance = features.T @ features / len(features)
    ridge = shrinkage * np.trace(covariance) / len(covariance) + 1e-12
    return contrast @ np.linalg.solve(covariance + ridge * np.eye(len(covariance)), features.T).T
