"""The parts of the window that are not plots: status, steps, buttons and the stream picker."""

from collections.abc import Mapping, Sequence

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor, QKeyEvent, QResizeEvent
from PyQt6.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QListWidget,
    QMenu,
    QPushButton,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from bci.decoding.checks import Checks
from bci.display import theme
from bci.display.scene import ChannelSet
from bci.display.view import Action, Choice, StepView, View

_STEP_LOOKS = {
    "waiting": ("○", theme.MUTED),
    "next": ("▷", theme.TEXT),
    "running": ("▶", theme.TEXT),
    "done": ("✓", theme.GOOD),
    "doubtful": ("▲", theme.BAD),
    "skipped": ("–", "#6d7989"),
}
#: Each button's caption while it is disabled, and its row, column and width in the grid.
_BUTTONS: dict[Action, tuple[str, int, int, int]] = {
    "start": ("Start", 0, 0, 2),
    "pause": ("Pause", 1, 0, 1),
    "stop": ("Stop", 1, 1, 1),
    "skip": ("Skip", 2, 0, 1),
    "recalibrate": ("Recalibrate", 2, 1, 1),
    "redo": ("Redo ▾", 3, 0, 1),
    "end": ("End session", 4, 0, 2),
}
_TOOLTIPS: dict[Action, str] = {
    "start": "Start or resume the highlighted step (Ctrl+Enter).",
    "pause": "Pause the block (Ctrl+P). The recording continues.",
    "stop": "Stop the block. Its files are kept, and it can be run again.",
    "skip": "Leave out the highlighted step. In calibration, leave out all remaining blocks.",
    "recalibrate": "Add a calibration block and refit the model.",
    "redo": "Run a finished block again.",
    "end": "End the session. An unfinished session can be resumed later.",
}


def mouse_button(caption: str, role: str = "") -> QPushButton:
    """A button that no key presses: a participant's stray space bar would, if it had the focus."""
    button = QPushButton(caption)
    button.setObjectName(role)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return button


class ChoiceMenu(QMenu):
    """A button's list, from which only the mouse picks."""

    picked = pyqtSignal(str, arguments=["key"])

    def __init__(self, button: QPushButton) -> None:
        super().__init__(button)
        button.setMenu(self)
        self.triggered.connect(lambda action: self.picked.emit(action.data()))
        self._choices: Sequence[Choice] = ()

    def show_choices(self, choices: Sequence[Choice]) -> None:
        if choices != self._choices:
            self._choices = choices
            self.clear()
            for choice in choices:
                if action := self.addAction(choice.text):
                    action.setData(choice.key)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() == Qt.Key.Key_Escape:
            self.close()


class EndQuestion(QFrame):
    """Asks before a session is ended early. A dialog would take the keyboard from the task."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("question")
        self.end, self.cancel = mouse_button("End session"), mouse_button("Cancel")
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 4, 4, 4)
        text = "Steps remain. End the session now? It can be resumed later."
        row.addWidget(theme.label(text, "heading"))
        for button in (self.end, self.cancel):
            row.addWidget(button)
            button.clicked.connect(self.hide)
        row.addStretch()
        self.hide()


class NoteField(QWidget):
    """Where the operator writes a note for the record."""

    written = pyqtSignal(str, arguments=["text"])

    def __init__(self) -> None:
        super().__init__()
        self.text, self.add = QLineEdit(), mouse_button("Add note")
        self.text.setObjectName("note")
        self.text.setMaxLength(2000)
        self.text.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.text.returnPressed.connect(self.submit)
        self.add.clicked.connect(self.submit)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.text, 1)
        row.addWidget(self.add)

    def allow_typing(self, allowed: bool) -> None:
        self.text.setEnabled(allowed)
        hint = "A note for the record" if allowed else "Pause the block to write a note"
        self.text.setPlaceholderText(hint)

    def submit(self) -> None:
        if text := self.text.text().strip():
            self.written.emit(text)
        self.text.clear()
        self.text.clearFocus()


class StatusBar(QWidget):
    """The title, then stream health, signal, latency and recording state."""

    def __init__(self) -> None:
        super().__init__()
        self.title = theme.label(role="title")
        names = ("checks", "stream", "signal", "markers", "tracker", "latency", "recording")
        self.chips = {name: theme.label(role="chip") for name in names}
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(4, 0, 0, 0)
        # Where the row is too short, the title gives way and the chips stay whole.
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.row.addWidget(self.title, 1)
        for chip in self.chips.values():
            self.row.addWidget(chip)

    def show_state(self, view: View, channel_set: ChannelSet | None, quality: float) -> None:
        title, room_px = theme.shortened(view.title, 44), self.title.width()
        metrics = self.title.fontMetrics()
        self.title.setText(metrics.elidedText(title, Qt.TextElideMode.ElideRight, room_px))
        texts: dict[str, tuple[str, bool]] = {}
        cap = f"{len(channel_set.names)} ch, {channel_set.sfreq:g} Hz" if channel_set else ""
        if cap:
            texts["stream"] = (cap, False)
        if quality == quality:
            texts["signal"] = (f"{100 * quality:.0f} % usable", quality < 0.5)
        if checks := view.checks:
            texts["checks"] = (_checks_text(checks), bool(checks.named("failed")))
            lines = (f"{name}: {check.state}. {check.text}" for name, check in checks)
            self.chips["checks"].setToolTip("<p>".join(map(theme.tooltip, lines)))
        if view.source and (health := view.health):
            name = theme.shortened(view.source.name, 18)
            texts["stream"] = (f"{name}: {cap or 'connected'}", False)
            texts["markers"] = ("Markers on" if health.n_marker_streams else "No markers", False)
            if health.tracker:
                tracker, state = health.tracker
                texts["tracker"] = (f"Gaze, {theme.shortened(tracker, 14)}: {state}", state != "on")
                self.chips["tracker"].setToolTip(theme.tooltip(tracker))
            if health.latency_ms is not None:
                texts["latency"] = (f"Latency {health.latency_ms:.0f} ms", False)
            if not health.connected:
                texts = {"stream": (f"{name}: no signal", True)}
            if health.recording_problem:
                texts["recording"] = ("Disk problem", True)
            else:
                texts["recording"] = ("● Recording" if health.recording else "No recording", False)
            self.chips["recording"].setToolTip(theme.tooltip(health.recording or ""))
        for name, chip in self.chips.items():
            _set_chip(chip, *texts.get(name, ("", False)))


def _checks_text(checks: Checks) -> str:
    if failed := checks.named("failed"):
        return f"Check failed: {failed[0]}" if len(failed) == 1 else f"{len(failed)} checks failed"
    n_missing = len(checks.named("not-checked"))
    return f"Checks: {n_missing} not-checked" if n_missing else "Checks passed"


def _set_chip(chip: QLabel, text: str, fault: bool) -> None:
    chip.setText(text)
    chip.setVisible(bool(text))
    if chip.property("fault") != fault:
        chip.setProperty("fault", fault)
        if style := chip.style():
            style.polish(chip)


class StepPanel(theme.Card):
    """The session's steps, and the buttons that move through them."""

    pressed = pyqtSignal(str, arguments=["action"])

    def __init__(self) -> None:
        self.steps = theme.step_list()
        super().__init__("Steps", self.steps)
        self.setFixedWidth(216)
        self.steps.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.buttons: dict[Action, QPushButton] = {}
        grid = QGridLayout()
        grid.setSpacing(5)
        for action, (caption, row, column, width) in _BUTTONS.items():
            button = self.buttons[action] = mouse_button(caption, action)
            button.setToolTip(_TOOLTIPS[action])
            if action != "redo":
                button.clicked.connect(lambda _, action=action: self.pressed.emit(action))
            grid.addWidget(button, row, column, 1, width)
        self.reports = mouse_button("Reports ▾")
        grid.addWidget(self.reports, 3, 1)
        self.redo_menu, self.report_menu = (
            ChoiceMenu(self.buttons["redo"]),
            ChoiceMenu(self.reports),
        )
        self.column.addLayout(grid)
        self._shown: Sequence[StepView] = ()
        #: The row midway between the steps under way, of which there may be several.
        self._middle = 0

    def show_steps(self, steps: Sequence[StepView], actions: Mapping[Action, str]) -> None:
        for action, button in self.buttons.items():
            caption = actions.get("resume" if action == "start" and "resume" in actions else action)
            button.setEnabled(caption is not None)
            button.setText(caption or _BUTTONS[action][0])
        if steps == self._shown:
            return
        moved_on = [step.state for step in steps] != [step.state for step in self._shown]
        self._shown = steps
        while self.steps.topLevelItemCount() > len(steps):
            self.steps.takeTopLevelItem(len(steps))
        current = []
        for row, step in enumerate(steps):
            symbol, colour = _STEP_LOOKS[step.state]
            item = self.steps.topLevelItem(row) or QTreeWidgetItem(self.steps)
            active = step.state in ("next", "running")
            for column, text in enumerate((f"{symbol} {step.title}", step.detail)):
                item.setText(column, text)
                item.setBackground(column, QColor("#24466b" if active else theme.CARD))
            item.setForeground(0, QColor(colour))
            item.setForeground(1, QColor(theme.TEXT if active else theme.MUTED))
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            current += [row] * active
        # A block's progress alone leaves the list where the operator has scrolled it.
        if moved_on:
            self._middle = (current[0] + current[-1]) // 2 if current else len(steps) - 1
            self._scroll_to_current()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._scroll_to_current()

    def _scroll_to_current(self) -> None:
        if item := self.steps.topLevelItem(self._middle):
            self.steps.scrollToItem(item, QTreeWidget.ScrollHint.PositionAtCenter)


class StreamPicker(theme.Card):
    """The EEG streams that can be seen."""

    def __init__(self) -> None:
        self.list = QListWidget()
        super().__init__("EEG streams", self.list)
        self._choices: Sequence[Choice] = ()
        #: Whether the operator has ever selected a row.
        self._picked = False
        self.list.itemSelectionChanged.connect(self._note_pick)

    def chosen(self) -> str | None:
        """The selected row's, or the only one's. A row that just has the focus is not chosen."""
        rows = [index.row() for index in self.list.selectedIndexes()]
        # A choice never passes to another amplifier when the chosen one goes.
        rows += [0] if len(self._choices) == 1 and not self._picked else []
        return self._choices[rows[0]].key if rows else None

    def show_choices(self, choices: Sequence[Choice]) -> None:
        self.note.setText(f"{len(choices)} found, still looking")
        if choices == self._choices:
            return
        selected = [self._choices[index.row()].key for index in self.list.selectedIndexes()]
        self.list.clear()
        self._choices = choices
        for row, choice in enumerate(choices):
            self.list.addItem(theme.shortened(choice.text, 200))
            if choice.key in selected:
                self.list.setCurrentRow(row)

    def _note_pick(self) -> None:
        self._picked = True
