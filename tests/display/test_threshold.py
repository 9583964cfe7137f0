"""The free-running threshold on the console."""

import json
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from bci import DecisionSettings, load_model
from bci.core.inputs import ReadOptions
from bci.decoding.decision.forecast import forecast_text
from bci.decoding.decision.rules import log_odds
from bci.display import link, theme
from bci.display.__main__ import replay_frames
from bci.display.panels.transport import Transport
from bci.display.view import Replay, View
from tests.display.drawing import application, distance, opened
from tests.people import STRONG, strong_model
from tests.session.driver import Running, streams
from tests.support import ROOT, bci_json, wait_until

FREE = DecisionSettings(free=True)


def test_keys_move_the_threshold_and_a_late_view_does_not_move_it_back():
    model = load_model(ROOT / "tests" / "formats" / "model-3" / "default.json")
    view, heard = link.deciding_view(model, FREE, adjustable=True), []
    with opened(view) as window:
        window.asked.connect(heard.append)
        QTest.keyClick(window, Qt.Key.Key_Left)
        for key in (Qt.Key.Key_Left, Qt.Key.Key_Left, Qt.Key.Key_Right):
            QTest.keyClick(window, key, Qt.KeyboardModifier.ControlModifier)
            window.show_view(view)
        once, twice, back = (message.probability for message in heard)
        assert 0.5 < twice < once == back < view.decoder.thresholds[1]
        assert window.threshold.forecast.text() == forecast_text(model, FREE)
        assert window.minimumSizeHint().width() <= 1366
        window.show_view(link.deciding_view(model, replace(FREE, free=False), adjustable=True))
        QTest.keyClick(window, Qt.Key.Key_Left, Qt.KeyboardModifier.ControlModifier)
        assert len(heard) == 3 and not window.threshold.isVisible()


def test_a_threshold_moved_live_is_recorded_and_replay_follows_it(processes, desktop, tmp_path):
    model, path, record = strong_model(), tmp_path / "m.json", tmp_path / "r.xdf"
    model.save(path)
    processes.bci("simulate", "--cap=32", "--sfreq=160", f"--strength={STRONG['strength']}")
    options = ("--free", "--threshold=0.999999", "--refractory=0.5", "--max-age=inf", "--wait=60")
    run = Running(
        processes,
        desktop.display,
        "run",
        "--model",
        path,
        "--record",
        record,
        "--display",
        *options,
    )
    assert "expect 0 % to give the correct command" in run.told("threshold of 0.999999")
    console = desktop.window("covert-bci console")

    def right_line():
        """The row of the Decision panel's upper threshold."""
        panel = np.asarray(desktop.screenshot(monitor=0))[120:290, 600:950].astype(int)
        counts = (distance(panel, theme.RIGHT) < 130).sum(axis=1)
        return int(counts.argmax()) if counts.max() > 150 else 0

    top = wait_until(right_line)
    desktop.click(600, 20, console)
    desktop.press(*["ctrl+Left"] * 60)
    wait_until(lambda: right_line() > top + 20)
    live = [json.loads(run.process.stdout.readline()) for _ in range(3)]
    desktop.click(desktop.geometry(console)[2] - 25, 22, console)
    live += map(json.loads, run.process.stdout)
    run.end()

    controls = [json.loads(text) for (text,) in streams(record)["bci-control"]["time_series"]]
    moves = [control["threshold"] for control in controls if "threshold" in control]
    assert moves == sorted(moves, reverse=True) and 0.5 < moves[-1] < 0.6
    replayed = bci_json("replay", record, "--model", path)["commands"]
    assert replayed == [pytest.approx(command, abs=1e-9) for command in live]

    settings = replace(FREE, threshold=0.999999, refractory_s=0.5)
    with opened(View()) as window, ExitStack() as stack:
        frame = replay_frames(window, Replay(record, None, settings, ReadOptions(), 1.0, ()), stack)
        transport = window.findChild(Transport)
        transport.pause.setChecked(True)
        transport.player.tape.read_ahead(60)
        for time_s, threshold in ((1e3, moves[-1]), (0.0, 0.999999)):
            transport.player.seek(time_s)
            frame()
            application().processEvents()
            lines = [line.value() for line in window.dashboard.probability.thresholds]
            assert lines == pytest.approx([1 - threshold, threshold], abs=1e-9)
            text = forecast_text(model, settings, log_odds(threshold))
            assert window.threshold.forecast.text() == text
            assert window.threshold.isVisible() and not window.threshold.slider.isVisible()
