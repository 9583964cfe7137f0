from dataclasses import replace

import numpy as np
import pytest

from bci.conditioning.conditioner import PlacedGaze
from bci.decoding.checks import NOT_RECORDED, Check
from bci.decoding.outputs import Update
from tests.display.drawing import frame, noise, opened, scene_of
from tests.display.test_window import NAMES, VIEW


def test_gaze_and_its_tracker_are_shown_once_there_is_one():
    health = replace(VIEW.health, tracker=("Tracker", "silent"))
    source = replace(VIEW.source, name="An amplifier with a long name")
    long = "A long sentence about what went wrong. " * 5
    view = replace(VIEW, title="P01 · " * 9, alerts=(long,) * 2, health=health, source=source)
    times, data = noise(NAMES)
    scene = scene_of(NAMES, times, data)
    scene.add(Update(5.9, 5.9, *[0.9] * 9))
    with opened(view) as window:
        panel, chip = window.dashboard.gaze, window.status.chips["tracker"]
        frame(window, scene)
        assert panel.isHidden() and chip.text() == "Gaze, Tracker: silent"
        assert chip.property("fault")
        scene.add(PlacedGaze(np.where(times > 4, 1160.0, 960.0), times, "tracker"))
        for _ in range(4):
            frame(window, scene)
        before_s, x = panel.curve.getData()
        assert panel.isVisible() and (x.min(), x.max()) == (0, 200)
        assert before_s[x.argmax()] == pytest.approx(-2, abs=0.05)
        assert (window.width(), window.height()) == (1366, 705)


def test_a_long_title_gives_way_to_the_chips_on_a_small_screen():
    failed = NOT_RECORDED.model_copy(update={"lateralization": Check(state="failed", text="")})
    health = replace(VIEW.health, tracker=("Tobii Pro Spectrum", "silent"))
    source = replace(VIEW.source, name="An amplifier with a long name")
    view = replace(VIEW, title="P01 · " * 9, health=health, source=source, checks=failed)
    scene = scene_of(NAMES, *noise(NAMES))
    scene.add(Update(5.9, 5.9, *[0.9] * 9))
    with opened(view) as window:
        for _ in range(4):
            frame(window, scene)
        chips, title = window.status.chips.values(), window.status.title
        assert all(chip.isVisible() and chip.width() >= chip.sizeHint().width() for chip in chips)
        assert title.text().startswith("P01") and title.text().endswith("…")
        assert title.fontMetrics().horizontalAdvance(title.text()) <= title.width()
