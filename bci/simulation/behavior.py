"""How a simulated participant answers a target."""

import math
from dataclasses import dataclass

import numpy as np

from bci.core.markers.codes import number_in
from bci.core.markers.names import direction_deg, fields_of
from bci.simulation.mind import Attention, across
from bci.simulation.traits import Traits

#: The answer of someone who presses nothing.
WITHHELD = "none"

_SLIP_SHARE = 0.02
_DEFAULT_EASE = 1.5
_WAIT_S = 1.0


@dataclass(frozen=True)
class ButtonPress:
    """A button pressed at `time_s`. Where none is, `text` is "none" and the time is a timeout."""

    time_s: float
    text: str
    correct: bool

    @property
    def marker(self) -> str:
        """What the task would log."""
        return f"response/{self.text}/correct={self.correct:d}"


def _ease(fields: dict[str, str]) -> float:
    ease = number_in(fields.get("ease", ""))
    return _DEFAULT_EASE if ease is None or not math.isfinite(ease) else min(max(ease, 0), 1e3)


class Observer:
    """Sees a target with a Weibull probability of its `ease`, and otherwise guesses."""

    def __init__(self, traits: Traits, threshold: float) -> None:
        self._traits, self._threshold = traits, threshold
        self._rng = np.random.default_rng([traits.seed, 5, traits.day])

    def answer(
        self, target: str, time_s: float, attending: Attention | None, index: float, phase: float
    ) -> ButtonPress:
        """The answer to a `target/…` marker, given the alpha index and rhythm's phase at it."""
        traits, fields = self._traits, fields_of(target)
        place = target.split("/")[1]
        correct_answer = fields.get("answer", place)
        choices = fields.get("choices", "left,right").split(",")
        angle = direction_deg(place)
        sight, guess = self._rng.random(2)
        reaction_s = 0.3 + self._rng.lognormal(math.log(0.15), 0.3)

        # From ½ at the attended place to −½ opposite it.
        validity = 0.0
        if attending is not None:
            arrival_s = attending.cue_s + attending.onset_s - attending.delay_s
            reaction_s += attending.delay_s + max(arrival_s - time_s, 0)
            if angle is not None and attending.effort:
                validity = across(angle - attending.angle_deg) / 2
        toward = 0.0 if angle is None else index * across(angle)
        reaction_s -= traits.validity_rt_s * validity + traits.index_rt_s * toward
        reaction_s -= traits.phase_rt_s * math.cos(phase)

        gain = math.exp(traits.validity_gain * validity + traits.index_gain * toward)
        seen = 1 - math.exp(-0.8 * (_ease(fields) * gain / self._threshold) ** 2.5)
        if sight < (1 - _SLIP_SHARE) * (1 if correct_answer == WITHHELD else seen):
            text = correct_answer
        elif correct_answer != WITHHELD and (WITHHELD in choices or len(choices) == 1):
            text = WITHHELD
        else:
            text = choices[int(guess * len(choices))]
        reaction_s = _WAIT_S if text == WITHHELD else max(reaction_s, 0.15)
        return ButtonPress(time_s + float(reaction_s), text, text == correct_answer)
