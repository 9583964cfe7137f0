"""Thut et al.'s (2006) behavioral lateralization indices. Positive is a rightward advantage.

RT index = (left − right) / mean, and detection index = (right − left) / mean, of the mean correct
reaction times and of the detection rates for left and right targets.
"""

import numpy as np
import pandas as pd

from bci.analysis.methods.contrasts import Contrasts
from bci.analysis.methods.spectra import lateralization_index
from bci.analysis.study import Study, Unsupported
from bci.trials import permutation

#: The `cue` of the contrast between the cues.
BETWEEN_CUES = "right − left"
_MEASURES = {"rt_index": ("rt_s", -1), "detection_index": ("correct", 1)}


def behavioral_indices(study: Study, trials: pd.DataFrame) -> Contrasts:
    """Null arrays by measure and cue: "left", "right", "all" or `BETWEEN_CUES`."""
    trials = trials[trials["target_side"] != ""]
    trials = trials.assign(rt_s=trials["rt_s"].where(trials["correct"] != 0))
    nulls = {}
    for measure, (column, sign) in _MEASURES.items():
        known = trials[trials[column].notna()]
        subsets = {cue: known[known["side"] == cue] for cue in ("left", "right")} | {"all": known}
        subsets = {cue: rows for cue, rows in subsets.items() if rows["target_side"].nunique() == 2}
        for cue, rows in subsets.items():
            # Over all trials the sides are exchanged at equal validity, and within a cue freely.
            strata = [rows["valid"].fillna(-1)] if cue == "all" else []
            nulls[measure, cue] = sign * _index(rows, _shuffled(study, rows, column, *strata))
        if {"left", "right"} <= set(subsets):
            cued = known[known["side"] != ""]
            values = _shuffled(study, cued, column, cued["target_side"])
            left, right = (
                _index(cued[own], values[:, own.to_numpy()])
                for own in (cued["side"] == "left", cued["side"] == "right")
            )
            nulls[measure, BETWEEN_CUES] = sign * (right - left)
    if not nulls:
        raise Unsupported("The indices need responses to both left and right targets.")
    return nulls


def _shuffled(study: Study, trials: pd.DataFrame, column: str, *strata: pd.Series) -> np.ndarray:
    cells = trials["run"], trials["condition"], *strata
    orders = permutation.orders(study.rng("bias"), study.n_permutations, *cells)
    return np.asarray(trials[column].to_numpy()[orders])


def _index(trials: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    right = (trials["target_side"] == "right").to_numpy()
    return lateralization_index(values[:, ~right].mean(axis=1), values[:, right].mean(axis=1))
