"""All that one model makes of the features: updates, commands and trials."""

import math

from bci.conditioning.conditioner import Signal
from bci.decoding.classification.classifier import Classifier
from bci.decoding.decision import rules
from bci.decoding.decision.trials import TrialTracker, side
from bci.decoding.model import Model
from bci.decoding.outputs import Command, Output, Update
from bci.decoding.settings import DecisionSettings
from bci.decoding.watches.gaze import looked
from bci.decoding.watches.signal_fit import SignalFit
from bci.decoding.window import window_frames
from bci.features.extractor import Features
from bci.features.quality import State

_UNKNOWN = (math.nan, math.nan, math.nan)


class Decider:
    """Knows when cues came, and never their sides. Without a model it decides nothing."""

    def __init__(
        self, model: Model | None, settings: DecisionSettings, window_s: tuple[float, float]
    ) -> None:
        self.window_s = model.window_s if model else window_s
        self._classifier = Classifier(model, adapt=settings.adapt) if model else None
        self._settings = settings
        self._free_rule: rules.FreeRule | None = None
        #: The probability that a free-running command needs.
        self.threshold: float | None = None
        self.signal_fit = None
        bounds = math.inf, math.inf
        if model and settings.free:
            self.set_bound(rules.free_bound(model.rest, settings))
        elif model:
            bounds = model.trial_bounds(settings.error_rate)
        #: Older models decode until the signal is called noise, as they always did.
        self._strict = model is not None and model.format_version >= 4
        #: The first frame whose window is free of what looked like noise.
        self._clear_from = 0
        self.trials = TrialTracker(self._classifier, self.window_s, bounds, strict=self._strict)
        if model:
            withhold = model.format_version > 1
            self.signal_fit = SignalFit(model.channels, model.covariance, withhold=withhold)

    def set_bound(self, log_odds: float) -> None:
        self._free_rule = self._free_rule or rules.FreeRule(log_odds, self._settings)
        self._free_rule.bound = log_odds
        self.threshold = rules.probability(log_odds)

    def decide(
        self,
        features: Features,
        signal: Signal,
        origin: float,
        to_microvolts: float,
        *,
        old_recording: bool,
    ) -> list[Output]:
        """The outputs of these frames in time order. Trials have no cue yet.

        An old model in an `old_recording` gives the probabilities that it gave then, noise or not.
        """
        trials, free_rule = self.trials, self._free_rule
        classified = [_UNKNOWN] * len(features.rows)
        if self._classifier is not None:
            classified = self._classifier.push(features.frames)
        numbered: list[tuple[int, Output]] = []
        fit = self.signal_fit
        called_noise = fit is not None and fit.withholds
        suspect = self._strict and fit is not None and fit.doubts
        if suspect or (called_noise and not old_recording):
            self._clear_from = trials.n_frames + len(features.rows) + window_frames(self.window_s)
        for frame, (row, state) in enumerate(zip(features.rows, features.states, strict=True)):
            after_noise = trials.n_frames < self._clear_from
            state = State.FAULT if called_noise or (after_noise and self._strict) else state
            time_s, stamp = signal.times[row] - origin, signal.stamps[row]
            evidence, angle_deg, confidence = (
                _UNKNOWN if state == State.FAULT else classified[frame]
            )
            if features.shown:
                index, left, right, *plv, quality = features.shown[frame]
                alpha = left * to_microvolts, right * to_microvolts
                shown = (
                    index,
                    *alpha,
                    *plv,
                    0.0 if after_noise else quality,
                    angle_deg,
                    confidence,
                )
                update = Update(time_s, stamp, rules.probability(evidence), *shown)
                numbered.append((trials.n_frames, update))
            usable = evidence if state == State.CLEAN else math.nan
            if free_rule is not None and free_rule.step(self._unless_looked(usable, time_s)):
                command = Command(time_s, stamp, side(evidence), rules.probability(evidence), None)
                numbered.append((trials.n_frames, command))
            trials.add_frame(time_s, stamp, state, after_noise)
        if decided := trials.advance():
            numbered += decided
            numbered.sort(key=lambda item: item[0])
        return [output for _, output in numbered]

    def _unless_looked(self, evidence: float, time_s: float) -> float:
        """Free-running evidence, or NaN while a look lies within the window behind it."""
        since_s = time_s - (self.window_s[1] - self.window_s[0])
        return math.nan if looked(self.trials.looks, since_s, time_s) else evidence
