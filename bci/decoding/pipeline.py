"""The one decoding path: raw events in, updates, commands and trials out."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci.conditioning.conditioner import Conditioned, Conditioner, PlacedGaze, PlacedMarker, Signal
from bci.conditioning.layout import names_to_give
from bci.conditioning.units import UnitWatch
from bci.core.electrodes import standard_name
from bci.core.errors import InputError
from bci.core.inputs import Control, Event, Header, ReadOptions, Samples
from bci.core.markers.names import MarkerTally, side_of
from bci.core.notice import Notice
from bci.decoding import binding, rules
from bci.decoding.classifier import Classifier
from bci.decoding.model import Model
from bci.decoding.outputs import Command, Output, Trial, Update
from bci.decoding.settings import DecisionSettings
from bci.decoding.trials import TrialTracker, side
from bci.decoding.watches.accuracy import AccuracyWatch
from bci.decoding.watches.gaze import GazeWatch
from bci.decoding.watches.signal_fit import SignalFit
from bci.decoding.window import DEFAULT_WINDOW_S, MIN_USABLE
from bci.features.extractor import FeatureExtractor, Features
from bci.features.quality import State

_MARKERS_BEFORE_DOUBT = 6
_UNKNOWN = (math.nan, math.nan, math.nan)
_DEFAULT_SETTINGS, _NO_OPTIONS = DecisionSettings(), ReadOptions()


class Pipeline:
    """Has no thread, clock, socket or file, and its output does not depend on chunking.

    Without a model it gives the features, and trials with only `usable` and `saccade` over
    `window_s`. Leaving out the `updates` saves time, and changes no other output.
    """

    def __init__(
        self,
        model: Model | None,
        settings: DecisionSettings = _DEFAULT_SETTINGS,
        options: ReadOptions = _NO_OPTIONS,
        bad: Sequence[str] = (),
        window_s: tuple[float, float] = DEFAULT_WINDOW_S,
        *,
        updates: bool = True,
    ) -> None:
        self._updates = updates
        self._model, self._settings, self._given = model, settings, options
        options = options.over(model.read_options) if model else options
        self._conditioner = Conditioner(options, as_recorded=True)
        self._conditioner.cues.preferred = model.told.markers if model else None
        self._extractor: FeatureExtractor | None = None
        self._fits = False
        self._always_bad = self._marked = tuple(map(standard_name, bad))
        self._replaced: list[str] = []
        self.markers = MarkerTally()
        self._cues: dict[int, str] = {}
        self._classifier = Classifier(model, adapt=settings.adapt) if model else None
        self._free_rule = None
        bounds = math.inf, math.inf
        if model and settings.free:
            self._free_rule = rules.FreeRule(rules.free_bound(model.rest, settings), settings)
        elif model:
            bounds = model.trial_bounds(settings.error_rate)
        window_s = model.window_s if model else window_s
        self._trials = TrialTracker(self._classifier, window_s, bounds)
        self._window_s = window_s
        self._gaze: defaultdict[str, GazeWatch] = defaultdict(GazeWatch)
        self._signal_fit = self._accuracy = None
        if model:
            withhold = model.format_version > 1
            self._signal_fit = SignalFit(model.channels, model.covariance, withhold=withhold)
        if model and model.verdict == "control":
            self._accuracy = AccuracyWatch(model.accuracy, model.n_trials)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of the `mismatch` and `accuracy` notices that still hold."""
        watches = (self._signal_fit, self._accuracy)
        return tuple(text for watch in watches if watch and (text := watch.warning))

    def feed(self, event: Event) -> list[Output]:
        """Take the next event. A Header must come first; InputError says if it does not fit."""
        if isinstance(event, Header):
            return self._header(event)
        if isinstance(event, Samples) and not self._fits:
            return []
        if isinstance(event, Control) and (names := event.names("bad")) is not None:
            self._marked = (*self._always_bad, *map(standard_name, names))
            if self._extractor is not None:
                self._extractor.mark_bad(self._marked)
        return self._outputs(self._conditioner.feed(event))

    def _outputs(self, items: list[Conditioned]) -> list[Output]:
        outputs: list[Output] = []
        for item in items:
            if isinstance(item, Signal):
                self._signal(item, outputs)
            elif isinstance(item, PlacedMarker):
                outputs += self._marker(item)
            elif isinstance(item, PlacedGaze):
                times_s = item.times - self._conditioner.origin
                self._trials.looks += self._gaze[item.source].push(item.x, times_s)
            else:
                outputs.append(item)
        return outputs

    @property
    def n_frames(self) -> int:
        return self._trials.n_frames

    def idle(self) -> None:
        """Do now what would otherwise delay the next update. No result depends on this."""
        if self._extractor is not None:
            self._extractor.prepare()

    def finish(self) -> list[Output]:
        """The trials still open when the signal ends."""
        outputs = self._outputs(self._conditioner.finish()) if self._fits else []
        return outputs + [item for trial in self._trials.finish() for item in self._labelled(trial)]

    def no_cue_text(self, where: str) -> str:
        """Why no trial has begun, with the remedy."""
        return self._conditioner.cues.unmet_choice() or self.markers.no_cue_text(where)

    def _header(self, header: Header) -> list[Output]:
        self._fits = False
        try:
            notices = self._bind(header)
        except InputError as error:
            if self._extractor is None:
                raise
            text = f"The amplifier came back changed, so decoding waits. {error}"
            return [self._conditioner.notice("stream", text)]
        self._fits = True
        return notices

    def _bind(self, header: Header) -> list[Output]:
        model, conditioner = self._model, self._conditioner
        binding.require_decodable_rate(self._given.sfreq or header.sfreq, header.name)
        if model and model.told.channels and not self._given.channels:
            needed = binding.needed_channels(model.setup, self._marked)
            channels = names_to_give(header, model.told.channels, needed)
            conditioner.options = replace(conditioner.options, channels=channels)
        conditioner.wanted = model.setup.eeg if model else ()
        notices: list[Output] = [n for n in conditioner.feed(header) if isinstance(n, Notice)]
        setup = model.setup if model else binding.plain_setup(conditioner.layout)
        columns = binding.columns_for(setup, conditioner.layout, self._marked, header.name)
        if unknown := set(self._always_bad) - {*setup.channels, *conditioner.layout.names}:
            text = f"--bad names {', '.join(sorted(unknown))}, which neither stream nor model has."
            notices.append(conditioner.notice("channels", text))
        in_order = columns == list(range(len(conditioner.layout.names)))
        self._columns = None if in_order else np.array(columns)
        self._unit = UnitWatch(conditioner.unit, conditioner.sfreq, given=bool(self._given.units))
        if self._extractor is not None and self._extractor.setup == setup:
            self._extractor.set_rate(conditioner.sfreq)
        else:
            covariance = model.covariance if model else None
            self._extractor = FeatureExtractor(
                setup,
                conditioner.sfreq,
                covariance,
                adapt_gains=self._settings.adapt,
                show=self._updates,
            )
            self._extractor.mark_bad(self._marked)
            if self._signal_fit is not None:
                self._extractor.on_second = self._signal_fit.observe
        return notices

    def _marker(self, marker: PlacedMarker) -> list[Output]:
        self.markers.add(marker.text)
        if marker.cue is not None:
            self._cues[self._trials.n_trials] = marker.cue
            self._trials.open(marker.time - self._conditioner.origin, marker.stamp)
            return [item for _, output in self._trials.advance() for item in self._labelled(output)]
        if self._trials.n_trials or self._model is None or self._settings.free:
            return []
        if self.markers.counts.total() != _MARKERS_BEFORE_DOUBT:
            return []
        time_s = max(0.0, marker.time - self._conditioner.origin)
        return [Notice(time_s, "markers", self.no_cue_text("the stream so far"))]

    def _signal(self, signal: Signal, outputs: list[Output]) -> None:
        assert self._extractor is not None
        data = signal.data
        if self._columns is not None:
            data = np.where(self._columns < 0, 0.0, data.take(self._columns, axis=1))
        if not self._unit.settled and (text := self._unit.look(data)):
            outputs.append(Notice(0.0, "units", text))
        if not signal.rate_holds:
            data = np.full(data.shape, np.nan)
        for features in self._extractor.push(data):
            if self._extractor.bad != self._replaced:
                self._replaced = self._extractor.bad
                time_s = signal.times[features.rows[0]] - self._conditioner.origin
                outputs.append(Notice(time_s, "channels", _channels_text(self._replaced)))
            if (fit := self._signal_fit) and fit.news:
                time_s = signal.times[features.rows[0]] - self._conditioner.origin
                outputs.append(Notice(time_s, *fit.news))
                fit.news = None
            outputs += self._decide(features, signal)

    def _decide(self, features: Features, signal: Signal) -> list[Output]:
        trials, scale = self._trials, self._unit.scale
        classified = [_UNKNOWN] * len(features.rows)
        if self._classifier is not None:
            classified = self._classifier.push(features.frames)
        numbered: list[tuple[int, Output]] = []
        states = features.states
        if self._signal_fit is not None and self._signal_fit.withholds:
            states = [State.FAULT] * len(states)
        for frame, (row, state) in enumerate(zip(features.rows, states, strict=True)):
            time_s, stamp = signal.times[row] - self._conditioner.origin, signal.stamps[row]
            evidence, angle_deg, confidence = (
                _UNKNOWN if state == State.FAULT else classified[frame]
            )
            if self._updates:
                index, left, right, *rest = features.shown[frame]
                shown = (index, left * scale, right * scale, *rest, angle_deg, confidence)
                update = Update(time_s, stamp, rules.probability(evidence), *shown)
                numbered.append((trials.n_frames, update))
            usable = evidence if state == State.CLEAN else math.nan
            if self._free_rule is not None and self._free_rule.step(
                self._unless_looked(usable, time_s)
            ):
                command = Command(time_s, stamp, side(evidence), rules.probability(evidence), None)
                numbered.append((trials.n_frames, command))
            trials.add_frame(time_s, stamp, state)
        if decided := trials.advance():
            numbered += [(n, item) for n, output in decided for item in self._labelled(output)]
            numbered.sort(key=lambda item: item[0])
        return [output for _, output in numbered]

    def _unless_looked(self, evidence: float, time_s: float) -> float:
        """Free-running evidence, or NaN while a look lies within the window behind it."""
        since_s = time_s - (self._window_s[1] - self._window_s[0])
        return math.nan if self._trials.looks and self._trials.looked(since_s, time_s) else evidence

    def _labelled(self, output: Command | Trial) -> list[Output]:
        """The cue joins a trial only here, once all is decided."""
        if not isinstance(output, Trial):
            return [output]
        trial = replace(output, cue=self._cues.pop(output.trial))
        cued = side_of(trial.cue)
        if self._accuracy is None or not (cued and trial.side) or trial.usable < MIN_USABLE:
            return [trial]
        news = self._accuracy.add(correct=trial.side == cued)
        return [trial, Notice(trial.onset_s + self._window_s[1], *news)] if news else [trial]


def _channels_text(bad: Sequence[str]) -> str:
    if not bad:
        return "All channels are usable again."
    return (
        f"Flat, railed, noisy or marked bad: {', '.join(bad)}. Where enough channels are left, "
        "they stand in; check the electrodes."
    )
