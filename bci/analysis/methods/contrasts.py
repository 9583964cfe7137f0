"""Contrasts that are tested alike in each participant and in the group."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bci.analysis.study import Study, Unsupported
from bci.trials import permutation

#: Null arrays, each under the values of the columns that name its row in a table.
Contrasts = Mapping[tuple[str, str], np.ndarray]


def cue_weights(trials: pd.DataFrame) -> np.ndarray:
    """Weights (2, n_trials) for the means after left and after right cues.

    A run weighs n_left n_right / n in both means, so a change between runs cannot pass for an
    effect of the cue. Their difference is the slope of a regression with an intercept a run.
    """
    right = trials["side"] == "right"
    share = right.groupby(trials["run"]).transform("mean")
    weights = np.array([~right * share, right * (1 - share)], float)
    if not weights.any():
        raise Unsupported(
            "No run holds both left and right cues, so the cue is confounded with the run. Record "
            "both cues in random order."
        )
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def add_tests(
    study: Study, table: str, names: tuple[str, str, str], people: Sequence[Contrasts]
) -> None:
    """Adds a two-tailed test of each contrast, for one participant or for the mean of several.

    `names` are the columns for the two parts of a contrast's key, and for its observed value.
    """
    for key in dict.fromkeys(key for person in people for key in person):
        nulls = np.array([person[key] for person in people if key in person])
        null = nulls.mean(axis=0)
        study.add(
            table,
            **dict(zip(names, (*key, null[0]), strict=True)),
            p_value=permutation.p_either(null),
            p_value_across_participants=permutation.across_people(nulls[:, 0]),
        )


def observed_and_p(people: Sequence[Contrasts], key: tuple[str, str]) -> tuple[float, float]:
    """A contrast's mean over the participants who have it, and its p-value; NaN with none."""
    if not (nulls := [person[key] for person in people if key in person]):
        return np.nan, np.nan
    null = np.mean(nulls, axis=0)
    return float(null[0]), float(permutation.p_either(null))
