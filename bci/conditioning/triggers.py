"""Markers from the trigger channels of an EEG stream."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from bci.core.markers.codes import Codes, numbers_of
from bci.core.markers.trigger_words import Found, TriggerWords


@dataclass(frozen=True, slots=True)
class Pulse:
    """A code that began at `time` on the trigger channel `label`."""

    time: float
    text: str
    label: str


def _pulse(found: Found, label: str) -> Pulse | str:
    return found if isinstance(found, str) else Pulse(*found, label)


class TriggerLines:
    """Gives a pulse for each code on the channels, or a sentence for the user.

    A word that is one of the codes in `events` is given as it is, unmasked.
    """

    def __init__(self, labels: Sequence[str], sfreq: float, events: Codes | None = None) -> None:
        wanted = numbers_of(events or {}) - {0}
        self._lines = [(label, TriggerWords(label, sfreq, wanted)) for label in labels]

    def push(self, words: np.ndarray, times: Sequence[float]) -> list[Pulse | str]:
        """Take the channels' values (n_samples, n_channels), with each sample's time."""
        by_row: list[tuple[int, Pulse | str]] = []
        for (label, line), values in zip(self._lines, words.T.tolist(), strict=True):
            if not line.unmoved_by(values):
                for row, value in enumerate(values):
                    for found in line.step(value, times[row]):
                        by_row.append((row, _pulse(found, label)))
        return [pulse for _, pulse in sorted(by_row, key=itemgetter(0))]

    def finish(self) -> list[Pulse | str]:
        """What is left when no more samples will come."""
        return [_pulse(found, label) for label, line in self._lines for found in line.finish()]
