"""What goes into the decoding path, the same live and from a file.

Arrays are (n_samples, n_channels) throughout the project.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bci.core import limits
from bci.core.errors import InputError

EEG_SOURCE = "eeg"
#: The version of the recordings that this release writes.
RECORDING_FORMAT = 4


@dataclass(frozen=True)
class Header:
    """An EEG stream as its sender describes it. It comes again when the amplifier restarts.

    The three tuples have one entry a column, which is "" where the sender gives none.
    """

    name: str
    sfreq: float
    labels: tuple[str, ...]
    units: tuple[str, ...]
    types: tuple[str, ...]

    def __post_init__(self) -> None:
        if not 1 <= len(self.labels) <= limits.MAX_CHANNELS:
            raise InputError(
                f"{self.name!r} has {len(self.labels)} channels; 1 to {limits.MAX_CHANNELS} are "
                "supported. Send or save only the EEG channels."
            )
        if not 0 < self.sfreq <= limits.MAX_SFREQ:
            raise InputError(
                f"{self.name!r} declares a sampling rate of {self.sfreq:g} Hz; EEG needs a "
                f"regular rate of at most {limits.MAX_SFREQ:g} Hz. Give the true rate with "
                "--sfreq."
            )


@dataclass(frozen=True)
class Samples:
    """Raw EEG in the sender's unit and number type, with a raw time stamp for each row."""

    data: np.ndarray
    stamps: np.ndarray


@dataclass(frozen=True)
class Marker:
    """One marker as sent, stamped by the clock of the stream `source`."""

    text: str
    stamp: float
    source: str = EEG_SOURCE
    #: What `--markers` may call its sender: a stream's name and source ID, or a column's label.
    sender: tuple[str, ...] = ()


@dataclass(frozen=True)
class Gaze:
    """Horizontal gaze position in any unit, as an eye tracker sent it."""

    #: The preferred column (n_samples,), which is all that recordings before format 4 watched.
    x: np.ndarray
    stamps: np.ndarray
    source: str
    #: Which column this is, in a sentence for the user.
    notice: str = ""
    #: All columns that may be horizontal gaze (n_samples, n_columns), if `x` is not the only one.
    columns: np.ndarray | None = None
    #: False if it is not known which of the `columns` are horizontal gaze; `x` is then NaN.
    labelled: bool = True
    #: The tracker's confidence in each sample, from 0 to 1.
    confidence: np.ndarray | None = None
    #: Whether the stream states that `x` is in degrees of visual angle.
    in_degrees: bool = False

    @property
    def candidates(self) -> np.ndarray:
        return self.x[:, None] if self.columns is None else self.columns

    def pick(self, rows: np.ndarray | slice) -> "Gaze":
        """These samples only."""
        return replace(
            self,
            x=self.x[rows],
            stamps=self.stamps[rows],
            columns=None if self.columns is None else self.columns[rows],
            confidence=None if self.confidence is None else self.confidence[rows],
        )


@dataclass(frozen=True)
class ClockOffset:
    """From now on, a stamp of `source` plus `offset_s` is local time."""

    source: str
    offset_s: float


@dataclass(frozen=True)
class Control:
    """Something the operator or the acquisition told the decoder, logged so replay hears it too."""

    values: Mapping[str, Any]

    def names(self, key: str) -> tuple[str, ...] | None:
        """The list of names under `key`; None if there is no such list."""
        value = self.values.get(key)
        return tuple(map(str, value)) if isinstance(value, list | tuple) else None

    @property
    def recording_format(self) -> int | None:
        """The format of the recording that begins with this control; None for a later control."""
        if "settings" not in self.values:
            return None
        if isinstance(stated := self.values.get("format"), int):
            return stated
        # Before format 4 only the keys tell.
        if "clock_repair" not in self.values:
            return 1
        return 3 if "first_model" in self.values else 2


Event = Header | Samples | Marker | Gaze | ClockOffset | Control


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a stream or file that does not say it itself."""

    #: Cue ("left", "right", "free" or degrees) -> the other program's codes for it.
    events: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    channels: tuple[str, ...] = ()
    units: str | None = None
    sfreq: float | None = None
    #: The EEG stream to use where there are several: a name or a source ID.
    stream: str | None = None
    #: The source of the cues where there are several: a stream's name or source ID, or a column.
    markers: str | None = None
    #: Channels that the user names elsewhere, as in --left-roi: EEG whatever they are called.
    named: tuple[str, ...] = ()

    def over(self, stored: "ReadOptions") -> "ReadOptions":
        """These options, with the stored ones for any that are not given."""
        return ReadOptions(
            events=self.events or stored.events,
            channels=self.channels or stored.channels,
            units=self.units or stored.units,
            sfreq=self.sfreq,
            stream=self.stream,
            markers=self.markers or stored.markers,
            named=self.named or stored.named,
        )


def split_names(text: str | None) -> tuple[str, ...]:
    """A comma-separated list of channel names."""
    return tuple(name.strip() for name in text.split(",")) if text else ()
