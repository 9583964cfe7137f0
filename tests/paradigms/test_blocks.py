"""Whole blocks in one real window, with real key presses, clicks and LSL."""

import json

import pytest

from bci.core.markers.names import fields_of
from bci.streams.outlets import text_outlet
from paradigms.plan.trials import plan_block
from tests.paradigms.driver import Task, quick, read_table
from tests.support import wait_until


@pytest.fixture(scope="module")
def task(xvfb, tmp_path_factory):
    settings = quick(
        response={"timeout_s": 0.0},
        feedback={"wait_s": 30.0, "max_repeats": 0.3},
        session={
            "baseline_s": 600.0,
            "rest_s": 0.3,
            "break_every_trials": 5,
            "break_s": 0.1,
            "free_answers": ("Non", "Oui"),
        },
    )
    with Task(settings, tmp_path_factory.mktemp("task"), xvfb) as running:
        running.ready()
        yield running


def connected(name):
    outlet = text_outlet(name)
    assert outlet.wait_for_consumers(30)
    return outlet


def answer(task, right=True):
    clockwise = fields_of(task.marker("target/")[0])["answer"] == "cw"
    task.press("Right" if clockwise == right else "Left")


def test_a_flip_that_does_not_wait_is_named(task):
    assert task.events[0]["refresh_hz"] is None
    assert "timed by the clock" in task.events[0]["warnings"][0]


def test_keys_and_clicks_answer_and_each_trial_is_on_disk_at_once(task, tmp_path):
    task.send("block", kind="practice", seed=4, trials=4, table=str(tmp_path / "b.tsv"))
    task.event("waiting")
    task.press("space")
    actions = [("key", "x", "Left"), ("key", "Right"), ("click", "1"), ("click", "3")]
    plan, names = plan_block(task.settings, "practice", 1, 4, 4), ["ccw", "cw", "ccw", "cw"]
    for i, (trial, action, name) in enumerate(zip(plan, actions, names, strict=True)):
        cue, cued = task.marker("cue/")
        _, shown = task.marker("target/")
        task.xdotool(*action)
        response, pressed = task.marker("response/")
        correct = int(name == trial.answer)
        assert (cue, response) == (f"cue/{trial.cue}", f"response/{name}/correct={correct}")
        assert task.marker("feedback/")[0] == f"feedback/answer/correct={correct}"
        assert shown - cued >= 0.2
        assert task.event("progress")["done"] == i + 1
        row = read_table(tmp_path / "b.tsv")[i]
        assert (row["response"], row["level"]) == (name, "0.4")
        assert float(row["rt_s"]) == pytest.approx(pressed - shown, abs=1e-4)
        assert float(row["cue_stamp"]) == pytest.approx(cued, abs=1e-5)
    expected = sum(t.answer == name for t, name in zip(plan, names, strict=True)) / 4
    assert task.event("done")["accuracy"] == expected


def test_buttons_answer_and_levels_carry_over_a_break_and_to_the_next_block(task):
    buttons, shown = connected("bci-buttons"), []
    task.start("calibration", trials=6, levels={"level": 0.3})
    for i in range(6):
        if i == 5:
            task.marker("block/pause")
            assert task.event("waiting")["for"] == "break"
            task.xdotool("click", "1")
            task.marker("block/resume")
        target = fields_of(task.marker("target/")[0])
        shown.append(float(target["level"]))
        buttons.push_sample([b"\xff nonsense"])
        buttons.push_sample([target["answer"]])
    n_valid = sum(trial.valid for trial in plan_block(task.settings, "calibration", 1, 0, 6))
    assert shown[0] == 0.3
    assert task.event("done")["levels"] == {"level": pytest.approx(0.3 * 10 ** (-0.05 * n_valid))}


def test_online_trials_go_on_without_a_decoder(task):
    task.start("online", trials=1)
    answer(task, right=False)
    assert task.marker("feedback/")[0] == "feedback/none"
    assert "No result came" in task.event("warning")["text"]
    assert task.event("done")["accuracy"] == 0


def test_a_bare_command_gives_feedback(task):
    commands = connected("bci-commands")
    task.start("online", trials=1)
    side = task.marker("cue/")[0].removeprefix("cue/")
    commands.push_sample([side])
    answer(task)
    assert task.marker("feedback/")[0] == f"feedback/{side}/correct=1"
    task.event("done")


def test_results_give_feedback_and_a_saccade_is_repeated_up_to_a_limit(task, tmp_path):
    trials = connected("bci-trials")
    task.start("online", trials=3, table=str(tmp_path / "b.tsv"))
    cues = []
    for command, saccade in (("left", True), ("left", False), (None, False), ("left", True)):
        cue, stamp = task.marker("cue/")
        cues.append(cue)
        for junk in ("[]", "{", json.dumps({"stamp": stamp - 5, "command": "right"})):
            trials.push_sample([junk])
        trials.push_sample([json.dumps({"stamp": stamp, "command": command, "saccade": saccade})])
        answer(task)
        expected = f"left/correct={int(cue == 'cue/left')}" if command else "none"
        assert task.marker("feedback/")[0] == f"feedback/{'saccade' if saccade else expected}"
    done, rows = task.event("done"), read_table(tmp_path / "b.tsv")
    assert (done["n_trials"], done["n_repeats"]) == (3, 1)
    assert [(row["saccade"], row["repeated"]) for row in rows] == [
        *zip("1001", "1000", strict=True)
    ]
    planned = [f"cue/{trial.cue}" for trial in plan_block(task.settings, "online", 1, 0, 3)]
    assert sorted(cues[1:]) == sorted(planned)


def test_a_free_choice_answers_its_question(task, tmp_path):
    trials = connected("bci-trials")
    task.start("free", trials=1, table=str(tmp_path / "b.tsv"))
    cue, stamp = task.marker("cue/")
    trials.push_sample([json.dumps({"stamp": stamp, "command": "right", "p_right": 0.9})])
    assert (cue, task.marker("")[0]) == ("cue/free", "feedback/right")
    task.event("done")
    (row,) = read_table(tmp_path / "b.tsv")
    assert (row["question"], row["choice"], row["p_right"]) == (
        "Are you sitting down?",
        "Oui",
        "0.9",
    )


def test_a_pause_repeats_an_unanswered_trial_and_an_abort_closes_the_markers(task):
    task.start("calibration", trials=3)
    task.marker("target/")
    task.send("pause")
    after = [task.marker("")[0] for _ in range(4)]
    assert after == ["response/none/correct=0", "trial/repeat", "trial/end", "block/pause"]
    assert task.event("paused")["by"] == "operator"
    task.send("resume")
    task.marker("block/resume")
    task.marker("target/")
    task.send("abort")
    after = [task.marker("")[0] for _ in range(3)]
    assert after == ["trial/abort", "trial/end", "block/calibration/end"]
    assert task.event("done")["aborted"]


def test_escape_pauses_and_escape_again_aborts(task):
    task.start("baseline")
    for then in ("space", "Escape"):
        task.press("Escape")
        assert task.event("paused")["by"] == "keyboard"
        task.press(then)
        task.marker("block/resume" if then == "space" else "block/baseline/end")
    assert task.event("done")["aborted"]


def test_rest_lasts_its_time(task):
    task.start("rest")
    _, end = task.marker("block/rest/end")
    assert end - task.markers[-2][1] >= 0.3
    assert not task.event("done")["aborted"]


def test_a_wrong_order_is_refused_and_the_process_goes_on(task):
    task.process.stdin.write("not json\n")
    task.send("block", kind="lunch")
    task.start("baseline")
    task.send("block", kind="rest")
    task.send("abort")
    task.event("done")
    errors = [event for event in task.events if event["event"] == "error"]
    for error, named in zip(errors, ("Invalid JSON", "kind", "A block is running"), strict=True):
        assert named in error["text"]
        assert not error["fatal"]
    assert "'rest', 'baseline', 'practice'" in errors[1]["text"]


def test_a_message_is_shown(task):
    task.start("baseline")
    task.send("message", text="<b>WWWWWWWWWW</b> " * 40)
    task.send("abort")
    task.event("done")
    assert wait_until(lambda: (task.screenshot()[:360, :640, 0] < 100).sum() > 10_000)
