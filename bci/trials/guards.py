"""Faults of an experiment's design that can pass for attention. Each guard gives a warning."""

import pandas as pd

#: Random cues change side in half of the trials; blocks of five or more, in a fifth at most.
_BLOCKED_SWITCH_RATIO = 0.4


def target_in_window(trials: pd.DataFrame, end_s: float) -> str | None:
    """A lateral stimulus evokes lateral EEG, which would be taken for attention."""
    delays_s = trials["event_s"] - trials["cue_s"]
    inside = delays_s < end_s - 0.05
    if inside.sum() < max(len(trials) / 4, 1):
        return None
    events = ", ".join(sorted(set(trials["event"][inside]))[:6])
    return (
        f"In {inside.sum()} trials another event ({events}) falls inside the window, from "
        f"{delays_s.min():.2f} s after the cue. If it is a lateral target, its evoked response "
        "can be decoded instead of attention: end the window before it with --window."
    )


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
