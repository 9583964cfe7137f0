"""The task beside another window under Openbox, with real clicks and keys."""

import os
import signal
import subprocess
import sys
import time
from unittest.mock import Mock

import numpy as np
import pytest

from bci.core.markers.names import fields_of
from bci.session.stimulus import StimulusProcess
from bci.streams.lsl import local_clock
from bci.streams.outlets import text_outlet
from paradigms.plan.trials import plan_block
from paradigms.screen.window import TITLE
from paradigms.settings.toml import changed, preset, settings_text
from tests.desktop import MONITORS, two_monitors
from tests.paradigms.driver import Task, quick, read_table
from tests.support import wait_until

#: Stands in for the console. It prints what is typed and clicked, and grabs the keyboard on "g".
CONSOLE = """
from PyQt6.QtWidgets import QApplication, QPushButton
class Console(QPushButton):
    def keyPressEvent(self, event):
        print(event.text(), end="", flush=True)
        {"g": self.grabKeyboard, "u": self.releaseKeyboard}.get(event.text(), str)()
application = QApplication([])
console = Console(windowTitle="console")
console.clicked.connect(lambda: print("!", end="", flush=True))
console.setGeometry(800, 450, 300, 200)
console.show()
application.exec()
"""


class Lab:
    def __init__(self, desktop, task, typed):
        self.desktop, self.task, self.typed = desktop, task, typed
        self.window, self.console = desktop.window(TITLE), desktop.window("console")

    def click_console(self):
        self.desktop.click(50, 50, self.console)

    def type_note(self, text):
        self.click_console()
        time.sleep(0.3)
        self.desktop.type(text)
        wait_until(lambda: self.typed.read_text().endswith(text), 10)

    def answer(self):
        clockwise = fields_of(self.task.marker("target/")[0])["answer"] == "cw"
        self.desktop.press("Right" if clockwise else "Left")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    settings = quick(response={"timeout_s": 0.0, "buttons": False}, window={"screen": 1})
    with (
        two_monitors() as desktop,
        (folder / "typed").open("w") as typed,
        subprocess.Popen([sys.executable, "-c", CONSOLE], env=desktop.env, stdout=typed) as console,
    ):
        try:
            with Task(settings, folder, desktop.display) as task:
                task.ready()
                yield Lab(desktop, task, folder / "typed")
        finally:
            console.terminate()


def test_a_window_opens_on_the_screen_asked_for(lab):
    assert 1366 <= lab.desktop.geometry(lab.window)[0] < 1400


def test_a_click_in_the_console_repeats_the_trial_and_scores_nothing(lab, tmp_path):
    task = lab.task
    lab.type_note("before")
    task.start("titration", trials=2, table=str(tmp_path / "b.tsv"))
    task.marker("target/")
    # A slow click, which the console's button would drop if the keyboard went back too early.
    lab.desktop.run("xdotool", "mousedown", 1, "sleep", 0.4, "mouseup", 1)
    assert [task.marker("")[0] for _ in range(2)] == ["trial/repeat", "trial/end"]
    assert task.event("progress")["levels"] == {}
    assert "will be repeated. The task has it again." in task.event("warning")["text"]
    wait_until(lambda: lab.typed.read_text().endswith("before!"), 10)
    lab.answer()
    assert task.event("progress")["levels"]["level"] < 0.4
    lab.answer()
    done, rows = task.event("done"), read_table(tmp_path / "b.tsv")
    assert (done["n_trials"], done["n_repeats"], done["accuracy"]) == (2, 1, 1)
    assert [(row["lost_keyboard"], row["repeated"], row["correct"]) for row in rows] == [
        ("1", "1", "n/a"),
        ("0", "0", "1"),
        ("0", "0", "1"),
    ]
    assert rows[1]["level"] == "0.4"
    planned = plan_block(task.settings, "titration", 1, 0, 2)
    assert sorted(row["cue"] for row in rows[1:]) == sorted(trial.cue for trial in planned)
    lab.type_note("after")


def test_the_operator_types_in_a_pause_and_the_keyboard_comes_back(lab):
    lab.task.start("calibration", trials=1)
    lab.task.marker("target/")
    lab.task.send("pause")
    lab.task.event("paused")
    lab.type_note("note")
    lab.task.send("resume")
    lab.answer()
    assert lab.task.event("done")["accuracy"] == 1


def test_a_keyboard_that_cannot_be_had_pauses_the_block(lab):
    task = lab.task
    lab.type_note("g")
    task.start("calibration", trials=1)
    task.event("paused")
    assert "cannot get the keyboard focus, so the block is paused" in task.events[-2]["text"]
    lab.desktop.press("u")
    lab.desktop.click(50, 50, lab.window)
    lab.answer()
    done = task.event("done")
    assert (done["n_repeats"], done["accuracy"]) == (0, 1)


def test_a_key_keeps_its_time_while_the_task_is_held_up(lab):
    task = lab.task
    task.start("calibration", trials=1)
    task.marker("target/")
    task.process.send_signal(signal.SIGSTOP)
    try:
        before = local_clock()
        lab.desktop.press("Left")
        after = local_clock()
        time.sleep(0.5)
    finally:
        task.process.send_signal(signal.SIGCONT)
    assert before - 0.01 < task.marker("response/")[1] < after + 0.01
    task.event("done")


def test_unattended_on_a_full_second_screen(desktop, tmp_path):
    settings = quick(
        session={"auto_advance": True},
        response={"timeout_s": 0.0},
        window={"screen": 1, "full_screen": True},
    )
    with (
        subprocess.Popen(
            [sys.executable, "-c", CONSOLE], env=desktop.env, stdout=subprocess.DEVNULL
        ) as console,
        Task(settings, tmp_path, desktop.display) as task,
    ):
        try:
            task.ready()
            lab = Lab(desktop, task, None)
            assert desktop.geometry(lab.window) == MONITORS[1]

            # Losing the keyboard again and again ends the block.
            task.start("calibration", trials=1)
            for _ in range(3):
                task.marker("target/")
                lab.click_console()
            done = task.event("done")
            assert (done["aborted"], done["n_repeats"], done["accuracy"]) == (True, 3, None)

            # Once a button box has answered, the operator may have the keyboard.
            buttons = text_outlet("bci-buttons")
            assert buttons.wait_for_consumers(30)
            task.start("calibration", trials=3)
            for i in range(3):
                answer = fields_of(task.marker("target/")[0])["answer"]
                if i == 1:
                    lab.click_console()
                    wait_until(lambda: desktop.active() == lab.console, 10)
                buttons.push_sample([answer])
            done = task.event("done")
            assert (done["n_repeats"], done["accuracy"], desktop.active()) == (0, 1, lab.console)
        finally:
            console.terminate()


def test_a_full_only_screen_leaves_the_pointer_free_and_silence_is_reported(xvfb, tmp_path):
    settings = quick(response={"timeout_s": 0.05}, window={"full_screen": True})
    grab = (
        "from Xlib import X, display; root = display.Display().screen().root;"
        "print(root.grab_pointer(0, 0, 1, 1, 0, 0, 0) == X.GrabSuccess)"
    )
    pytest.importorskip("Xlib")
    with Task(settings, tmp_path, xvfb) as task:
        task.ready()
        task.start("calibration", trials=3)
        assert task.event("done")["n_repeats"] == 0
        assert "3 trials in a row had no response" in task.events[-2]["text"]
        env = os.environ | {"DISPLAY": xvfb}
        assert subprocess.check_output([sys.executable, "-c", grab], env=env).strip() == b"True"


def test_a_full_screen_that_the_window_manager_misplaces_is_moved(tmp_path):
    rules = tmp_path / "rc.xml"
    rules.write_text(
        '<openbox_config xmlns="http://openbox.org/3.4/rc"><applications><application class="*">'
        '<position force="yes"><x>0</x><y>0</y><monitor>1</monitor></position>'
        "</application></applications></openbox_config>"
    )
    settings = quick(response={"timeout_s": 0.0}, window={"screen": 1, "full_screen": True})
    with (
        two_monitors(("openbox", "--sm-disable", "--config-file", rules)) as desktop,
        Task(settings, tmp_path, desktop.display) as task,
    ):
        assert "could not" not in str(task.ready()["warnings"])
        task.start("calibration", trials=1)
        task.marker("target/")
        assert desktop.geometry(desktop.active()) == MONITORS[1]
        desktop.press("Left")
        assert task.event("done")["n_repeats"] == 0


def test_closing_the_window_is_said_plainly(desktop, tmp_path, monkeypatch):
    monkeypatch.setenv("DISPLAY", desktop.display)
    (tmp_path / "s.toml").write_text(settings_text(quick()), encoding="utf-8")
    stimulus = StimulusProcess(Mock(settings=tmp_path / "s.toml"), Mock(status=Mock(outputs={})))
    try:
        wait_until(lambda: not stimulus.listen() and stimulus.ready)
        desktop.close(desktop.window(TITLE))
        death = wait_until(lambda: not stimulus.listen() and stimulus.death)
    finally:
        stimulus.close()
    assert stimulus.closed
    assert death.startswith("The task's window was closed.")


def test_the_test_picture_has_a_true_bar_and_ends_on_a_key(desktop, tmp_path):
    settings = changed(preset(), window={"screen": 1}, monitor={"width_cm": 40.0})
    with Task(settings, tmp_path, desktop.display, "--test-picture") as task:
        window = desktop.window(TITLE)

        def bar_px():
            row = np.asarray(desktop.screenshot(tmp_path / "picture.png", monitor=1))[36, :, 0]
            return (row == 0x10).sum()

        assert wait_until(bar_px) == pytest.approx(1366 * 20 / 40, abs=1.5)
        wait_until(lambda: desktop.active() == window)
        desktop.press("a")
        assert task.process.wait(10) == 0
    assert task.events == []
