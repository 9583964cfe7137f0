import math

import numpy as np
import pytest
from scipy.stats import binom

from bci import Command, DecisionSettings, InputError, Trial
from bci.decoding.rules import REST_RATE, FreeRule, free_bound, trial_bounds
from bci.decoding.scoring import bits_per_command, chance_bound, score
from tests.people import STRONG, decode, only, person, strong_model


def fired(trace, **settings):
    rule = FreeRule(1.0, DecisionSettings(**settings))
    return [frame for frame, evidence in enumerate(trace) if rule.step(evidence)]


def test_free_running_waits_for_the_dwell_and_then_pauses():
    assert fired([2.0] * 140, dwell_s=0.2, refractory_s=1.0) == [10, 71, 132]


@pytest.mark.parametrize("interruption", [0.5, -2.0, math.nan])
def test_an_interruption_starts_the_dwell_over(interruption):
    assert fired([2.0] * 8 + [interruption] + [2.0] * 12, dwell_s=0.2) == [19]


def test_the_free_threshold_admits_the_chosen_number_of_rest_excursions():
    rest = np.zeros((20, 30 * REST_RATE))
    rest[:, :REST_RATE] = np.arange(1, 21)[:, None]
    assert free_bound(rest.ravel(), DecisionSettings(false_per_min=0.5)) == pytest.approx(
        15, abs=0.01
    )
    assert free_bound(rest.ravel(), DecisionSettings(threshold=0.75)) == pytest.approx(math.log(3))


@pytest.mark.parametrize("error_rate", [0.05, 0.1, 0.2])
def test_calibrated_evidence_past_the_final_bound_is_wrong_at_most_as_often_as_chosen(error_rate):
    # Log odds with mean m and variance 2m are exactly calibrated; here every cue is right.
    evidence = np.random.default_rng(0).normal(0.8, math.sqrt(1.6), 200_000)
    _, final = trial_bounds(evidence, error_rate)
    wrong = np.mean(evidence[np.abs(evidence) > final] < 0)
    assert 0.75 * error_rate < wrong < 1.05 * error_rate


def test_a_lower_error_rate_waits_longer_and_one_half_always_commands_at_the_end():
    recording = person(12, day=1, **STRONG)
    waits = {
        rate: [
            t.decided_s or 2.5
            for t in only(Trial, decode(strong_model(), recording, error_rate=rate))
        ]
        for rate in (0.3, 0.02, 0.5)
    }
    assert np.mean(waits[0.3]) < np.mean(waits[0.02]) - 0.2
    assert waits[0.5] == pytest.approx([2.49] * 12, abs=0.011)


def test_free_running_follows_attention_without_any_cue():
    recording = person(20, day=1, **STRONG)
    commands = only(Command, decode(strong_model(), recording, free=True, false_per_min=2))
    attended = [
        [c.cue for c in recording.cues if c.onset_s < k.time_s - 0.5][-1:] for k in commands
    ]
    assert len(commands) >= 8 and all(command.trial is None for command in commands)
    assert np.mean([[c.command] == side for c, side in zip(commands, attended, strict=True)]) > 0.85


@pytest.mark.parametrize("wrong", [{"error_rate": 0}, {"threshold": 0.4}, {"dwell_s": math.nan}])
def test_settings_out_of_range_are_refused(wrong):
    with pytest.raises(InputError, match="out of range"):
        DecisionSettings(**wrong)


@pytest.mark.parametrize("n_trials", [1, 20, 121, 2000, 20_000])
def test_the_chance_bound_is_the_binomial_percentile(n_trials):
    assert chance_bound(n_trials) == binom.ppf(0.95, n_trials, 0.5) / n_trials


def test_bits_a_minute_count_abstentions_and_pauses():
    def trial(number, cue, side, command):
        return Trial(number, 6.0 * number, 0.0, cue, 0.5, side, command, 1.0, 1.0, False)

    trials = [trial(i, "left", "left", "left" if i % 2 else None) for i in range(9)]
    result = score([*trials, trial(9, "180", None, None), trial(10, "free", "left", "left")])
    assert (result.n_trials, result.accuracy, result.n_commands) == (10, 0.9, 4)
    assert result.bits_per_min == pytest.approx(4)
    assert bits_per_command(0.75) == pytest.approx(0.18872, abs=1e-5)
