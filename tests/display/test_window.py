from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PyQt6.QtCore import QItemSelectionModel, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QLabel, QPushButton

from bci.conditioning.conditioner import PlacedMarker
from bci.decoding.outputs import Command, Trial, Update
from bci.display import keyboard, theme
from bci.display.view import (
    AddNote,
    Choice,
    Click,
    Health,
    MarkChannel,
    ModelView,
    Naming,
    StepView,
    StreamView,
    View,
)
from tests.display.drawing import add, cap, distance, frame, noise, opened, pixels, scene_of
from tests.support import wait_until

NAMES = cap("64")
VIEW = View(
    title="P01 · session-01",
    prompt="Next: a calibration block.",
    steps=(StepView("Rest", "done", "10.2 Hz"), StepView("Calibration 1", "next")),
    actions={"start": "Start", "skip": "Skip", "end": "End session"},
    source=StreamView("amplifier", "id", Naming()),
    health=Health(True, 3.0, 1, "a.xdf", None),
    decoder=ModelView(10.2, (7.2, 13.2), (0.2, 0.8), has_angle=True),
)


@pytest.fixture
def window():
    with opened(VIEW) as made:
        made.heard = []
        made.asked.connect(made.heard.append)
        yield made


def click(widget, point=None):
    at = widget.rect().center() if point is None else point.toPoint()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=at)


def test_the_fullest_window_fits_a_laptop_screen(window):
    long = "A long sentence about what went wrong. " * 5
    window.show_view(replace(VIEW, title="P" * 64, prompt=long * 2, alerts=(long,) * 2))
    frame(window, scene_of(NAMES, *noise(NAMES)))
    assert (window.width(), window.height()) == (1366, 705)
    board = window.dashboard
    assert board.spectrum.height() == pytest.approx(board.accuracy.height(), abs=15)
    assert window.minimumSizeHint().width() <= 1366
    assert window.layout().minimumHeightForWidth(1366) <= 705


def test_a_pulse_is_drawn_at_its_time_row_and_height_and_under_its_marker(window):
    names = cap("openbci")
    times, data = noise(names)
    data[1000:1010, 2] = 90 * np.hanning(10)
    scene = scene_of(names, times[:0], data[:0])
    scene.add(PlacedMarker(4.0, 4.0, "cue/right", "right"))
    for part in np.array_split(np.arange(len(times)), 40):
        add(scene, times[part], data[part])
        frame(window, scene)
    canvas = window.dashboard.eeg.canvas
    picture, (above, row) = pixels(canvas), (canvas.label_centre(i).y() for i in (1, 2))
    strip = picture[round(above + 0.35 * (row - above)) : round(row - 0.35 * (row - above)), 80:]
    marker = np.flatnonzero((distance(strip, theme.RIGHT) == 0).all(axis=0))
    assert marker + 80 == pytest.approx([74 + (canvas.width() - 80) * 4 / 6], abs=2)
    strip[:, marker] = strip[0, 0]
    rows, columns = np.nonzero(distance(strip, theme.CARD) > 20)
    assert rows.min() == 0
    assert 0 <= columns.min() - marker[0] <= columns.max() - marker[0] < 5


def test_scrolling_draws_what_drawing_afresh_does(window):
    times, data = noise(NAMES, 8)
    scene = scene_of(NAMES, times[:0], data[:0])
    for part in np.array_split(np.arange(len(times)), 60):
        add(scene, times[part], 5 * data[part])
        window.dashboard.eeg.show_scene(scene)
        scrolled = pixels(window.dashboard.eeg.canvas)
    window.dashboard.eeg.show_scene(scene_of(NAMES, times, 5 * data))
    fresh = pixels(window.dashboard.eeg.canvas)
    a_pixel_off = np.abs(fresh - np.roll(fresh, 1, axis=1)).mean()
    assert np.abs(fresh - scrolled).mean() < a_pixel_off / 5


def test_more_channels_than_rows_can_be_scrolled_to(window):
    names = cap("256")
    scene, panel = scene_of(names, *noise(names, 2)), window.dashboard.eeg
    frame(window, scene)
    panel.scroll_bar.setValue(10**6)
    frame(window, scene)
    click(panel.canvas, panel.canvas.label_centre(63))
    assert window.heard == [MarkChannel(names[-1], True)]


def test_the_head_map_is_brightest_where_alpha_is(window):
    times, data = noise(NAMES)
    data[:, NAMES.index("PO7")] += 20 * np.sin(2 * np.pi * 10 * times)
    frame(window, scene_of(NAMES, times, data))
    head = window.dashboard.head.head
    picture = pixels(head)[:, : round(head.point_of("T8").x())]
    rows, columns = np.nonzero(picture[..., 1] - picture[..., 0] > 60)
    at, centre = head.point_of("PO7"), head.point_of("Cz")
    assert (columns.mean(), rows.mean()) == pytest.approx((at.x(), at.y()), abs=8)
    assert at.x() < centre.x() and at.y() > centre.y()


def test_clicks_mark_a_channel_bad_and_good_again(window):
    window.show_view(replace(VIEW, bad=("Oz",)))
    frame(window, scene_of(NAMES, *noise(NAMES)))
    head, canvas = window.dashboard.head.head, window.dashboard.eeg.canvas
    click(head, head.point_of("P3"))
    click(canvas, canvas.label_centre(NAMES.index("Oz")))
    assert window.heard == [MarkChannel("P3", True), MarkChannel("Oz", False)]


def test_probability_thresholds_commands_and_angle_are_plotted(window):
    scene = scene_of(NAMES, *noise(NAMES))
    scene.add(Update(0, 5.0, 0.9, 0.3, 1, 2, 0.4, 0.6, 1, 135.0, 0.5))
    scene.add(Command(0, 5.0, "right", 0.9, 0))
    scene.add(PlacedMarker(4.0, 4.0, "cue/90", "90"))
    frame(window, scene)
    board, ago = window.dashboard, 5.0 - scene.now
    assert np.ravel(board.probability.curve.getData()) == pytest.approx([ago, 0.9])
    assert np.ravel(board.probability.commands["right"].getData()) == pytest.approx([ago, 1])
    assert [line.value() for line in board.probability.thresholds] == [0.2, 0.8]
    curves = (board.index.mean, board.synchrony.left, board.synchrony.right)
    assert [curve.getData()[1][0] for curve in curves] == pytest.approx([0.3, 0.4, 0.6])
    assert board.angle.isVisible() and board.spectrum.peak.value() == 10.2
    tip = np.array(board.angle.needle.getData())[:, 1]
    assert tip == pytest.approx(np.array([-1, 1]) * 0.5 / np.sqrt(2))
    assert np.ravel(board.angle.cue.getData()) == pytest.approx([0, 1], abs=1e-9)


def test_accuracy_comes_with_its_chance_level_and_bits(window):
    sides = ["left"] * 15 + ["right"] * 5
    trials = [Trial(i, 6 * i, 0, "left", 0.5, s, s, 1, 1, False) for i, s in enumerate(sides)]
    frame(window, scene_of(NAMES, *noise(NAMES)), trials)
    panel = window.dashboard.accuracy
    # 15 of 20 is the least that a sign test accepts; 1 − H(0.75) is 0.189 bits, ten a minute.
    assert (
        panel.summary.text().replace("\n", " · ") == "75 % of 20 (chance level 70 %) · 1.9 bits/min"
    )
    assert (panel.curve.getData()[1][-1], panel.bound.getData()[1][-1]) == (75, 70)


def test_a_recording_problem_and_a_lost_stream_stand_out(window):
    frame(window, scene := scene_of(NAMES, *noise(NAMES)))
    assert not (distance(pixels(window.status), "#a34300") == 0).any()
    window.show_view(
        replace(VIEW, health=Health(False, None, 0, "a.xdf", "Full."), alerts=("Full.",))
    )
    frame(window, scene)
    for chip, text in (("stream", "amplifier: no signal"), ("recording", "Disk problem")):
        assert window.status.chips[chip].text() == text
        assert (distance(pixels(window.status.chips[chip]), "#a34300") == 0).mean() > 0.5
    assert window.alert.isVisible()


def test_markup_in_names_and_messages_stays_text(window):
    text = "<h1>x</h1>"
    names = (text, "O1", "O2")
    times, data = noise(names)
    data[:, 0] = 0
    health = replace(VIEW.health, recording=text)
    view = replace(VIEW, title=text, prompt=text, alerts=(text,), health=health)
    window.show_view(replace(view, source=StreamView(text, "id", Naming())))
    frame(window, scene_of(names, times, data), log=[text])
    labels = [label for label in window.findChildren(QLabel) if text in label.text()]
    assert len(labels) == 5
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
    assert window.log.toPlainText() == text
    for widget in (window.dashboard.head.summary, window.status.chips["recording"]):
        assert "&lt;h1&gt;" in widget.toolTip()


def test_only_offered_actions_are_asked_for_and_a_double_click_counts_once(window):
    for action in ("pause", "stop", "recalibrate", "skip", "skip"):
        click(window.sidebar.buttons[action])
    for key in (Qt.Key.Key_P, Qt.Key.Key_Return):
        QTest.keyClick(window, key, Qt.KeyboardModifier.ControlModifier)
    assert [message.action for message in window.heard] == ["skip", "start"]


@pytest.mark.parametrize(("answer", "heard"), [("Cancel", []), ("End session", [Click("end")])])
def test_closing_the_window_with_steps_left_asks_first(window, answer, heard):
    assert not window.close()
    assert window.question.isVisible() and not window.heard
    click(next(b for b in window.question.findChildren(QPushButton) if b.text() == answer))
    assert window.heard == heard and not window.question.isVisible()


def test_no_plain_key_presses_a_button_or_picks_from_a_menu(window):
    actions = {action: action for action in window.sidebar.buttons}
    window.show_view(replace(VIEW, actions=actions, redoable=(Choice("rest-1", "Rest"),)))
    window.close()
    menu = window.sidebar.redo_menu
    names = ("Tab", "Down", "Space", "Return", "Enter", "Left", "Right", "P", "R", "Y", "1")
    for target in (window, menu):
        if target is menu:
            menu.popup(window.pos())
        for name in names * 2:
            QTest.keyClick(target.focusWidget() or target, getattr(Qt.Key, f"Key_{name}"))
    assert not window.heard
    click(menu)
    assert window.heard == [Click("redo", choice="rest-1")]


def test_return_in_a_note_adds_it_and_starts_nothing(window):
    window.show_view(replace(VIEW, takes_notes=True))
    QTest.keyClicks(window.note.text, "Cap slipped\r")
    assert window.heard == [AddNote("Cap slipped")]


def test_in_a_block_no_menu_opens_and_no_note_is_typed(window):
    reports = (Choice("/a.html", "Model 1"),)
    window.show_view(replace(VIEW, takes_notes=True, reports=reports, task_has_keyboard=True))
    click(scale := window.dashboard.eeg.scale)
    assert scale.currentText().startswith("200 µV") and not scale.view().isVisible()
    assert not window.note.text.isEnabled() and not window.sidebar.reports.isEnabled()


def test_on_windows_start_first_lets_the_task_take_the_foreground(window, monkeypatch):
    user32 = SimpleNamespace(AllowSetForegroundWindow=window.heard.append)
    monkeypatch.setattr(keyboard, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr("ctypes.windll", SimpleNamespace(user32=user32), raising=False)
    click(window.sidebar.buttons["start"])
    assert window.heard == [-1, Click("start")]


def test_a_report_is_opened_by_its_path(window, monkeypatch, tmp_path):
    urls, path = [], str(tmp_path / "a #1 é" / "model-2.html")
    monkeypatch.setattr("bci.display.window.QDesktopServices.openUrl", urls.append)
    window.show_view(replace(VIEW, reports=(Choice("/x", "Model 1"), Choice(path, "Model 2"))))
    window.sidebar.report_menu.actions()[1].trigger()
    assert [Path(url.toLocalFile()) for url in urls] == [Path(path)]
    assert "No browser could be started" in window.log.toPlainText()


@pytest.mark.parametrize("names", [("TP9", "AF7", "AF8", "TP10"), cap("256")])
def test_the_signal_check_gives_every_channel_in_numbers(window, names):
    times, data = noise(names, 2)
    data[:, -1] += 100 * np.sin(2 * np.pi * 60 * times)
    window.show_view(replace(VIEW, checking_signal=True))
    frame(window, scene_of(names, times, data))
    panel = window.dashboard.levels
    table = panel.table
    cells = [(r, c) for c in range(0, table.columnCount(), 4) for r in range(table.rowCount())]
    rows = [[table.item(r, c + i).text() for i in range(4)] for r, c in cells if table.item(r, c)]
    assert panel.isVisible() and [row[0] for row in rows] == list(names)
    assert float(rows[-1][2]) == pytest.approx(70.7, abs=0.5) and rows[-1][3] == "hum"
    assert "line noise (60 Hz)" in panel.summary.text()
    panel.which.setCurrentIndex(1)
    click(table.viewport(), table.visualItemRect(table.item(0, 0)).center().toPointF())
    assert window.heard == [MarkChannel(names[-1], True)]


def test_the_picker_keeps_its_choice_while_streams_come_and_go(window):
    a, b, c = (Choice(key, f"stream {key}") for key in "abc")
    window.show_view(replace(VIEW, choices=(b, c)))
    assert window.picker.chosen() is None
    window.picker.list.setCurrentRow(0)
    window.show_view(replace(VIEW, choices=(a, b)))
    click(window.sidebar.buttons["start"])
    assert window.heard == [Click("start", choice="b")]
    window.show_view(replace(VIEW, choices=(a,)))
    assert window.picker.chosen() is None


@pytest.mark.parametrize("running", [(1, 2), (9, 17), (22, 23)])
def test_both_running_steps_of_a_long_session_are_in_sight(window, running):
    states = ["running" if row in running else "waiting" for row in range(24)]
    steps = tuple(StepView(f"Model {row}", state) for row, state in enumerate(states))
    window.show_view(replace(VIEW, steps=steps))
    frame(window, scene_of(NAMES, *noise(NAMES, 1)))
    tree = window.sidebar.steps
    for row in running:
        assert tree.viewport().rect().contains(tree.visualItemRect(tree.topLevelItem(row)))
    # A block's progress does not undo the operator's scrolling.
    tree.verticalScrollBar().setValue(2)
    window.show_view(replace(VIEW, steps=(replace(steps[0], detail="3 of 20"), *steps[1:])))
    assert (tree.verticalScrollBar().value(), tree.topLevelItem(0).text(1)) == (2, "3 of 20")


def test_no_stream_is_used_until_one_of_several_is_chosen(window):
    a, b = (Choice(key, f"stream {key}") for key in "ab")
    start, rows = window.sidebar.buttons["start"], window.picker.list
    window.show_view(replace(VIEW, choices=(a,)))
    assert start.isEnabled() and window.picker.chosen() == "a"
    window.show_view(replace(VIEW, choices=(a, b)))
    # This is what the list does when it gets the focus.
    rows.setCurrentRow(0, QItemSelectionModel.SelectionFlag.NoUpdate)
    QTest.keyClick(window, Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    assert not start.isEnabled() and not window.heard
    click(rows.viewport(), rows.visualItemRect(rows.item(1)).center().toPointF())
    click(start)
    assert window.heard == [Click("start", choice="b")]


def test_a_click_names_its_step_and_none_is_taken_just_after_the_step_has_changed(window):
    skip = window.sidebar.buttons["skip"]
    window.show_view(replace(VIEW, step="model-1"))
    click(skip)
    window.show_view(replace(VIEW, step="online-1"))
    assert not skip.isEnabled() and not window.sidebar.buttons["start"].isEnabled()
    QTest.keyClick(window, Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    wait_until(lambda: QTest.qWait(20) or skip.isEnabled())
    click(skip)
    assert window.heard == [Click("skip", "model-1"), Click("skip", "online-1")]


def test_every_alert_is_shown(window):
    alerts = tuple(f"Alert {number}. {'x ' * 200}" for number in range(6))
    window.show_view(replace(VIEW, alerts=alerts))
    assert [line[:10] for line in window.alert.text().splitlines()] == [
        f"⚠ {a[:8]}" for a in alerts
    ]
