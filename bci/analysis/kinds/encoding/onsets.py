"""Jackknifed differences in the onset of tuning, between conditions and by reaction time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from bci.analysis.kinds.encoding import inverted
from bci.analysis.study import Study, Unsupported

_STEP_S = 0.02
_ITERATIONS = 100
_N_GROUPS = 10
_MIN_PEOPLE = 3
#: Foster et al. (2017) expect the second of these to be later, and test one tail.
_DIRECTED = (("easy", "hard"), ("fast", "slow"))
_CONDITION_KEYS = ("onset_difference_s", "onset_p_value")
_RT_KEYS = ("rt_onset_difference_s", "rt_onset_p_value")


@dataclass(frozen=True)
class Courses:
    """Two sets' slopes (2, n_times), and those without each tenth of trials (10, 2, n_times)."""

    whole: np.ndarray
    jackknife_samples: np.ndarray


def _sets(study: Study, trials: pd.DataFrame) -> dict[tuple[str, str], list[np.ndarray]]:
    """Each contrast's two sets of trials: every condition against the first, and by speed."""
    sets = {}
    names = sorted(set(trials["condition"]) - {""})
    with study.part("Onsets by condition"):
        if len(names) < 2:
            raise Unsupported("It needs two conditions, such as easy and hard.")
        for name in names[1:]:
            sets[names[0], name] = [(trials["condition"] == n).to_numpy() for n in (names[0], name)]
    with study.part("Onsets by reaction time"):
        rt_s = trials["rt_s"].where(trials["correct"] != 0)
        if rt_s.isna().all():
            raise Unsupported("No trial has a reaction time.")
        # Splitting within each location keeps the two halves balanced over locations.
        median = rt_s.groupby(trials["location"]).transform("median")
        sets["fast", "slow"] = [(rt_s <= median).to_numpy(), (rt_s > median).to_numpy()]
    return sets


def courses(
    study: Study,
    trials: pd.DataFrame,
    power_at: Callable[[np.ndarray], np.ndarray],
    window_s: tuple[float, float],
) -> dict[tuple[str, str], Courses]:
    """One participant's slope over time in each set, with as many trials a block in both."""
    found = {}
    locations = trials["location"].to_numpy()
    times = np.arange(0, window_s[1] + 1e-6, _STEP_S)
    for names, sets in _sets(study, trials).items():
        with study.part("Onsets of {} and {} trials".format(*names)):
            window = times >= window_s[0] - 1e-6
            found[names] = _contrast(study, names, power_at(times), window, locations, sets)
    return found


def _contrast(
    study: Study,
    names: tuple[str, str],
    power: np.ndarray,
    window: np.ndarray,
    locations: np.ndarray,
    sets: Sequence[np.ndarray],
) -> Courses:
    fewest = min(np.bincount(locations[s], minlength=locations.max() + 1).min() for s in sets)
    if fewest < 2 * inverted.N_BLOCKS:
        raise Unsupported(
            f"Both sets need 6 trials at every location, and one location has {fewest}."
        )
    n_per_block = int(fewest) // inverted.N_BLOCKS
    rng = study.rng("onsets", *names)
    parts = []
    for chosen in sets:
        blocks = inverted.partitions(rng, locations[chosen], _ITERATIONS, n_per_block)
        tenths = np.lexsort([rng.random(chosen.sum()), locations[chosen]]).argsort() % _N_GROUPS
        parts.append((power[chosen], blocks, tenths))

    def without(tenth: int) -> np.ndarray:
        # The same partitions each time, so that the jackknife sees no spread from redrawing them.
        kept = [(own, blocks, tenths != tenth) for own, blocks, tenths in parts]
        return inverted.slopes_of_one_model(kept, window)

    step = "Onsets of {} and {} trials".format(*names)
    slopes = np.array(study.map(step, without, range(-1, _N_GROUPS)))
    return Courses(slopes[0], slopes[1:])


def compare(study: Study, people: Sequence[Mapping[tuple[str, str], Courses]]) -> None:
    """Leaves out a participant at a time as in the paper, or with too few a tenth of the trials."""
    for names in dict.fromkeys(names for person in people for names in person):
        found = [person[names] for person in people if names in person]
        n_times = min(one.whole.shape[-1] for one in found)
        times = np.arange(n_times) * _STEP_S
        whole = np.array([one.whole[:, :n_times] for one in found])
        if len(found) >= _MIN_PEOPLE:
            unit, subsamples = "participants", (whole.sum(axis=0) - whole) / (len(found) - 1)
        else:
            unit = "tenths of the trials"
            subsamples = np.mean([one.jackknife_samples[..., :n_times] for one in found], axis=0)
        pairs = [whole.mean(axis=0), *subsamples]
        onsets_s = np.array(
            [[inverted.onset_s(times, slopes) for slopes in pair] for pair in pairs]
        )
        difference, *others = np.diff(onsets_s)[:, 0]
        error = inverted.jackknife_error(np.array(others))
        t = difference / error if error > 0 else np.nan
        tails = 1 if names in _DIRECTED else 2
        p_value = tails * stats.t.sf(t if tails == 1 else abs(t), len(others) - 1)
        study.add(
            "onsets",
            first=names[0],
            second=names[1],
            first_onset_s=onsets_s[0, 0],
            second_onset_s=onsets_s[0, 1],
            difference_s=difference,
            standard_error_s=error,
            tails=tails,
            p_value=p_value,
            jackknife_over=unit,
        )
        for name, slopes in zip(names, pairs[0], strict=True):
            study.add("onset_slopes", second=names[1], trials=name, time_s=times, slope=slopes)
        keys = _RT_KEYS if names == ("fast", "slow") else _CONDITION_KEYS
        if np.isnan(study.figures[keys[0]]):
            study.figures |= dict(zip(keys, (difference, p_value), strict=True))
