"""The free-running threshold, and what to expect of it."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QSlider, QWidget

from bci.decoding.decision.rules import probability
from bci.display import theme
from bci.display.view import FreeView

_N_STEPS = 60
#: With Ctrl, since any plain key may be one of the participant's.
_KEYS = {"Ctrl+Left": -1, "Ctrl+Right": 1}


class ThresholdBar(QFrame):
    """The slider's steps are even in log odds, as a good model's thresholds crowd below 1."""

    moved = pyqtSignal(float, arguments=["probability"])

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.slider, self.control = QSlider(Qt.Orientation.Horizontal), QWidget()
        self.slider.setRange(1, _N_STEPS)
        self.slider.setPageStep(3)
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.setAccessibleName("Threshold")
        self.slider.valueChanged.connect(lambda n: self.moved.emit(probability(n * self._step)))
        self.heading, self.forecast = theme.label(role="heading"), theme.label(wrap=True)
        self.control.setFixedWidth(330)
        grid, right = QGridLayout(self.control), Qt.AlignmentFlag.AlignRight
        grid.setContentsMargins(0, 0, 10, 0)
        grid.setVerticalSpacing(2)
        grid.addWidget(self.heading, 0, 0, 1, 2)
        grid.addWidget(self.slider, 1, 0, 1, 2)
        grid.addWidget(theme.label("More commands: Ctrl+←", "note"), 2, 0)
        grid.addWidget(theme.label("Fewer: Ctrl+→", "note"), 2, 1, right)
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 5, 10, 5)
        row.addWidget(self.control)
        row.addWidget(self.forecast, 1)
        # A shortcut works only while its parent is shown.
        for key, by in _KEYS.items():
            shortcut = QShortcut(QKeySequence(key), self.control)
            shortcut.activated.connect(lambda by=by: self.slider.setValue(self.slider.value() + by))
        self._step = 0.0

    def show_free(self, free: FreeView | None) -> None:
        self.setVisible(free is not None)
        if free is None:
            return
        self.heading.setText(f"Threshold {free.threshold}")
        self.forecast.setText(free.forecast)
        self.control.setVisible(free.reach is not None)
        # Only the slider moves the threshold, and a view may be older than its last move.
        if free.reach is not None and not self._step:
            self._step = free.reach / _N_STEPS
            self.slider.blockSignals(True)
            self.slider.setValue(round(free.bound / self._step))
            self.slider.blockSignals(False)
