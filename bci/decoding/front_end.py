"""What every decoder starts with, ours or a researcher's: channels, unit, cues and gaze."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bci.conditioning.conditioner import Conditioner, PlacedGaze, PlacedMarker, Signal
from bci.conditioning.layout import first_few, names_to_give
from bci.conditioning.units import UnitWatch
from bci.core import limits
from bci.core.errors import InputError
from bci.core.inputs import Event, Header, ReadOptions
from bci.core.notice import Notice
from bci.decoding.watches.gaze import GazeWatch, Look
from bci.features.setup import FeatureSetup


def require_decodable_rate(sfreq: float, name: str) -> None:
    if not limits.MIN_SFREQ <= sfreq <= limits.MAX_DECODED_SFREQ:
        raise InputError(
            f"{name!r} has a sampling rate of {sfreq:g} Hz, but decoding needs "
            f"{limits.MIN_SFREQ:g} to {limits.MAX_DECODED_SFREQ:g} Hz. Change the amplifier's "
            "rate or, if the declared one is incorrect, give the true one with --sfreq."
        )


class FrontEnd:
    """Raw events in; markers, notices and a signal with a `FeatureSetup`'s channels out.

    The options that were `stored` at calibration stand in for any that are not `given`.
    """

    def __init__(self, given: ReadOptions, stored: ReadOptions | None) -> None:
        self._given, self._stored_names = given, stored.channels if stored else ()
        self.conditioner = Conditioner(given.over(stored) if stored else given, as_recorded=True)
        self._gaze: defaultdict[str, GazeWatch] = defaultdict(GazeWatch)
        #: What any eye tracker has seen, in seconds since the first sample.
        self.looks: deque[Look] = deque(maxlen=256)

    def start(self, header: Header, setup: FeatureSetup | None, bad: Sequence[str]) -> list[Notice]:
        """Take up a stream. InputError says if it cannot be decoded with `setup`."""
        conditioner, given = self.conditioner, self._given
        require_decodable_rate(given.sfreq or header.sfreq, header.name)
        if setup and self._stored_names and not given.channels:
            channels = names_to_give(header, self._stored_names, _needed(setup, bad))
            conditioner.options = replace(conditioner.options, channels=channels)
        conditioner.wanted = setup.eeg if setup else ()
        notices = [item for item in conditioner.feed(header) if isinstance(item, Notice)]
        self._name = header.name
        self.unit = UnitWatch(conditioner.unit, conditioner.sfreq, given=bool(given.units))
        self.bind(setup, bad)
        return notices

    def bind(self, setup: FeatureSetup | None, bad: Sequence[str]) -> FeatureSetup:
        """Find the setup's channels, or else all, by name. Absent EOG or `bad` ones are zeros."""
        layout = self.conditioner.layout
        names = layout.names
        setup = setup or FeatureSetup.plain(layout.eeg, [n for n in names if n not in layout.eeg])
        if missing := layout.lacks(_needed(setup, bad)):
            twice = f" ({', '.join(layout.repeated)} on several columns)" if layout.repeated else ""
            few = len(missing) <= len(setup.eeg) // 5
            go_without = f"go without them with --bad {','.join(missing)}, " if few else ""
            raise InputError(
                f"The model needs channels that {self._name!r} lacks: {first_few(missing)}. It "
                f"has: {first_few(names)}{twice}. Name its channels in order with --channels, "
                f"{go_without}or calibrate with this cap."
            )
        places = {name.casefold(): column for column, name in enumerate(names)}
        columns = [places.get(name.casefold(), -1) for name in setup.channels]
        self._columns = None if columns == list(range(len(names))) else np.array(columns)
        return setup

    def feed(self, event: Event | None) -> Iterator[Signal | PlacedMarker | Notice]:
        """Take any event but a Header, or None when no more will come. Gaze goes to `looks`."""
        conditioner = self.conditioner
        for item in conditioner.finish() if event is None else conditioner.feed(event):
            if isinstance(item, Signal):
                data = item.data
                if self._columns is not None:
                    data = np.where(self._columns < 0, 0.0, data.take(self._columns, axis=1))
                if not self.unit.settled and (text := self.unit.look(data)):
                    yield Notice(0.0, "units", text)
                if not item.rate_holds:
                    data = np.full(data.shape, np.nan)
                yield item if data is item.data else Signal(data, item.times, item.stamps)
            elif isinstance(item, PlacedGaze):
                self.looks += self._gaze[item.source].push(item.x, item.times - conditioner.origin)
            else:
                yield item


def _needed(setup: FeatureSetup, bad: Sequence[str]) -> list[str]:
    without = {name.casefold() for name in bad}
    return [name for name in setup.eeg if name.casefold() not in without]
