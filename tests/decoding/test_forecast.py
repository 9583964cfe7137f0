"""What free-running is said to give, and where calibration takes it from."""

from dataclasses import replace

import numpy as np
import pytest

from bci import Command, DecisionSettings, load_model
from bci.decoding.decision.forecast import forecast, forecast_text
from bci.decoding.decision.rules import REST_RATE, FreeRule, count_commands, free_bound, sustained
from calibration.free_running import background
from calibration.options import Options
from calibration.training import calibrate
from tests.people import STRONG, decode, only, person, strong_model
from tests.support import ROOT

FORMATS = ROOT / "tests" / "formats"
FREE = DecisionSettings(free=True)


def sliding(values):
    return np.convolve(values, np.ones(19))[: len(values)] / np.sqrt(19)


@pytest.mark.parametrize("seed", range(20))
def test_commands_are_counted_as_the_live_rule_gives_them(seed):
    rng = np.random.default_rng(seed)
    trace = sliding(rng.normal(size=1000)) * rng.choice([1, 0, -1], 1000, p=[0.94, 0.03, 0.03])
    dwell_s, pause_s = rng.choice([0, 0.1, 0.34, 1], 2)
    settings, bound = DecisionSettings(dwell_s=dwell_s, refractory_s=pause_s), rng.uniform(0, 1)
    expected = sum(map(FreeRule(bound, settings, REST_RATE).step, trace))
    assert count_commands(sustained(trace, dwell_s), bound, settings) == expected


def test_the_first_command_of_each_attempt_counts():
    attempts, rest = np.zeros((4, 24)), np.zeros(1200)
    attempts[0, 10:14] = attempts[1, 20:] = attempts[2, 10:13] = rest[:10] = 2
    attempts[1, :4] = -2
    model = strong_model().model_copy(update={"attempts": attempts, "rest": rest})
    assert vars(forecast(model, FREE, 1.0)) == {
        "false_per_min": 0.5,
        "correct": 0.25,
        "wrong": 0.25,
    }
    assert forecast(model, replace(FREE, dwell_s=0.2), 1.0).correct == 0.5
    assert forecast(model, FREE, 2.0).correct == 0
    # One false command in two minutes, after which an attempt that begins within 30 s is lost.
    assert forecast(model, replace(FREE, refractory_s=32.2), 1.0).correct == 0.25 * 0.75


def test_attention_that_varies_between_trials_does_not_pass_for_noise_at_rest():
    rng = np.random.default_rng(0)
    signs, course = rng.choice([-1.0, 1.0], 400), np.arange(46) < 15
    drive = np.outer(signs * rng.uniform(0, 2, 400), course).ravel()
    traces = sliding(rng.normal(size=len(drive)) + drive).reshape(400, 46)
    assert np.std(traces[:, 15] * signs) > 2
    assert background(list(traces), signs)[1] == pytest.approx(1, rel=0.1)


def test_a_person_without_control_is_promised_no_more_correct_commands_than_wrong():
    # Scored on its own training trials, this decoder would be nearly always correct.
    model = calibrate([person(40, strength=0.0)], Options(decoder="mdm")).model
    assert np.mean(model.attempts[:, 18] > 0) < 0.7
    expected = forecast(model, replace(FREE, false_per_min=8))
    assert expected.correct < expected.wrong + 0.2


def test_later_attempts_give_the_stated_share_of_commands():
    later, settings = person(40, day=1, **STRONG), replace(FREE, false_per_min=2)
    commands = only(Command, decode(strong_model(), later, free=True, false_per_min=2))
    hits = [
        [c.command for c in commands if 0.5 < c.time_s - cue.onset_s <= 3][:1] == [cue.cue]
        for cue in later.cues
    ]
    assert np.mean(hits) == pytest.approx(forecast(strong_model(), settings).correct, abs=0.2)
    assert np.mean(hits) > 0.5


def test_the_text_says_what_is_known_and_what_is_a_guess():
    model = load_model(FORMATS / "model-3" / "default.json")
    assert "(30 s of rest recorded)" in forecast_text(model, FREE)
    unrested = forecast_text(strong_model(), FREE)
    assert "No rest was recorded" in unrested and "bci calibrate --rest" in unrested
    assert "--false-per-min" in forecast_text(model, replace(FREE, threshold=0.9999))
    assert "--false-per-min" not in forecast_text(strong_model(), replace(FREE, false_per_min=8))
    assert "unknown, as --dwell" in forecast_text(model, replace(FREE, dwell_s=5))
    old = forecast_text(load_model(FORMATS / "model-2" / "default.json"), FREE)
    assert "does not store the hit rate" in old and "%" not in old


@pytest.mark.parametrize(
    ("folder", "bounds"),
    [
        ("model-1", [0.9736248779296877, 0.5200341796875]),
        ("model-2", [1.2662729980468752, 0.6752997070312499]),
    ],
)
def test_old_models_keep_the_free_running_bounds_that_they_were_released_with(folder, bounds):
    rest = load_model(FORMATS / folder / "default.json").rest
    assert [free_bound(rest, replace(FREE, false_per_min=rate)) for rate in (1, 8)] == bounds
