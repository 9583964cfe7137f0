import subprocess
import sys
from collections import Counter
from itertools import groupby

import numpy as np
import pytest

from bci.core.markers.names import cue_of, fields_of, side_of
from paradigms.plan.instructions import tones_hz
from paradigms.plan.markers import block_markers
from paradigms.plan.trials import plan_block, requeued, session_blocks
from paradigms.settings.toml import PRESETS, changed, parse_settings, preset


def longest(trials):
    return max(len(list(run)) for _, run in groupby(side_of(trial.cue) for trial in trials))


def test_the_plan_needs_no_psychopy_and_no_lsl():
    code = "import sys, paradigms.settings.toml, paradigms.plan.markers; "
    code += "sys.exit(bool({'psychopy', 'pyglet', 'pylsl'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_seed_and_the_block_decide_the_plan():
    plan = plan_block(preset(), "calibration", 1, 5)
    assert plan == plan_block(preset(), "calibration", 1, 5)
    for other in (("calibration", 2, 5), ("calibration", 1, 6), ("online", 1, 5, 40)):
        assert [t.cue for t in plan] != [t.cue for t in plan_block(preset(), *other)]


@pytest.mark.parametrize("name", ["bci", "foster2017-cueing", "foster2017-search"])
@pytest.mark.parametrize("max_run", [2, 4])
def test_any_block_is_balanced_and_has_no_long_run(name, max_run):
    settings = changed(preset(name), cue={"max_run": max_run})
    for n in range(8, 90):
        plan = plan_block(settings, "calibration", 1, n, n)
        counts = Counter(trial.cue for trial in plan)
        assert (len(plan), len(counts)) == (n, 2 if name == "bci" else 8)
        assert max(counts.values()) - min(counts.values()) <= 1
        assert longest(plan) <= max_run


def test_no_position_in_a_block_favours_a_side():
    plans = [plan_block(preset(), "online", 1, seed, 11) for seed in range(400)]
    right = np.mean([[trial.cue == "right" for trial in plan] for plan in plans], axis=0)
    assert np.abs(right - 0.5).max() < 0.1  # four standard errors


@pytest.mark.parametrize(
    ("name", "validity", "hold_s"),
    [
        ("bci", 0.8, (2.6, 3.0)),
        ("thut2006", 0.66, (2.56, 2.56)),
        ("esparza2023", 0.75, (1.5, 2.5)),
        ("foster2017-cueing", 0.875, (1.25, 1.25)),
        ("vanes", 0.8, (1.3, 2.3)),
    ],
)
def test_validity_and_hold_are_the_papers_for_every_cue(name, validity, hold_s):
    plan = plan_block(preset(name), "calibration", 1, 0, 400)
    for cue in {trial.cue for trial in plan}:
        valid = [trial.valid for trial in plan if trial.cue == cue]
        assert sum(valid) == pytest.approx(validity * len(valid), abs=1)
    holds = [trial.hold_s for trial in plan]
    assert (min(holds), max(holds)) == pytest.approx(hold_s, abs=0.02)
    assert all(trial.valid for trial in plan_block(preset(name), "titration", 1, 0))


def test_the_answer_tells_nothing_about_the_cue():
    plan = plan_block(parse_settings("format = 1"), "calibration", 1, 3)
    cells = Counter((trial.cue, trial.answer) for trial in plan if trial.valid)
    assert list(cells.values()) == [8] * 4


def test_gratings_and_their_durations_are_counterbalanced():
    plan = plan_block(preset("vanes"), "calibration", 1, 0, 400)
    assert Counter(trial.hold_s for trial in plan) == {1.3: 40, 1.8: 320, 2.3: 40}
    cells = Counter((t.cue, t.gratings, t.answer) for t in plan if t.valid and t.hold_s == 1.8)
    assert list(cells.values()) == [16] * 16


def test_an_odd_seed_swaps_what_is_counterbalanced():
    search = preset("foster2017-search")
    for seed, order in ((0, ["easy", "hard", "easy"]), (1, ["hard", "easy", "hard"])):
        assert [plan_block(search, "calibration", n, seed)[0].condition for n in (1, 2, 3)] == order
        assert plan_block(search, "practice", 1, seed)[0].condition == "easy"
    assert [tones_hz(preset("esparza2023"), seed)["left"] for seed in (0, 1)] == [500, 2000]
    assert [tones_hz(preset("thut2006"), seed)["left"] for seed in (0, 1)] == [100, 100]


def test_questions_go_on_from_block_to_block():
    settings = changed(preset(), session={"questions": ("a", "b", "c"), "free_trials": 2})
    asked = [t.question for number in (1, 2) for t in plan_block(settings, "free", number, 0)]
    assert asked == ["a", "b", "c", "a"]


def test_a_repeat_comes_later_and_makes_no_long_run():
    for seed in range(50):
        plan = plan_block(preset(), "calibration", 1, seed)
        queue = requeued(plan[:10], plan[10:], 4)
        assert Counter(queue) == Counter(plan[9:])
        assert queue[0] == plan[10]
        assert longest(plan[:10] + queue) <= 4


def test_steps_without_blocks_are_left_out():
    steps = {"rest_s": 0.0, "practice_blocks": 0, "calibration_blocks": 2, "online_blocks": 1}
    settings = changed(parse_settings("format = 1"), session=steps, titration={"method": "none"})
    expected = [("baseline", 1), ("calibration", 1), ("calibration", 2), ("online", 1), ("free", 1)]
    assert session_blocks(settings) == expected


@pytest.mark.parametrize("name", PRESETS)
def test_a_blocks_markers_follow_its_plan(name):
    settings = preset(name)
    plan, markers = (make(settings, "calibration", 1, 2) for make in (plan_block, block_markers))
    cues = [marker for marker in markers if cue_of(marker.text, {})]
    targets = [marker for marker in markers if marker.text.startswith("target/")]
    assert (markers[0].text, markers[-1].text) == (
        "block/calibration/start",
        "block/calibration/end",
    )
    assert [m.time_s for m in markers] == sorted(m.time_s for m in markers)
    for trial, cue, target in zip(plan, cues, targets, strict=True):
        assert cue_of(cue.text, {}) == trial.cue
        assert target.time_s - cue.time_s == pytest.approx(trial.hold_s)
        assert fields_of(target.text)["answer"] in fields_of(target.text)["choices"].split(",")


def test_rest_is_two_markers():
    markers = [(m.time_s, m.text) for m in block_markers(preset(), "rest", 1, 0)]
    assert markers == [(0, "block/rest/start"), (60, "block/rest/end")]
