"""The task's LSL: markers and choices out; decisions, features and buttons in."""

import contextlib
import json
import math
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bci.core import stream_info
from bci.core.jsontext import to_json
from bci.core.markers.rows import decoded
from bci.decoding.outputs import FEATURE_NAMES
from bci.decoding.window import MIN_USABLE
from bci.live.lag_watch import FOREIGN_LAG_S
from bci.streams.discovery import text_of
from bci.streams.lsl import local_clock, pylsl
from bci.streams.outlets import text_outlet
from paradigms.settings.schema import Settings

_SAME_CUE_S = 0.25
_STALE_S = 0.5
#: A decoder without EEG sends empty updates after 1.5 s. One that is silent for longer has stopped.
_STOPPED_S = 2.5
_ALPHA = FEATURE_NAMES.index("alpha_left")


@dataclass(frozen=True)
class Decision:
    """The decoder's word on one trial."""

    command: str | None
    p_right: float | None = None
    saccade: bool = False
    #: Whether the decoder has said that enough of the window was clean.
    usable: bool = False


class FeatureWatch:
    """What `bci-features` tells of the decoder and of its EEG."""

    def __init__(self) -> None:
        #: Whether there has ever been a probability.
        self.has_model = False
        self._newest = (math.nan, -math.inf)
        self._heard_at, self._eeg_until = -math.inf, math.inf
        self._gaps: deque[tuple[float, float]] = deque(maxlen=64)

    def add(self, row: Sequence[float], stamp: float) -> None:
        self._newest, self._heard_at = (float(row[0]), stamp), local_clock()
        self.has_model |= bool(0 <= row[0] <= 1)
        # Alpha is missing where the signal is lost or flat, but not during an artifact.
        if len(row) > _ALPHA and not math.isnan(row[_ALPHA]):
            if stamp - self._eeg_until > _STALE_S:
                self._gaps.append((self._eeg_until, stamp))
            self._eeg_until = stamp

    def p_right(self) -> float:
        """The newest probability; NaN if there is no fresh one. EEG may lag steadily."""
        (value, stamp), now = self._newest, local_clock()
        fresh = now - self._heard_at < _STALE_S and now - stamp < _STOPPED_S
        return value if fresh and 0 <= value <= 1 else math.nan

    def had_outage(self, start: float, end: float, now: float) -> bool:
        """Whether a gap in a running decoder's EEG overlaps this time."""
        gaps = [(self._eeg_until, now), *self._gaps.copy()]
        running = now - self._newest[1] < _STOPPED_S
        return running and any(b - a > _STALE_S and a < end and b > start for a, b in gaps)


class StreamListener:
    """Hears the newest stream of a name in the background, however often it comes and goes.

    If `source_ids` are given, no other stream is heard. With `on_numbers`, each sample goes to
    that function, in the background thread, and not to `take`.
    """

    def __init__(
        self,
        name: str,
        stop: threading.Event,
        source_ids: Collection[str] = (),
        *,
        wanted: bool = True,
        on_numbers: Callable[[Sequence[float], float], None] | None = None,
    ) -> None:
        self.connected, self._on_numbers = False, on_numbers
        self._heard: deque[tuple[Any, float]] = deque(maxlen=256)
        self._name, self._stop, self._source_ids = name, stop, source_ids
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        if wanted:
            self._thread.start()

    def take(self) -> Iterator[tuple[Any, float]]:
        """The first value and the local time of each sample since the last call."""
        while self._heard:
            yield self._heard.popleft()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join(3.0)

    def _run(self) -> None:
        resolver = pylsl().ContinuousResolver("name", self._name, forget_after=3.0)
        while not self._stop.wait(0.05):
            if found := self._found(resolver):
                # pylsl's errors for a lost stream and for a timeout are both of this kind.
                with contextlib.suppress(RuntimeError):
                    self._hear(max(found, key=lambda info: info.created_at()), resolver)
                self.connected = False

    def _found(self, resolver: Any) -> list[Any]:
        ids = self._source_ids
        return [info for info in resolver.results() if not ids or text_of(info.source_id) in ids]

    def _hear(self, info: Any, resolver: Any) -> None:
        inlet = pylsl().StreamInlet(info, max_buflen=5, recover=False, as_numpy=True)
        inlet.open_stream(timeout=2.0)
        self.connected = True
        while not self._stop.is_set():
            rows, stamps = inlet.pull_chunk(timeout=0.2, max_samples=64, min_samples=1)
            now = local_clock()
            # Rows keep their spacing, however they lag or are chunked, so that a gap is a true one.
            lag_s = now - stamps[-1] if len(stamps) else 0.0
            offset_s = lag_s if abs(lag_s) > FOREIGN_LAG_S else 0.0
            for row, stamp in zip(rows, stamps, strict=True):
                value = decoded(row[0]) if isinstance(row[0], bytes | str) else float(row[0])
                if self._on_numbers and isinstance(value, float):
                    self._on_numbers(row, float(stamp + offset_s))
                else:
                    # A stamp that is not from the last second is on another machine's clock.
                    self._heard.append((value, float(stamp) if now - 1 < stamp <= now else now))
            quiet = len(stamps) == 0
            if quiet and any(i.created_at() > info.created_at() for i in self._found(resolver)):
                return


class Links:
    """Nothing here blocks, whichever streams exist. `decoder` holds its streams' source IDs."""

    def __init__(self, settings: Settings, decoder: Collection[str]) -> None:
        self._outlet = text_outlet(stream_info.MARKERS)
        self.source_id: str = self._outlet.get_info().source_id()
        self._choices = text_outlet(stream_info.CHOICES, "JSON")
        self._last_stamp = -math.inf
        self._stop = stop = threading.Event()
        self._trials = StreamListener(stream_info.TRIALS, stop, decoder)
        self._commands = StreamListener(stream_info.COMMANDS, stop, decoder)
        self.features = FeatureWatch()
        self._features = StreamListener(
            stream_info.FEATURES, stop, decoder, on_numbers=self.features.add
        )
        self._buttons = StreamListener(stream_info.BUTTONS, stop, wanted=settings.response.buttons)

    def close(self) -> None:
        self._stop.set()
        for listener in (self._trials, self._commands, self._features, self._buttons):
            listener.join()

    def heard(self) -> bool:
        """Whether any program takes our markers."""
        return bool(self._outlet.have_consumers())

    def decoder_present(self) -> bool:
        return self._trials.connected

    def buttons_present(self) -> bool:
        return self._buttons.connected

    def mark(self, text: str, stamp: float | None = None) -> None:
        """Send a marker. Without a stamp it is now, yet not before light or sound still to come."""
        stamp = max(local_clock(), self._last_stamp) if stamp is None else stamp
        self._last_stamp = max(stamp, self._last_stamp)
        self._outlet.push_sample([text], stamp)

    def send_choice(self, choice: Mapping[str, Any]) -> None:
        self._choices.push_sample([to_json(choice)])

    def buttons(self) -> list[tuple[str, float]]:
        """The names and times of new presses on `bci-buttons`."""
        return [
            (value.strip().lower() if isinstance(value, str) else f"{value:g}", stamp)
            for value, stamp in self._buttons.take()
        ]

    def decision(self, cue_stamp: float) -> Decision | None:
        """The result for the cue of this time, once it has come. Other results are dropped."""
        for text, _ in self._trials.take():
            with contextlib.suppress(
                ValueError, TypeError, KeyError, RecursionError, OverflowError
            ):
                trial = json.loads(text)
                if abs(trial["stamp"] - cue_stamp) < _SAME_CUE_S:
                    command, p_right = trial.get("command"), trial.get("p_right")
                    # An early command may have come from what then turned out to be noise, and
                    # an old model gives a probability from too little signal for a command.
                    usable = trial.get("usable")
                    if usable == 0 or (not command and usable and usable < MIN_USABLE):
                        command = p_right = None
                    return Decision(
                        command if command in ("left", "right") else None,
                        float(p_right)
                        if p_right is not None and 0 <= float(p_right) <= 1
                        else None,
                        trial.get("saccade") is True,
                        usable is None or usable >= MIN_USABLE,
                    )
        return None

    def command(self, start: float, end: float) -> Decision | None:
        """The first command between two times, for decoders that publish nothing else."""
        for value, stamp in self._commands.take():
            if value in ("left", "right") and start <= stamp <= end:
                return Decision(value)
        return None
