"""How the stimulus process starts and ends."""

import json
import signal

import pytest

from bci.streams.outlets import text_outlet
from paradigms.settings.toml import changed, preset
from tests.paradigms.driver import Task, quick, read_table


@pytest.mark.parametrize(
    ("tables", "screenless", "named"),
    [
        ({}, True, "no screen"),
        ({"window": {"screen": 3}}, False, "window.screen is 3"),
        ({"monitor": {"distance_cm": 200.0}}, False, "They fit at 1"),
        ({"cue": {"kind": "tone", "sound_device": "no such card"}}, False, 'kind = "symbol"'),
    ],
)
def test_what_cannot_run_is_one_clear_error(xvfb, tmp_path, tables, screenless, named):
    with Task(changed(preset(), **tables), tmp_path, "" if screenless else xvfb) as task:
        error = task.event("error")
        assert task.process.wait(30) == 2
    assert task.events == [error]
    assert error["fatal"]
    assert named in error["text"]


def test_an_unattended_block_runs_alone_and_closing_the_pipe_ends_the_process(xvfb, tmp_path):
    settings = quick(
        session={"auto_advance": True},
        timing={"self_paced": True},
        response={"timeout_s": 0.05, "prompt": True, "buttons": False},
        feedback={"repeat_saccades": False, "wait_s": 30.0},
        monitor={"display_offset_ms": 200.0},
    )
    with Task(settings, tmp_path, xvfb) as task:
        task.ready()
        buttons, trials = text_outlet("bci-buttons"), text_outlet("bci-trials")
        assert trials.wait_for_consumers(30)
        task.process.send_signal(signal.SIGINT)
        task.start("calibration", trials=500, table=str(tmp_path / "b.tsv"))
        started = task.markers[-1][1]
        # The trial's flip follows the block's marker, and its light is 200 ms later still.
        assert task.marker("trial/start")[1] - started >= 0.2
        trials.push_sample([json.dumps({"stamp": task.marker("cue/")[1], "saccade": True})])
        assert task.marker("response/")[0] == "response/none/correct=0"
        task.event("progress")
        assert not buttons.have_consumers()
        task.process.stdin.close()
        task.marker("block/calibration/end")
        assert task.event("done")["aborted"]
        assert task.process.wait(30) == 0
    row = read_table(tmp_path / "b.tsv")[0]
    assert (row["response"], row["saccade"], row["repeated"]) == ("n/a", "1", "0")
    stamps = [stamp for _, stamp in task.markers]
    assert stamps == sorted(stamps)


def test_feedback_comes_from_the_named_decoder_though_another_is_newer(xvfb, tmp_path):
    settings = quick(response={"timeout_s": 0.05}, feedback={"wait_s": 30.0})
    own, other = text_outlet("bci-trials"), text_outlet("bci-trials")
    with Task(settings, tmp_path, xvfb, own.get_info().source_id()) as task:
        task.ready()
        assert own.wait_for_consumers(30)
        task.start("online", trials=1)
        stamp = task.marker("cue/")[1]
        for outlet, side in ((other, "right"), (own, "left")):
            outlet.push_sample([json.dumps({"stamp": stamp, "command": side})])
        assert task.marker("feedback/")[0].startswith("feedback/left/")
        assert not other.have_consumers()
