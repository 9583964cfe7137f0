"""Pause, speed and seek for a replay."""

from time import monotonic

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QSlider, QWidget

from bci.display import theme
from bci.display.tape import TapePlayer

_SPEEDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
_JUMP_S = 5.0
_TICKS_PER_S = 10
#: How much of a frame may go to decoding ahead.
_READ_AHEAD_S = 0.012


def _clock(time_s: float) -> str:
    return f"{int(time_s // 60)}:{int(time_s % 60):02d}"


class Transport(QWidget):
    def __init__(self, player: TapePlayer, speed: float) -> None:
        super().__init__()
        self.player = player
        self.pause, self.speed = QPushButton("Pause"), QComboBox()
        self.slider, self.clock = QSlider(Qt.Orientation.Horizontal), theme.label()
        self.pause.setCheckable(True)
        self.pause.setFixedWidth(80)
        self.pause.toggled.connect(lambda on: self.pause.setText("Play" if on else "Pause"))
        for value in sorted({*_SPEEDS, speed}):
            self.speed.addItem(f"{value:g}× ▾", value)
        self.speed.setCurrentIndex(self.speed.findData(speed))
        self.slider.setPageStep(30 * _TICKS_PER_S)
        self.slider.valueChanged.connect(lambda ticks: self._seek(ticks / _TICKS_PER_S))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 4, 0)
        for widget in (self.pause, self.speed, self.slider, self.clock):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            row.addWidget(widget)
        keys = {
            "Space": self.pause.toggle,
            "Left": lambda: self._seek(self._position_s - _JUMP_S),
            "Right": lambda: self._seek(self._position_s + _JUMP_S),
        }
        for key, action in keys.items():
            QShortcut(QKeySequence(key), self).activated.connect(action)
        self._wanted_s: float | None = None
        self._then = monotonic()

    @property
    def _position_s(self) -> float:
        return self.player.position_s if self._wanted_s is None else self._wanted_s

    def _seek(self, time_s: float) -> None:
        # Dragging asks many times a frame, and only the last matters.
        self._wanted_s = time_s

    def step(self) -> None:
        """Move the player on by the time since the last call."""
        player, tape = self.player, self.player.tape
        elapsed_s, self._then = min(monotonic() - self._then, 0.5), monotonic()
        tape.read_ahead(_READ_AHEAD_S)
        if self._wanted_s is not None:
            player.seek(self._wanted_s)
            self._wanted_s = None
        elif not self.pause.isChecked() and not self.slider.isSliderDown():
            player.advance(elapsed_s * self.speed.currentData())
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setMaximum(round(tape.duration_s * _TICKS_PER_S))
            self.slider.setValue(round(player.position_s * _TICKS_PER_S))
            self.slider.blockSignals(False)
        more = "" if tape.complete else " decoded so far"
        self.clock.setText(f"{_clock(player.position_s)} of {_clock(tape.duration_s)}{more}")
