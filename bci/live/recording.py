"""Recording without a decoder: the input log's events are only counted, to show what is heard."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from bci.conditioning.conditioner import Conditioner, PlacedMarker
from bci.core.errors import InputError
from bci.core.files import require_new
from bci.core.inputs import Event, Marker, ReadOptions, Samples
from bci.core.markers.names import MarkerTally
from bci.core.notice import Notice
from bci.decoding.settings import DecisionSettings
from bci.live.acquisition import Acquisition
from bci.live.input_log import InputLog, setup_control
from bci.recordings.xdf.recorder import Recorder
from bci.streams.discovery import find_eeg


class LiveRecording:
    """A context manager that records from its entry. Call `listen` several times a second."""

    def __init__(
        self, path: Path, options: ReadOptions, wait_s: float, say: Callable[[str], None]
    ) -> None:
        self._path, self._options, self._wait_s, self._say = path, options, wait_s, say
        self._input_log = InputLog(options.sfreq)
        self._conditioner: Conditioner | None = Conditioner(options)
        #: By the name of their stream.
        self.markers: dict[str, MarkerTally] = {}
        self.cues: Counter[str] = Counter()
        self.notices: list[Notice] = []
        #: The role of each marker and gaze stream that was heard, by name.
        self.streams: dict[str, str] = {}

    def __enter__(self) -> Self:
        require_new(self._path)
        eeg, others = find_eeg(self._options.stream, self._wait_s)
        self.acquisition = Acquisition(self._input_log, eeg, others, self._warn)
        with ExitStack() as stack:
            stack.callback(self.listen)
            # Filled below, but closed after the inlets have handed over their last samples.
            files = stack.enter_context(ExitStack())
            stack.callback(self.acquisition.close)
            self.header = self._input_log.header(self.acquisition.eeg.info)
            if self._options.channels:
                # Wrong names are refused now, since the file would pass them on to calibration.
                Conditioner(self._options).feed(self.header)
            self.recorder = files.enter_context(
                Recorder(self._path, on_problem=lambda text: self._warn("disk", text))
            )
            setup = setup_control(DecisionSettings(), self._options)
            self._input_log.begin(self.recorder, None, setup)
            self.acquisition.start()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def listen(self) -> None:
        """Count what has come since the last call, and tell of what is new."""
        for info in self.acquisition.others:
            if info.name not in self.streams:
                self.streams[info.name] = info.role
                self._say(f"Receiving {info.role} on {info.name!r}.")
        queue = self._input_log.queue
        for _ in range(queue.qsize()):
            item = queue.get()
            if isinstance(item, Notice):
                self._notice(item)
            elif isinstance(item, tuple):
                ring, until = item
                self._condition(Samples(*ring.read(until)))
            elif item is not None:
                if isinstance(item, Marker):
                    self.markers.setdefault(item.sender[0], MarkerTally()).add(item.text)
                self._condition(item)

    def _warn(self, kind: str, text: str) -> None:
        self._input_log.queue.put(Notice(0.0, kind, text))

    def _notice(self, notice: Notice) -> None:
        self.notices.append(notice)
        self._say(notice.text)

    def _condition(self, event: Event) -> None:
        """Find cues and lost samples as calibration will."""
        if self._conditioner is None:
            return
        try:
            items = self._conditioner.feed(event)
        # The recording must outlive whatever is wrong with the stream or with our reading of it.
        except Exception as error:
            cause = error if isinstance(error, InputError) else repr(error)
            text = f"Recording continues, but cues and lost samples are not counted. {cause}"
            self._conditioner, items = None, [Notice(0.0, "stream", text)]
        for item in items:
            if isinstance(item, Notice):
                self._notice(item)
            elif isinstance(item, PlacedMarker) and item.cue is not None:
                self.cues[item.cue] += 1
