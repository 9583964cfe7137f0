"""Markers from the trigger channels of an EEG stream."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, slots=True)
class Pulse:
    """A code that began at `time` on the trigger channel `label`."""

    time: float
    text: str
    label: str


class TriggerLines:
    """Gives a pulse wherever a channel changes to a code, or a sentence for the user."""

    def __init__(self, labels: Sequence[str], sfreq: float) -> None:
        self._labels = labels
        self._codes = np.zeros(len(labels))
        # BioSemi keeps the amplifier's state in the high bits of its Status channel.
        self._status = [label.casefold() == "status" for label in labels]

    def push(self, words: np.ndarray, times: Sequence[float]) -> list[Pulse | str]:
        """Take the channels' values (n_samples, n_channels), with each sample's time."""
        codes = words.astype(float)
        codes[~np.isfinite(codes)] = 0.0
        codes[:, self._status] %= 2**16
        history = np.vstack([self._codes, codes])
        self._codes = history[-1]
        return [
            Pulse(times[row], f"{codes[row, column]:.15g}", self._labels[column])
            for row, column in np.argwhere((codes != history[:-1]) & (codes != 0))
        ]

    def finish(self) -> list[Pulse | str]:
        """What is left when no more samples will come."""
        return []
