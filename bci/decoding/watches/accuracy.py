"""Watches whether cued trials are still decoded as well as at calibration."""

import math
from dataclasses import dataclass

from bci.core.notice import Notice

#: The log likelihood ratios at which accuracy is called chance, and then reversed.
_CHANCE, _REVERSED = 5.5, 4.5
#: No one is held to more than the upper accuracy; below the lower there is nothing to lose.
_ACCURACY_RANGE = (0.55, 0.85)


@dataclass(frozen=True, slots=True)
class AccuracyNotice(Notice):
    """A notice that tells of the true accuracy, which a sham session must not show."""


class AccuracyWatch:
    """Two CUSUM tests (Page, 1954): chance against calibration, and reversed against chance.

    It hears of a trial only once that is decided, and nothing that decides hears from it.
    """

    def __init__(self, accuracy: float, n_trials: int) -> None:
        self._quoted = self._expected = 0.0
        self.expect(accuracy, n_trials)
        self._chance = self._reversed = 0.0
        self._n_trials = self._n_correct = 0
        self._said_reversed = False
        self.warning: str | None = None

    def expect(self, accuracy: float, n_trials: int) -> None:
        """Hold the next trials to this calibration, unless it is too weak to tell from chance."""
        # A short calibration may have been lucky, so one standard error is taken off.
        likely = accuracy - math.sqrt(accuracy * (1 - accuracy) / n_trials)
        if likely >= _ACCURACY_RANGE[0]:
            self._quoted, self._expected = accuracy, min(likely, _ACCURACY_RANGE[1])

    def add(self, *, correct: bool) -> tuple[str, str] | None:
        """Take a trial's outcome. Returns the kind and text of a notice, if one is due."""
        if not self._expected:
            return None
        likelihood = self._expected if correct else 1 - self._expected
        # The ceilings let a warning end soon after its cause does.
        self._chance = min(max(self._chance + math.log(0.5 / likelihood), 0), _CHANCE + 1)
        self._reversed = min(max(self._reversed + math.log(2 - 2 * likelihood), 0), _REVERSED + 1)
        self._n_trials += 1
        self._n_correct += correct
        if not self._chance:
            self._n_trials = self._n_correct = 0
            warned, self.warning, self._said_reversed = self.warning, None, False
            return ("match", "Accuracy is above chance again.") if warned else None
        if self._chance < _CHANCE or self._said_reversed:
            return None
        score = (
            f"{self._n_correct} of the last {self._n_trials} cued trials were correct, compared "
            f"with {100 * self._quoted:.0f} % at calibration"
        )
        if self._reversed >= _REVERSED:
            self._said_reversed = True
            self.warning = (
                f"Left and right seem reversed: {score}. Check for a mirrored cap, exchanged cue "
                "codes or a misunderstood instruction."
            )
        elif self.warning is None:
            self.warning = (
                f"Accuracy is at chance or below: {score}. Check the cap, the cue codes and that "
                "the participant is attending, or recalibrate."
            )
        else:
            return None
        # Chance may be a lapse of attention, but a reversal is a fault of the setup.
        return "mismatch" if self._said_reversed else "accuracy", self.warning
