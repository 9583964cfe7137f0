"""Validity effects, psychometric functions, and Thut et al.'s (2006) behavioral indices."""

from dataclasses import asdict
from typing import Unpack

import numpy as np
import pandas as pd

from bci.analysis.kinds.behavior import page
from bci.analysis.kinds.behavior.psychometric import fit_weibull
from bci.analysis.methods.spectra import lateralization_index
from bci.analysis.people import Sources
from bci.analysis.result import Result
from bci.analysis.study import Person, Shared, Study, Unsupported
from bci.trials import permutation

#: Each effect's column of trials, and the sign that makes an advantage of valid cues positive.
_EFFECTS = {"accuracy": ("correct", 1), "rt_s": ("rt_s", -1)}
_MIN_EACH = 3
_MIN_FIT_TRIALS = 20
_N_LEVEL_BINS = 8


def behavior(recordings: Sources, **shared: Unpack[Shared]) -> Result:
    """Whether validly cued targets are answered better and faster than invalidly cued ones."""
    study = Study("behavior", recordings, shared, n_permutations=10_000)
    found = study.each(lambda person: _person(study, person))
    people = study.rows("participants")
    study.figures |= {
        "n_trials": int(people["n_trials"].sum()),
        **people.drop(columns=["participant", "n_trials", "p_value"]).mean(),
    }
    pooled = {}
    for name in _EFFECTS:
        if nulls := [one[name] for one in found if name in one]:
            pooled[name] = np.mean(nulls, axis=0)
        stem = f"validity_{name.removesuffix('_s')}_p_value"
        study.figures[stem] = permutation.p_above(pooled[name]) if nulls else np.nan
    study.figures["p_value_across_participants"] = permutation.across_people(
        [_summed_z(one)[0] for one in found if one], "greater"
    )
    p_value = _combined(pooled)
    return study.result(p_value, page.summary(p_value, study.figures), page.sections)


def _summed_z(nulls: dict[str, np.ndarray]) -> np.ndarray:
    """Both effects as one null array, so that trading speed for accuracy gains nothing."""
    return np.asarray(sum(map(permutation.standardized, nulls.values())))


def _combined(nulls: dict[str, np.ndarray]) -> float:
    return float(permutation.p_above(_summed_z(nulls))) if nulls else np.nan


def _person(study: Study, person: Person) -> dict[str, np.ndarray]:
    every = person.trials[person.trials["target"] != ""]
    if every.empty:
        raise person.lacks(
            "No marker is a target.", "Name them with --targets left=CODE,right=CODE."
        )
    every = every[every["correct"].notna() | every["answered"]]
    if every.empty:
        raise person.lacks(
            "No target has a response.", "Name them with --responses correct=CODE,wrong=CODE."
        )
    every = every.assign(
        validity=every["valid"].map({1.0: "valid", 0.0: "invalid"}).fillna("uncued"),
        rt_s=every["rt_s"].where(every["correct"] != 0),
    )
    columns = ["recording", "trial", "block", "condition", "cue", "target", "validity", "level"]
    study.add("trials", every[[*columns, "correct", "rt_s"]])
    targets = every[every["target"] != "none"]
    # Titration is all valid and of another difficulty, which would pass for a validity effect.
    trials = targets[targets["block"] != "titration"]
    trials = targets if trials.empty else trials
    cells = trials.groupby(["condition", "target_side", "validity"], as_index=False).agg(
        n_trials=("trial", "size"),
        accuracy=("correct", "mean"),
        accuracy_sem=("correct", "sem"),
        rt_s=("rt_s", "mean"),
        rt_sem_s=("rt_s", "sem"),
        rt_median_s=("rt_s", "median"),
    )
    study.add("cells", cells.replace({"condition": {"": "all"}, "target_side": {"": "midline"}}))

    nulls, threshold, indices = {}, np.nan, {"rt_index": np.nan, "detection_index": np.nan}
    with study.part("Validity effects"):
        (nulls,) = study.map("Permutations", lambda cued: _validity(study, cued), [trials])
    with study.part("Psychometric functions"):
        threshold = _psychometric(study, targets)
    with study.part("Reaction-time and detection indices"):
        indices = _indices(study, trials)
    study.add(
        "participants",
        n_trials=len(trials),
        accuracy=trials["correct"].mean(),
        rt_s=trials["rt_s"].mean(),
        false_alarm_rate=every["answered"][every["target"] == "none"].astype(float).mean(),
        **{f"validity_{name}": nulls[name][0] if name in nulls else np.nan for name in _EFFECTS},
        p_value=_combined(nulls),
        threshold=threshold,
        **indices,
    )
    return nulls


def _validity(study: Study, trials: pd.DataFrame) -> dict[str, np.ndarray]:
    """Null arrays of the valid cue's advantage, compared within run, condition and target."""
    trials = trials[trials["valid"].notna()]
    n_valid, n_invalid = (trials["valid"] == 1).sum(), (trials["valid"] == 0).sum()
    if min(n_valid, n_invalid) < _MIN_EACH:
        raise Unsupported(
            f"There are {n_valid} validly and {n_invalid} invalidly cued targets, and "
            f"{_MIN_EACH} of each are needed."
        )
    strata = [trials[column] for column in ("run", "condition", "target_side")]
    orders = permutation.orders(study.rng("validity"), study.n_permutations, *strata)
    valid = trials["valid"].to_numpy()[orders]
    nulls = {}
    for name, (column, sign) in _EFFECTS.items():
        known = trials[column].notna().to_numpy()
        if min(known @ valid[0], known @ (1 - valid[0])) < _MIN_EACH:
            continue
        # The slope of a regression on validity with an intercept for each stratum.
        centred = (trials[column] - trials[column].groupby(strata).transform("mean")).fillna(0)
        cells = pd.get_dummies(pd.MultiIndex.from_arrays(strata).factorize()[0]).to_numpy()
        cells = cells * known[:, None].astype(float)
        counts = valid @ cells
        spread = (counts - counts**2 / cells.sum(axis=0).clip(1)).sum(axis=1)
        if spread[0] > 0:
            nulls[name] = sign * (valid @ centred.to_numpy()) / spread.clip(1e-9)
    if not nulls:
        raise Unsupported("No run holds both valid and invalid cues for the same target side.")
    return nulls


def _psychometric(study: Study, targets: pd.DataFrame) -> float:
    """Adds the fits, and returns the threshold over all targets."""
    targets = targets[(targets["level"] > 0) & targets["correct"].notna()]
    if targets["level"].nunique() < 3:
        raise Unsupported("The targets have fewer than three levels of difficulty.")
    subsets = {"all": targets}
    for column in ("validity", "target_side", "condition"):
        if targets[column].nunique() > 1:
            subsets |= {str(name): rows for name, rows in targets.groupby(column) if name}
    thresholds = {}
    for name, rows in subsets.items():
        levels, correct = rows["level"].to_numpy(), rows["correct"].to_numpy() == 1
        n_levels = len(set(levels))
        if len(rows) < _MIN_FIT_TRIALS or n_levels < 3:
            continue
        if fit := fit_weibull(levels, correct, float(rows["guess_rate"].mean())):
            thresholds[name] = fit.threshold
            study.add("psychometric", targets=name, n_trials=len(rows), **asdict(fit))
            few = n_levels <= _N_LEVEL_BINS
            bins = levels if few else pd.qcut(levels, _N_LEVEL_BINS, False, duplicates="drop")
            points = rows.groupby(bins).agg(
                level=("level", "mean"), n_trials=("level", "size"), accuracy=("correct", "mean")
            )
            study.add("levels", points, targets=name)
    if not thresholds:
        raise Unsupported("Too few trials, or too narrow a range of levels, to see accuracy rise.")
    return thresholds.get("all", np.nan)


def _indices(study: Study, trials: pd.DataFrame) -> dict[str, float]:
    """Adds the indices by cue, and returns those over all cues. Positive is a rightward bias."""
    if not {"left", "right"} <= set(trials["target_side"]):
        raise Unsupported("They need targets on both the left and the right.")

    def indices(rows: pd.DataFrame) -> dict[str, float]:
        means = rows.groupby("target_side")[["rt_s", "correct"]].mean().reindex(["left", "right"])
        return {
            "rt_index": -float(lateralization_index(*means["rt_s"])),
            "detection_index": float(lateralization_index(*means["correct"])),
        }

    for cue in ("left", "right"):
        study.add("indices", cue=cue, **indices(trials[trials["side"] == cue]))
    study.add("indices", cue="all", **indices(trials))
    return indices(trials)
