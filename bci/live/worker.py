"""The decoding thread: takes the input log's events through the pipeline to the publisher."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from bci.core.inputs import ClockOffset, Control, Event, Header, Samples
from bci.core.notice import Notice
from bci.decoding.outputs import Command, Output, Trial, Update
from bci.decoding.pipeline import Pipeline
from bci.features.filter_bank import FRAME_RATE
from bci.live.acquisition import SILENT_AFTER_S
from bci.live.late_commands import LateCommands
from bci.live.publisher import Publisher
from bci.live.sham import Sham, Shown, without_feedback
from bci.recordings.xdf.recorder import Recorder
from bci.streams.lsl import local_clock
from bci.streams.ring import Ring

_LASTING_CONTROLS = {"bad", "lag_s", "step_back_s", "markers", "clock_repair", "model", "threshold"}
_SENDING = "Sending failed, so other programs may miss commands, trials or features."
_RECORDING = "Recording the decoder's outputs failed. A replay will still give them."
_SCREENING = "Checking for late commands failed. None is sent while it does."
_SHAM = "The sham failed. There is no feedback while it does."
_OTHER = "A step of live decoding failed, so some outputs may be missing."

_T = TypeVar("_T")


@dataclass
class Handover:
    """Tells the thread to go on with a fresh decoder and file, or to end."""

    make_pipeline: Callable[[], Pipeline] | None
    recorder: Recorder | None = None
    taken: threading.Event = field(default_factory=threading.Event)
    #: Made beforehand, so that the decoding thread does not wait for it.
    pipeline: Pipeline | None = None
    sham: Sham | None = None


class Worker:
    """Reports each kind of failure once, and goes on. A decoder that fails is replaced.

    The recording of the inputs never depends on it.
    """

    def __init__(
        self,
        queue: SimpleQueue[Any],
        publisher: Publisher,
        tell: Callable[[Sequence[Output | Shown]], None],
        max_age_s: float,
    ) -> None:
        self._late, self._late_shown = LateCommands(max_age_s), LateCommands(max_age_s)
        self._queue, self._publisher, self._tell = queue, publisher, tell
        self._handover = Handover(None)
        #: What a replacement decoder must be told again.
        self._context: dict[Any, Event] = {}
        self._failures: set[object] = set()
        self._time_s = 0.0
        self.latency_ms = math.nan
        self.overrun = 0
        self.thread = threading.Thread(target=self._run, name="decoder", daemon=True)

    def _run(self) -> None:
        # A deadline, so that markers that go on without EEG cannot put the empty updates off.
        blank_due = time.monotonic() + SILENT_AFTER_S
        while True:
            try:
                item = self._queue.get(timeout=max(blank_due - time.monotonic(), 0))
            except Empty:
                self._attempt(_SENDING, self._publisher.publish_nothing)
                blank_due = time.monotonic() + 1 / FRAME_RATE
                continue
            if isinstance(item, tuple):
                self._attempt(_OTHER, self._samples, *item)
                blank_due = time.monotonic() + SILENT_AFTER_S
            elif isinstance(item, Handover):
                self._take(item)
                if item.pipeline is None:
                    return
            elif isinstance(item, Notice):
                self._emit([Notice(self._time_s, item.kind, item.text)])
            else:
                self._attempt(_OTHER, self._remember, item)
                self._attempt(_OTHER, self._decode, Pipeline.feed, item)

    def _attempt(self, problem: str, step: Callable[..., _T], *arguments: object) -> _T | None:
        """The step's result, or None if it fails."""
        try:
            return step(*arguments)
        except Exception as error:
            # The notice may meet the same failure on its way, which then is a known one.
            if (kind := (problem, type(error))) not in self._failures:
                self._failures.add(kind)
                text = f"{problem} Decoding and the recording of the EEG continue. {error!r}"
                self._publish([Notice(self._time_s, "error", text)])
            return None

    def _samples(self, ring: Ring, until: int) -> None:
        before = ring.overrun
        data, stamps = ring.read(until)
        if ring.overrun > before:
            if not self.overrun or len(stamps):
                text = (
                    "The decoder fell behind and skipped samples. They are recorded, so a replay "
                    "will differ. Close other programs, or lower the sampling rate."
                )
                self._emit([Notice(self._time_s, "overrun", text)])
            self.overrun += ring.overrun - before
        if len(stamps):
            self._decode(Pipeline.feed, Samples(data, stamps))
            self.latency_ms = 1000 * (local_clock() - self._publisher.newest_stamp)
            self._decode(Pipeline.idle)

    def _take(self, handover: Handover) -> None:
        self._attempt(_OTHER, self._decode, Pipeline.finish)
        self._handover = handover
        for of_the_last_segment in ("model", "threshold"):
            self._context.pop(of_the_last_segment, None)
        self._attempt(_RECORDING, self._publisher.record_to, handover.recorder)
        self._attempt(_OTHER, self._start_anew)
        handover.taken.set()

    def _start_anew(self) -> None:
        self._late.start_anew()
        if sham := self._handover.sham:
            sham.start_anew()
            self._late_shown = deepcopy(self._late)

    def _remember(self, event: Event) -> None:
        if isinstance(event, Header):
            self._context[Header] = event
        elif isinstance(event, ClockOffset):
            self._context[ClockOffset, event.source] = event
        elif isinstance(event, Control):
            for key in _LASTING_CONTROLS & set(event.values):
                self._context[key] = Control({key: event.values[key]})

    def _decode(self, step: Callable[..., list[Output] | None], *arguments: Event) -> None:
        handover = self._handover
        if handover.pipeline is None or handover.make_pipeline is None:
            return
        try:
            outputs = step(handover.pipeline, *arguments)
        except Exception as error:
            text = f"The decoder failed and is restarting; recording continues. {error!r}"
            outputs = [] if text in self._failures else [Notice(self._time_s, "error", text)]
            self._failures.add(text)
            self._start_anew()
            try:
                handover.pipeline = handover.make_pipeline()
                for event in self._context.values():
                    handover.pipeline.feed(event)
            except Exception as again:
                text = f"The decoder cannot start; recording continues. {again}"
                outputs.append(Notice(self._time_s, "error", text))
                handover.make_pipeline = None
        if outputs:
            self._emit(outputs)

    def _emit(self, outputs: Sequence[Output]) -> None:
        handover, now, shown = self._handover, local_clock(), None
        if isinstance(outputs[-1], Update):
            self._time_s = outputs[-1].time_s
        true = self._screened(self._late, outputs, now)
        if handover.sham and handover.pipeline:
            shown = self._attempt(_SHAM, handover.sham.show, outputs, handover.pipeline)
            shown = without_feedback(outputs) if shown is None else shown
            shown = self._screened(self._late_shown, shown, now)
        self._publish(true, shown)

    def _screened(self, late: LateCommands, outputs: Sequence[Output], now: float) -> list[Output]:
        screened = self._attempt(_SCREENING, late.screen, outputs, now)
        return [o for o in outputs if not isinstance(o, Command)] if screened is None else screened

    def _publish(self, true: Sequence[Output], shown: Sequence[Output] | None = None) -> None:
        """All hear what is `shown`. The file gets the truth, as does the listener for a trial."""
        # Each on its own, so that an update which cannot be published costs no command or trial.
        for output in true if shown is None else shown:
            self._attempt(_SENDING, self._publisher.send, [output])
        sham_trials = [output for output in shown or () if isinstance(output, Trial)]
        for output in true:
            if not isinstance(output, Update):
                self._attempt(_RECORDING, self._record, [output], sham_trials)
        self._attempt(_RECORDING, self._record, [o for o in true if isinstance(o, Update)], ())
        self._attempt(_OTHER, self._tell, true if shown is None else _with_truth(shown, true))

    def _record(self, outputs: Sequence[Output], sham_trials: Sequence[Trial]) -> None:
        if self._publisher.recorder is not self._handover.recorder:
            self._publisher.record_to(self._handover.recorder)
        self._publisher.record(outputs, sham_trials)


def _with_truth(shown: Sequence[Output], true: Sequence[Output]) -> list[Output | Shown]:
    trials = {output.trial: output for output in true if isinstance(output, Trial)}
    told: list[Output | Shown] = []
    for output in shown:
        told += [trials[output.trial], Shown(output)] if isinstance(output, Trial) else [output]
    return told
