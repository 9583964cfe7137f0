"""Fronto-parietal phase synchrony after Esparza-Iaizzo et al. (2023)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd
from scipy import stats

from bci.analysis import selection
from bci.analysis.cleaning import CleanedRuns, join_runs
from bci.analysis.kinds.synchrony import classification, exclusions, networks, page
from bci.analysis.kinds.synchrony.networks import Locking, Nulls
from bci.analysis.methods import spectra
from bci.analysis.people import Sources
from bci.analysis.result import Result
from bci.analysis.study import Person, Shared, Study, Unsupported
from bci.core import electrodes
from bci.core.errors import InputError
from bci.features.hjorth import hjorth_matrix
from bci.features.sites import Sites
from bci.trials import permutation

_CUE_BINS = tuple((start / 10, (start + 2) / 10) for start in range(5, 15, 2))
_TARGET = Locking("target", (-1.0, 1.0), ((-0.2, 0.0), (0.2, 0.4)), (-0.5, 0.5))
#: On a sparser cap, the neighbours of the frontal and the parietal sites are each other.
_MIN_HJORTH = 16
_MIN_PEOPLE = 4
_KEYS = ["locked_to", "reference", "measure", "window"]
_MAIN = ("cue", "recorded", "plv_across_trials", "all")
#: The JSON keys of a further test's difference and p-value -> its row in the table of tests.
_FURTHER_TESTS = {
    ("hjorth_difference", "hjorth_p_value"): ("cue", "hjorth", "plv_across_trials", "all"),
    ("power_difference_db", "power_p_value"): ("cue", "recorded", "power_db", "all"),
    ("across_time_difference", "across_time_p_value"): (
        "cue",
        "recorded",
        "plv_across_time",
        "all",
    ),
    ("linearity_difference", "linearity_p_value"): ("cue", "recorded", "phase_linearity", "all"),
    ("pretarget_difference", "pretarget_p_value"): ("target", *_MAIN[1:3], _TARGET.names[0]),
    ("posttarget_difference", "posttarget_p_value"): ("target", *_MAIN[1:3], _TARGET.names[1]),
}
_ACCURACIES = {"svm_accuracy": "svm", "lda_accuracy": "lda", "mdm_accuracy": "mdm"}


@dataclass(frozen=True)
class _SynchronyOptions:
    freqs: np.ndarray
    only_correct: bool
    left_roi: Sequence[str]
    right_roi: Sequence[str]
    frontal_roi: Sequence[str]
    eog_limit_uv: float
    classifiers: bool


def synchrony(
    recordings: Sources,
    *,
    band_hz: tuple[float, float] | None = None,
    only_correct: bool = False,
    left_roi: Sequence[str] = (),
    right_roi: Sequence[str] = (),
    frontal_roi: Sequence[str] = (),
    eog_limit_uv: float = 50.0,
    all_participants: bool = False,
    classifiers: bool = True,
    **shared: Unpack[Shared],
) -> Result:
    """Whether frontal sites lock to the parietal sites opposite the cue more than to the others."""
    low, high = band_hz or (9.5, 14.4)
    selection.check_band((low, high))
    freqs = networks.FREQS[(low <= networks.FREQS) & (high >= networks.FREQS)]
    if not len(freqs):
        offered = ", ".join(f"{hz:.3g}" for hz in networks.FREQS)
        raise InputError(
            f"--band holds no wavelet frequency. Widen it to include one of {offered} Hz."
        )
    if not eog_limit_uv > 0:
        raise InputError("--eog-limit must be above 0 µV.")
    choices = _SynchronyOptions(
        freqs, only_correct, left_roi, right_roi, frontal_roi, eog_limit_uv, classifiers
    )
    study, found = _participants(recordings, shared, choices, all_participants)
    if len(found) > 1:
        _group(study, found)
    _correlations(study)

    tests = study.rows("tests").set_index(["participant", *_KEYS]).sort_index().loc[study.who]
    main = tests.loc[_MAIN]
    differences = [-np.diff(nulls[_MAIN])[:, 0] for nulls in found]
    study.figures |= {
        "n_trials": int(study.rows("participants")["n_trials"].sum()),
        "plv_contralateral": main["contralateral"],
        "plv_ipsilateral": main["ipsilateral"],
        "plv_difference": main["difference"],
        "p_value_across_participants": permutation.across_people(
            [null[0] - null[1:].mean() for null in differences], "greater"
        ),
    }
    for keys, row in _FURTHER_TESTS.items():
        for key, column in zip(keys, ("difference", "p_value"), strict=True):
            study.figures[key] = tests[column].get(row, np.nan)
    scores = study.rows("classification")
    accuracy = scores.groupby("classifier")["accuracy"].mean().to_dict() if len(scores) else {}
    study.figures |= {key: accuracy.get(name, np.nan) for key, name in _ACCURACIES.items()}
    return study.result(
        main["p_value"], page.summary(main["p_value"], study.figures), page.sections
    )


def _participants(
    recordings: Sources, shared: Shared, choices: _SynchronyOptions, everyone: bool
) -> tuple[Study, list[Nulls]]:
    """Analyses those with a validity effect, or everyone if that would leave nobody."""
    study = Study("synchrony", recordings, shared, n_permutations=10_000)
    without_effect = []

    def analyse(person: Person) -> Nulls:
        if lack := exclusions.lacks_validity_effect(person.trials):
            if not everyone:
                without_effect.append(person.name)
                raise Unsupported(f"{lack} --all-participants keeps such participants.")
            study.note(f"{lack} Esparza-Iaizzo et al. left such participants out.")
        return _person(study, person, choices)

    try:
        found = study.each(analyse)
    except InputError:
        if not without_effect:
            raise
        return _participants(recordings, shared, choices, True)
    study.figures["without_validity_effect"] = without_effect
    return study, found


def _person(study: Study, person: Person, choices: _SynchronyOptions) -> Nulls:
    trials = selection.sided_trials(person, choices.only_correct)
    end_s = min(selection.quiet_until_s(trials), 2.0)
    bins = tuple(window for window in _CUE_BINS if window[1] <= end_s + 0.02)
    if not bins:
        raise Unsupported(f"A target or cue follows {end_s:g} s after the cue; 0.7 s are needed.")
    if len(bins) < len(_CUE_BINS):
        study.note(
            f"Targets appear from {end_s:g} s after the cue, so later cue-locked windows are left "
            "out."
        )
    # The epoch ends before the targets, so that no wavelet reaches the responses to them.
    cue = Locking("cue", (-0.5, max(end_s, bins[-1][1])), bins, (0.0, bins[-1][1]))
    signal = join_runs(study, person)
    sites = _sites(person, signal, choices)
    study.note(sites.describe())
    nodes = (sites.frontal, sites.parietal_left, sites.parietal_right)
    names = [name for node in nodes for name in node]
    references = {"recorded": signal.pick(names)}
    with study.part("Hjorth control"):
        references["hjorth"] = _hjorth(signal, names)
    iaf_hz = selection.alpha_frequency(study, person, sites)

    eog = None
    with study.part("EOG rejection"):
        if not all(person.recordings[run].named("eog") for run in trials["run"].unique()):
            raise Unsupported("It needs an EOG channel in every recording.")
        eog = join_runs(study, person, ("eog",))
    nulls: Nulls = {}

    def analyse(locking: Locking, chosen: pd.DataFrame) -> int:
        span_s, event = locking.shown_s, locking.event
        tested_s = (locking.windows_s[0][0], locking.windows_s[-1][1])
        chosen = selection.guarded(study, person, signal, chosen, tested_s, event)
        chosen = selection.usable_trials(study, references["recorded"], chosen, event, span_s)
        if eog:
            limit_uv = choices.eog_limit_uv
            chosen = exclusions.within_eog_limit(study, eog, chosen, event, span_s, limit_uv)
        chosen = selection.both_sides(chosen)
        found, single = networks.compare(study, references, nodes, chosen, locking, choices.freqs)
        nulls.update(found)
        index = _index(signal, sites, chosen, locking, iaf_hz)
        for window, (left, right) in single.plv.items():
            study.add(
                "trials",
                chosen[["recording", "trial", "side"]],
                locked_to=locking.event,
                window=window,
                plv_difference=np.where(chosen["side"] == "left", right - left, left - right),
                index=index[window],
            )
        if event == "cue" and choices.classifiers:
            with study.part("Classification"):
                plv = np.vstack([single.plv[name] for name in locking.names]).T
                classification.classify(study, chosen, plv, single.matrices)
        return len(chosen)

    n_trials = analyse(cue, trials)
    with study.part("Target-locked synchrony"):
        if trials["target_s"].isna().all():
            raise Unsupported("No cue is followed by a target. See --targets.")
        analyse(_TARGET, selection.valid_and_correct(trials[trials["target_s"].notna()]))
    _add_tests(study, nulls)
    main = nulls[_MAIN]
    difference = main[:, 0] - main[:, 1]
    study.add(
        "participants",
        n_trials=n_trials,
        plv_difference=difference[0],
        p_value=permutation.p_above(difference),
    )
    return nulls


def _sites(person: Person, signal: CleanedRuns, choices: _SynchronyOptions) -> Sites:
    sites = selection.sites_of(person, signal, choices.left_roi, choices.right_roi)
    frontal = selection.good_of(choices.frontal_roi, person, signal, "--frontal-roi")
    if set(frontal) & {*sites.parietal_left, *sites.parietal_right}:
        raise InputError("--frontal-roi names a parietal channel. Give each channel one role.")
    if not (frontal or sites.frontal):
        raise Unsupported("No good channel is known to be frontal. Name some with --frontal-roi.")
    return replace(sites, frontal=frontal or sites.frontal)


def _hjorth(signal: CleanedRuns, names: Sequence[str]) -> CleanedRuns:
    sited = electrodes.sited(signal.channels)
    if len(sited) < _MIN_HJORTH or set(names) - set(sited):
        raise Unsupported(
            f"It needs {_MIN_HJORTH} channels with known positions, including those of the ROIs."
        )
    matrix = hjorth_matrix(signal.channels)[[signal.channels.index(name) for name in names]]
    return replace(signal.pick(names), data=signal.data @ matrix.T.astype(np.float32))


def _index(
    signal: CleanedRuns, sites: Sites, trials: pd.DataFrame, locking: Locking, iaf_hz: float
) -> dict[str, np.ndarray]:
    """Each trial's lateralization index of Morlet power, in each window."""
    signal, rows = signal.average_referenced(), signal.rows(trials, locking.event)
    left, right = (
        spectra.morlet_alpha(signal.pick(region).epochs(rows, locking.span_s), signal.sfreq, iaf_hz)
        for region in (sites.index_left, sites.index_right)
    )
    index = spectra.lateralization_index(left.mean(axis=2), right.mean(axis=2))
    masks = locking.masks(signal.times(locking.span_s))
    return {name: index[:, inside].mean(axis=1) for name, inside in masks.items()}


def _add_tests(study: Study, nulls: Nulls) -> None:
    rows = []
    for key, null in nulls.items():
        difference = null[:, 0] - null[:, 1]
        # Less power lets a common reference lock two sites, and more lifts them out of the noise.
        test = permutation.p_either if key[2] == "power_db" else permutation.p_above
        rows.append((*key, *null[0], difference[0], float(test(difference))))
    values = ["contralateral", "ipsilateral", "difference", "p_value"]
    table = pd.DataFrame(rows, columns=[*_KEYS, *values])
    families = table.groupby([*_KEYS[:3], table["window"] == "all"])["p_value"]
    study.add("tests", table, p_fdr=families.transform(stats.false_discovery_control))


def _group(study: Study, found: Sequence[Nulls]) -> None:
    keys = dict.fromkeys(key for person in found for key in person)
    _add_tests(study, {k: np.mean([p[k] for p in found if k in p], axis=0) for k in keys})


def _correlations(study: Study) -> None:
    """The index against contralateral less ipsilateral PLV, for each cue and window."""
    trials, keys = study.rows("trials"), ["locked_to", "window", "side"]
    tables = {who: ("trials", rows) for who, rows in trials.groupby("participant", sort=False)}
    with study.part("Correlation across participants"):
        if 1 < len(tables) < _MIN_PEOPLE:
            raise Unsupported(
                f"It needs {_MIN_PEOPLE} participants. Correlations across trials are given "
                "instead."
            )
        if len(tables) > 1:
            means = trials.groupby(["participant", *keys], as_index=False)["index"].mean()
            tables[study.who] = ("participants", means.merge(study.rows("by_cue")))
    for who, (unit, rows) in tables.items():
        found = [
            (*key, unit, len(cell), *stats.pearsonr(cell["index"], cell["plv_difference"]))
            for key, cell in rows.groupby(keys, sort=False)
            if len(cell) >= _MIN_PEOPLE and min(cell[["index", "plv_difference"]].std()) > 1e-6
        ]
        table = pd.DataFrame(found, columns=[*keys, "across", "n", "r", "p_value"])
        if found:
            p_fdr = stats.false_discovery_control(table["p_value"])
            study.add("correlations", table, p_fdr=p_fdr, participant=str(who))
