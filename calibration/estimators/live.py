"""A fitted estimator decodes trials as they come, from pushed samples or from LSL."""

import math
import time
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from queue import Empty
from typing import Any

import numpy as np

from bci.conditioning.conditioner import Conditioned, Conditioner, PlacedGaze, PlacedMarker, Signal
from bci.conditioning.layout import names_to_give
from bci.conditioning.units import UnitWatch
from bci.core.errors import InputError
from bci.core.inputs import Event, Header, ReadOptions, Samples
from bci.core.limits import LARGEST_SAMPLE
from bci.core.markers.names import Side
from bci.core.notice import Notice
from bci.decoding import binding
from bci.decoding.decision import rules
from bci.decoding.decision.trials import side
from bci.decoding.decoder import Feeder
from bci.decoding.settings import DecisionSettings
from bci.decoding.watches.gaze import GazeWatch, Look
from bci.decoding.window import MIN_USABLE
from calibration.estimators.cutter import TrialCutter, TrialFormat
from calibration.estimators.scores import score_of


@dataclass(frozen=True)
class FittedEstimator:
    estimator: Any
    form: TrialFormat
    read: ReadOptions
    #: Log odds for a unit of score, and the log odds of the held-out trials.
    slope: float
    held_out: np.ndarray


@dataclass(frozen=True, eq=False)
class DecodedTrial:
    """One cue's outcome, given when its window ends. The fields mean what `bci.Trial`'s do."""

    trial: int
    onset_s: float
    stamp: float
    cue: str
    p_right: float | None
    side: Side | None
    command: Side | None
    usable: float
    saccade: bool
    #: What the estimator saw (n_channels, n_times); None if under half the window was clean.
    X: np.ndarray | None = field(repr=False)


class EstimatorPipeline:
    """Events in, trials and notices out, through the clock repair and cues of `bci run`."""

    def __init__(self, fitted: FittedEstimator, read: ReadOptions, error_rate: float) -> None:
        self._fitted, self._read = fitted, read
        rate = DecisionSettings(error_rate=error_rate).error_rate
        scale = rules.prior_scale_for(fitted.form.setup.n_eeg)
        self._bound = rules.predictive_bounds(fitted.held_out, rate, scale, stops_early=False)[1]
        self._conditioner = Conditioner(read)
        self._conditioner.wanted = fitted.form.setup.eeg
        self._cutter = TrialCutter(fitted.form)
        #: The cues that wait for their windows, by number, and their onsets once those are known.
        self._open: dict[int, PlacedMarker] = {}
        self._onsets_s: dict[int, float] = {}
        self._gaze: defaultdict[str, GazeWatch] = defaultdict(GazeWatch)
        self._looks: deque[Look] = deque(maxlen=256)
        self._n_trials, self._now = 0, -math.inf

    def feed(self, event: Event) -> list[DecodedTrial | Notice]:
        if not isinstance(event, Header):
            return self._outputs(self._conditioner.feed(event))
        form, conditioner = self._fitted.form, self._conditioner
        if self._read.channels:
            names = names_to_give(event, self._read.channels, form.setup.eeg)
            conditioner.options = replace(self._read, channels=names)
        notices = conditioner.feed(event)
        if not math.isclose(conditioner.sfreq, form.sfreq, rel_tol=1e-3):
            raise InputError(
                f"{event.name!r} has a sampling rate of {conditioner.sfreq:g} Hz, but the "
                f"estimator was fitted on {form.sfreq:g} Hz. Set the amplifier to that rate."
            )
        self._columns = np.array(
            binding.columns_for(form.setup, conditioner.layout, (), event.name)
        )
        self._unit = UnitWatch(conditioner.unit, form.sfreq, given=bool(self._read.units))
        return self._outputs(notices)

    def finish(self) -> list[DecodedTrial | Notice]:
        outputs = self._outputs(self._conditioner.finish())
        return outputs + [self._decoded(number) for number in list(self._open)]

    def _outputs(self, items: list[Conditioned]) -> list[DecodedTrial | Notice]:
        outputs: list[DecodedTrial | Notice] = []
        for item in items:
            if isinstance(item, Signal):
                outputs += self._signal(item)
            elif isinstance(item, PlacedMarker) and item.cue is not None:
                self._open[self._n_trials] = item
                self._n_trials += 1
                outputs += self._due()
            elif isinstance(item, PlacedGaze):
                self._looks += self._gaze[item.source].push(item.x, item.times)
            elif isinstance(item, Notice):
                outputs.append(item)
        return outputs

    def _signal(self, signal: Signal) -> Iterator[DecodedTrial | Notice]:
        data = np.where(self._columns < 0, 0.0, signal.data.take(self._columns, axis=1))
        if not self._unit.settled and (text := self._unit.look(data)):
            yield Notice(0.0, "units", text)
        known = (np.abs(data) < LARGEST_SAMPLE) & signal.rate_holds
        data = np.where(known, data, np.nan).astype(np.float32)
        # A second at a time, so that no trial leaves the cutter's memory before it is cut.
        step = round(self._fitted.form.sfreq)
        for start in range(0, len(data), step):
            times = np.array(signal.times[start : start + step])
            self._cutter.push(data[start : start + step], times)
            self._now = times[-1]
            yield from self._due()

    def _due(self) -> Iterator[DecodedTrial]:
        for number, cue in list(self._open.items()):
            if cue.time < self._now:
                if number not in self._onsets_s:
                    self._onsets_s[number] = self._cutter.onset_s(cue.time)
                if self._cutter.samples_for(self._onsets_s[number]) <= self._cutter.n_samples:
                    yield self._decoded(number)

    def _decoded(self, number: int) -> DecodedTrial:
        cue, fitted = self._open.pop(number), self._fitted
        cut = self._cutter.cut(
            self._onsets_s.pop(number, self._cutter.n_samples / fitted.form.sfreq)
        )
        end = cue.time + fitted.form.window_s[1]
        saccade = cut.saccade or any(
            cue.time < look.time and look.seen <= end for look in self._looks
        )
        X, p_right, leaning, command = None, None, None, None
        if cut.X is not None and cut.usable >= MIN_USABLE:
            X = cut.X * self._unit.scale
            evidence = fitted.slope * score_of(fitted.estimator, X)
            p_right, leaning = rules.probability(evidence), side(evidence)
            command = leaning if abs(evidence) > self._bound and not saccade else None
        return DecodedTrial(
            trial=number,
            onset_s=cue.time - self._conditioner.origin,
            stamp=cue.stamp,
            cue=cue.cue or "",
            p_right=p_right,
            side=leaning,
            command=command,
            usable=cut.usable,
            saccade=saccade,
            X=X,
        )


class TrialDecoder(Feeder[DecodedTrial | Notice]):
    """Push samples and markers; get a DecodedTrial for each cue, and notices."""

    def __init__(
        self,
        fitted: FittedEstimator,
        sfreq: float,
        channels: Sequence[str],
        units: str,
        error_rate: float,
    ) -> None:
        pipeline = EstimatorPipeline(fitted, ReadOptions(events=fitted.read.events), error_rate)
        super().__init__(pipeline, sfreq, channels, units)


def listen(
    fitted: FittedEstimator,
    given: Mapping[str, Any],
    duration_s: float | None,
    wait_s: float,
    error_rate: float,
) -> Iterator[DecodedTrial | Notice]:
    """Trials and notices from LSL. Threads receive, so a slow estimator loses no sample."""
    from bci.live.acquisition import Acquisition
    from bci.live.input_log import InputLog
    from bci.streams.discovery import find_eeg

    read = replace(fitted.read, **given)
    pipeline, log = EstimatorPipeline(fitted, read, error_rate), InputLog(read.sfreq)
    eeg, others = find_eeg(read.stream, wait_s)
    acquisition = Acquisition(log, eeg, others, lambda *said: log.queue.put(Notice(0.0, *said)))
    try:
        acquisition.start()
        end = time.monotonic() + (math.inf if duration_s is None else duration_s)
        while time.monotonic() < end:
            try:
                item = log.queue.get(timeout=0.1)
            except Empty:
                continue
            if isinstance(item, Notice):
                yield item
            elif not isinstance(item, tuple):
                yield from pipeline.feed(item)
            elif len((chunk := Samples(*item[0].read(item[1]))).stamps):
                yield from pipeline.feed(chunk)
        yield from pipeline.finish()
    finally:
        acquisition.close()
