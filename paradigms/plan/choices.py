"""A choice block's questions, its trials and its expected length."""

import math
import statistics

from paradigms.settings.rules import options_of
from paradigms.settings.schema import Settings

#: Fitted to simulated choices at 74 % a trial.
_BASE, _PER_LOG_ODDS, _PER_BIT = -5.99, 3.99, 3.88


def reading_s(settings: Settings, n_options: int) -> float:
    """How long the options are shown on their sides before a trial."""
    return settings.choices.options_s + settings.choices.per_option_s * n_options


def expected_trials(n_options: int, confidence: float) -> float:
    """The evidence that a choice needs grows with log2(options) and the confidence's log-odds."""
    log_odds = math.log(confidence / (1 - confidence))
    n_bits = math.log2(n_options)
    return max(_BASE + _PER_LOG_ODDS * log_odds + _PER_BIT * n_bits, n_bits)


def expected_s(settings: Settings) -> float:
    """A choice block's seconds at 74 % a trial, from after its instructions."""
    timing, choices, total_s = settings.timing, settings.choices, settings.timing.gap_s
    trial_s = timing.gap_s + statistics.fmean(timing.fixation_s)
    trial_s += max(*timing.hold_s, settings.decoder.window_s[1]) + settings.feedback.duration_s
    for question in choices.ask:
        n_options = len(options_of(settings, question))
        n_trials = expected_trials(n_options, choices.confidence)
        total_s += choices.question_s + choices.result_s
        total_s += n_trials * (reading_s(settings, n_options) + trial_s)
    return total_s
