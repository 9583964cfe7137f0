"""A whole recording in memory, on a regular time grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bci.core import electrodes
from bci.core.montage import template_montage
from bci.recordings.spans import Span


@dataclass(frozen=True)
class Annotation:
    """A marker placed on the signal. `cue` is what it cues, if anything: see `markers.cue_of`."""

    onset_s: float
    text: str
    cue: str | None = None
    #: Its LSL time, where it came from a stream. Unlike `onset_s`, a long gap does not move it.
    stamp: float = field(default=math.nan, compare=False)


@dataclass(frozen=True)
class Recording:
    """EEG and EOG in microvolts, (n_samples, n_channels), with NaN where samples were lost."""

    name: str
    sfreq: float
    channels: tuple[str, ...]
    #: "eeg" or "eog" for each channel.
    kinds: tuple[str, ...]
    data: np.ndarray
    annotations: tuple[Annotation, ...]
    #: Horizontal gaze on the same grid (n_samples,), with NaN where the eyes were lost.
    #: None without an eye tracker, or if its gaze is flat or lost throughout.
    gaze: np.ndarray | None = None
    #: What was inferred or repaired while reading, in sentences for the user.
    notices: tuple[str, ...] = ()
    #: Channels that the operator or the file marked as bad.
    marked_bad: tuple[str, ...] = ()
    #: The pauses, splices and bad stretches that the file marks.
    spans: tuple[Span, ...] = ()
    #: A tracker's columns (n_samples, n_columns) where it is not known which is horizontal gaze.
    #: They can show that the eyes moved, but never that they stayed still.
    unlabelled_gaze: np.ndarray | None = None
    #: Whether `gaze` is known to be in degrees of visual angle.
    gaze_in_degrees: bool = False

    @property
    def duration_s(self) -> float:
        return len(self.data) / self.sfreq

    @property
    def cues(self) -> list[Annotation]:
        return [annotation for annotation in self.annotations if annotation.cue is not None]

    def named(self, kind: str) -> tuple[str, ...]:
        """The "eeg" or the "eog" channels."""
        return tuple(n for n, its in zip(self.channels, self.kinds, strict=True) if its == kind)

    def pick(self, names: Sequence[str]) -> np.ndarray:
        """These channels' data (n_samples, len(names))."""
        return self.data[:, [self.channels.index(name) for name in names]]

    def to_raw(self) -> Any:
        """An `mne.io.RawArray` in volts, NaN kept, with the markers and the known positions."""
        import mne

        info = mne.create_info(list(self.channels), self.sfreq, list(self.kinds))
        raw = mne.io.RawArray(self.data.T.astype(float) * 1e-6, info, verbose="error")
        if sites := electrodes.sited(self.named("eeg")):
            raw.set_montage(template_montage(sites), on_missing="ignore", verbose="error")
        onsets = [annotation.onset_s for annotation in self.annotations]
        texts = [annotation.text for annotation in self.annotations]
        return raw.set_annotations(mne.Annotations(onsets, 0.0, texts), verbose="error")
