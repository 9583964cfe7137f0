"""What to expect of free-running, counted on the traces that calibration stored in the model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bci.decoding.decision import rules
from bci.decoding.model import Model
from bci.decoding.scoring import percent
from bci.decoding.settings import DecisionSettings

#: With fewer correct commands than this, a lower threshold is suggested.
_POOR_HIT_RATE = 0.5
#: The false commands per minute that may be suggested.
_TRADES = (2.0, 4.0)


@dataclass(frozen=True)
class Forecast:
    false_per_min: float
    #: The shares of attempts whose first command is the correct one, and the wrong one. None for
    #: a model before format 3.
    correct: float | None
    wrong: float | None


def forecast(model: Model, settings: DecisionSettings, bound: float | None = None) -> Forecast:
    """The rates with these settings, or with this bound on the log odds in place of theirs."""
    bound = rules.free_bound(model.rest, settings) if bound is None else bound
    n_false = rules.count_commands(rules.sustained(model.rest, settings.dwell_s), bound, settings)
    false_per_min = n_false / _minutes(model.rest)
    if model.attempts is None:
        return Forecast(false_per_min, None, None)
    levels = rules.sustained(model.attempts, settings.dwell_s)
    past = np.abs(levels) > bound
    first = np.sign(levels * past)[np.arange(len(past)), past.argmax(axis=1)]
    # An attempt is lost if the pause after a false command outlasts it.
    lost_s = max(0.0, settings.refractory_s + settings.dwell_s - attempt_s(model))
    heard = max(0.0, 1 - false_per_min * lost_s / 60)
    return Forecast(
        false_per_min, heard * float(np.mean(first > 0)), heard * float(np.mean(first < 0))
    )


def attempt_s(model: Model) -> float:
    """How long attention was held in calibration's trials, from the cue."""
    return model.window_s[1]


def forecast_text(model: Model, settings: DecisionSettings, bound: float | None = None) -> str:
    """The threshold, what to expect of it, and how to get more hits if they are few."""
    bound = rules.free_bound(model.rest, settings) if bound is None else bound
    expected = forecast(model, settings, bound)
    sentences = [
        f"Free-running at a threshold of {threshold_text(bound)}.",
        _attempts_text(model, settings, expected),
        _rest_text(model, expected),
        _trade_text(model, settings, expected),
    ]
    return " ".join(filter(None, sentences))


def threshold_text(bound: float) -> str:
    """The probability, with enough decimals to tell it from 1."""
    decimals = int(np.clip(2 + bound // math.log(10), 2, 12))
    return f"{min(rules.probability(bound), 1 - 1e-12):.{decimals}f}"


def _minutes(trace: np.ndarray) -> float:
    return len(trace) / rules.REST_RATE / 60


def _attempts_text(model: Model, settings: DecisionSettings, expected: Forecast) -> str:
    if model.attempts is None or expected.correct is None or expected.wrong is None:
        return "This model's format does not store the hit rate: refit it with `bci calibrate`."
    if round(settings.dwell_s * rules.REST_RATE) >= model.attempts.shape[1]:
        return "The hit rate is unknown, as --dwell is longer than calibration's trials."
    return (
        f"Of attempts held for {attempt_s(model):g} s, expect {percent(expected.correct)} to "
        f"give the correct command and {percent(expected.wrong)} an incorrect one "
        f"({len(model.attempts)} held-out trials)."
    )


def _rest_text(model: Model, expected: Forecast) -> str:
    rate = f"about {expected.false_per_min:.1f}"
    if not expected.false_per_min:
        rate = f"under {math.ceil(10 / _minutes(model.rest)) / 10:g}"
    rate += " false commands per minute"
    if model.rest_s is None:
        return f"At rest, expect {rate} (the model does not say whether rest was recorded)."
    if model.rest_s:
        return f"At rest, expect {rate} ({model.rest_s:.0f} s of rest recorded)."
    return (
        f"No rest was recorded, so {rate} is a guess: record a minute or more with eyes open, "
        "attending to neither side, and give it to `bci calibrate --rest`."
    )


def _trade_text(model: Model, settings: DecisionSettings, expected: Forecast) -> str:
    if expected.correct is None:
        return "If commands are too rare, raise --false-per-min."
    if expected.correct >= _POOR_HIT_RATE:
        return ""
    offer = ""
    for rate in (rate for rate in _TRADES if rate > 1.5 * expected.false_per_min):
        other = forecast(model, replace(settings, threshold=None, false_per_min=rate))
        correct, wrong = other.correct or 0.0, other.wrong or 0.0
        if correct > max(expected.correct, wrong):
            offer = (
                f": {rate:g} would give {percent(correct)} correct and {percent(wrong)} incorrect"
            )
        if correct >= _POOR_HIT_RATE:
            break
    option = "--false-per-min" + (
        "" if settings.threshold is None else ", in place of --threshold,"
    )
    return f"A higher {option} raises both the hit rate and the false-command rate{offer}."
