"""A fitted estimator decodes trials as they come, from pushed samples or from LSL."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from queue import Empty
from typing import Any

import numpy as np

from bci.conditioning.conditioner import PlacedMarker, Signal
from bci.core.errors import InputError
from bci.core.inputs import Event, Header, ReadOptions, Samples
from bci.core.limits import LARGEST_SAMPLE
from bci.core.notice import Notice
from bci.decoding.decision import rules
from bci.decoding.decision.trials import side
from bci.decoding.decoder import Feeder
from bci.decoding.front_end import FrontEnd
from bci.decoding.outputs import Trial
from bci.decoding.settings import DecisionSettings
from bci.decoding.watches.gaze import looked
from bci.decoding.window import MIN_USABLE
from calibration.estimators.cutter import TrialCutter, TrialFormat
from calibration.estimators.scores import score_of

_ARGUMENTS = "trial onset_s stamp cue p_right side command usable saccade X".split()  # noqa: SIM905


@dataclass(frozen=True)
class FittedEstimator:
    estimator: Any
    form: TrialFormat
    read: ReadOptions
    #: Log odds for a unit of score, and the log odds of the held-out trials.
    slope: float
    held_out: np.ndarray


@dataclass(frozen=True, eq=False, init=False)
class DecodedTrial(Trial):
    """A `bci.Trial` of your own estimator, which always decides at the window's end."""

    #: What the estimator saw (n_channels, n_times); None if under half the window was clean.
    X: np.ndarray | None = field(default=None, repr=False)

    def __init__(self, *values: Any, **named: Any) -> None:
        """Its released arguments have an order of their own, and lack `decided_s`."""
        given = {"decided_s": None} | dict(zip(_ARGUMENTS, values, strict=False)) | named
        object.__setattr__(self, "X", given.pop("X"))
        super().__init__(**given)


class EstimatorPipeline:
    """Events in, trials and notices out, through the front end of `bci run`."""

    def __init__(self, fitted: FittedEstimator, read: ReadOptions, error_rate: float) -> None:
        self._fitted, self._sfreq = fitted, read.sfreq
        rate = DecisionSettings(error_rate=error_rate).error_rate
        scale = rules.prior_scale_for(fitted.form.setup.n_eeg)
        self._bound = rules.predictive_bounds(fitted.held_out, rate, scale, stops_early=False)[1]
        self._front = FrontEnd(replace(read, channels=()), stored=read)
        self._cutter = TrialCutter(fitted.form)
        #: The cues that wait for their windows, by number, and their onsets once those are known.
        self._open: dict[int, PlacedMarker] = {}
        self._onsets_s: dict[int, float] = {}
        self._numbers, self._now = count(), -math.inf

    def feed(self, event: Event) -> list[DecodedTrial | Notice]:
        if not isinstance(event, Header):
            return [*self._outputs(event)]
        form, sfreq = self._fitted.form, self._sfreq or event.sfreq
        if not math.isclose(sfreq, form.sfreq, rel_tol=1e-3):
            raise InputError(
                f"{event.name!r} has a sampling rate of {sfreq:g} Hz, but the estimator was "
                f"fitted on {form.sfreq:g} Hz. Set the amplifier to that rate."
            )
        return [*self._front.start(event, form.setup, bad=())]

    def finish(self) -> list[DecodedTrial | Notice]:
        return [*self._outputs(None), *map(self._decoded, list(self._open))]

    def _outputs(self, event: Event | None) -> Iterator[DecodedTrial | Notice]:
        for item in self._front.feed(event):
            if isinstance(item, Signal):
                yield from self._signal(item)
            elif isinstance(item, Notice):
                yield item
            elif item.cue is not None:
                self._open[next(self._numbers)] = item
                yield from self._due()

    def _signal(self, signal: Signal) -> Iterator[DecodedTrial]:
        known = np.abs(signal.data) < LARGEST_SAMPLE
        data = np.where(known, signal.data, np.nan).astype(np.float32)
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
        cue, fitted, front = self._open.pop(number), self._fitted, self._front
        now_s = self._cutter.n_samples / fitted.form.sfreq
        raw, usable, saccade = self._cutter.cut(self._onsets_s.pop(number, now_s))
        onset_s, end_s = cue.time - front.conditioner.origin, fitted.form.window_s[1]
        saccade = saccade or looked(front.looks, onset_s, onset_s + end_s)
        X, p_right, leaning, command = None, None, None, None
        if raw is not None and usable >= MIN_USABLE:
            X = raw * front.unit.scale
            evidence = fitted.slope * score_of(fitted.estimator, X)
            p_right, leaning = rules.probability(evidence), side(evidence)
            command = leaning if abs(evidence) > self._bound and not saccade else None
        cued, decision = (number, onset_s, cue.stamp, cue.cue or ""), (p_right, leaning, command)
        decided_s = end_s if command else None
        return DecodedTrial(*cued, *decision, usable, saccade, X, decided_s=decided_s)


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
