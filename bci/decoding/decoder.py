"""The decoding path for use from Python."""

from collections.abc import Sequence
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bci.core.errors import InputError
from bci.core.inputs import Event, Header, Marker, Samples
from bci.decoding.model import Model
from bci.decoding.outputs import Output
from bci.decoding.pipeline import Pipeline
from bci.decoding.settings import DecisionSettings

_Out = TypeVar("_Out")


class EventTaker(Protocol[_Out]):
    def feed(self, event: Event) -> list[_Out]: ...

    def finish(self) -> list[_Out]: ...


class Feeder(Generic[_Out]):
    """Turns arrays and marker texts into a pipeline's events."""

    def __init__(
        self, pipeline: EventTaker[_Out], sfreq: float, channels: Sequence[str], units: str
    ) -> None:
        self._pipeline = pipeline
        self._sfreq, self._n_samples = sfreq, 0
        self._next_stamp = 0.0
        n_channels = len(channels)
        header = Header(
            "the signal", sfreq, tuple(channels), (units,) * n_channels, ("",) * n_channels
        )
        self._pending = self._pipeline.feed(header)

    def push(self, samples: ArrayLike, stamps: ArrayLike | None = None) -> list[_Out]:
        """Take samples (n_samples, n_channels), with NaN for any that were lost."""
        data = np.asarray(samples, float)
        if not data.size:
            return []
        if data.ndim != 2:
            raise InputError("Samples must have one row per sample and one column per channel.")
        if stamps is None:
            stamps = np.arange(self._n_samples, self._n_samples + len(data)) / self._sfreq
        times = np.asarray(stamps, float).ravel()
        outputs = self._pipeline.feed(Samples(data, times))
        self._n_samples += len(data)
        self._next_stamp = float(times[-1]) + 1 / self._sfreq
        pending, self._pending = self._pending, []
        return pending + outputs

    def mark(self, text: str, stamp: float | None = None) -> list[_Out]:
        """Take a marker such as `cue/left` or `cue/free`; by default, at the next sample."""
        return self._pipeline.feed(Marker(text, self._next_stamp if stamp is None else stamp))

    def finish(self) -> list[_Out]:
        """The trials whose windows are still open, when no more samples will come."""
        return self._pipeline.finish()


class Decoder(Feeder[Output]):
    """Push samples and markers; get updates, commands, trials and notices in time order.

    `channels` names the columns that will be pushed. Time counts from zero at the first sample,
    unless stamps are given.
    """

    def __init__(
        self,
        model: Model,
        *,
        sfreq: float,
        channels: Sequence[str],
        settings: DecisionSettings | None = None,
        units: str = "uV",
    ) -> None:
        super().__init__(Pipeline(model, settings or DecisionSettings()), sfreq, channels, units)
