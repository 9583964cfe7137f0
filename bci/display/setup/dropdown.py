"""Lists that open on a click."""

from collections.abc import Sequence

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QComboBox

from bci.display import theme
from bci.display.view import Choice


class Dropdown(QComboBox):
    """Has an arrow, which a style sheet could only take from an image file."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        tip = QPointF(self.width() - 13, self.height() / 2 + 3)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.MUTED if self.isEnabled() else theme.LINE))
            painter.drawPolygon(tip, tip + QPointF(-4, -5), tip + QPointF(4, -5))


class Choices(Dropdown):
    """Keeps the operator's choice, `key`, while its items come and go."""

    def __init__(self, key: str) -> None:
        super().__init__()
        self.key = key
        self._choices: Sequence[Choice] = ()
        self.activated.connect(lambda _: setattr(self, "key", self.currentData()))

    def show_choices(self, choices: Sequence[Choice]) -> None:
        if choices != self._choices:
            self._choices = choices
            self.clear()
            for choice in choices:
                self.addItem(theme.shortened(choice.text, 120), choice.key)
        # Setting the same index again would move the highlight of an open list.
        if (index := self.findData(self.key)) != self.currentIndex():
            self.setCurrentIndex(index)
        self.setToolTip(theme.tooltip(self.currentText()))
