"""The parts of the window that are not plots: status, steps, buttons and the stream picker."""

from collections.abc import Mapping, Sequence

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QListWidget,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from bci.display import theme
from bci.display.scene import ChannelSet
from bci.display.view import Action, Choice, StepView, View

_STEP_LOOKS = {
    "waiting": ("○", theme.MUTED),
    "next": ("▷", theme.TEXT),
    "running": ("▶", theme.TEXT),
    "done": ("✓", theme.GOOD),
    "skipped": ("–", "#6d7989"),
}
#: Each button's caption while it is disabled, and its row, column and width in the grid.
_BUTTONS: dict[Action, tuple[str, int, int, int]] = {
    "start": ("Start", 0, 0, 2),
    "pause": ("Pause", 1, 0, 1),
    "stop": ("Stop", 1, 1, 1),
    "skip": ("Skip", 2, 0, 1),
    "recalibrate": ("Recalibrate", 2, 1, 1),
    "end": ("End session", 3, 0, 2),
}


class StatusBar(QWidget):
    """The title, then stream health, signal, latency and recording state."""

    def __init__(self) -> None:
        super().__init__()
        self.title = theme.label(role="title")
        names = ("stream", "signal", "markers", "latency", "recording")
        self.chips = {name: theme.label(role="chip") for name in names}
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(4, 0, 0, 0)
        self.row.addWidget(self.title)
        self.row.addStretch()
        for chip in self.chips.values():
            self.row.addWidget(chip)

    def show_state(self, view: View, channel_set: ChannelSet | None, quality: float) -> None:
        self.title.setText(theme.shortened(view.title, 44))
        texts: dict[str, tuple[str, bool]] = {}
        cap = f"{len(channel_set.names)} ch, {channel_set.sfreq:g} Hz" if channel_set else ""
        if cap:
            texts["stream"] = (cap, False)
        if quality == quality:
            texts["signal"] = (f"{100 * quality:.0f} % usable", quality < 0.5)
        if view.source and (health := view.health):
            name = theme.shortened(view.source.name, 18)
            texts["stream"] = (f"{name}: {cap or 'connected'}", False)
            texts["markers"] = ("Markers on" if health.n_marker_streams else "No markers", False)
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
        self.steps = QTreeWidget()
        super().__init__("Steps", self.steps)
        self.setFixedWidth(204)
        self.steps.setColumnCount(2)
        self.steps.setHeaderHidden(True)
        self.steps.setRootIsDecorated(False)
        self.steps.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.steps.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.steps.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        if header := self.steps.header():
            header.setStretchLastSection(False)
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
            header.setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.buttons: dict[Action, QPushButton] = {}
        grid = QGridLayout()
        grid.setSpacing(5)
        for action, (caption, row, column, width) in _BUTTONS.items():
            button = self.buttons[action] = QPushButton(caption)
            button.setObjectName(action)
            # Focus would pass from a disabled button to the next, which a space bar then presses.
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(lambda _, action=action: self.pressed.emit(action))
            grid.addWidget(button, row, column, 1, width)
        self.column.addLayout(grid)
        self._shown: Sequence[StepView] = ()

    def show_steps(self, steps: Sequence[StepView], actions: Mapping[Action, str]) -> None:
        for action, button in self.buttons.items():
            button.setEnabled(action in actions)
            button.setText(actions.get(action, _BUTTONS[action][0]))
        if steps == self._shown:
            return
        self._shown = steps
        self.steps.clear()
        for step in steps:
            symbol, colour = _STEP_LOOKS[step.state]
            item = QTreeWidgetItem(self.steps, [f"{symbol} {step.title}", step.detail])
            item.setForeground(0, QColor(colour))
            item.setForeground(1, QColor(theme.MUTED))
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            if step.state in ("next", "running"):
                item.setBackground(0, QColor("#24466b"))
                item.setBackground(1, QColor("#24466b"))
                item.setForeground(1, QColor(theme.TEXT))
                self.steps.scrollToItem(item)


class StreamPicker(theme.Card):
    """The EEG streams that can be seen."""

    def __init__(self) -> None:
        self.list = QListWidget()
        super().__init__("EEG streams", self.list)
        self._choices: Sequence[Choice] = ()

    def chosen(self) -> str | None:
        row = self.list.currentRow()
        return self._choices[row].key if row >= 0 else None

    def show_choices(self, choices: Sequence[Choice]) -> None:
        self.note.setText(f"{len(choices)} found, still looking")
        if choices == self._choices:
            return
        chosen, self._choices = self.chosen(), choices
        keys = [choice.key for choice in choices]
        self.list.clear()
        self.list.addItems(theme.shortened(choice.text, 200) for choice in choices)
        # A choice never passes to another amplifier when the chosen one goes.
        if chosen in keys or (chosen is None and len(keys) == 1):
            self.list.setCurrentRow(keys.index(chosen) if chosen in keys else 0)
