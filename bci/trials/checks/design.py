"""Faults of an experiment's design that can pass for attention."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from bci.decoding.checks import Check
from bci.decoding.scoring import percent
from bci.recordings.recording import Recording
from bci.trials.checks.association import p_text

#: Random cues change side in half of the trials; blocks of five or more, in a fifth at most.
_BLOCKED_SWITCH_RATIO = 0.4
#: A cue is compared with so many before it, which finds L R L R and also L L R R.
_LAGS = {1: "the cue before it", 2: "the cue two trials before it"}
#: An order fails if it is significant at this level, and this far from a random order's share of
#: changes. A limit of three or four cues in a row moves that share by less.
_ALPHA, _TOLERATED_SHARE = 0.01, 0.15
#: Cues that are shuffled in balanced sets of ten change side this much more often than random ones.
_BALANCING = 0.05
#: The decoder's test allows for each earlier cue from this level on. That costs it some power, and
#: the after-effect of the last cue is the likeliest.
_ALLOWED_FOR_ALPHA = {1: 0.05, 2: 0.01}
_LEAST_PAIRS = 10
#: Targets in a smaller share of the trials can add at most five points of accuracy.
_TARGET_SHARE = 0.1
#: Catch trials may have no marker, but a recording must mark targets in this share of its trials.
_LEAST_MARKED = 0.5
#: An evoked response takes longer than this to begin.
_EVOKED_S = 0.05
#: Markers that tell of the task's course or of a key. Feedback on one side is a stimulus.
_NO_STIMULUS = re.compile(
    r"(block|choice|cue|response|trial/(start|end|repeat|abort)|feedback(?!/(left|right)))(/|$)"
)


def check_target(recordings: Sequence[Recording], trials: pd.DataFrame, end_s: float) -> Check:
    """A lateral stimulus evokes lateral EEG, which would be taken for attention."""
    delays_s = trials["event_s"] - trials["cue_s"]
    inside, many = delays_s < end_s - _EVOKED_S, max(_TARGET_SHARE * len(trials), 1)
    if inside.sum() >= many:
        events = ", ".join(sorted(set(trials["event"][inside]))[:6])
        text = (
            f"In {inside.sum()} trials another event ({events}) falls inside the window, from "
            f"{delays_s.min():.2f} s after the cue. If it is a lateral target, its evoked response "
            "can be decoded instead of attention: end the window before it with --window."
        )
        return Check(state="failed", text=text)
    others = _other_markers(recordings, trials, end_s)
    if len(others) >= many:
        text = (
            f"In {len(others)} trials a marker ({', '.join(sorted(set(others))[:6])}) comes "
            "between the cue and the window's end. Make sure that it is no stimulus whose side "
            "goes with the cue."
        )
        return Check(state="not-checked", text=text)
    marked = delays_s.notna().groupby(trials["run"]).transform("mean")
    if trials.empty or (marked < _LEAST_MARKED).sum() >= many:
        text = (
            f"No target is marked after {delays_s.isna().sum()} of the {len(trials)} cues. Make "
            f"sure that none appears within {end_s:g} s of the cue, or send markers for them."
        )
        return Check(state="not-checked", text=text)
    but = f", in all but {inside.sum()} of {len(trials)} trials" if inside.any() else ""
    return Check(state="passed", text=f"The marked targets come after the window{but}.")


def _other_markers(
    recordings: Sequence[Recording], trials: pd.DataFrame, end_s: float
) -> list[str]:
    """For each trial that has one, the kind of a marker that may be a stimulus before `end_s`."""
    found = []
    for run, own in trials.groupby("run"):
        markers = sorted(
            (marker.onset_s, marker.text.split("/")[0])
            for marker in recordings[run].annotations
            if not marker.cue and not _NO_STIMULUS.match(marker.text)
        )
        onsets_s = np.array([*(onset_s for onset_s, _ in markers), np.inf])
        # Programs often send several markers with the cue itself.
        firsts = np.searchsorted(onsets_s, own["cue_s"] + 0.02)
        inside = (onsets_s[firsts] < own["cue_s"] + end_s - _EVOKED_S).to_numpy()
        kinds = np.array([*(kind[:20] for _, kind in markers), ""])[firsts]
        with_cue = (own["target_s"] - own["cue_s"]).between(0, 0.02).to_numpy()
        found += np.where(with_cue, "target", kinds)[inside | with_cue].tolist()
    return found


def _earlier_sides(trials: pd.DataFrame, lag: int) -> np.ndarray:
    """The side cued `lag` trials before each, in its run; "" where that is not in the table."""
    runs, numbers, sides = (trials[name].tolist() for name in ("run", "trial", "side"))
    places = list(zip(runs, numbers, strict=True))
    side_at = dict(zip(places, sides, strict=True))
    return np.array([side_at.get((run, number - lag), "") for run, number in places], object)


def _changes(trials: pd.DataFrame, lag: int, margin: float = 0.0) -> tuple[float, float, float]:
    """The share of cues that differ from that `lag` before, a random order's, and a binomial p.

    The null hypothesis allows a share up to `margin` above the random order's.
    """
    earlier, sides = _earlier_sides(trials, lag), trials["side"].to_numpy()
    sided, runs = np.isin(sides, ("left", "right")), trials["run"].to_numpy()
    if (n_pairs := np.sum(paired := sided & (earlier != ""))) < _LEAST_PAIRS:
        return np.nan, np.nan, np.nan
    n_changes = np.sum(paired & (sides != earlier))
    share_right = np.bincount(runs, sides == "right") / np.bincount(runs, sided).clip(1)
    expected = float(np.mean((2 * share_right * (1 - share_right))[runs[paired]]))
    tails = stats.binom.cdf(
        [n_changes, n_pairs - n_changes], n_pairs, [expected, 1 - expected - margin]
    )
    return n_changes / n_pairs, expected, min(2 * tails.min(), 1.0)


def cue_history(trials: pd.DataFrame) -> pd.Series:
    """For each trial, the earlier sides that predict its cue; all "" if the order is random.

    Labels that are exchanged only within one history keep their relation to those earlier cues, so
    an after-effect of them cannot pass for attention.
    """
    history = pd.Series("", trials.index)
    for lag in _LAGS:
        if _changes(trials, lag)[2] <= _ALLOWED_FOR_ALPHA[lag]:
            history += _earlier_sides(trials, lag) + "/"
    return history


def check_sequence(trials: pd.DataFrame) -> Check:
    """Where earlier cues predict the next, their after-effects and slow drift go with it."""
    if blocked := cues_in_blocks(trials):
        return Check(state="failed", text=blocked)
    changes = {lag: _changes(trials, lag, _BALANCING) for lag in _LAGS}
    for lag, (share, expected, p_value) in changes.items():
        if p_value <= _ALPHA and abs(share - expected) >= _TOLERATED_SHARE:
            text = (
                f"The sequence is predictable: a cue differs from {_LAGS[lag]} in {percent(share)} "
                f"of the trials ({percent(expected)} at random, {p_text(p_value)}). An "
                "after-effect of the previous side can then pass for attention. Record the cues in "
                "random order."
            )
            return Check(state="failed", text=text)
    if np.isnan(share := changes[1][0]):
        text = "Too few left and right cues follow each other to judge their order. Record more."
        return Check(state="not-checked", text=text)
    text = f"The order of the cues is near random: the side changes in {percent(share)} of trials."
    return Check(state="passed", text=text)


def cues_in_blocks(trials: pd.DataFrame) -> str | None:
    """Where one cue is repeated for long, slow drift of the signal goes with the cue."""
    n_switches = n_expected = 0.0
    for _, cues in trials.groupby("run")["cue"]:
        n_switches += (cues != cues.shift()).sum() - 1
        n_expected += (len(cues) - 1) * (
            1 - (trials["cue"].value_counts(normalize=True) ** 2).sum()
        )
    # In a few trials, chance alone can give a long run of one side.
    if n_switches >= min(_BLOCKED_SWITCH_RATIO * n_expected, n_expected - 2 * n_expected**0.5):
        return None
    return (
        f"The cues come in blocks: the cue changes only {n_switches:.0f} times in {len(trials)} "
        "trials. Slow drift of the signal can then be mistaken for attention. Record the cues in "
        "random order."
    )
