"""Thut et al.'s (2006) five groups of trials by the index before the target."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.methods.spectra import lateralization_index
from bci.analysis.study import Study, Unsupported
from bci.trials import permutation

#: Each measure's name in the figures, and the sign that makes more of it an advantage.
MEASURES = {"reaction time": ("rt_s", -1), "detection": ("detection", 1)}
_MIN_TRIALS_PER_SIDE = 10


def pretarget_index(
    signal: CleanedRuns, tse: np.ndarray, trials: pd.DataFrame, otherwise: np.ndarray
) -> np.ndarray:
    """The index over the second half of each cue–target interval; `otherwise` without one."""
    index = otherwise.copy()
    pairs = zip(signal.rows(trials, "cue"), signal.rows(trials, "target"), strict=True)
    for trial, (cue, target) in enumerate(pairs):
        if target - cue > 0.2 * signal.sfreq and target < len(tse):
            index[trial] = lateralization_index(*tse[int(cue + target) // 2 : int(target)].T).mean()
    return index


def _quintile(index: np.ndarray) -> np.ndarray:
    return np.asarray(index.argsort().argsort() * 5 // len(index) + 1)


def add_cue_shares(study: Study, trials: pd.DataFrame, index: np.ndarray) -> None:
    table = pd.DataFrame({"index": index, "right": trials["side"].to_numpy() == "right"})
    groups = table.assign(quintile=_quintile(index)).groupby("quintile", as_index=False)
    study.add(
        "quintile_cues",
        groups.agg(
            n_trials=("index", "size"), index=("index", "mean"), right_cue_share=("right", "mean")
        ),
    )


def trend(
    study: Study, trials: pd.DataFrame, index: np.ndarray, measure: str
) -> dict[str, np.ndarray]:
    """Null arrays of the advantage that a target gains with each quintile toward its side.

    The cue moves both the index and performance, so the paper's pooled trend can be the validity
    effect over again. Shuffling within each cue asks whether the index says more than the cue.
    """
    name, sign = MEASURES[measure]
    values = trials["correct"] if name == "detection" else trials["rt_s"][trials["correct"] != 0]
    table = trials.assign(value=values, quintile=_quintile(index))
    table = table[(table["target_side"] != "") & (table["target_s"] - table["cue_s"] > 0.2)]
    if table.empty:
        raise Unsupported("No target to the left or right follows a cue. See --targets.")
    table = table[table["value"].notna() & (table["block"] != "titration")]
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
    for key, strata in ((name, ["cue"]), (f"pooled_{name}", [])):
        cells = [table[column] for column in ("run", "target_side", *strata)]
        orders = permutation.orders(study.rng("quintiles"), study.n_permutations, *cells)
        nulls[key] = table["value"].to_numpy()[orders] @ weights
    return nulls


def figures(people: Sequence[Mapping[str, np.ndarray]]) -> dict[str, float]:
    """The trends beyond the cue, and pooled over cues as in the paper, with their p-values."""
    found = {}
    for name, _ in MEASURES.values():
        for key in (name, f"pooled_{name}"):
            nulls = [person[key] for person in people if key in person]
            null = np.mean(nulls, axis=0) if nulls else np.full(2, np.nan)
            stem, unit = key.removesuffix("_s"), "_s" * key.endswith("_s")
            gain = null[0] - (null[1:].mean() if key == name else 0)
            found[f"quintile_{stem}_gain{unit}"] = gain
            found[f"quintile_{stem}_p_value"] = float(permutation.p_either(null)) if nulls else gain
    return found
