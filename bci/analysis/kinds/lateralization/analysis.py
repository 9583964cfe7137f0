"""Alpha lateralization after Thut et al. (2006), Esparza-Iaizzo et al. (2023) and van Es."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from scipy import stats

from bci.analysis import selection
from bci.analysis.cleaning import join_runs
from bci.analysis.kinds.lateralization import clusters, intervals, modulation, page, quintiles
from bci.analysis.methods import bias, spectra
from bci.analysis.methods.contrasts import Contrasts, add_tests, cue_weights, observed_and_p
from bci.analysis.methods.ica import after_ica
from bci.analysis.people import Sources
from bci.analysis.result import Result
from bci.analysis.study import Person, Shared, Study, Unsupported
from bci.core.errors import InputError
from bci.trials import permutation
from bci.trials.table import without_titration

_MEASURES = ("tse", "morlet")
_STEP_S = 0.02
#: Each table of tests, and its columns for a contrast's two names and its value.
_TESTS = {
    "baseline": ("cue", "hemisphere", "change_percent"),
    "interval_tests": ("measure", "interval", "difference"),
    "behavioral_indices": ("measure", "cue", "index"),
}


@dataclass(frozen=True)
class _LateralizationOptions:
    window_s: tuple[float, float] | None
    iaf_hz: float | None
    ica: bool
    only_correct: bool
    left_roi: Sequence[str]
    right_roi: Sequence[str]

    @property
    def times(self) -> np.ndarray:
        last_s = (self.window_s[1] if self.window_s else 2.5) + 0.5
        return np.arange(round(-1 / _STEP_S), round(last_s / _STEP_S) + 1) * _STEP_S


@dataclass(frozen=True)
class _LateralizationEffects:
    end_s: float
    #: By measure: the index's mean after right less left cues over time, and in the window.
    courses: dict[str, np.ndarray]
    nulls: dict[str, np.ndarray]
    median_split: np.ndarray
    trends: Contrasts
    #: By the name of their table.
    tests: dict[str, Contrasts]


def lateralization(
    recordings: Sources,
    *,
    window_s: tuple[float, float] | None = None,
    iaf_hz: float | None = None,
    ica: bool = False,
    only_correct: bool = False,
    left_roi: Sequence[str] = (),
    right_roi: Sequence[str] = (),
    **shared: Unpack[Shared],
) -> Result:
    """Whether the alpha lateralization index differs between left and right cues."""
    selection.check_window(window_s)
    if iaf_hz is not None and not 5 <= iaf_hz <= 20:
        raise InputError(
            f"--iaf cannot be {iaf_hz:g}. Give the individual alpha frequency, from 5 to 20 Hz."
        )
    choices = _LateralizationOptions(window_s, iaf_hz, ica, only_correct, left_roi, right_roi)
    study = Study("lateralization", recordings, shared, n_permutations=10_000)
    found = study.each(lambda person: _person(study, person, choices))
    if len(found) > 1:
        with study.part("Cluster test across participants"):
            _group_clusters(study, found, choices.times)
        for table, names in _TESTS.items():
            add_tests(study, table, names, [one.tests.get(table, {}) for one in found])

    baselines = [one.tests.get("baseline", {}) for one in found]
    left_cue_change = observed_and_p(baselines, ("left", "right"))
    right_cue_change = observed_and_p(baselines, ("right", "left"))
    people = study.rows("participants")
    nulls = {m: np.mean([one.nulls[m] for one in found], axis=0) for m in _MEASURES}
    median_split = np.mean([one.median_split for one in found], axis=0)
    p_value = float(permutation.p_either(nulls["tse"]))
    study.figures |= {
        "n_trials": int(people["n_trials"].sum()),
        **people[["iaf_hz", "index_left_cue", "index_right_cue"]].mean(),
        "index_difference": nulls["tse"][0],
        "p_value_across_participants": permutation.across_people(people["index_difference"]),
        "morlet_index_difference": nulls["morlet"][0],
        "morlet_p_value": permutation.p_either(nulls["morlet"]),
        "median_split_accuracy": median_split[0],
        "median_split_p_value": permutation.p_above(median_split),
        **clusters.figures(study),
        "contralateral_change_left_cue_percent": left_cue_change[0],
        "contralateral_change_left_cue_p_value": left_cue_change[1],
        "contralateral_change_right_cue_percent": right_cue_change[0],
        "contralateral_change_right_cue_p_value": right_cue_change[1],
        **people[["ami_left_percent", "ami_right_percent"]].mean(),
        **quintiles.figures([one.trends for one in found]),
    }
    return study.result(p_value, page.summary(p_value, study.figures), page.sections)


def _person(
    study: Study, person: Person, choices: _LateralizationOptions
) -> _LateralizationEffects:
    trials = selection.sided_trials(person, choices.only_correct)
    window_s = choices.window_s or selection.default_window(trials, 0.5, 2.5)
    signal = join_runs(study, person)
    sites = selection.sites_of(person, signal, choices.left_roi, choices.right_roi)
    iaf_hz = choices.iaf_hz or selection.alpha_frequency(study, person, sites)
    if choices.ica:
        with study.part("ICA"):
            signal = after_ica(study, person, signal)
    signal = signal.average_referenced()
    regions = signal.pick([*sites.index_left, *sites.index_right])
    n_left = len(sites.index_left)
    trials = selection.guarded(study, person, signal, trials, window_s)
    trials = selection.usable_trials(study, regions, trials, "cue", (0, window_s[1]))
    trials = selection.both_sides(trials)
    study.note(
        f"The lateralization index uses {' '.join(sites.index_left)} (left ROI) and "
        f"{' '.join(sites.index_right)} (right ROI), {window_s[0]:g} to {window_s[1]:g} s after "
        f"the cue, with an IAF of {iaf_hz:.3g} Hz."
    )

    def by_hemisphere(values: np.ndarray) -> np.ndarray:
        return np.stack([values[..., :n_left].mean(-1), values[..., n_left:].mean(-1)], axis=-1)

    times, rows = choices.times, signal.rows(trials, "cue")
    band_hz = (iaf_hz - 4, iaf_hz + 2)
    tse = by_hemisphere(spectra.spectral_evolution(regions.data, signal.sfreq, band_hz))
    span_s = (times[0] - 0.5, times[-1] + 0.5)
    power = spectra.morlet_alpha(regions.epochs(rows, span_s), signal.sfreq, iaf_hz)
    at = (rows[:, None] + times * signal.sfreq).round().astype(int).clip(0, len(tse) - 1)
    alpha = {
        "tse": tse[at],
        "morlet": by_hemisphere(power)[:, signal.nearest(span_s, times)].astype(float),
    }

    right = (trials["side"] == "right").to_numpy()
    weights = cue_weights(trials)
    orders = permutation.orders(study.rng("cues"), study.n_permutations, trials["run"])
    contrasts = (weights[1] - weights[0])[orders]
    inside = (times >= window_s[0] - 1e-9) & (times <= window_s[1] + 1e-9)
    index = {m: spectra.lateralization_index(*np.moveaxis(alpha[m], -1, 0)) for m in _MEASURES}
    means = {m: index[m][:, inside].mean(axis=1) for m in _MEASURES}
    nulls = {m: contrasts @ means[m] for m in _MEASURES}
    medians = pd.Series(means["tse"]).groupby(trials["run"].to_numpy()).transform("median")
    median_split = np.mean(right[orders] == (means["tse"] > medians.to_numpy()), axis=1)
    tested = (times >= 0) & (times <= window_s[1] + 1e-9)
    found = study.map(
        "Cluster tests",
        lambda m: clusters.within_runs(
            times[tested], index[m][:, tested], trials["run"], contrasts
        ),
        _MEASURES,
    )
    for measure, table in zip(_MEASURES, found, strict=True):
        clusters.add(study, measure, table)
        for cue, own in zip(("left", "right"), weights, strict=True):
            study.add(
                "time_course",
                measure=measure,
                cue=cue,
                time_s=times,
                alpha_left=own @ alpha[measure][..., 0],
                alpha_right=own @ alpha[measure][..., 1],
                index=own @ index[measure],
                index_sem=stats.sem(index[measure][own > 0]),
            )
    intervals.add_channel_courses(study, signal, trials, times[::5], band_hz)

    by_interval = intervals.interval_means(
        signal, spectra.lateralization_index(*tse.T), trials, window_s[1]
    )
    tests = {"interval_tests": intervals.add_index_intervals(study, trials, by_interval)}
    with study.part("Alpha against baseline"):
        amplitudes = intervals.interval_means(signal, tse, trials, window_s[1])
        tests["baseline"] = intervals.against_baseline(study, regions, trials, amplitudes)
    with study.part("Behavioral indices"):
        tests["behavioral_indices"] = bias.behavioral_indices(study, without_titration(trials))
    for name, contrast in tests.items():
        add_tests(study, name, _TESTS[name], [contrast])

    trends: dict[tuple[str, str], np.ndarray] = {}
    pretarget = np.where(quintiles.has_target(trials), by_interval[:, -1], means["tse"])
    quintiles.add_cue_shares(study, trials, pretarget)
    for measure in quintiles.MEASURES:
        with study.part(f"Index quintiles against {measure}"):
            trends |= quintiles.trend(study, trials, pretarget, measure)
    ami = modulation.attentional_modulation(study, signal, sites, trials, times, window_s)
    study.add(
        "trials",
        trials[["recording", "trial", "cue_s", "cue", "side", "target", "correct", "rt_s"]],
        index=means["tse"],
        morlet_index=means["morlet"],
        pretarget_index=pretarget,
    )
    study.add(
        "participants",
        n_trials=len(trials),
        iaf_hz=iaf_hz,
        window_start_s=window_s[0],
        window_end_s=window_s[1],
        index_left_cue=weights[0] @ means["tse"],
        index_right_cue=weights[1] @ means["tse"],
        index_difference=nulls["tse"][0],
        p_value=permutation.p_either(nulls["tse"]),
        median_split_accuracy=median_split[0],
        ami_left_percent=ami[0],
        ami_right_percent=ami[1],
    )
    courses = {m: contrasts[0] @ index[m] for m in _MEASURES}
    return _LateralizationEffects(window_s[1], courses, nulls, median_split, trends, tests)


def _group_clusters(
    study: Study, found: Sequence[_LateralizationEffects], times: np.ndarray
) -> None:
    if len(found) < clusters.MIN_PEOPLE:
        raise Unsupported(
            f"It needs {clusters.MIN_PEOPLE} participants. Each participant was tested separately."
        )
    tested = (times >= 0) & (times <= min(one.end_s for one in found) + 1e-9)
    for measure in _MEASURES:
        differences = np.array([one.courses[measure][tested] for one in found])
        clusters.add(study, measure, clusters.across_people(study, times[tested], differences))
