"""`lateralization` and `behavior` on planted and shared data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bci.analysis import behavior, lateralization
from bci.core.errors import InputError
from tests.analysis.planted import NOTHING, POSNER, recorded

QUICK = {"n_permutations": 199}


@pytest.fixture(scope="module")
def attending():
    return recorded(200, POSNER, strength=2, index_rt_s=0.15, index_gain=1, bias=0.3, iaf_hz=11.0)


@pytest.fixture(scope="module")
def result(attending):
    return lateralization(attending, **QUICK)


def test_the_index_is_higher_after_right_cues_from_the_planted_onset(result):
    figures = result.figures
    assert result.p_value == figures["morlet_p_value"] == 1 / 200
    assert figures["cluster_p_value"] == 1 / 200
    assert figures["index_difference"] > 0.2
    assert figures["index_left_cue"] + figures["index_right_cue"] > 0, "the standing bias"
    assert 0.2 <= figures["cluster_start_s"] <= 0.55
    assert figures["iaf_hz"] == pytest.approx(11, abs=0.5)
    assert figures["median_split_accuracy"] > 0.7


def test_the_modulation_index_is_posterior_alpha_with_opposite_signs(result):
    assert result.figures["ami_left_percent"] > 5 and result.figures["ami_right_percent"] < -5
    channels = result.tables["ami_channels"].set_index("channel")["ami_percent"]
    assert channels.idxmax()[0] in "PO" and channels.idxmin()[0] in "PO"
    late = result.tables["ami_map"].query("hemisphere == 'left' and 0.6 < time_s < 2")
    assert late.groupby("frequency_hz")["ami_percent"].mean().idxmax() in (10, 12)


def test_an_index_toward_the_target_speeds_and_helps_the_answer(result):
    assert result.figures["quintile_rt_gain_s"] > 0.005
    assert result.figures["quintile_rt_p_value"] <= 0.01
    assert result.figures["quintile_pooled_detection_gain"] > 0
    rt_s = result.tables["quintiles"].set_index(["measure", "target_side", "quintile"])["mean"]
    assert rt_s["rt_s", "left", 1] < rt_s["rt_s", "left", 5]
    assert rt_s["rt_s", "right", 1] > rt_s["rt_s", "right", 5]


def test_a_validity_effect_alone_is_not_credited_to_the_index():
    person = recorded(200, POSNER, cap="openbci", strength=3, lapse_share=0, validity_rt_s=0.15)
    figures = lateralization(person, **QUICK).figures
    assert figures["quintile_pooled_rt_p_value"] <= 0.01 < 0.05 < figures["quintile_rt_p_value"]


def test_swapped_regions_turn_the_sign_and_the_summary_says_so(attending):
    result = lateralization(attending, left_roi=["PO8"], right_roi=["po7"], **QUICK)
    assert (
        result.figures["index_difference"] < -0.2 and "opposite to the predicted" in result.summary
    )


def test_holes_bad_channels_and_artefacts_cost_only_their_own_trials(attending, result):
    data = attending.data.copy()
    at = [round(cue.onset_s * attending.sfreq) for cue in attending.cues]
    po7, p5 = map(attending.channels.index, ("PO7", "P5"))
    data[np.random.default_rng(0).random(len(data)) < 0.01, po7] = np.nan
    data[:, p5] = 0
    data[at[3] + 50 : at[3] + 100] = np.nan
    data[at[7] + 50 : at[7] + 80, po7] += 2000
    spoilt = lateralization(replace(attending, data=data), **QUICK)
    lost = set(result.tables["trials"]["trial"]) - set(spoilt.tables["trials"]["trial"])
    assert {4, 8} <= lost and len(lost) <= 4
    assert any("P5 (flat)" in notice for notice in spoilt.notices)
    expected = result.figures["index_difference"]
    assert spoilt.figures["index_difference"] == pytest.approx(expected, rel=0.25)


def test_runs_at_different_rates_join_with_their_cues_in_place():
    runs = [recorded(30, POSNER, cap="openbci", sfreq=hz, strength=4) for hz in (128, 500.3)]
    trials = lateralization({"ann": runs}, **QUICK).tables["trials"]
    for _, run in trials.groupby((trials["trial"].diff() < 0).cumsum()):
        assert np.diff(run.groupby("side")["index"].mean())[0] > 0.2


@pytest.mark.usefixtures("blank_figures")
def test_a_group_is_tested_over_people_and_one_without_cues_is_left_out(tmp_path):
    people = [recorded(24, POSNER, seed=seed, cap="openbci", strength=4) for seed in range(6)]
    people.append(replace(people[0], name="resting", annotations=()))
    result = lateralization(people, **QUICK)
    assert result.figures["n_participants"] == 6
    assert result.figures["p_value_across_participants"] < 0.01
    assert "across the participants" in result.summary
    assert result.figures["cluster_p_value"] <= 2 / 64
    assert "No marker is a left or right cue" in result.left_out["resting"]
    assert "resting" in result.write(tmp_path)[0].read_text("utf-8")


def test_the_result_follows_the_seed_and_not_the_number_of_cores():
    person = recorded(40, POSNER, cap="muse", **NOTHING)
    one, two, other = (
        lateralization(person, n_jobs=jobs, seed=seed, **QUICK)
        for jobs, seed in ((1, 0), (2, 0), (1, 1))
    )
    assert one.figures == two.figures != other.figures
    assert one.p_value > 0.05 and "Topography" in one.left_out


def test_the_shared_attending_person_is_found_and_the_other_is_not(shared):
    assert lateralization(shared / "attention/p1_test.edf", n_permutations=499).p_value < 0.01
    absent = lateralization(shared / "attention/no_attention.edf", **QUICK)
    assert min(absent.p_value, absent.figures["cluster_p_value"]) > 0.05
    assert "No target" in absent.left_out["Index quintiles against reaction time"]


@pytest.fixture(scope="module")
def answers():
    design = POSNER | {"eases": (0.5, 0.75, 1, 1.5, 2)}
    return recorded(800, design, cap="muse", lapse_share=0, validity_rt_s=0.06, validity_gain=0.6)


def test_behavior_recovers_the_validity_effects_and_thresholds(answers):
    result = behavior(answers, **QUICK)
    assert result.p_value == result.figures["validity_accuracy_p_value"] == 1 / 200
    assert result.figures["validity_rt_s"] == pytest.approx(0.06, abs=0.012)
    thresholds = result.tables["psychometric"].set_index("targets")["threshold"]
    assert np.log(thresholds["invalid"] / thresholds["valid"]) == pytest.approx(0.6, abs=0.2)


def test_thuts_indices_are_negative_after_left_cues_and_follow_his_formulas(answers):
    tables = behavior(answers, **QUICK).tables
    indices = tables["indices"].set_index("cue")[["rt_index", "detection_index"]]
    assert (indices.loc["left"] < 0).all() and (indices.loc["right"] > 0).all()
    means = tables["trials"].query("cue == 'left'").groupby("target")[["rt_s", "correct"]].mean()
    expected = (
        (means.loc["left"] - means.loc["right"]) / means.mean() * pd.Series([1, -1], list(means))
    )
    np.testing.assert_allclose(indices.loc["left"], expected)


def test_behavior_of_a_group_is_also_tested_across_its_people():
    people = [recorded(60, POSNER, seed=seed, cap="muse", validity_rt_s=0.1) for seed in range(4)]
    figures = behavior(people, **QUICK).figures
    assert figures["n_participants"] == 4 and figures["p_value_across_participants"] < 0.05


def test_behavior_finds_nothing_where_nothing_is_planted():
    result = behavior(recorded(200, POSNER, cap="muse", **NOTHING), **QUICK)
    assert result.p_value > 0.05 and "fewer than three" in result.left_out["Psychometric functions"]


@pytest.mark.usefixtures("blank_figures")
def test_behavior_without_invalid_cues_still_describes_performance(tmp_path):
    result = behavior(recorded(30, POSNER | {"valid_share": 1}, cap="muse"), **QUICK)
    assert result.p_value is None and "0 invalidly" in result.left_out["Validity effects"]
    assert 0.3 < result.figures["rt_s"] < 0.6
    assert "No validity effect can be tested" in result.write(tmp_path)[0].read_text("utf-8")


def test_behavior_without_targets_lists_the_markers_found():
    with pytest.raises(InputError, match=r"Markers found: cue/left, cue/right.*--targets"):
        behavior(recorded(10, {}, cap="muse"))
