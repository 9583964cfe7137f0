"""Markers from the trigger channels of an EEG stream."""

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from bci.core.inputs import Marker
from bci.core.markers.codes import Codes, numbers_of
from bci.core.markers.trigger_words import Finding, TriggerWords


def _marker(found: Finding, label: str) -> Marker | str:
    return found if isinstance(found, str) else Marker(found[1], found[0], sender=(label,))


class TriggerLines:
    """Gives a marker at the time that each code began, or a sentence for the user.

    A word that is one of the codes in `events` is given as it is, unmasked.
    """

    def __init__(self, labels: Sequence[str], sfreq: float, events: Codes | None = None) -> None:
        wanted = numbers_of(events or {}) - {0}
        self._lines = [(label, TriggerWords(label, sfreq, wanted)) for label in labels]

    def push(self, words: np.ndarray, times: Sequence[float]) -> list[Marker | str]:
        """Take the channels' values (n_samples, n_channels), with each sample's time."""
        by_row: list[tuple[int, Marker | str]] = []
        for (label, line), values in zip(self._lines, words.T.tolist(), strict=True):
            if not line.unmoved_by(values):
                for row, value in enumerate(values):
                    for found in line.step(value, times[row]):
                        by_row.append((row, _marker(found, label)))
        return [marker for _, marker in sorted(by_row, key=itemgetter(0))]

    def finish(self) -> list[Marker | str]:
        """What is left when no more samples will come."""
        return [_marker(found, label) for label, line in self._lines for found in line.finish()]
