"""What can pass for attention in `lateralization`, and Thut et al.'s measures, on plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest

from bci.analysis import behavior, lateralization
from bci.core.errors import InputError
from bci.recordings.spans import marked_span
from tests.analysis import posner
from tests.analysis.posner import TARGET_S, cue_times, markers, recording, rows, shuffled_sides

QUICK = {"n_permutations": 199, "iaf_hz": 10, "n_jobs": 1}
ATTENDING_S = (0.3, TARGET_S)


def experiment(drop_s=(0, 0), n_each=30):
    rng = np.random.default_rng(0)
    sides = shuffled_sides(rng, n_each, n_each)
    return sides, posner.signal(rng, sides, drop_s)


def noticed(result, words):
    return any(words in notice for notice in result.notices)


@pytest.fixture(scope="module")
def after_targets():
    return experiment((TARGET_S + 0.1, TARGET_S + 1))


def test_a_response_to_the_target_enters_neither_the_window_nor_the_pretarget_index(after_targets):
    sides, data = after_targets
    result = lateralization(recording(markers(sides), data), **QUICK)
    assert result.tables["participants"]["window_end_s"].item() == TARGET_S
    assert abs(result.figures["index_difference"]) < 0.06 and not result.figures["confounds"]
    pretarget = result.tables["trials"].groupby("side")["pretarget_index"].mean()
    assert abs(pretarget["right"] - pretarget["left"]) < 0.1


@pytest.mark.parametrize("named", [True, False], ids=["--window", "--events alone"])
def test_a_target_inside_the_window_qualifies_the_summary(after_targets, named):
    sides, data = after_targets
    codes = markers(sides, {"left": "1", "right": "2"}, {"left": "11", "right": "12"})
    run = recording(
        markers(sides) if named else codes, data, events={"left": ["1"], "right": ["2"]}
    )
    result = lateralization(run, window_s=(0.5, 2.5) if named else None, **QUICK)
    assert result.p_value < 0.05 and noticed(result, "falls inside the window")
    assert result.summary.startswith("Possibly confounded by a target inside the window")
    assert "attention predicts" not in result.summary


def test_a_gain_that_changes_between_unbalanced_runs_is_no_effect():
    found = []
    for rng in map(np.random.default_rng, range(4)):
        runs = []
        for n_right, gain in ((10, 1), (30, 2)):
            sides = shuffled_sides(rng, 40 - n_right, n_right)
            data = posner.signal(rng, sides) * [1, gain, 1, 1]
            runs.append(recording(markers(sides), data, name=f"gain {gain}"))
        found.append(lateralization({"ann": runs}, **QUICK).figures)
    assert sum((figures["cluster_p_value"] or 1) <= 0.05 for figures in found) <= 1
    # Pooled over the runs, these would be 0.33, 0.75 and 23.
    assert max(abs(figures["index_difference"]) for figures in found) < 0.07
    assert max(figures["median_split_accuracy"] for figures in found) < 0.65
    assert max(abs(figures["ami_right_percent"]) for figures in found) < 7


def test_runs_with_one_cue_each_are_refused():
    rng = np.random.default_rng(0)
    cues = (["left"] * 8, ["right"] * 8)
    runs = [recording(markers(sides), posner.signal(rng, sides), name=sides[0]) for sides in cues]
    with pytest.raises(InputError, match="No run holds both left and right cues"):
        lateralization({"ann": runs}, **QUICK)


@pytest.mark.usefixtures("blank_figures")
def test_cues_in_two_blocks_with_drift_qualify_the_summary(tmp_path):
    sides = ["left"] * 30 + ["right"] * 30
    data = posner.signal(np.random.default_rng(0), sides)
    data[:, 1] *= np.linspace(1, 1.5, len(data))
    result = lateralization(recording(markers(sides), data), **QUICK)
    assert result.p_value < 0.05 and noticed(result, "The cues come in blocks")
    assert result.figures["confounds"] == ["cues in blocks"]
    first_section = result.write(tmp_path)[0].read_text("utf-8").split("<h2>")[1]
    assert first_section.startswith("Possible confounds") and "come in blocks" in first_section
    assert "cues in blocks" in result.summary and "attention predicts" not in result.summary


@pytest.mark.usefixtures("blank_figures")
def test_the_checks_see_trials_that_are_left_out_and_head_the_report(tmp_path):
    sides, data = experiment(ATTENDING_S)
    for side, cue_s in list(zip(sides, cue_times(60), strict=True))[::3]:
        data[rows(cue_s + 0.4, cue_s + 2), 3] += 250 if side == "right" else -250
    result = lateralization(recording(markers(sides), data), **QUICK)
    assert len(result.tables["trials"]) == 40 and result.figures["confounds"] == ["eye movements"]
    states = {name: check["state"] for name, check in result.figures["checks"].items()}
    assert (states["eyes"], states["hands"], states["target"]) == (
        "failed",
        "not-checked",
        "passed",
    )
    assert "looks toward the cue" in result.write(tmp_path)[0].read_text("utf-8").split("<h2>")[0]


def test_trials_with_saccades_are_left_out_and_counted():
    sides, data = experiment(n_each=60)
    moved = np.random.default_rng(1).choice(120, 32, replace=False)
    for trial, cue_s in zip(moved, cue_times(120)[moved], strict=True):
        data[rows(cue_s + 0.4, cue_s + 1.5), 3] += 320 if sides[trial] == "right" else -320
    result = lateralization(recording(markers(sides), data), **QUICK)
    assert set(range(120)) - set(result.tables["trials"]["trial"] - 1) == set(moved)
    assert noticed(result, "32 of 120 trials are left out: a saccade, seen in HEOG")


def test_aborted_trials_and_spans_marked_bad_are_left_out_and_counted():
    sides, data = experiment(n_each=10)
    cues_s = cue_times(20)
    stops = [(cues_s[2] + 1, "trial/abort"), (cues_s[5] + 2, "trial/repeat")]
    span = marked_span("BAD_move", cues_s[8] + 1, 0.2, posner.SFREQ)
    run = replace(recording(sorted(markers(sides, target=None) + stops), data), spans=(span,))
    result = lateralization(run, **QUICK)
    assert set(range(20)) - set(result.tables["trials"]["trial"] - 1) == {2, 5, 8}
    assert noticed(result, "2 of 20 trials are left out: aborted or repeated")
    assert noticed(result, "1 of 18 trials are left out: a span marked bad")


@pytest.mark.parametrize("analysis", [lateralization, behavior])
def test_a_session_of_practice_alone_is_refused_for_that_reason(analysis):
    sides, data = experiment(n_each=6)
    with pytest.raises(InputError, match="All 12 trials are practice"):
        analysis(recording([(0, "block/practice/start"), *markers(sides)], data))


@pytest.fixture(scope="module")
def attending():
    sides, data = experiment(ATTENDING_S)
    return lateralization(recording(markers(sides), data), **QUICK)


def test_alpha_falls_from_baseline_only_opposite_the_cue(attending):
    tests = attending.tables["baseline"].set_index(["cue", "hemisphere"])
    # Half the amplitude goes for 1.3 s of the 1.6 s.
    for cue, opposite in (("left", "right"), ("right", "left")):
        assert tests.loc[(cue, opposite), "change_percent"] == pytest.approx(-40, abs=5)
        assert tests.loc[(cue, opposite), "p_value"] == 1 / 200
        assert abs(tests.loc[(cue, cue), "change_percent"]) < 6
    assert attending.figures["contralateral_change_left_cue_percent"] == pytest.approx(-40, abs=5)
    assert "as attention predicts" in attending.summary


def test_the_index_parts_after_the_cue_and_most_before_the_target(attending):
    difference = attending.tables["interval_tests"].set_index("interval")["difference"]
    # Amplitudes of 1 and ½ give an index of ± ⅔, for 0.5 s of the first 0.8 s and all the second.
    assert difference.tolist() == pytest.approx([0, 4 / 3 * 5 / 8, 4 / 3], abs=0.13)


@pytest.mark.usefixtures("blank_figures")
def test_every_electrode_has_its_own_time_course(attending, tmp_path):
    course = attending.tables["channel_time_course"].query("0.5 < time_s < 1.4")
    alpha = course.pivot_table("alpha_uv", "channel", "cue")
    ratios = (alpha["left"] / alpha["right"]).to_dict()
    assert ratios == pytest.approx({"PO7": 2, "PO8": 0.5, "Pz": 1}, rel=0.12)
    assert alpha.loc["PO7", "left"] == pytest.approx(10 * 2 / np.pi, rel=0.1)
    assert "Alpha at every electrode" in attending.write(tmp_path)[0].read_text("utf-8")


def test_ica_lowers_blinks_and_keeps_the_effect():
    rng = np.random.default_rng(0)
    channels = ("PO7", "PO8", "Fp1", "Fp2", "F7", "F8", "C3", "C4", "Cz", "Pz")
    sides = shuffled_sides(rng, 15, 15)
    data = posner.signal(rng, sides, ATTENDING_S, n_channels=10)
    blink = np.outer(150 * np.hanning(20), [0.05, 0.05, 1, 1, 0.5, 0.5, 0.2, 0.2, 0.2, 0.1])
    for cue_s in cue_times(30):
        data[rows(cue_s + 2.2, cue_s + 2.4)] += blink
    run = recording(markers(sides), data, channels)
    plain, cleaned = (lateralization(run, ica=ica, **QUICK) for ica in (False, True))
    before, after = (
        r.tables["channel_time_course"].query("channel == 'Fp1' and 2.2 < time_s < 2.4")["alpha_uv"]
        for r in (plain, cleaned)
    )
    assert after.max() < before.max() / 3
    expected = plain.figures["index_difference"]
    assert cleaned.figures["index_difference"] == pytest.approx(expected, rel=0.2)
