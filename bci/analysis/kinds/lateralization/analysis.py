"""Alpha lateralization after Thut et al. (2006), Esparza-Iaizzo et al. (2023) and van Es."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import mne
import numpy as np
import pandas as pd
from scipy import stats

from bci.analysis import selection
from bci.analysis.cleaning import CleanedRuns, join_runs
from bci.analysis.kinds.lateralization import modulation, page, quintiles
from bci.analysis.methods import spectra
from bci.analysis.methods.ica import without_artefacts
from bci.analysis.people import Sources
from bci.analysis.result import Result
from bci.analysis.study import Person, Shared, Study, Unsupported
from bci.core.errors import InputError
from bci.trials import permutation

_MEASURES = ("tse", "morlet")
_STEP_S = 0.02
#: With fewer people, MNE's sign flips give no p-value under 0.05.
_MIN_PEOPLE = 6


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
    trends: dict[str, np.ndarray]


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
        raise InputError(f"--iaf cannot be {iaf_hz:g}. Give the alpha frequency, 5 to 20 Hz.")
    choices = _LateralizationOptions(window_s, iaf_hz, ica, only_correct, left_roi, right_roi)
    study = Study("lateralization", recordings, shared, n_permutations=10_000)
    found = study.each(lambda person: _person(study, person, choices))
    if len(found) > 1:
        with study.part("Cluster test across participants"):
            _group_clusters(study, found, choices.times)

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
        **_first_cluster(study),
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
            signal = _after_ica(study, person, signal)
    signal = signal.average_referenced()
    regions = signal.pick([*sites.index_left, *sites.index_right])
    n_left = len(sites.index_left)
    trials = selection.guarded(study, person, signal, trials, window_s)
    trials = selection.usable_trials(study, regions, trials, "cue", (0, window_s[1]))
    trials = selection.both_sides(trials)
    study.note(
        f"Index from {' '.join(sites.index_left)} and {' '.join(sites.index_right)}, "
        f"{window_s[0]:g} to {window_s[1]:g} s after the cue, with an IAF of {iaf_hz:.3g} Hz."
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
    labels = right[permutation.orders(study.rng("cues"), study.n_permutations, trials["run"])]
    inside = (times >= window_s[0] - 1e-9) & (times <= window_s[1] + 1e-9)
    index = {m: spectra.lateralization_index(*np.moveaxis(alpha[m], -1, 0)) for m in _MEASURES}
    means = {m: index[m][:, inside].mean(axis=1) for m in _MEASURES}
    nulls = {m: permutation.mean_difference(means[m], labels) for m in _MEASURES}
    median_split = np.mean(labels == (means["tse"] > np.median(means["tse"])), axis=1)
    tested = (times >= 0) & (times <= window_s[1] + 1e-9)
    found = study.map(
        "Cluster tests", lambda m: _person_clusters(study, index[m][:, tested], right), _MEASURES
    )
    for measure, clusters in zip(_MEASURES, found, strict=True):
        _add_clusters(study, measure, times[tested], clusters)
        for cue, chosen in (("left", ~right), ("right", right)):
            study.add(
                "time_course",
                measure=measure,
                cue=cue,
                time_s=times,
                alpha_left=alpha[measure][chosen, :, 0].mean(axis=0),
                alpha_right=alpha[measure][chosen, :, 1].mean(axis=0),
                index=index[measure][chosen].mean(axis=0),
                index_sem=stats.sem(index[measure][chosen]),
            )

    trends: dict[str, np.ndarray] = {}
    pretarget = quintiles.pretarget_index(signal, tse, trials, means["tse"])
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
        index_left_cue=means["tse"][~right].mean(),
        index_right_cue=means["tse"][right].mean(),
        index_difference=nulls["tse"][0],
        p_value=permutation.p_either(nulls["tse"]),
        median_split_accuracy=median_split[0],
        ami_left_percent=ami[0],
        ami_right_percent=ami[1],
    )
    courses = {m: permutation.mean_difference(index[m], labels[:1])[0] for m in _MEASURES}
    return _LateralizationEffects(window_s[1], courses, nulls, median_split, trends)


def _after_ica(study: Study, person: Person, signal: CleanedRuns) -> CleanedRuns:
    try:
        eog = join_runs(study, person, ("eog",)).data
    except Unsupported:
        eog = signal.data[:, :0]
    seed = int(study.rng("ica").integers(2**31))
    ((signal, n_ocular, n_muscular),) = study.map(
        "ICA", lambda raw: without_artefacts(raw, eog, seed), [signal]
    )
    study.note(f"ICA removed {n_ocular} ocular and {n_muscular} muscular components.")
    return signal


def _person_clusters(study: Study, index: np.ndarray, right: np.ndarray) -> tuple:
    threshold = stats.t.ppf(0.95, len(index) - 2)
    if mne.stats.ttest_ind_no_p(index[right], index[~right]).max() <= threshold:
        return (), (), ()
    return mne.stats.permutation_cluster_test(
        [index[right], index[~right]],
        threshold,
        study.n_permutations,
        tail=1,
        stat_fun=mne.stats.ttest_ind_no_p,
        rng=study.rng("clusters"),
        buffer_size=None,
    )[:3]


def _group_clusters(
    study: Study, found: Sequence[_LateralizationEffects], times: np.ndarray
) -> None:
    if len(found) < _MIN_PEOPLE:
        raise Unsupported(f"It needs {_MIN_PEOPLE} participants. Each has been tested alone.")
    tested = (times >= 0) & (times <= min(one.end_s for one in found) + 1e-9)
    threshold = stats.t.ppf(0.95, len(found) - 1)
    for measure in _MEASURES:
        differences = np.array([one.courses[measure][tested] for one in found])
        if mne.stats.ttest_1samp_no_p(differences).max() > threshold:
            clusters = mne.stats.permutation_cluster_1samp_test(
                differences,
                threshold,
                study.n_permutations,
                tail=1,
                rng=study.rng("clusters"),
                verbose="error",
            )
            _add_clusters(study, measure, times[tested], clusters[:3])


def _add_clusters(study: Study, measure: str, times: np.ndarray, clusters: tuple) -> None:
    t_values, members, p_values = clusters
    rows = [
        (measure, times[at][0], times[at][-1], t_values[at].sum(), p_value)
        for at, p_value in zip(members, p_values, strict=True)
    ]
    columns = ["measure", "start_s", "end_s", "t_sum", "p_value"]
    study.add("clusters", pd.DataFrame(rows, columns=columns))


def _first_cluster(study: Study) -> dict[str, float]:
    """The TSE index's largest cluster, of the group or of the only participant."""
    clusters = study.rows("clusters")
    if not clusters.empty:
        clusters = clusters[(clusters["participant"] == study.who) & (clusters["measure"] == "tse")]
    best = clusters.loc[clusters["t_sum"].idxmax()] if len(clusters) else {}
    return {f"cluster_{key}": best.get(key, np.nan) for key in ("p_value", "start_s", "end_s")}
