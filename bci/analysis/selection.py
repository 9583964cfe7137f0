"""The trials, time window, sites and alpha frequency that several analyses share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.study import Person, Study, Unsupported
from bci.core.errors import InputError
from bci.features.setup import FeatureSetup
from bci.features.sites import Sites, choose_sites, find_channels
from bci.recordings.alpha_peak import find_alpha_peak
from bci.trials import eyes, table
from bci.trials.checks import check_trials
from bci.trials.checks.design import cues_in_blocks

#: The fewest trials a class for which a permutation test has room to reject.
MIN_TRIALS = 5
_LATEST_S = 10.0
#: How the summary and the figure `confounds` name each failed check.
_CONFOUNDS = {
    "eyes": "eye movements",
    "muscle": "muscle activity",
    "lateralization": "a change in both hemispheres",
    "hands": "hand movement",
    "sequence": "a predictable order of cues",
    "target": "a target inside the window",
}


def check_window(window_s: tuple[float, float] | None) -> None:
    if window_s and not 0 <= window_s[0] <= window_s[1] - 0.1 <= _LATEST_S - 0.1:
        raise InputError(
            f"--window must be at least 0.1 s long and lie between 0 and {_LATEST_S:g} s."
        )


def check_band(band_hz: tuple[float, float]) -> None:
    if not 2 <= band_hz[0] < band_hz[1] <= 45:
        raise InputError(
            "--band must be a lower and an upper frequency from 2 to 45 Hz, such as 8,12."
        )


def valid_and_correct(trials: pd.DataFrame) -> pd.DataFrame:
    """Without the trials known to be invalidly cued or wrongly answered."""
    return trials[(trials["valid"] != 0) & (trials["correct"] != 0)]


def sided_trials(person: Person, only_correct: bool) -> pd.DataFrame:
    """The trials cued to the left or the right."""
    trials = person.trials[person.trials["side"] != ""]
    if trials.empty:
        raise person.lacks(
            "No marker is a left or right cue.", "Name the cues with --events left=CODE,right=CODE."
        )
    return both_sides(valid_and_correct(trials) if only_correct else trials)


def both_sides(trials: pd.DataFrame) -> pd.DataFrame:
    n_left, n_right = ((trials["side"] == side).sum() for side in ("left", "right"))
    if min(n_left, n_right) < MIN_TRIALS:
        raise Unsupported(
            f"Only {n_left} left and {n_right} right trials are usable, and {MIN_TRIALS} of each "
            "are needed. Add recordings, or check for gaps and artifacts with `bci inspect`."
        )
    return trials


def usable_trials(
    study: Study, signal: CleanedRuns, trials: pd.DataFrame, event: str, span_s: tuple[float, float]
) -> pd.DataFrame:
    usable = signal.usable(signal.rows(trials, event), span_s)
    if not usable.all():
        study.note(
            f"{(~usable).sum()} of {len(trials)} trials are left out of the {event}-locked "
            f"analysis: a gap or an artifact between {span_s[0]:.3g} and {span_s[1]:.3g} s."
        )
    return trials[usable]


def guarded(
    study: Study,
    person: Person,
    signal: CleanedRuns,
    trials: pd.DataFrame,
    window_s: tuple[float, float],
    event: str = "cue",
) -> pd.DataFrame:
    """The trials without saccades or spans marked bad in a window around the `event`.

    Those left out are counted. The checks for confounds see them too, and can qualify the summary.
    """
    if trials.empty:
        return trials
    locked = trials.assign(cue_s=trials[f"{event}_s"])
    reasons = table.with_spans_left_out(locked, person.recordings, window_s)["left_out"]
    if event != "target":
        marked = locked.assign(left_out=reasons)[locked["cue_s"].notna()]
        _check(study, person, signal, marked, window_s, compares_cues=event == "cue")
    reasons = reasons.copy()
    checked = (reasons == "") & locked["cue_s"].notna()
    if found := eye_signals(person, signal.channels, trials):
        moved = eyes.saccades(found, trials[checked], window_s[1], event)
        reasons[checked] = np.where(moved, f"a saccade, seen in {found.source}", "")
        if event == "cue" and (~moved).sum() < 2 * MIN_TRIALS <= len(moved):
            raise Unsupported(
                f"{moved.sum()} of {len(moved)} trials have a saccade, seen in {found.source}. "
                "Covert attention needs fixation: practise that, and record new trials."
            )
    else:
        study.note(
            "Saccades could not be detected: there is no eye tracker, EOG channel or pair of "
            "frontal electrodes."
        )
    study.note_left_out(reasons)
    return trials[(reasons == "").to_numpy()]


def _check(
    study: Study,
    person: Person,
    signal: CleanedRuns,
    trials: pd.DataFrame,
    window_s: tuple[float, float],
    *,
    compares_cues: bool,
) -> None:
    """Make the checks for confounds. Only a target confounds an analysis within each cue."""
    runs = [person.recordings[run] for run in trials["run"].unique()]
    eeg = [name for name in signal.channels if all(name in run.named("eeg") for run in runs)]
    eog = [name for name in _good_eog(person) if all(name in run.channels for run in runs)]
    setup = FeatureSetup.plain(eeg, eog)
    checks = check_trials(person.recordings, trials, setup, window_s).checks
    study.add_checks(checks)
    for name, check in checks:
        if check.state == "failed" and (compares_cues or name == "target"):
            blocked = name == "sequence" and cues_in_blocks(trials)
            study.warn("cues in blocks" if blocked else _CONFOUNDS[name], check.text)


def _good_eog(person: Person) -> list[str]:
    bad = {name for recording in person.recordings for name in recording.marked_bad}
    eog = (name for recording in person.recordings for name in recording.named("eog"))
    return [name for name in dict.fromkeys(eog) if name not in bad]


def eye_signals(
    person: Person, channels: Sequence[str], trials: pd.DataFrame
) -> eyes.EyeSignals | None:
    """Gaze, the good EOG channels, and the frontal pairs among `channels`."""
    names = list(dict.fromkeys([*_good_eog(person), *channels]))
    return eyes.EyeSignals.of(person.recordings, trials, names)


def quiet_until_s(trials: pd.DataFrame) -> float:
    """How long after the cue nearly all trials have had neither a target nor the next cue.

    A search array is its own cue, so its target does not count.
    """
    to_target = (trials["target_s"] - trials["cue_s"]).where(lambda wait: wait > 0.02)
    to_next = -trials.groupby("run")["cue_s"].diff(-1)
    waits = [wait.quantile(0.05, "lower") for wait in (to_target, to_next) if wait.notna().any()]
    return round(float(min(waits, default=np.inf)), 2)


def default_window(trials: pd.DataFrame, start_s: float, latest_s: float) -> tuple[float, float]:
    """From `start_s` until the earliest targets, and no later than `latest_s`."""
    end_s = min(latest_s, quiet_until_s(trials))
    if end_s < start_s + 0.2:
        raise Unsupported(
            f"A target or another cue follows only {end_s:g} s after the cue, too soon for the "
            "default analysis window. Set one with --window."
        )
    return start_s, end_s


def good_of(
    names: Sequence[str], person: Person, signal: CleanedRuns, option: str
) -> tuple[str, ...]:
    """The user's channels, less those found bad."""
    every = list(dict.fromkeys(name for r in person.recordings for name in r.channels))
    good = tuple(name for name in find_channels(names, every, option) if name in signal.channels)
    if names and not good:
        raise Unsupported(f"All channels of {option} are bad. Name others.")
    return good


def sites_of(
    person: Person, signal: CleanedRuns, left_roi: Sequence[str], right_roi: Sequence[str]
) -> Sites:
    left = good_of(left_roi, person, signal, "--left-roi")
    right = good_of(right_roi, person, signal, "--right-roi")
    try:
        return choose_sites(signal.channels, left, right)
    except InputError as error:
        raise Unsupported(str(error)) from None


def alpha_frequency(study: Study, person: Person, sites: Sites) -> float:
    """The posterior alpha peak over all of a participant's recordings, rest included; else 10."""
    recordings = [r for r in person.recordings if set(sites.posterior) <= set(r.channels)]
    iaf_hz = find_alpha_peak(recordings, sites.posterior).iaf_hz
    if iaf_hz is None:
        study.note("There is no clear alpha peak, so an IAF of 10 Hz is assumed.")
    return iaf_hz or 10.0
