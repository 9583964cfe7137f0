"""Residual eye position by cued location, and whether alpha power tells the side beyond it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedKFold, cross_val_predict

from bci.analysis import selection
from bci.analysis.study import Person, Study, Unsupported
from bci.trials import permutation
from bci.trials.conditional import p_beyond

_BIN_S = 0.05
_N_FOLDS = 5


@dataclass(frozen=True)
class EyeControl:
    """One participant's; NaN stands for what the recordings cannot give."""

    #: Null array of the eye signals' largest correlation with the cue's horizontal position.
    correlation: np.ndarray
    beyond_eyes_p_value: float
    residual_heog_uv: float


def check(
    study: Study,
    person: Person,
    trials: pd.DataFrame,
    channels: Sequence[str],
    power: np.ndarray,
    window_s: tuple[float, float],
) -> EyeControl:
    """`power` is the window's, (n_trials, n_channels), of the trials that the model uses."""
    if (found := selection.eye_signals(person, channels, trials)) is None:
        raise Unsupported("It needs an eye tracker, an EOG channel or a pair of frontal channels.")
    signals = found.each()
    positions = np.hstack([eyes.courses(trials, np.array(window_s))[..., 0] for eyes in signals])
    horizontal = np.cos(np.radians(trials["angle_deg"].to_numpy()))
    orders = permutation.orders(study.rng("eyes"), study.n_permutations, trials["run"])
    cues, scores = (permutation.standardized(x) for x in (horizontal, positions))
    correlations = np.abs(cues[orders] @ scores) / len(trials)

    # Names do not tell which EOG channel is horizontal, so the one that follows the cue is taken.
    eog = [at for at, eyes in enumerate(signals) if len(eyes.signals[0]) == 1]
    shown = max(eog or range(len(signals)), key=lambda at: correlations[0, at])
    edges_s = np.arange(0, window_s[1] + 1e-6, _BIN_S)
    courses = signals[shown].courses(trials, edges_s)[:, 0]
    for angle, rows in pd.DataFrame(courses).groupby(trials["angle_deg"].to_numpy()):
        study.add(
            "eye_position",
            signal=signals[shown].source,
            unit=signals[shown].unit,
            location_deg=angle,
            time_s=edges_s[1:] - _BIN_S / 2,
            position=rows.mean().to_numpy(),
        )
    by_location = pd.Series(positions[:, shown]).groupby(trials["angle_deg"].to_numpy()).mean()
    control = EyeControl(
        correlations.max(axis=1),
        _beyond_eyes(study, trials, horizontal, power, positions),
        float(np.ptp(by_location)) if eog else np.nan,
    )
    study.add(
        "eyes",
        signals=", ".join(eyes.source for eyes in signals),
        residual_heog_uv=control.residual_heog_uv,
        eyes_p_value=permutation.p_above(control.correlation),
        beyond_eyes_p_value=control.beyond_eyes_p_value,
    )
    return control


def _beyond_eyes(
    study: Study,
    trials: pd.DataFrame,
    horizontal: np.ndarray,
    power: np.ndarray,
    positions: np.ndarray,
) -> float:
    """Whether held-out LDA scores of log power tell left from right locations, given the eyes."""
    lateral = np.abs(horizontal) > 0.01
    right = horizontal[lateral] > 0
    if min(right.sum(), (~right).sum()) < _N_FOLDS:
        return np.nan
    seed = int(study.rng("eye folds").integers(2**31))
    scores = cross_val_predict(
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[0.5, 0.5]),
        np.log(power[lateral].astype(float) + 1e-30),
        right,
        cv=StratifiedKFold(_N_FOLDS, shuffle=True, random_state=seed),
        method="decision_function",
    )
    # Where runs differ in their share of right cues, drift between them would tell the side.
    share = pd.Series(right).groupby(trials["run"].to_numpy()[lateral]).transform("mean")
    return p_beyond(scores, np.column_stack([positions[lateral], share]), right)


def pooled(controls: Sequence[EyeControl]) -> dict[str, float]:
    """The figures of all who have a control. Fisher's method joins the conditional tests."""
    p_values = [c.beyond_eyes_p_value for c in controls if np.isfinite(c.beyond_eyes_p_value)]
    null = np.mean([control.correlation for control in controls], axis=0) if controls else None
    return {
        "residual_heog_uv": pd.Series([c.residual_heog_uv for c in controls], dtype=float).mean(),
        "eyes_p_value": np.nan if null is None else float(permutation.p_above(null)),
        "beyond_eyes_p_value": stats.combine_pvalues(p_values).pvalue if p_values else np.nan,
    }
