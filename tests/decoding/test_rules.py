import math

import numpy as np
import pytest
from scipy.stats import binom

from bci import Command, DecisionSettings, InputError, Trial
from bci.decoding.decision.rules import (
    REST_RATE,
    FreeRule,
    format_1_bounds,
    free_bound,
    predictive_bounds,
    prior_scale_for,
    probability,
)
from bci.decoding.scoring import bits_per_command, chance_bound, score
from calibration.probabilities import fit_slopes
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
@pytest.mark.parametrize("bounds", [format_1_bounds, predictive_bounds])
def test_calibrated_evidence_past_the_final_bound_is_wrong_at_most_as_often_as_chosen(
    bounds, error_rate
):
    # Log odds with mean m and variance 2m are exactly calibrated; here every cue is right.
    evidence = np.random.default_rng(0).normal(0.8, math.sqrt(1.6), 200_000)
    _, final = bounds(evidence[:10_000], error_rate)
    wrong = np.mean(evidence[np.abs(evidence) > final] < 0)
    assert 0.75 * error_rate < wrong < 1.05 * error_rate


def calibrated(n_trials, size, rng):
    """Fitted log odds of held-out trials, and of later ones whose cues are all right."""
    signs = np.resize([1, -1], n_trials)
    scores, later = signs * size + rng.normal(size=n_trials), size + rng.normal(size=400)
    slope = fit_slopes(scores[:, None], signs > 0, [1])[-1]
    return slope * scores, slope * later


def commands(held_out, later, error_rate=0.2):
    return later[np.abs(later) > predictive_bounds(held_out, error_rate, stops_early=False)[1]]


def test_short_calibrations_of_people_who_differ_keep_to_the_error_rate():
    rng = np.random.default_rng(0)
    given = np.concatenate([commands(*calibrated(40, d, rng)) for d in np.linspace(0, 0.9, 150)])
    assert 0.15 < np.mean(given < 0) < 0.22


def test_people_without_control_rarely_get_a_command():
    rng = np.random.default_rng(0)
    assert np.mean([len(commands(*calibrated(120, 0, rng))) / 400 for _ in range(60)]) < 0.02


def test_fewer_calibration_trials_ask_for_more_evidence():
    held_out = calibrated(30, 0.6, np.random.default_rng(0))[0]
    short, long = (predictive_bounds(np.tile(held_out, n), 0.2) for n in (1, 20))
    assert short[0] > long[0] and short[1] > long[1]


def test_the_same_short_calibration_is_believed_less_on_a_small_cap():
    held_out = calibrated(40, 0.6, np.random.default_rng(0))[0]
    small, full = (predictive_bounds(held_out, 0.2, prior_scale_for(n)) for n in (8, 32))
    assert small[0] > full[0] and small[1] > full[1]
    assert strong_model().prior_scale == prior_scale_for(len(strong_model().channels))


def test_a_near_coin_toss_is_no_command_unless_asked_for_or_the_model_is_of_format_1():
    model = strong_model()
    assert all(probability(model.trial_bounds(rate)[1]) > 0.5999 for rate in (0.1, 0.2, 0.49))
    assert model.trial_bounds(0.5) == (math.inf, 0.0)
    assert model.model_copy(update={"format_version": 1}).trial_bounds(0.3)[1] == 0.0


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
