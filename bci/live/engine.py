"""Live decoding: acquisition, recording, decoding and publishing, started and stopped as one."""

import math
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Self

from bci.core.files import require_new
from bci.core.inputs import Header, ReadOptions, Samples
from bci.core.notice import Notice
from bci.decoding.model import Model
from bci.decoding.outputs import Output, Update
from bci.decoding.pipeline import Pipeline
from bci.decoding.settings import DecisionSettings
from bci.decoding.watches.lasting import Watches
from bci.decoding.window import DEFAULT_WINDOW_S
from bci.live.acquisition import Acquisition
from bci.live.input_log import InputLog, setup_control
from bci.live.late_commands import MAX_AGE_S
from bci.live.publisher import Publisher
from bci.live.sham import Sham, ShamOutcome, Shown
from bci.live.worker import Handover, Worker
from bci.recordings.xdf.recorder import Recorder
from bci.streams.discovery import find_eeg

#: A listener this many outputs behind misses updates, but never a command, trial or notice.
_MAX_BACKLOG = 50_000
_PATIENCE_S = 30.0
#: An outlet sends from threads of its own, which need a moment for the last samples.
_LINGER_S = 0.2


@dataclass(frozen=True)
class Segment:
    """One file, with the model and the decision rule that it begins with. It replays on its own."""

    model: Model | None = None
    settings: DecisionSettings = field(default_factory=DecisionSettings)
    record: Path | None = None
    #: Without a model: the time after each cue over which trials are judged for saccades.
    window_s: tuple[float, float] = DEFAULT_WINDOW_S
    #: Outcomes to show in place of the cued trials' own, in turn from the first. Free-running
    #: commands always stay true.
    sham: Sequence[ShamOutcome] | None = None


@dataclass(frozen=True)
class Status:
    stream: str
    source_id: str
    connected: bool
    n_samples: int
    #: From the newest sample's stamp to its update being sent.
    latency_ms: float | None
    recording: Path | None
    recording_problem: str | None
    marker_streams: tuple[str, ...]
    #: Samples that were recorded but that the decoder fell too far behind to see.
    overrun: int
    #: The source ID of each of our outlets, by name.
    outputs: Mapping[str, str]
    #: The source ID that `use_markers` was last given.
    cue_source: str | None = None
    #: The texts of the `mismatch`, `muscle` and `accuracy` notices that still hold, from any
    #: segment. Those about accuracy are left out once there has been sham feedback.
    warnings: tuple[str, ...] = ()
    #: The name and state of each eye tracker, working ones first.
    trackers: tuple[tuple[str, str], ...] = ()
    #: Whether any such notice holds, including one that is left out.
    in_doubt: bool = False


class Engine:
    """A context manager. `on_output` is called from a thread of its own, so it may be slow.

    It gets each `Output`. In a sham segment these are as shown, except that each `Trial` is the
    true one, and is followed by a `Shown`.
    """

    def __init__(
        self,
        options: ReadOptions,
        segment: Segment,
        *,
        on_output: Callable[[Any], None] | None = None,
        wait_s: float = 10.0,
        tell_updates: bool = True,
        bad: Sequence[str] = (),
        udp: str | None = None,
        command_codes: bool = False,
        max_age_s: float = MAX_AGE_S,
    ) -> None:
        self._options, self._first, self._wait_s = options, segment, wait_s
        self._on_output, self._tell_updates = on_output, tell_updates
        self._bad, self._udp, self._command_codes = tuple(bad), udp, command_codes
        self._max_age_s = max_age_s
        self._cue_source: str | None = None
        #: For each closed file that lacks data: what was lost, and what it holds.
        self.unsaved: list[str] = []
        #: The files of the last closed recording, which are several if its disk failed.
        self.files: Sequence[Path] = ()
        self._input_log = InputLog(options.sfreq)
        self._recorder: Recorder | None = None
        self._had_sham = False
        self._watches = Watches()
        self._outbox: SimpleQueue[Output | Shown | None] = SimpleQueue()

    def __enter__(self) -> Self:
        if self._first.record is not None:
            require_new(self._first.record)
        with ExitStack() as stack:
            listener = threading.Thread(target=self._deliver, name="listener", daemon=True)
            listener.start()
            stack.callback(listener.join, _PATIENCE_S)
            stack.callback(self._outbox.put, None)
            # The outlets come first, so that listeners can connect while the EEG is looked for.
            self._publisher = Publisher(udp=self._udp, command_codes=self._command_codes)
            stack.callback(self._publisher.close)
            eeg, others = find_eeg(self._options.stream, self._wait_s)
            self._acquisition = Acquisition(self._input_log, eeg, others, self._warn)
            self._worker = Worker(
                self._input_log.queue, self._publisher, self._tell, self._max_age_s
            )
            self._worker.thread.start()
            stack.callback(self._stop)
            self.switch(self._first)
            self._acquisition.start()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def switch(self, segment: Segment) -> None:
        """End the current file and begin this segment with the very next chunk.

        If the model does not fit the stream or the file cannot be made, nothing changes.
        """

        def make_pipeline() -> Pipeline:
            reading = self._options, self._bad, segment.window_s
            return Pipeline(segment.model, segment.settings, *reading, watches=self._watches)

        make_pipeline().feed(self._input_log.header(self._acquisition.eeg.info))
        sham = None if segment.sham is None else Sham(segment.sham)
        recorder = None
        if segment.record is not None:
            recorder = Recorder(segment.record, on_problem=lambda text: self._warn("disk", text))
        handover = Handover(make_pipeline, recorder, pipeline=make_pipeline(), sham=sham)
        self._had_sham |= sham is not None
        setup = setup_control(segment.settings, self._options, self._bad, segment.model)
        setup["signal_fit"] = self._watches.signal
        self._input_log.begin(recorder, handover, setup | {"sham": True} if sham else setup)
        self._finish_file(handover)

    def use_model(self, model: Model) -> None:
        """Go on in this segment with another model, from the next pause between trials."""
        self._input_log.control({"model": model})

    def set_threshold(self, probability: float) -> None:
        """Move the free-running threshold for the rest of this segment."""
        self._input_log.control({"threshold": float(probability)})

    def mark_bad(self, names: Sequence[str]) -> None:
        """Replace exactly these channels from now on, in this segment and the next."""
        self._input_log.control({"bad": list(names)}, standing=True)

    def log_control(self, values: Mapping[str, object]) -> None:
        """Put these into the recording's control stream, stamped with the present time."""
        self._input_log.control(values)

    def recent_eeg(self, duration_s: float) -> tuple[Header, Samples]:
        """The newest raw EEG, as far as it is still in memory."""
        return self._input_log.recent_eeg(duration_s)

    def use_markers(self, source_id: str) -> None:
        """Take cues from this stream alone, in this segment and the next. All are recorded."""
        if source_id != self._cue_source:
            self._cue_source = source_id
            self._input_log.control({"markers": source_id}, standing=True)

    def hears_markers(self, wanted: str) -> bool:
        return self._acquisition.hears_markers(wanted)

    def status(self) -> Status:
        acquisition, recorder = self._acquisition, self._recorder
        latency_ms = self._worker.latency_ms
        return Status(
            stream=acquisition.eeg.info.name,
            source_id=acquisition.eeg.info.source_id,
            connected=not acquisition.silent,
            n_samples=acquisition.n_samples,
            latency_ms=latency_ms if math.isfinite(latency_ms) else None,
            recording=recorder.path if recorder else None,
            recording_problem=recorder.problem if recorder else None,
            marker_streams=tuple(i.name for i in acquisition.others if i.role == "markers"),
            overrun=self._worker.overrun,
            outputs=self._publisher.source_ids,
            cue_source=self._cue_source,
            warnings=self._watches.warnings(of_accuracy=not self._had_sham),
            in_doubt=bool(self._watches.warnings()),
            trackers=acquisition.trackers,
        )

    def _finish_file(self, handover: Handover) -> None:
        """Close the last file once the decoder has written its outputs to it."""
        finished, self._recorder = self._recorder, handover.recorder
        try:
            handover.taken.wait(_PATIENCE_S)
        finally:
            if finished is not None:
                finished.close()
                self.files = finished.files
                if finished.unsaved:
                    self.unsaved.append(finished.unsaved)

    def _stop(self) -> None:
        try:
            self._acquisition.close()
        finally:
            self._input_log.queue.put(handover := Handover(None))
            self._finish_file(handover)
        time.sleep(_LINGER_S)

    def _warn(self, kind: str, text: str) -> None:
        notice = Notice(0.0, kind, text)
        if hasattr(self, "_worker") and self._worker.thread.is_alive():
            self._input_log.queue.put(notice)
        else:
            self._tell([notice])

    def _tell(self, outputs: Sequence[Output | Shown]) -> None:
        if self._on_output is None:
            return
        updates = self._tell_updates and self._outbox.qsize() < _MAX_BACKLOG
        for output in outputs:
            if updates or not isinstance(output, Update):
                self._outbox.put(output)

    def _deliver(self) -> None:
        while (output := self._outbox.get()) is not None:
            try:
                assert self._on_output is not None
                self._on_output(output)
            except Exception:
                # The listener's fault is shown, and must not cost it the outputs that follow.
                traceback.print_exc()
