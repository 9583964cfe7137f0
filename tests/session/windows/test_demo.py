import json
import os
import re
import signal
from pathlib import Path

import pytest

from bci.session.demo.run import side_by_side
from tests.session.driver import Running, streams
from tests.support import bci, bci_json, wait_until


def test_without_a_screen_the_demo_says_so_and_steers_over_lsl(tmp_path):
    (earlier := tmp_path / "demo" / "session-01").mkdir(parents=True)
    environment = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    environment["QT_QPA_PLATFORM"] = "none-such"
    done = bci("demo", "--out", tmp_path, "--seed=3", "--json", env=environment)
    assert "runs headless" in done.stderr and "generated in advance" in done.stderr
    result = json.loads(done.stdout)
    assert len(result["trials"]) == 20 and result["accuracy"] > result["chance_bound"]
    (choice,) = result["choices"]
    assert choice["choice"] == choice["expected"] == "Apple" and len(choice["options"]) == 4
    assert not list(earlier.iterdir()) and Path(result["report"]).is_file()
    replayed = bci_json("replay", result["recording"], "--model", result["model"])
    assert replayed["trials"] == [pytest.approx(trial, abs=1e-9) for trial in result["trials"]]
    sent = [text for (text,) in streams(result["recording"])["bci-commands"]["time_series"]]
    assert sent == [trial["command"] for trial in result["trials"] if trial["command"]]


def test_headless_opens_no_window_and_ends_at_ctrl_c(processes, xvfb, tmp_path):
    demo = Running(processes, xvfb, "demo", "--headless", "--out", tmp_path)
    demo.told("Signal check is done")
    demo.child("calibrate")
    assert not demo.xdotool("search", "--name", "covert-bci")
    demo.process.send_signal(signal.SIGINT)
    assert "no online trials" in demo.end(status=1)


def test_with_a_screen_both_windows_open_side_by_side(processes, xvfb, tmp_path):
    demo = Running(processes, xvfb, "demo", "--out", tmp_path)

    def edges(title):
        search = ("search", "--onlyvisible", "--name", title, "getwindowgeometry", "--shell")
        values = dict(re.findall(r"(\w+)=(-?\d+)", wait_until(lambda: demo.xdotool(*search))))
        return int(values["X"]), int(values["X"]) + int(values["WIDTH"])

    console, task = edges("covert-bci console"), edges("covert-bci task")
    assert 0 <= console[0] < console[1] <= task[0] < task[1] <= 1920
    demo.process.send_signal(signal.SIGINT)
    demo.end(status=1)


def test_the_windows_share_a_laptop_screen():
    console, task = side_by_side((0, 0, 1366, 728))
    assert console[2] >= 1040 and task[0] + task[2] == 1366 and task[1] + task[3] == 728
