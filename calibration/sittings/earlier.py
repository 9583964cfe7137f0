"""A participant's trials of earlier sittings, made fit to train today's model.

Nothing that is wrong with an earlier file stops today's fit: what cannot be used is left out.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bci.conditioning.layout import first_few
from bci.core.errors import InputError
from bci.decoding.front_end import require_decodable_rate
from bci.features.adaptation import Adaptation
from bci.features.channel_check import bad_channels
from bci.recordings.recording import Recording
from calibration.sittings.alignment import aligned
from calibration.trials import Run, Trials, joined, usable_trials

#: Older trials than these would add little, and make the fit slow.
MAX_EARLIER_TRIALS = 240
#: The covariance of fewer trials is too uncertain to align a sitting by.
_LEAST_PER_SITTING = 10
#: No greater share of today's channels is interpolated.
_MOST_LACKING = 1 / 3


@dataclass(frozen=True)
class EarlierFile:
    """A recording that is read only if its trials are needed."""

    name: str
    #: Equal for the files that were recorded with one placement of the cap.
    sitting: Hashable
    load: Callable[[], Recording]


@dataclass(frozen=True)
class Earlier:
    """The aligned trials and the recordings that they come from, oldest first."""

    trials: Trials | None = None
    recordings: list[Recording] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    @property
    def n_trials(self) -> int:
        return len(self.trials) if self.trials else 0


class GivenTwiceError(InputError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"The EEG of {name} is given both as today's and with --earlier, so its trials would "
            "be tested on themselves. Give it only once."
        )


def same_eeg(one: Recording, other: Recording) -> bool:
    return np.array_equal(one.data, other.data, equal_nan=True)


def earlier_trials(
    files: Sequence[EarlierFile], recordings: Sequence[Recording], today: Trials
) -> Earlier:
    """The newest usable trials of `files`, each sitting aligned to the trials of `recordings`."""
    found: list[tuple[EarlierFile, Recording, Trials]] = []
    notices: list[str] = []
    room = MAX_EARLIER_TRIALS
    for file in reversed(files):
        if room < _LEAST_PER_SITTING:
            break
        try:
            recording = file.load()
            if any(same_eeg(recording, other) for other in recordings):
                raise GivenTwiceError(file.name)
            if any(same_eeg(recording, other) for _, other, _ in found):
                raise InputError("It is given twice, and counts once.")
            trials, lacking = _trials_in(recording, today)
        except GivenTwiceError:
            raise
        except (InputError, OSError) as error:
            notices.insert(0, f"The earlier recording {file.name} is left out. {error}")
            continue
        repairs = [f"Interpolated from the other channels: {first_few(lacking)}."] * bool(lacking)
        notices[:0] = [f"{file.name}: {text}" for text in (*recording.notices, *repairs)]
        found.insert(0, (file, recording, trials[np.arange(len(trials))[-room:]]))
        room -= len(trials)

    parts: list[Trials] = []
    used: list[Recording] = []
    for sitting in dict.fromkeys(file.sitting for file, _, _ in found):
        its_files, its_recordings, its_trials = zip(
            *(entry for entry in found if entry[0].sitting == sitting), strict=True
        )
        if len(trials := joined(its_trials)) < _LEAST_PER_SITTING:
            notices += [
                f"The earlier recording {file.name} is left out. Its session has {len(trials)} "
                f"usable trials, and {_LEAST_PER_SITTING} are needed to align it to today's."
                for file in its_files
            ]
        else:
            parts.append(aligned(trials, today))
            used += its_recordings
    return Earlier(joined(parts) if parts else None, used, notices)


def _trials_in(recording: Recording, today: Trials) -> tuple[Trials, list[str]]:
    """Its left and right trials in today's channels and band, and the channels that it lacks."""
    require_decodable_rate(recording.sfreq, recording.name)
    if not recording.cues:
        raise InputError("It holds no cue.")
    on_todays_cap, lacking = _on_cap_of(today, recording)
    every, rejected = usable_trials(
        [Run.of(on_todays_cap, today.setup)], today.setup, today.window_s
    )
    if not every or not (trials := every.sided()):
        why = ", ".join(f"{count} for {reason}" for reason, count in rejected.items())
        raise InputError(
            f"It has no usable left or right trial{f' (left out: {why})' * bool(why)}."
        )
    return trials.detached(), lacking


def _on_cap_of(today: Trials, recording: Recording) -> tuple[Recording, list[str]]:
    """Today's channels. One that is absent or bad is predicted from the others, as it is live."""
    setup = today.setup
    present = [name for name in setup.eeg if name in recording.channels]
    bad = {*bad_channels(recording.pick(present), recording.sfreq, present), *recording.marked_bad}
    lacking = [name for name in setup.eeg if name not in present or name in bad]
    sides = setup.sites.index_left, setup.sites.index_right
    if any(
        np.isin(names, lacking).mean() > _MOST_LACKING for names in (setup.eeg, setup.decoded)
    ) or any(set(side) <= set(lacking) for side in sides):
        raise InputError(f"Too many of today's channels are absent or bad: {first_few(lacking)}.")
    kept = [name for name in setup.channels if name in recording.channels and name not in lacking]
    data = np.zeros((len(recording.data), len(setup.channels)), recording.data.dtype)
    data[:, np.isin(setup.channels, kept)] = recording.pick(kept)
    if lacking:
        eeg, is_lacking = data[:, : setup.n_eeg], np.isin(setup.eeg, lacking)
        covariance = today.covariances.mean(axis=0)[: setup.n_eeg, : setup.n_eeg]
        adaptation = Adaptation(setup.n_eeg, covariance, adapt_gains=False)
        eeg[:, is_lacking] = eeg @ adaptation.interpolation(is_lacking)
    kinds = ("eeg",) * setup.n_eeg + ("eog",) * (len(setup.channels) - setup.n_eeg)
    return replace(recording, channels=setup.channels, kinds=kinds, data=data), lacking
