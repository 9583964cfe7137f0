"""The demo's choice from a menu where no window can be opened."""

from dataclasses import dataclass

import numpy as np

from bci.core.inputs import Event, Marker, Samples
from bci.decoding.choice import Choice
from bci.decoding.chooser import Chooser
from bci.decoding.outputs import Trial
from bci.decoding.pipeline import Pipeline
from bci.simulation import Participant
from bci.simulation.offline import MARKER_SOURCE

_SETTLING_S, _BETWEEN_TRIALS_S = 5.0, 2.0


@dataclass(frozen=True)
class Menu:
    question: str
    options: tuple[str, ...]
    answer: str
    confidence: float


def choose(
    menu: Menu, participant: Participant, pipeline: Pipeline, *, caution: bool
) -> tuple[Choice, list[Event]]:
    """Run trials on generated EEG until the choice is made. Also gives all that was decoded."""
    assert pipeline.model is not None
    events: list[Event] = [participant.header("demo")]
    pipeline.feed(events[0])

    def decode(*markers: Marker, for_s: float) -> list[Trial]:
        first = participant.n_samples
        data = participant.read(round(for_s * participant.sfreq)).data
        times = (first + np.arange(len(data))) / participant.sfreq
        new: list[Event] = [*markers, Samples(data, times)]
        events.extend(new)
        return [o for event in new for o in pipeline.feed(event) if isinstance(o, Trial)]

    decode(for_s=_SETTLING_S)
    chooser = Chooser(menu.options, menu.confidence)
    while not chooser.done:
        # Only the participant knows the side. The decoder hears a cue without one.
        participant.hear(f"cue/{chooser.sides[menu.answer]}", participant.time_s)
        cue = Marker("cue/free", participant.time_s, MARKER_SOURCE)
        (trial,) = decode(cue, for_s=pipeline.window_s[1] + 0.2)
        caution |= bool(pipeline.warnings)
        chooser.update(None if trial.saccade else trial.p_right)
        participant.hear("trial/end", participant.time_s)
        decode(for_s=_BETWEEN_TRIALS_S)
    choice = Choice(
        question=menu.question,
        options=menu.options,
        choice=chooser.choice,
        expected=menu.answer,
        confidence=max(chooser.probabilities.values()),
        n_trials=chooser.n_trials,
        duration_s=participant.time_s - _SETTLING_S,
        caution=caution,
        checks=pipeline.model.checks,
    )
    return choice, events
