"""What a block's recording adds to its outcome: the alpha peak, and the withdrawn trials."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bci.core.errors import InputError
from bci.features.sites import find_channels
from bci.recordings.alpha_peak import find_alpha_peak
from bci.recordings.loading import load_recording
from bci.recordings.recording import Recording
from bci.session.protocol import Amplifier
from bci.session.record.entries import Outcome
from bci.trials.table import trial_table

#: The task, the decoder and a loaded file give one cue nearly the same stamp.
SAME_CUE_S = 0.25


def with_findings(outcome: Outcome, path: Path, amplifier: Amplifier) -> Outcome:
    """A file that cannot be read adds nothing. That is calibration's to tell of."""
    with suppress(InputError):
        if outcome.trials:
            recording = load_recording(path, amplifier.options)
            return replace(outcome, withdrawn=_withdrawn(recording, outcome))
        if outcome.step.block.gives_alpha_peak and outcome.state == "done":
            recording = load_recording(path, amplifier.options)
            return replace(outcome, iaf_hz=_alpha_peak_hz(recording, outcome, amplifier))
    return outcome


def _alpha_peak_hz(rest: Recording, outcome: Outcome, amplifier: Amplifier) -> float | None:
    """None without a clear peak."""
    edges = [
        a.onset_s for a in rest.annotations if a.text.startswith(f"block/{outcome.step.kind}/")
    ]
    if len(edges) == 2:
        start, end = (max(0, round(edge * rest.sfreq)) for edge in edges)
        rest = replace(rest, data=rest.data[start:end])
    rois = (*amplifier.left_roi, *amplifier.right_roi)
    return find_alpha_peak([rest], find_channels(rois, rest.channels, "")).iaf_hz


def _withdrawn(recording: Recording, outcome: Outcome) -> tuple[int, ...]:
    """The numbers of the decoder's trials that the task aborted, repeated or never finished."""
    table = trial_table([recording])
    cues_s = set(table["cue_s"][table["left_out"] != ""])
    stamps = [cue.stamp for cue in recording.cues if cue.onset_s in cues_s]
    if outcome.state == "interrupted":
        ends = [a.stamp for a in recording.annotations if a.text == "trial/end"]
        stamps += [cue.stamp for cue in recording.cues[-1:] if cue.stamp > max(ends, default=-1)]
    trials = outcome.trials
    return tuple(t.trial for t in trials if any(abs(t.stamp - s) < SAME_CUE_S for s in stamps))
