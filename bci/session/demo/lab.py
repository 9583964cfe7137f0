"""The demo without windows: a simulated amplifier and task, on a fast clock, over real LSL."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from queue import Empty, SimpleQueue

from bci.core.blocks import kind_of
from bci.core.inputs import EEG_SOURCE, Event, Samples
from bci.core.markers.names import FREE_CUE
from bci.decoding.choice import Choice
from bci.decoding.chooser import Chooser
from bci.session.engine_client import EngineClient
from bci.session.stimulus import Stimulus
from bci.simulation import Participant
from bci.simulation.live import Outlets
from bci.simulation.offline import MARKER_SOURCE, duration_of, event_steps
from bci.simulation.wire import packets
from bci.streams.lsl import local_clock
from paradigms.plan import markers, messages
from paradigms.settings.rules import known_answer, options_of
from paradigms.settings.schema import Question, Settings

SPEED = 25.0
#: Between blocks it is slower, but not real time: a steady lead would be taken for another clock.
_IDLE_SPEED = 2.0
_CHUNK_S, _PATIENCE_S = 0.2, 30.0
_SETTLING_S, _BETWEEN_TRIALS_S = 5.0, 2.0


class SimulatedAmplifier:
    """Streams from a thread of its own: a resting participant, and each block that it is given."""

    def __init__(self, name: str, participant: Participant) -> None:
        self.participant, self.n_sent = participant, 0
        self.blocks: SimpleQueue[Iterator[Event]] = SimpleQueue()
        #: The EEG stands still from `hold` being set, and `held` in reply, until the next block.
        self.hold, self.held, self.stop = (threading.Event() for _ in range(3))
        self._start = local_clock()
        outlets, sent = (
            Outlets(_PATIENCE_S, self.stop),
            packets(self._events(name), [MARKER_SOURCE]),
        )
        self._thread = threading.Thread(target=outlets.send_all, args=[sent])
        self._thread.start()

    def close(self) -> None:
        self.stop.set()
        self._thread.join()

    def play(
        self, timed: Sequence[tuple[float, str]], for_s: float, speed: float = SPEED
    ) -> Iterator[Event]:
        """The next seconds of EEG, with markers that are timed from their start."""
        person = self.participant
        start_stamp = self._start + (self.n_sent - person.n_samples) / person.sfreq
        for step in event_steps(
            person,
            sorted(((person.time_s + at_s, text) for at_s, text in timed), key=lambda m: m[0]),
            duration_s=person.time_s + for_s,
            chunk_s=_CHUNK_S,
            start_stamp=start_stamp,
            gaze=False,
        ):
            self.stop.wait(_CHUNK_S / speed)
            yield from step
            self.n_sent += sum(len(event.stamps) for event in step if isinstance(event, Samples))

    def _events(self, name: str) -> Iterator[Event]:
        yield self.participant.header(name)
        while not self.stop.is_set():
            if not self.hold.is_set():
                yield from self.play((), _CHUNK_S, _IDLE_SPEED)
                continue
            self.held.set()
            try:
                block = self.blocks.get(timeout=0.05)
            except Empty:
                continue
            self.hold.clear()
            self.held.clear()
            yield from block


class SimulatedTask(Stimulus):
    """Stands in for the PsychoPy task. `participant` gives the one for each block."""

    def __init__(
        self,
        engine: EngineClient,
        amplifier: SimulatedAmplifier,
        settings: Settings,
        participant: Callable[[int], Participant],
    ) -> None:
        super().__init__(engine)
        self._amplifier, self._settings, self._participant = amplifier, settings, participant
        self._reports: SimpleQueue[messages.Report] = SimpleQueue()
        self._n_blocks, self._aborted = 0, False
        # The simulator's source IDs differ only in their first word.
        source_id = engine.status.source_id.replace(EEG_SOURCE, MARKER_SOURCE, 1)
        self._reports.put(messages.Ready(markers=source_id))

    def can_begin(self) -> bool:
        """Each block's file begins with its first sample, so that a seed gives the same result."""
        if not super().can_begin():
            return False
        self._amplifier.hold.set()
        return self._amplifier.held.is_set() and self._all_arrived()

    def send(self, order: messages.Order) -> None:
        if isinstance(order, messages.RunBlock):
            self._n_blocks, self._aborted = self._n_blocks + 1, False
            self._amplifier.blocks.put(self._block(order))
        elif isinstance(order, messages.Interruption) and order.do == "abort":
            self._aborted = True

    def _receive(self) -> list[messages.Report]:
        return [self._reports.get() for _ in range(self._reports.qsize())]

    def close(self, grace_s: float = 5.0) -> None:
        self._aborted = True

    def _all_arrived(self) -> bool:
        return self._engine.status.n_samples >= self._amplifier.n_sent

    def _wait_for(self, condition: Callable[[], bool]) -> bool:
        while not (condition() or self._aborted or self._amplifier.stop.wait(0.005)):
            pass
        return condition()

    def _play(self, timed: Sequence[tuple[float, str]], for_s: float) -> Iterator[Event]:
        for event in self._amplifier.play(timed, for_s):
            yield event
            if self._aborted:
                return

    def _block(self, order: messages.RunBlock) -> Iterator[Event]:
        self._amplifier.participant = self._participant(self._n_blocks)
        choices = []
        if kind_of(order.kind).task == "questions":
            yield from self._play((), _SETTLING_S)
            for number, question in enumerate(self._settings.choices.ask, 1):
                if choice := (yield from self._ask(number, question, order)):
                    choices.append(choice)
                    self._reports.put(messages.ChoiceMade(**vars(choice)))
        else:
            timed = markers.block_markers(self._settings, order.kind, order.number, order.seed)
            yield from self._play(timed, duration_of(timed))
        self._wait_for(self._all_arrived)
        done = messages.BlockDone(kind=order.kind, number=order.number, aborted=self._aborted)
        self._reports.put(replace(done, choices=tuple(choices)))

    def _ask(
        self, number: int, question: Question, order: messages.RunBlock
    ) -> Generator[Event, None, Choice | None]:
        """None if the block is stopped first."""
        settings, person = self._settings, self._amplifier.participant
        options, known = options_of(settings, question), known_answer(settings, question)
        chooser, trials = Chooser(options, settings.choices.confidence), self._engine.current.trials
        timed = [(0.0, markers.question_marker(number, len(options), known))]
        start_s, caution = person.time_s, order.caution
        n_before, hold_s = len(trials), settings.decoder.window_s[1] + 0.2
        while not chooser.done:
            # Only the participant knows the side. The decoder hears a cue without one.
            sides = markers.sides_marker({i: chooser.sides[o] for i, o in enumerate(options)})
            timed += [(0.0, sides), (0.0, f"cue/{FREE_CUE}"), (hold_s, "trial/end")]
            yield from self._play(timed, hold_s + _BETWEEN_TRIALS_S)
            if not self._wait_for(lambda: len(trials) > n_before + chooser.n_trials):
                return None
            chooser.update(None if trials[-1].saccade else trials[-1].p_right)
            timed, caution = [], caution or self._in_doubt
        return Choice.from_chooser(
            chooser,
            question.question,
            expected=None if known is None else options[known],
            duration_s=person.time_s - start_s,
            caution=caution,
            checks=order.checks,
        )
