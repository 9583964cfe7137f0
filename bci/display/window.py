"""The operator's window."""

import time
from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut, QTextCursor
from PyQt6.QtWidgets import (
    QApplication,
    QHBoxLayout,
    QMessageBox,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from bci.decoding.outputs import FEATURE_NAMES, Trial
from bci.display import theme
from bci.display.panels.controls import StatusBar, StepPanel, StreamPicker
from bci.display.panels.dashboard import GAP_PX, Dashboard
from bci.display.scene import Scene
from bci.display.view import View

FRAME_MS = 30
_STATUS_EVERY_S = 0.5
_BOUNCE_S = 0.4
_KEYS = {"start": "Return", "pause": "P"}


class Window(QWidget):
    """Shows a `View` and a `Scene`, and gives what the operator asks for as messages."""

    asked = pyqtSignal(dict, arguments=["message"])

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("window")
        self.setWindowTitle("covert-bci console")
        self.view = View()
        self.status, self.sidebar = StatusBar(), StepPanel()
        self.dashboard, self.picker = Dashboard(), StreamPicker()
        self.prompt = theme.label(role="prompt", wrap=True)
        self.alert = theme.label(role="alert", wrap=True)
        self.stop = QPushButton("Stop")
        self.status.row.addWidget(self.stop)
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        for unfocused in (self.log, self.stop):
            unfocused.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.log.setFixedHeight(52)
        body = QHBoxLayout()
        body.addWidget(self.sidebar)
        body.addWidget(self.dashboard, 1)
        body.addWidget(self.picker, 1)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(8, 8, 8, 8)
        self.column.setSpacing(GAP_PX)
        for widget in (self.status, self.alert, self.prompt):
            self.column.addWidget(widget)
        self.column.addLayout(body, 1)
        self.column.addWidget(self.log)
        self.question = QMessageBox(self)
        self.question.setWindowTitle("End the session?")
        self.question.setText("Steps remain. End the session now? It can be resumed later.")
        self.question.addButton("End session", QMessageBox.ButtonRole.AcceptRole)
        self.question.setDefaultButton(
            self.question.addButton("Go on", QMessageBox.ButtonRole.RejectRole)
        )
        self.question.accepted.connect(lambda: self.asked.emit({"action": "end"}))
        self.sidebar.pressed.connect(self._press)
        self.stop.clicked.connect(lambda: self._press("stop"))
        self.picker.list.itemDoubleClicked.connect(lambda _: self._press("start"))
        self.dashboard.channel_clicked.connect(
            lambda name: self.asked.emit({"channel": name, "bad": name not in self.view.bad})
        )
        for action, key in _KEYS.items():
            shortcut = QShortcut(QKeySequence(key), self)
            shortcut.setAutoRepeat(False)
            shortcut.activated.connect(lambda action=action: self._press(action))
        self._status_at = 0.0
        self._pressed = ("", 0.0)
        self._log: Sequence[str] = ()
        self.show_view(self.view)

    def open(self) -> None:
        """Show the window, as large as the view asks or a laptop's screen allows."""
        screens = QApplication.screens()
        free = [screen for i, screen in enumerate(screens) if i != self.view.stimulus_screen]
        room = (free or screens)[0].availableGeometry()
        if self.view.geometry:
            self.setGeometry(*self.view.geometry)
        else:
            self.resize(min(1600, room.width()), min(900, room.height() - 32))
            self.move(room.topLeft())
        self.show()

    def show_view(self, view: View) -> None:
        self.view = view
        self.prompt.setText(theme.shortened(view.prompt, 600))
        self.prompt.setVisible(bool(view.prompt))
        self.alert.setText("\n".join(f"⚠ {theme.shortened(a, 400)}" for a in view.alerts[:3]))
        self.alert.setVisible(bool(view.alerts))
        self.sidebar.setVisible(bool(view.steps))
        self.sidebar.show_steps(view.steps, view.actions)
        self.stop.setVisible(not view.steps and "stop" in view.actions)
        self.dashboard.setVisible(view.choices is None)
        self.picker.setVisible(view.choices is not None)
        self.picker.show_choices(view.choices or ())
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
        self.dashboard.accuracy.show_trials(trials)
        if list(log) != self._log:
            self._log = list(log)
            self.log.setPlainText("\n".join(theme.shortened(line, 600) for line in log))
            self.log.moveCursor(QTextCursor.MoveOperation.End)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if event and "end" in self.view.actions:
            event.ignore()
            self._press("end")

    def _press(self, action: str) -> None:
        # The second half of a double click would land on the next step.
        repeated = action == self._pressed[0] and time.monotonic() - self._pressed[1] < _BOUNCE_S
        if action not in self.view.actions or repeated:
            return
        self._pressed = (action, time.monotonic())
        if action == "end" and any(s.state not in ("done", "skipped") for s in self.view.steps):
            self.question.open()
        else:
            self.asked.emit({"action": action, "choice": self.picker.chosen()})
