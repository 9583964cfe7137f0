"""Validity effects, psychometric functions, and Thut et al.'s (2006) behavioral indices."""

from dataclasses import asdict, dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from bci.analysis.kinds.behavior import page
from bci.analysis.kinds.behavior.psychometric import fit_weibull, guess_rate
from bci.analysis.methods import bias
from bci.analysis.methods.contrasts import Contrasts, add_tests, observed_and_p
from bci.analysis.people import Sources
from bci.analysis.result import Result
from bci.analysis.study import Person, Shared, Study, Unsupported
from bci.trials import permutation
from bci.trials.table import without_titration

#: Each effect's column of trials, and the sign that makes an advantage of valid cues positive.
_EFFECTS = {"accuracy": ("correct", 1), "rt_s": ("rt_s", -1)}
_MIN_EACH = 3
_MIN_FIT_TRIALS = 20
_N_LEVEL_BINS = 8
_INDEX_COLUMNS = ("measure", "cue", "index")


@dataclass(frozen=True)
class _BehaviorEffects:
    #: Null arrays of the valid cue's advantage, by effect.
    validity: dict[str, np.ndarray]
    #: Those of them that enter the main test.
    tested: dict[str, np.ndarray]
    indices: Contrasts


def behavior(recordings: Sources, **shared: Unpack[Shared]) -> Result:
    """Whether validly cued targets are answered better and faster than invalidly cued ones."""
    study = Study("behavior", recordings, shared, n_permutations=10_000)
    found = study.each(lambda person: _person(study, person))
    people = study.rows("participants")
    study.figures |= {
        "n_trials": int(people["n_trials"].sum()),
        **people.drop(columns=["participant", "n_trials", "p_value"]).mean(),
    }
    indices = [one.indices for one in found]
    if len(found) > 1:
        add_tests(study, "index_tests", _INDEX_COLUMNS, indices)
    p_values = {
        name: permutation.p_above(null)
        for name, null in _pooled([one.validity for one in found]).items()
    }
    study.figures |= {
        "validity_accuracy_p_value": p_values.get("accuracy", np.nan),
        "validity_rt_p_value": p_values.get("rt_s", np.nan),
        "rt_index_p_value": observed_and_p(indices, ("rt_index", "all"))[1],
        "detection_index_p_value": observed_and_p(indices, ("detection_index", "all"))[1],
        "p_value_across_participants": permutation.across_people(
            [_summed_z(one.tested)[0] for one in found if one.tested], "greater"
        ),
    }
    p_value = _combined(_pooled([one.tested for one in found]))
    return study.result(p_value, page.summary(p_value, study.figures), page.sections)


def _pooled(people: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    nulls = {name: [one[name] for one in people if name in one] for name in _EFFECTS}
    return {name: np.mean(each, axis=0) for name, each in nulls.items() if each}


def _summed_z(nulls: dict[str, np.ndarray]) -> np.ndarray:
    """The sum of both effects' z-scores, in which a speed-accuracy trade-off cancels."""
    return np.asarray(sum(map(permutation.standardized, nulls.values())))


def _combined(nulls: dict[str, np.ndarray]) -> float:
    return float(permutation.p_above(_summed_z(nulls))) if nulls else np.nan


def _person(study: Study, person: Person) -> _BehaviorEffects:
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
    study.add("trials", every[[*columns, "correct", "rt_s", "response"]])
    targets = every[every["target"] != "none"]
    # Titration is all valid and of another difficulty, which would pass for a validity effect.
    trials = without_titration(targets)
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

    nulls: dict[str, np.ndarray] = {}
    indices: Contrasts = {}
    threshold = np.nan
    with study.part("Validity effects"):
        (nulls,) = study.map("Permutations", lambda cued: _validity(study, cued), [trials])
    with study.part("Psychometric functions"):
        threshold = _psychometric(study, targets)
    with study.part("Reaction-time and detection indices"):
        indices = _indices(study, trials)
    tested = dict(nulls)
    if not trials["speeded"].all():
        tested.pop("rt_s", None)
        study.note(
            "Responses were unspeeded and followed two questions, so their times are not reaction "
            "times. They are shown, but only accuracy enters the main test."
        )
    study.add(
        "participants",
        n_trials=len(trials),
        accuracy=trials["correct"].mean(),
        rt_s=trials["rt_s"].mean(),
        false_alarm_rate=_false_alarms(study, every),
        validity_accuracy=nulls["accuracy"][0] if "accuracy" in nulls else np.nan,
        validity_rt_s=nulls["rt_s"][0] if "rt_s" in nulls else np.nan,
        p_value=_combined(tested),
        threshold=threshold,
        rt_index=observed_and_p([indices], ("rt_index", "all"))[0],
        detection_index=observed_and_p([indices], ("detection_index", "all"))[0],
    )
    return _BehaviorEffects(nulls, tested, indices)


def _false_alarms(study: Study, trials: pd.DataFrame) -> float:
    """Adds the false alarms by cue, and returns their rate.

    One is any press in a catch trial or, where the answer is the target's side, a press for the
    cued side in an invalid trial (Thut et al., 2006).
    """
    catch = trials["target"] == "none"
    hits = trials[~catch & (trials["correct"] == 1)]
    locating = len(hits) > 0 and (hits["response"] == hits["target_side"]).all()
    opposite = (trials["valid"] == 0) & (trials["side"] != trials["target_side"])
    chances = trials.assign(
        trials=np.where(catch, "catch", "invalid"),
        alarm=trials["answered"] & (catch | (trials["response"] == trials["side"])),
    )[catch | (opposite & locating)]
    groups = chances.groupby(["trials", "cue"], as_index=False)
    study.add(
        "false_alarms", groups.agg(n_trials=("alarm", "size"), false_alarm_rate=("alarm", "mean"))
    )
    return float(chances["alarm"].astype(float).mean())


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
    floor = guess_rate(
        int(targets["n_choices"].median()),
        targets["correct"].to_numpy() == 1,
        targets["answered"].to_numpy(),
    )
    thresholds = {}
    for name, rows in subsets.items():
        levels, correct = rows["level"].to_numpy(), rows["correct"].to_numpy() == 1
        n_levels = len(set(levels))
        if len(rows) < _MIN_FIT_TRIALS or n_levels < 3:
            continue
        if fit := fit_weibull(levels, correct, floor):
            thresholds[name] = fit.threshold
            study.add("psychometric", targets=name, n_trials=len(rows), **asdict(fit))
            few = n_levels <= _N_LEVEL_BINS
            bins = levels if few else pd.qcut(levels, _N_LEVEL_BINS, False, duplicates="drop")
            points = rows.groupby(bins).agg(
                level=("level", "mean"), n_trials=("level", "size"), accuracy=("correct", "mean")
            )
            study.add("levels", points, targets=name)
    if not thresholds:
        raise Unsupported(
            "Accuracy does not measurably rise with the stimulus level. There may be too few "
            "trials, or too narrow a range of levels."
        )
    return thresholds.get("all", np.nan)


def _indices(study: Study, trials: pd.DataFrame) -> Contrasts:
    """Adds Thut et al.'s indices by cue, and their tests."""
    nulls = bias.behavioral_indices(study, trials)
    for cue in ("left", "right", "all"):
        study.add(
            "indices",
            cue=cue,
            rt_index=observed_and_p([nulls], ("rt_index", cue))[0],
            detection_index=observed_and_p([nulls], ("detection_index", cue))[0],
        )
    add_tests(study, "index_tests", _INDEX_COLUMNS, [nulls])
    return nulls
