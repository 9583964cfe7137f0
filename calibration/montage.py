"""Decides which channels a model uses."""

from collections.abc import Sequence
from dataclasses import dataclass

from bci.core import electrodes
from bci.core.errors import InputError
from bci.features.channel_check import bad_channels
from bci.features.sites import Sites, choose_sites, find_channels
from bci.recordings.recording import Recording
from calibration.options import Options

#: A smaller cap keeps its noisy channels, and loses only their noisy stretches.
_ENOUGH_TO_DROP = 10


@dataclass(frozen=True)
class Montage:
    eeg: tuple[str, ...]
    eog: tuple[str, ...]
    sites: Sites
    #: Each EEG channel that is left out, with the reason.
    rejected: dict[str, str]


def choose_montage(recordings: Sequence[Recording], options: Options) -> Montage:
    """The good channels that all recordings share. Channels of unknown place need an ROI."""
    first = recordings[0]
    every = first.named("eeg")
    rejected = dict.fromkeys(find_channels(options.bad, first.channels, "--bad"), "given as bad")
    for recording in recordings:
        eeg = recording.named("eeg")
        reasons = bad_channels(recording.pick(eeg), recording.sfreq, eeg)
        if len(eeg) < _ENOUGH_TO_DROP:
            reasons = {name: why for name, why in reasons.items() if why != "noisy"}
        reasons |= dict.fromkeys(recording.marked_bad, "marked bad")
        reasons |= {name: f"not in {recording.name}" for name in every if name not in eeg}
        rejected = {name: why for name, why in reasons.items() if name in every} | rejected
    good = [name for name in every if name not in rejected]
    try:
        sites = choose_sites(good, options.left_roi, options.right_roi)
    except InputError as error:
        if not rejected:
            raise
        listed = ", ".join(f"{name} ({why})" for name, why in rejected.items())
        raise InputError(f"These channels cannot be used: {listed}. {error}") from None
    kept = {*electrodes.sited(good), *sites.posterior}
    if len(kept) > len(sites.posterior) or not options.left_roi:
        rejected |= {name: "position unknown" for name in good if name not in kept}
    eog = [name for name in first.named("eog") if all(name in r.channels for r in recordings)]
    eog = [name for name in eog if name not in rejected]
    eeg = tuple(name for name in good if name not in rejected)
    return Montage(eeg, tuple(eog), sites, rejected)
