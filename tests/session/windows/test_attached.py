"""The console on `bci run` and `bci replay`."""

import os
from contextlib import ExitStack

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from bci.core.inputs import ReadOptions
from bci.decoding.model import load_model
from bci.decoding.outputs import Command, Trial, Update
from bci.decoding.pipeline import Pipeline
from bci.decoding.settings import DecisionSettings
from bci.display import theme
from bci.display.__main__ import replay_frames
from bci.display.panels.transport import Transport
from bci.display.tape import Tape, TapePlayer
from bci.display.view import Naming, Replay, View
from bci.live.replay import replay
from bci.recordings.reading import read_events
from bci.streams.discovery import list_streams
from tests.display.drawing import application, distance, opened
from tests.session.driver import ALERT, Running, simulate, streams
from tests.support import bci, wait_until

ALWAYS = DecisionSettings(error_rate=0.5)


def test_run_shows_the_eeg_takes_a_bad_channel_and_stops(processes, xvfb, tmp_path, guesser):
    simulate(processes)
    record = tmp_path / "run.xdf"
    run = Running(processes, xvfb, "run", "--model", guesser[1], "--display", "--record", record)
    # The index's left channels get their colour once the console has had two seconds of EEG.
    names = wait_until(lambda: np.argwhere(distance(run.screenshot(80), theme.LEFT) < 40).tolist())
    assert run.shows(ALERT)
    run.click(names[0][1], names[0][0])
    name = run.told("Bad channels").split(": ")[1].split(".")[0]
    run.click(1575, 22)
    run.end()
    assert name in load_model(guesser[1]).sites.index_left
    assert [f'{{"bad": ["{name}"]}}'] in streams(record)["bci-control"]["time_series"]


def test_a_replay_window_publishes_nothing_and_dies_with_its_command(processes, xvfb, guesser):
    shown = Running(processes, xvfb, "replay", guesser[0], "--model", guesser[1], "--display")
    wait_until(lambda: shown.shows(theme.GOOD, 100, width=400))
    assert not list_streams(0.7)
    shown.child("bci.display")
    shown.process.kill()
    shown.end(status=-9)


def test_what_the_replay_window_refuses_is_the_commands_message(xvfb, tmp_path, guesser):
    options = ("--model", guesser[1], "--display", "--channels=O1,O2")
    done = bci("replay", guesser[0], *options, status=2, env=os.environ | {"DISPLAY": xvfb})
    assert "Error: --channels gives 2 names" in done.stderr


def test_any_seek_shows_what_a_plain_replay_had_given_by_then(guesser):
    recording, model = guesser[0], load_model(guesser[1])
    outputs = list(replay(read_events(recording), Pipeline(model, ALWAYS)))
    tape = Tape(read_events(recording), Pipeline(model, ALWAYS), Naming())
    tape.read_ahead(1000)
    player = TapePlayer(tape)
    for time_s in (61.3, 7.77, 33.01, 0.5):
        player.seek(time_s - 0.4)
        for _ in range(10):
            player.advance(0.04)
        past = [o for o in outputs if isinstance(o, Update | Command) and o.time_s <= time_s]
        times, features = player.scene.history()
        expected = [o.p_right for o in past if isinstance(o, Update)][-len(times) :]
        np.testing.assert_allclose(features["p_right"], expected, atol=1e-6)
        assert len(times) == pytest.approx(50 * min(time_s, 20), abs=10)
        recent = [(c.time_s, c.command) for c in player.scene.commands if c.time_s > time_s - 20]
        commands = [o for o in past if isinstance(o, Command) and o.time_s > time_s - 20]
        assert recent == [(c.time_s, c.command) for c in commands]
        trials = [o for o in outputs if isinstance(o, Trial) and o.onset_s + 0.7 <= time_s]
        assert player.scene.trials == trials
    tape.close()


def test_pause_speed_and_seek_move_the_replay(guesser, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("bci.display.panels.transport.monotonic", lambda: clock[0])
    with opened(View()) as window, ExitStack() as stack:
        frame = replay_frames(window, Replay(*guesser, ALWAYS, ReadOptions(), 3.0, ()), stack)
        transport = window.findChild(Transport)
        transport.player.tape.read_ahead(1000)
        application().processEvents()

        def moved(key=None):
            before = transport.player.scene.now
            if key:
                QTest.keyClick(window, key)
            clock[0] += 0.2
            frame()
            return pytest.approx(transport.player.scene.now - before, abs=0.01)

        assert moved() == 0.6
        transport.speed.setCurrentIndex(transport.speed.findData(16.0))
        assert moved() == 3.2
        assert moved(Qt.Key.Key_Space) == 0
        assert (moved(Qt.Key.Key_Right), moved(Qt.Key.Key_Left)) == (5, -5)
        transport.slider.setValue(600)
        assert moved() == 60 - 3.8
        assert transport.clock.text().startswith("1:00 of ")
        assert moved(Qt.Key.Key_Space) == 3.2
