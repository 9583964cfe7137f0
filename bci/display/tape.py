"""A recording decoded once, then played at any speed and from any time. No Qt and no LSL.

What the decoder gave is kept in a temporary file, so seeking costs no decoding, shows exactly
the commands of a plain replay, and takes the same memory however long the recording is.
"""

import bisect
import math
import pickle
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bci.conditioning.conditioner import PlacedGaze, PlacedMarker, Signal
from bci.core.electrodes import standard_name
from bci.core.inputs import Control, Event
from bci.core.notice import Notice
from bci.decoding.outputs import Command, Trial, Update
from bci.decoding.pipeline import Pipeline
from bci.display.scene import HISTORY_S, ChannelSet, Intake, Item, Scene
from bci.display.view import Naming

_PAGE_S = 1.0


@dataclass(frozen=True)
class _Page:
    """About a second of signal and what came with it, timed from the first sample."""

    channel_set: ChannelSet
    bad: tuple[str, ...]
    #: Its place in the tape's `rules`.
    rule: int
    data: np.ndarray
    times: np.ndarray
    items: list[tuple[float, Item]]


class Tape:
    """The decoded pages of a recording. `read_ahead` adds more until it is `complete`."""

    def __init__(self, events: Iterator[Event], pipeline: Pipeline, naming: Naming) -> None:
        self._events, self._pipeline, self._intake = events, pipeline, Intake(naming)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._offsets: list[int] = []
        self.ends_s: list[float] = []
        #: Trials and notices with their times: these stay on show long after their page.
        self.lasting: list[tuple[float, Trial | Notice]] = []
        #: Each model and free-running threshold that was in force, in order.
        self.rules = [(pipeline.model, pipeline.threshold)]
        self.complete = False
        self._channel_set: ChannelSet | None = None
        self._bad: tuple[str, ...] = ()
        self._signals: list[Signal] = []
        self._items: list[Item] = []
        self._decoded_s = 0.0

    @property
    def duration_s(self) -> float:
        return self.ends_s[-1] if self.ends_s else 0.0

    def close(self) -> None:
        self._file.close()

    def read_ahead(self, budget_s: float) -> None:
        deadline = time.monotonic() + budget_s
        while not self.complete and time.monotonic() < deadline:
            if (event := next(self._events, None)) is None:
                self._items += self._pipeline.finish()
                self._turn_page()
                self.complete = True
            else:
                self._take(event)

    def page(self, number: int) -> _Page:
        self._file.seek(self._offsets[number])
        # Only this object ever wrote to the file, which has no name.
        return pickle.load(self._file)  # type: ignore[no-any-return]

    def _take(self, event: Event) -> None:
        if isinstance(event, Control) and (names := event.names("bad")) is not None:
            self._turn_page()
            self._bad = tuple(map(standard_name, names))
        for item in self._intake.feed(event):
            if isinstance(item, ChannelSet):
                self._turn_page()
                self._channel_set = item
            elif isinstance(item, Signal):
                if self._signals and item.times[0] - self._signals[0].times[0] >= _PAGE_S:
                    self._turn_page()
                self._signals.append(item)
            else:
                self._items.append(item)
        pipeline, (model, threshold) = self._pipeline, self.rules[-1]
        self._items += pipeline.feed(event)
        if pipeline.model is not model or pipeline.threshold != threshold:
            self._turn_page()
            self.rules.append((pipeline.model, pipeline.threshold))

    def _turn_page(self) -> None:
        if not self._signals or self._channel_set is None:
            return
        origin = self._intake.conditioner.origin
        times = np.concatenate([signal.times for signal in self._signals]) - origin
        items: list[tuple[float, Item]] = []
        for item in self._items:
            if isinstance(item, PlacedMarker):
                # A marker may come before its samples, and the panels show none before its time.
                items.append((-math.inf, replace(item, time=item.time - origin)))
            elif isinstance(item, PlacedGaze):
                items.append((-math.inf, replace(item, times=item.times - origin)))
            elif isinstance(item, Trial | Notice):
                self.lasting.append((min(self._decoded_s, times[-1]), item))
            elif isinstance(item, Update | Command):
                self._decoded_s = item.time_s
                items.append((min(item.time_s, times[-1]), replace(item, stamp=item.time_s)))
        data = np.concatenate([signal.data for signal in self._signals])
        self._offsets.append(self._file.seek(0, 2))
        items.sort(key=lambda timed: timed[0])
        page = _Page(self._channel_set, self._bad, len(self.rules) - 1, data, times, items)
        pickle.dump(page, self._file)
        self.ends_s.append(float(times[-1]))
        self._signals, self._items = [], []


class TapePlayer:
    """Keeps `scene` as it was live at `position_s`."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.bad: tuple[str, ...] = ()
        #: The place in the tape's `rules` of the one in force.
        self.rule = 0
        self.seek(0.0)

    def seek(self, time_s: float) -> None:
        time_s = min(max(time_s, 0.0), self.tape.duration_s)
        self.scene, self.position_s = Scene(), 0.0
        self._number = bisect.bisect_left(self.tape.ends_s, time_s - HISTORY_S)
        self._page: _Page | None = None
        self._n_rows = self._n_items = self._n_lasting = 0
        self.advance(time_s)

    def advance(self, by_s: float) -> None:
        """Play on, as far as the tape has been decoded."""
        now = self.position_s = min(self.position_s + by_s, self.tape.duration_s)
        while self._number < len(self.tape.ends_s):
            page = self._page = self._page or self.tape.page(self._number)
            self._play(page, now)
            if now < page.times[-1]:
                break
            self._number, self._page, self._n_rows, self._n_items = self._number + 1, None, 0, 0
        lasting = self.tape.lasting
        while self._n_lasting < len(lasting) and lasting[self._n_lasting][0] <= now:
            self.scene.add(lasting[self._n_lasting][1])
            self._n_lasting += 1

    def _play(self, page: _Page, until_s: float) -> None:
        self.scene.add(page.channel_set)
        self.bad, self.rule = page.bad, page.rule
        rows = slice(self._n_rows, int(np.searchsorted(page.times, until_s, side="right")))
        times, self._n_rows = page.times[rows].tolist(), rows.stop
        self.scene.add(Signal(page.data[rows], times, times))
        while self._n_items < len(page.items) and page.items[self._n_items][0] <= until_s:
            self.scene.add(page.items[self._n_items][1])
            self._n_items += 1
