"""`behavior` on the markers that each preset sends, answered by an observer in plain NumPy."""

import numpy as np
import pytest

from bci.analysis import behavior
from bci.analysis.kinds.behavior.psychometric import guess_rate
from paradigms.plan import markers
from paradigms.plan.trials import plan_block
from paradigms.settings.rules import ANSWERS
from paradigms.settings.toml import PRESETS, preset
from tests.analysis.posner import recording

QUICK = {"n_permutations": 199, "n_jobs": 1}
#: What the instructions ask for when the target is unseen: no answer, or a guess.
WITHHOLDING = ("thut2006", "esparza2023")


def session(name, n_trials=1500, seed=0, invalid_factor=1.0, false_alarms=0.0, released=False):
    """An observer with a threshold of 6 and a slope of 2.5, who is 50 ms slower when invalid."""
    settings, rng = preset(name), np.random.default_rng(seed)
    plans = iter(plan_block(settings, "calibration", 1, seed, n_trials))
    sent = []
    for time_s, text in markers.block_markers(settings, "calibration", 1, seed, n_trials):
        if not text.startswith("target/"):
            sent.append((time_s, text))
            continue
        plan, level = next(plans), rng.choice([2, 4, 6, 9, 12])
        text = markers.target_marker(settings, plan, level)
        if released:
            text = text.replace(",none", "").replace("/speeded=0", "")
        threshold = 6 * (1 if plan.valid else invalid_factor)
        if rng.random() > 2 ** -((level / threshold) ** 2.5):
            answer = plan.answer
        elif name in WITHHOLDING:
            answer = plan.cue if rng.random() < false_alarms else None
        else:
            answer = rng.choice(ANSWERS[settings.target.kind])
        rt_s = 0.4 + 0.05 * (not plan.valid) + rng.normal(0, 0.03)
        sent += [(time_s, text), (time_s + rt_s, markers.response_marker(plan, answer))]
    return recording(sent, name=f"{name} {seed}")


@pytest.mark.parametrize(
    ("name", "released"), [*((n, False) for n in PRESETS), *((n, True) for n in WITHHOLDING)]
)
def test_every_presets_markers_give_the_true_psychometric_function(name, released):
    result = behavior(session(name, released=released), **QUICK)
    fit = result.tables["psychometric"].set_index("targets").loc["all"]
    n_choices = len(ANSWERS[preset(name).target.kind])
    assert fit["guess_rate"] == (0 if name in WITHHOLDING else 1 / n_choices)
    assert fit["threshold"] == pytest.approx(6, rel=0.12)
    assert fit["slope"] == pytest.approx(2.5, rel=0.35)
    assert result.figures["n_trials"] == 1500
    if preset(name).cue.kind == "none":
        assert result.p_value is None
    else:
        assert result.figures["validity_rt_s"] == pytest.approx(0.05, abs=0.01)
    assert ("false_alarms" in result.tables) == (name == "thut2006")


@pytest.mark.parametrize("name", PRESETS)
def test_a_target_offers_no_answer_as_a_choice_only_where_guessing_is_unwanted(name):
    sent = markers.block_markers(preset(name), "calibration", 1, 0, 4)
    offered = {",none" in text for _, text in sent if text.startswith("target/")}
    assert offered == {name in WITHHOLDING}


def test_guessing_at_half_of_the_unseen_targets_halves_the_guess_rate():
    # 100 seen; of 200 unseen, 100 unanswered, 50 guessed correctly and 50 wrongly.
    correct, answered = np.arange(300) < 150, np.arange(300) < 200
    assert guess_rate(2, correct, answered) == 0.25


def test_a_false_alarm_is_a_press_for_the_cued_side_in_an_invalid_trial():
    result = behavior(session("thut2006", false_alarms=0.2), **QUICK)
    unseen = np.mean(2 ** -((np.array([2, 4, 6, 9, 12]) / 6) ** 2.5))
    assert result.figures["false_alarm_rate"] == pytest.approx(0.2 * unseen, abs=0.03)
    assert result.tables["false_alarms"]["n_trials"].sum() == pytest.approx(0.34 * 1500, abs=2)


def test_unspeeded_answers_are_tested_by_accuracy_alone():
    result = behavior(session("esparza2023", 300), **QUICK)
    assert result.p_value == result.figures["validity_accuracy_p_value"] > 1 / 200
    assert result.figures["validity_rt_p_value"] == 1 / 200
    assert any("unspeeded" in notice for notice in result.notices)


def test_the_indices_follow_the_cue_in_a_group_without_an_overall_bias(tmp_path):
    people = [session("thut2006", 300, seed, invalid_factor=1.6) for seed in range(4)]
    result = behavior(people, **QUICK)
    tests = result.tables["index_tests"].query("participant == 'group'").set_index("cue")
    assert (tests.loc["left", "index"] < 0).all() and (tests.loc["right", "index"] > 0).all()
    assert (tests.drop("all")["p_value"] == 1 / 200).all()
    assert (tests.loc["right − left", "p_value_across_participants"] < 0.05).all()
    # 50 ms over a mean of 425 ms, once in each direction, with a standard error of 0.015.
    assert tests.loc["right − left", "index"].iloc[0] == pytest.approx(2 * 50 / 425, abs=0.045)
    assert min(result.figures["rt_index_p_value"], result.figures["detection_index_p_value"]) > 0.01
    assert "Accuracy at attended" in result.write(tmp_path)[0].read_text("utf-8")
