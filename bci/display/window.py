"""The operator's window."""

import time
from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import Qt, QTimer, QUrl, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QDesktopServices, QKeySequence, QShortcut, QTextCursor
from PyQt6.QtWidgets import (
    QApplication,
    QHBoxLayout,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from bci.core.screens import in_order
from bci.decoding.outputs import FEATURE_NAMES, Trial
from bci.display import keyboard, theme
from bci.display.panels.controls import (
    EndQuestion,
    NoteField,
    StatusBar,
    StepPanel,
    StreamPicker,
    mouse_button,
)
from bci.display.panels.dashboard import GAP_PX, Dashboard
from bci.display.panels.threshold import ThresholdBar
from bci.display.scene import Scene
from bci.display.view import Action, AddNote, Click, MarkChannel, SetThreshold, View

FRAME_MS = 30
_STATUS_EVERY_S = 0.5
_BOUNCE_S = 0.4
#: A click this soon after the step has changed was aimed at the step before, so none is taken.
REACTION_S = 1.5
#: With Ctrl, since any plain key may be one of the participant's.
_KEYS = {"start": "Ctrl+Return", "pause": "Ctrl+P"}
_ENDED = ("done", "doubtful", "skipped")


class Window(QWidget):
    """Shows a `View` and a `Scene`, and gives what the operator asks for as messages."""

    asked = pyqtSignal(object, arguments=["message"])

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("window")
        self.setWindowTitle("covert-bci console")
        self.view = View()
        self.status, self.sidebar = StatusBar(), StepPanel()
        self.dashboard, self.picker = Dashboard(), StreamPicker()
        self.prompt = theme.label(role="prompt", wrap=True)
        self.alert = theme.label(role="alert", wrap=True)
        self.threshold = ThresholdBar()
        self.threshold.moved.connect(lambda value: self.asked.emit(SetThreshold(value)))
        self.question, self.note = EndQuestion(), NoteField()
        self.channels, self.stop = mouse_button("Channels", "small"), mouse_button("Stop")
        self.channels.setCheckable(True)
        self.channels.toggled.connect(self.dashboard.show_levels)
        self.status.row.addWidget(self.channels)
        self.status.row.addWidget(self.stop)
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.log.setFixedHeight(52)
        body = QHBoxLayout()
        body.addWidget(self.sidebar)
        body.addWidget(self.dashboard, 1)
        body.addWidget(self.picker, 1)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(8, 8, 8, 8)
        self.column.setSpacing(GAP_PX)
        for widget in (self.status, self.question, self.alert, self.prompt, self.threshold):
            self.column.addWidget(widget)
        self.column.addLayout(body, 1)
        foot = QHBoxLayout()
        foot.addWidget(self.log, 2)
        foot.addWidget(self.note, 1)
        self.column.addLayout(foot)
        self.question.end.clicked.connect(self._end)
        self.note.written.connect(lambda text: self.asked.emit(AddNote(text)))
        self.sidebar.redo_menu.picked.connect(
            lambda key: self.asked.emit(Click("redo", self.view.step, key))
        )
        self.sidebar.report_menu.picked.connect(self._open_report)
        self.sidebar.pressed.connect(self._press)
        self.stop.clicked.connect(lambda: self._press("stop"))
        self.picker.list.itemDoubleClicked.connect(lambda _: self._press("start"))
        self.dashboard.channel_clicked.connect(
            lambda name: self.asked.emit(MarkChannel(name, name not in self.view.bad))
        )
        for action, key in _KEYS.items():
            shortcut = QShortcut(QKeySequence(key), self)
            shortcut.setAutoRepeat(False)
            shortcut.activated.connect(lambda action=action: self._press(action))
        self._status_at = 0.0
        self._pressed = ("", 0.0)
        self._log: Sequence[str] = ()
        self._reacting = QTimer(self)
        self._reacting.setSingleShot(True)
        self._reacting.timeout.connect(self._show_buttons)
        self.picker.list.itemSelectionChanged.connect(self._show_buttons)
        self.show_view(self.view)

    def open(self) -> None:
        """Show the window, as large as the view asks or a laptop's screen allows."""
        screens = in_order(QApplication.screens(), lambda s: (s.geometry().x(), s.geometry().y()))
        free = [screen for i, screen in enumerate(screens) if i != self.view.stimulus_screen]
        room = (free or screens)[0].availableGeometry()
        if self.view.geometry:
            self.setGeometry(*self.view.geometry)
        else:
            # The window's frame needs room too.
            self.resize(min(1600, room.width() - 4), min(900, room.height() - 32))
            self.move(room.topLeft())
        self.show()
        keyboard.refuse_it(self, self.view.task_has_keyboard)

    def show_view(self, view: View) -> None:
        if view.checking_signal != self.view.checking_signal:
            self.channels.setChecked(view.checking_signal)
        if self.view.step not in ("", view.step):
            self._reacting.start(round(1000 * REACTION_S))
        self.view = view
        keyboard.refuse_it(self, view.task_has_keyboard)
        self.channels.setVisible(view.choices is None)
        self.note.setVisible(view.takes_notes)
        self.note.allow_typing(not view.task_has_keyboard)
        self.sidebar.redo_menu.show_choices(view.redoable)
        self.sidebar.report_menu.show_choices(view.reports)
        # A browser would take the keyboard, and might cover the task.
        self.sidebar.reports.setEnabled(bool(view.reports) and not view.task_has_keyboard)
        self.prompt.setText(theme.shortened(view.prompt, 600))
        self.prompt.setVisible(bool(view.prompt))
        self.alert.setText(theme.alert_text(view.alerts, 1200))
        self.alert.setVisible(bool(view.alerts))
        self.threshold.show_free(view.free)
        self.sidebar.setVisible(bool(view.steps))
        self.stop.setVisible(not view.steps and "stop" in view.actions)
        self.dashboard.setVisible(view.choices is None)
        self.picker.setVisible(view.choices is not None)
        self.picker.show_choices(view.choices or ())
        self._show_buttons()
        self._status_at = 0.0

    def show_frame(self, scene: Scene, trials: Sequence[Trial], log: Sequence[str]) -> None:
        self.dashboard.show_scene(scene, self.view.decoder, self.view.bad)
        if time.monotonic() - self._status_at < _STATUS_EVERY_S:
            return
        self._status_at = time.monotonic()
        # The best of two seconds, so that a blink or a fresh decoder raises no alarm.
        quality = scene.features.latest(100)[0][:, FEATURE_NAMES.index("quality")]
        channel_set = scene.traces.channel_set if scene.traces else None
        self.status.show_state(
            self.view, channel_set, float(np.fmax.reduce(quality, initial=np.nan))
        )
        self.dashboard.accuracy.show_trials(trials, self.view.scored_kind)
        if list(log) != self._log:
            self._log = list(log)
            self.log.setPlainText("\n".join(theme.shortened(line, 600) for line in log))
            self.log.moveCursor(QTextCursor.MoveOperation.End)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if event and "end" in self.view.actions:
            event.ignore()
            self._press("end")

    def _offered(self) -> dict[Action, str]:
        """The view's actions, without those that would act on something that nobody picked."""
        unpicked = self.view.choices is not None and self.picker.chosen() is None
        held = ("start", "skip", "recalibrate") if self._reacting.isActive() or unpicked else ()
        return {action: text for action, text in self.view.actions.items() if action not in held}

    def _show_buttons(self) -> None:
        self.sidebar.show_steps(self.view.steps, self._offered())

    def _press(self, button: Action) -> None:
        action: Action = "resume" if button == "start" and "resume" in self.view.actions else button
        # The second half of a double click would turn a page of the instructions.
        repeated = button == self._pressed[0] and time.monotonic() - self._pressed[1] < _BOUNCE_S
        if action not in self._offered() or repeated:
            return
        self._pressed = (button, time.monotonic())
        if button == "start":
            keyboard.let_the_task_take_it()
        if action != "end":
            self.asked.emit(Click(action, self.view.step, self.picker.chosen()))
        elif any(step.state not in _ENDED for step in self.view.steps):
            self.question.show()
        else:
            self._end()

    def _end(self) -> None:
        self.note.submit()
        self.asked.emit(Click("end", self.view.step))

    def _open_report(self, path: str) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(path)):
            self.log.appendPlainText(f"No browser could be started. Open {path} yourself.")
