"""Turns scores into calibrated log odds, for a whole window and for any part of it."""

from collections.abc import Sequence

import numpy as np

#: Keeps the sign of a score even where the trials show no effect at all.
_LEAST_SLOPE = 0.01


def checkpoints(n_frames: int) -> list[int]:
    """The window lengths at which held-out scores are taken."""
    return sorted({max(1, round(n_frames * share)) for share in np.linspace(0.125, 1, 8)})


def fit_slopes(scores: np.ndarray, right: np.ndarray, lengths: Sequence[int]) -> np.ndarray:
    """Log odds for a unit of score after 1, 2, … frames, from held-out scores at `lengths`.

    The whole window's slope is from Platt scaling, without an intercept since both sides are
    equally likely. For a shorter window it is multiplied by the within-class regression slope of
    the whole window's score on the shorter one's, and by the ratio of their class differences.
    """
    from sklearn.linear_model import LogisticRegression

    whole = scores[:, -1]
    spread = np.sqrt(np.mean(whole**2)) + 1e-12
    platt = LogisticRegression(fit_intercept=False, C=4.0, class_weight="balanced")
    slope = max(float(platt.fit(whole[:, None] / spread, right).coef_[0, 0]), _LEAST_SLOPE) / spread
    means = scores[~right].mean(axis=0), scores[right].mean(axis=0)
    noise, gaps = scores - np.where(right[:, None], means[1], means[0]), means[1] - means[0]
    regression = (noise[:, -1] @ noise / (np.square(noise).sum(axis=0) + 1e-24)).clip(0.01, 1.0)
    ratio = (gaps / max(gaps[-1], 1e-12)).clip(0.1, 1.0) if gaps[-1] > 0 else 1.0
    known = np.maximum.accumulate(slope * regression * ratio)
    return np.interp(np.arange(1, lengths[-1] + 1), [0, *lengths], [0.0, *known])
