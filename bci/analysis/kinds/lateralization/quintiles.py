"""Thut et al.'s (2006) five groups of trials by the index before the target."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bci.analysis.methods.contrasts import Contrasts, observed_and_p
from bci.analysis.study import Study, Unsupported
from bci.trials import permutation
from bci.trials.table import without_titration

#: Each measure's name in the tables, and the sign that makes more of it an advantage.
MEASURES = {"reaction time": ("rt_s", -1), "detection": ("detection", 1)}
_MIN_TRIALS_PER_SIDE = 10


def has_target(trials: pd.DataFrame) -> pd.Series:
    """Whether a target follows each cue. A search array, which is its own cue, does not."""
    return trials["target_s"] - trials["cue_s"] > 0.2


def _quintile(trials: pd.DataFrame, index: np.ndarray) -> np.ndarray:
    """Ranked about each run's mean, so that a change between runs does not sort the trials."""
    centred = index - pd.Series(index).groupby(trials["run"].to_numpy()).transform("mean")
    return np.asarray(centred.to_numpy().argsort().argsort() * 5 // len(index) + 1)


def add_cue_shares(study: Study, trials: pd.DataFrame, index: np.ndarray) -> None:
    table = pd.DataFrame({"index": index, "right": trials["side"].to_numpy() == "right"})
    groups = table.assign(quintile=_quintile(trials, index)).groupby("quintile", as_index=False)
    study.add(
        "quintile_cues",
        groups.agg(
            n_trials=("index", "size"), index=("index", "mean"), right_cue_share=("right", "mean")
        ),
    )


def trend(study: Study, trials: pd.DataFrame, index: np.ndarray, measure: str) -> Contrasts:
    """Null arrays of the advantage that a target gains with each quintile toward its side.

    The cue moves both the index and performance, so the paper's pooled trend can be the validity
    effect over again. Shuffling within each cue asks whether the index says more than the cue.
    """
    name, sign = MEASURES[measure]
    values = trials["correct"] if name == "detection" else trials["rt_s"][trials["correct"] != 0]
    table = trials.assign(value=values, quintile=_quintile(trials, index))
    table = table[(table["target_side"] != "") & has_target(table)]
    if table.empty:
        raise Unsupported("No target to the left or right follows a cue. See --targets.")
    table = without_titration(table[table["value"].notna()])
    sides = table["target_side"].to_numpy()
    if min((sides == "left").sum(), (sides == "right").sum()) < _MIN_TRIALS_PER_SIDE:
        raise Unsupported(f"It needs {_MIN_TRIALS_PER_SIDE} responses a side. See --responses.")

    weights = np.zeros(len(table))
    for side, toward in (("left", -1), ("right", 1)):
        steps = table["quintile"].to_numpy()[sides == side]
        centred = steps - steps.mean()
        weights[sides == side] = sign * toward * centred / max(centred @ centred, 1e-9) / 2
    groups = table.assign(measure=name).groupby(["measure", "target_side", "quintile"])
    study.add("quintiles", groups["value"].agg(["count", "mean", "sem"]).reset_index())
    nulls = {}
    for key, strata in (("within cue", ["cue"]), ("pooled", [])):
        cells = [table[column] for column in ("run", "target_side", *strata)]
        orders = permutation.orders(study.rng("quintiles"), study.n_permutations, *cells)
        null = table["value"].to_numpy()[orders] @ weights
        nulls[name, key] = null - null[1:].mean() if strata else null
    return nulls


def figures(people: Sequence[Contrasts]) -> dict[str, float]:
    """The trends within cues, and pooled over cues as in the paper, with their p-values."""
    names = {
        ("rt_s", "within cue"): ("quintile_rt_gain_s", "quintile_rt_p_value"),
        ("rt_s", "pooled"): ("quintile_pooled_rt_gain_s", "quintile_pooled_rt_p_value"),
        ("detection", "within cue"): ("quintile_detection_gain", "quintile_detection_p_value"),
        ("detection", "pooled"): (
            "quintile_pooled_detection_gain",
            "quintile_pooled_detection_p_value",
        ),
    }
    return {
        name: value
        for key, pair in names.items()
        for name, value in zip(pair, observed_and_p(people, key), strict=True)
    }
