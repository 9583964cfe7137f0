"""Fits a copy of any scikit-learn classifier, and reads a signed score from it."""

from typing import Any

import numpy as np
from scipy.special import logit
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from bci.core.errors import InputError

#: The size of a score whose decision function leans against the estimator's own prediction.
_BARELY = 1e-12


def require_classifier(estimator: Any) -> None:
    if isinstance(estimator, type) or not all(
        hasattr(estimator, method) for method in ("fit", "predict", "get_params")
    ):
        raise InputError(
            f"{estimator!r:.80} is not a scikit-learn classifier. Give an instance with fit, "
            "predict and get_params, such as make_pipeline(Covariances(), MDM()), then the "
            "recordings."
        )


def has_frozen_step(estimator: Any) -> bool:
    """Whether some part keeps what it learned elsewhere, which may be from these very trials."""
    parts = (estimator, *estimator.get_params().values())
    return any(isinstance(part, FrozenEstimator) for part in parts)


def fitted_copy(estimator: Any, X: np.ndarray, right: np.ndarray) -> Any:
    copy = clone(estimator)
    try:
        copy.fit(X.copy(), np.where(right, "right", "left"))
    except Exception as error:
        error.add_note(
            f"X has the shape (n_trials, n_channels, n_times) = {X.shape}, and y holds 'left' and "
            "'right'. Begin the pipeline with a step that takes such trials, as pyRiemann's "
            "Covariances and MNE's CSP do."
        )
        raise
    return copy


def score_of(fitted: Any, trial: np.ndarray) -> float:
    """Positive for right. A trial is scored alone, as it is live, so that no other can help.

    The estimator's own `predict` gives the side, since its threshold need not lie at zero.
    """
    X = trial[None]
    if (side := np.ravel(fitted.predict(X.copy()))[0]) not in ("left", "right"):
        raise InputError(
            f"The estimator predicted {side}, which is not a side. It must predict the labels "
            "that it was fitted on: 'left' and 'right'."
        )
    decided = 1 if side == "right" else -1
    sign = 1 if list(getattr(fitted, "classes_", ["left", "right"]))[-1] == "right" else -1
    if hasattr(fitted, "decision_function"):
        values = np.ravel(fitted.decision_function(X.copy()))
        score = sign * (values[1] - values[0] if len(values) == 2 else values[0])
    elif hasattr(fitted, "predict_proba"):
        p_last = np.ravel(fitted.predict_proba(X.copy()))[-1]
        score = sign * logit(np.clip(p_last, 1e-12, 1 - 1e-12))
    else:
        score = decided
    return decided * max(decided * float(score), _BARELY) if np.isfinite(score) else 0.0
