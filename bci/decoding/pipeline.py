"""The one decoding path: raw events in, updates, commands and trials out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bci.conditioning.conditioner import PlacedMarker, Signal
from bci.core.electrodes import standard_name
from bci.core.errors import InputError
from bci.core.inputs import Control, Event, Header, Marker, ReadOptions, Samples
from bci.core.markers.names import MarkerTally, Side, side_of
from bci.core.notice import Notice
from bci.decoding.changes import NOT_FOLLOWED, Following, recorded_model, recorded_standing
from bci.decoding.decider import Decider
from bci.decoding.decision import rules
from bci.decoding.front_end import FrontEnd
from bci.decoding.model import Model
from bci.decoding.outputs import Output, Trial
from bci.decoding.settings import DecisionSettings
from bci.decoding.watches.accuracy import AccuracyNotice, AccuracyWatch
from bci.decoding.watches.lasting import Watches
from bci.decoding.watches.signal_fit import Standing
from bci.decoding.window import DEFAULT_WINDOW_S, MIN_USABLE
from bci.features.extractor import FeatureExtractor

_MARKERS_BEFORE_DOUBT = 6
_DEFAULT_SETTINGS, _NO_OPTIONS = DecisionSettings(), ReadOptions()


class Pipeline:
    """Has no thread, clock, socket or file, and its output does not depend on chunking.

    Without a model it gives the features, and trials with only `usable` and `saccade` over
    `window_s`. Leaving out the `updates` saves time, and changes no other output. A control
    can move the free-running threshold, or give a new model, which takes over between trials.
    It goes on with the `watches` of an earlier pipeline, if they are given.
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
        watches: Watches | None = None,
    ) -> None:
        self._updates = updates
        self.model, self._settings = model, settings
        self._front = FrontEnd(options, model.read_options if model else None)
        self._conditioner = self._front.conditioner
        self._conditioner.cues.preferred = model.told.markers if model else None
        self._extractor: FeatureExtractor | None = None
        self._fits = False
        self._always_bad = self._marked = tuple(map(standard_name, bad))
        self._replaced: list[str] = []
        self.markers = MarkerTally()
        #: The onset and cue of each trial under way, by its number. No decision reads this.
        self.open_cues: dict[int, tuple[float, str]] = {}
        self._decider = Decider(model, settings, window_s)
        self._decider.trials.looks = self._front.looks
        self._watches = watches or Watches()
        #: The kind and text of a notice about the signal that is yet to be given.
        self._news: tuple[str, str] | None = None
        self._following = Following()
        self._next_model: Model | None = None
        self._n_earlier_frames = 0
        if fit := self._decider.signal_fit:
            fit.resume(self._watches.signal)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of the `mismatch`, `muscle` and `accuracy` notices that still hold."""
        return self._watches.warnings()

    @property
    def window_s(self) -> tuple[float, float]:
        return self._decider.window_s

    @property
    def threshold(self) -> float | None:
        """The probability that a free-running command needs now."""
        return self._decider.threshold

    def feed(self, event: Event) -> list[Output]:
        """Take the next event. A Header must come first; InputError says if it does not fit."""
        if isinstance(event, Header):
            return self._header(event)
        if isinstance(event, Samples) and not self._fits:
            return []
        outputs = self._control(event.values) if isinstance(event, Control) else []
        # Only these events keep their place among the samples however those are chunked.
        if self._next_model is not None and isinstance(event, Control | Marker):
            outputs += self._change_model(self._next_model)
        return outputs + self._outputs(event)

    def _control(self, values: Mapping[str, Any]) -> list[Output]:
        if (names := Control(values).names("bad")) is not None:
            self._marked = (*self._always_bad, *map(standard_name, names))
            if self._extractor is not None:
                self._extractor.mark_bad(self._marked)
        if "settings" in values:
            self._following = Following.of(values, self.model, self._settings)
        if "signal_fit" in values:
            self._resume_watch(recorded_standing(values["signal_fit"]))
            if self.model and (warning := self._watches.signal.warning):
                self._news = "mismatch", warning
        follows = self.threshold is not None and self._following.thresholds
        if follows and isinstance(moved := values.get("threshold"), float) and 0.5 < moved < 1:
            self._decider.set_bound(rules.log_odds(moved))
        if "model" in values:
            if not self._following.models:
                return [self._conditioner.notice("model", NOT_FOLLOWED)]
            self._next_model = recorded_model(values["model"])
        return []

    def _change_model(self, model: Model) -> list[Output]:
        """Once no trial is under way, so that each trial is decided by one model."""
        if self.open_cues or not self._fits:
            return []
        self._next_model, before = None, self._decider.trials
        assert self._extractor is not None
        # A second that is complete is the old model's, whether or not `idle` has seen to it.
        self._extractor.upkeep()
        try:
            self._bind_features(model)
        except InputError as error:
            return [self._conditioner.notice("model", f"The new model is not used. {error}")]
        self.model, self._decider = model, Decider(model, self._settings, self.window_s)
        self._decider.trials.n_trials, self._decider.trials.looks = before.n_trials, before.looks
        self._n_earlier_frames += before.n_frames
        self._resume_watch(Standing() if self._old_recording else self._watches.signal)
        self._extractor.recalibrate(model.covariance, adapt_gains=self._settings.adapt)
        text = f"The refitted model is now in use. {model.warning() or ''}"
        return [self._conditioner.notice("model", text.strip())]

    @property
    def _old_recording(self) -> bool:
        """Before format 4 the watch began anew with each model, and doubted no single second."""
        return self._conditioner.recording_format < 4

    def _resume_watch(self, standing: Standing) -> None:
        if fit := self._decider.signal_fit:
            fit.resume(standing)
        self._watches.signal = fit.standing if fit else standing

    def _second(self, alpha: np.ndarray, bad: np.ndarray) -> None:
        if fit := self._decider.signal_fit:
            fit.observe(alpha, bad)
            self._watches.signal = fit.standing
            self._news, fit.news = fit.news or self._news, None

    def _outputs(self, event: Event | None) -> list[Output]:
        outputs: list[Output] = []
        for item in self._front.feed(event):
            if isinstance(item, Signal):
                self._signal(item, outputs)
            elif isinstance(item, PlacedMarker):
                outputs += self._marker(item)
            else:
                outputs.append(item)
        return outputs

    @property
    def n_frames(self) -> int:
        return self._n_earlier_frames + self._decider.trials.n_frames

    def idle(self) -> None:
        """Do now what would otherwise delay the next update. Only rounding depends on this."""
        if self._extractor is not None:
            self._extractor.prepare()

    def finish(self) -> list[Output]:
        """The trials still open when the signal ends."""
        outputs = self._outputs(None) if self._fits else []
        return outputs + self._labelled(self._decider.trials.finish())

    def no_cue_text(self, where: str) -> str:
        """Why no trial has begun, with the remedy."""
        return self._conditioner.cues.unmet_choice() or self.markers.no_cue_text(where)

    def _header(self, header: Header) -> list[Output]:
        self._fits, model, conditioner = False, self.model, self._conditioner
        try:
            notices = self._front.start(header, model.setup if model else None, self._marked)
            if not self._bind_features(model):
                assert self._extractor is not None
                self._extractor.set_rate(conditioner.sfreq)
        except InputError as error:
            if self._extractor is None:
                raise
            text = f"The EEG stream came back changed, so decoding is suspended. {error}"
            return [conditioner.notice("stream", text)]
        known = {*(model.setup.channels if model else ()), *conditioner.layout.names}
        if unknown := set(self._always_bad) - known:
            text = f"--bad names {', '.join(sorted(unknown))}, which neither stream nor model has."
            notices.append(conditioner.notice("channels", text))
        self._fits = True
        return [*notices]

    def _bind_features(self, model: Model | None) -> bool:
        """Find the model's columns. Returns whether it needed a new extractor."""
        setup = self._front.bind(model.setup if model else None, self._marked)
        if self._extractor is not None and self._extractor.setup == setup:
            return False
        self._extractor = FeatureExtractor(
            setup,
            self._conditioner.sfreq,
            model.covariance if model else None,
            adapt_gains=self._settings.adapt,
            show=self._updates,
        )
        self._extractor.mark_bad(self._marked)
        self._extractor.on_second = self._second
        return True

    def _marker(self, marker: PlacedMarker) -> list[Output]:
        self.markers.add(marker.text)
        trials, time_s = self._decider.trials, marker.time - self._conditioner.origin
        if marker.cue is not None:
            self.open_cues[trials.n_trials] = time_s, marker.cue
            trials.open(time_s, marker.stamp)
            return self._labelled([output for _, output in trials.advance()])
        if trials.n_trials or self.model is None or self._settings.free:
            return []
        if self.markers.counts.total() != _MARKERS_BEFORE_DOUBT:
            return []
        return [Notice(max(0.0, time_s), "markers", self.no_cue_text("the stream so far"))]

    def _signal(self, signal: Signal, outputs: list[Output]) -> None:
        assert self._extractor is not None
        origin, scale = self._conditioner.origin, self._front.unit.scale
        for features in self._extractor.push(signal.data):
            if self._extractor.bad != self._replaced:
                self._replaced = self._extractor.bad
                time_s = signal.times[features.rows[0]] - origin
                outputs.append(Notice(time_s, "channels", _channels_text(self._replaced)))
            if self._news:
                outputs.append(Notice(signal.times[features.rows[0]] - origin, *self._news))
                self._news = None
            decided = self._decider.decide(
                features, signal, origin, scale, old_recording=self._old_recording
            )
            outputs += self._labelled(decided) if self.open_cues else decided

    def _labelled(self, decided: Sequence[Output]) -> list[Output]:
        """The cue joins a trial only here, once all is decided."""
        outputs: list[Output] = []
        for output in decided:
            if not isinstance(output, Trial):
                outputs.append(output)
                continue
            failed = ",".join(self.model.checks.named("failed") if self.model else ()) or None
            trial = replace(output, cue=self.open_cues.pop(output.trial)[1], failed_checks=failed)
            outputs.append(trial)
            window = self._decider.trials.windows.pop(trial.trial, None)
            if cued := side_of(trial.cue):
                end_s = trial.onset_s + self.window_s[1]
                if news := self._watch_accuracy(trial, cued):
                    outputs.append(AccuracyNotice(end_s, *news))
                if window and (news := self._watch_muscle(window, cued)):
                    outputs.append(Notice(end_s, *news))
        return outputs

    def _watch_accuracy(self, trial: Trial, cued: Side) -> tuple[str, str] | None:
        model, watches = self.model, self._watches
        if model and model.verdict == "control":
            watches.accuracy = watches.accuracy or AccuracyWatch(model.accuracy, model.n_trials)
            watches.accuracy.expect(model.accuracy, model.n_trials)
        if watches.accuracy and trial.side and trial.usable >= MIN_USABLE:
            return watches.accuracy.add(correct=trial.side == cued)
        return None

    def _watch_muscle(self, window: range, cued: Side) -> tuple[str, str] | None:
        assert self._extractor is not None
        n_ago = self._decider.trials.n_frames - window.start
        if (power := self._extractor.muscle_power(n_ago, len(window))) is None:
            return None
        return self._watches.muscle.add(self._extractor.setup.eeg, power, right=cued == "right")


def _channels_text(bad: Sequence[str]) -> str:
    if not bad:
        return "All channels are usable again."
    return (
        f"Bad channels (flat, railed, noisy or marked): {', '.join(bad)}. They are interpolated "
        "if enough good channels remain. Check the electrodes."
    )
