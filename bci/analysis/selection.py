"""The trials, time window, sites and alpha frequency that several analyses share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.study import Person, Study, Unsupported
from bci.core.errors import InputError
from bci.features.sites import Sites, choose_sites, find_channels
from bci.recordings.alpha_peak import find_alpha_peak
from bci.trials import eyes, guards, table

#: The fewest trials a class for which a permutation test has room to reject.
MIN_TRIALS = 5
_LATEST_S = 10.0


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

    Those left out are counted, and a design that can pass for attention qualifies the summary.
    """
    if trials.empty:
        return trials
    locked = trials.assign(cue_s=trials[f"{event}_s"])
    if event != "target" and (text := guards.target_in_window(locked, window_s[1])):
        study.warn("a target inside the window", text)
    if text := guards.cues_in_blocks(trials):
        study.warn("cues in blocks", text)
    reasons = table.with_spans_left_out(locked, person.recordings, window_s)["left_out"]
    reasons = reasons.copy()
    checked = (reasons == "") & locked["cue_s"].notna()
    if eye_signals := _eye_signals(person, signal, trials):
        moved = eyes.saccades(eye_signals, trials[checked], window_s[1], event)
        reasons[checked] = np.where(moved, f"a saccade, seen in {eye_signals.source}", "")
    else:
        study.note(
            "Saccades could not be detected: there is no eye tracker, EOG channel or pair of "
            "frontal electrodes."
        )
    study.note_left_out(reasons)
    return trials[(reasons == "").to_numpy()]


def _eye_signals(
    person: Person, signal: CleanedRuns, trials: pd.DataFrame
) -> eyes.EyeSignals | None:
    bad = {name for recording in person.recordings for name in recording.marked_bad}
    eog = [name for r in person.recordings for name in r.named("eog") if name not in bad]
    channels = list(dict.fromkeys([*eog, *signal.channels]))
    return eyes.EyeSignals.of(person.recordings, trials, channels)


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
