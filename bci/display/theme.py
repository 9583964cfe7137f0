"""The console's look: dark, since the room is, with the project's colour-blind safe colours."""

import html
from collections.abc import Sequence

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QFont
from PyQt6.QtWidgets import (
    QApplication,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QTreeWidget,
    QVBoxLayout,
    QWidget,
)

from bci.display import keyboard
from bci.reports import colours

WINDOW = "#0f1319"
CARD = "#181e27"
LINE = "#2f3947"
TEXT = "#e6eaf0"
MUTED = "#9aa6b6"
TRACE = "#b4bfcd"
# The shared blue and green are too dim on a dark ground, so they are lightened.
LEFT = QColor(colours.LEFT).lighter(165).name()
RIGHT = colours.RIGHT
GOOD = QColor(colours.GOOD).lighter(125).name()
#: The shared vermilion would pass for the right hemisphere's orange in a thin trace.
BAD = "#ff4fa3"
ACCENT = colours.ACCENT

_SHEET = f"""
QWidget {{ color: {TEXT}; }}
QWidget#window {{ background: {WINDOW}; }}
QFrame#question {{ background: #24466b; border-radius: 6px; }}
QFrame#card {{ background: {CARD}; border-radius: 6px; }}
QLabel#title {{ font-size: 16px; font-weight: 600; }}
QLabel#heading {{ font-weight: 600; }}
QLabel#note {{ color: {MUTED}; font-size: 11px; }}
QLabel#prompt {{ font-size: 13px; background: #1d2836; border-radius: 6px; padding: 7px 10px; }}
QLabel#alert {{ font-size: 13px; font-weight: 600; color: white; background: #a34300;
    border-radius: 6px; padding: 7px 10px; }}
QLabel#chip {{ background: {CARD}; border-radius: 10px; padding: 3px 10px; }}
QLabel#chip[fault="true"] {{ color: white; background: #a34300; font-weight: 600; }}
QPushButton, QComboBox {{ background: #273140; border: 1px solid #3a4759; border-radius: 5px;
    padding: 6px 8px; }}
QComboBox {{ padding: 1px 8px; }}
QComboBox::drop-down {{ width: 0; border: none; }}
QComboBox QAbstractItemView {{ background: #273140; }}
QPushButton#small {{ padding: 2px 10px; }}
QPushButton:checked {{ background: #24466b; }}
QPushButton::menu-indicator {{ image: none; width: 0; }}
QMenu {{ background: #273140; border: 1px solid {MUTED}; }}
QMenu::item {{ padding: 5px 16px; }}
QMenu::item:selected {{ background: #24466b; }}
QLineEdit#note {{ background: {CARD}; border: 1px solid #3a4759; border-radius: 5px;
    padding: 6px; placeholder-text-color: {MUTED}; }}
QLineEdit#note:disabled {{ border-color: {LINE}; }}
QHeaderView, QHeaderView::section {{ background: {CARD}; color: {MUTED}; border: none;
    font-size: 11px; }}
QHeaderView::section {{ padding: 2px 3px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {MUTED}; }}
QPushButton#start:enabled {{ background: #007a59; border-color: {GOOD}; color: white;
    font-weight: 600; }}
QPushButton:disabled {{ color: #5d6979; background: {CARD}; border-color: {LINE}; }}
QListWidget, QTreeWidget, QTableWidget, QPlainTextEdit {{ background: {CARD}; border: none;
    outline: none; }}
QPlainTextEdit {{ color: {MUTED}; border-radius: 6px; padding: 0 6px; }}
QTreeWidget::item {{ padding: 3px 0; }}
QListWidget::item {{ padding: 10px; border-radius: 5px; }}
QListWidget::item:selected {{ background: #24466b; color: white; }}
QScrollBar:vertical {{ background: transparent; width: 8px; }}
QScrollBar::handle {{ background: #3a4759; border-radius: 4px; min-height: 16px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QSlider::groove {{ height: 6px; background: {LINE}; border-radius: 3px; }}
QSlider::sub-page {{ background: {GOOD}; border-radius: 3px; }}
QSlider::handle {{ background: {TEXT}; width: 14px; margin: -4px 0; border-radius: 7px; }}
QToolTip {{ background: {WINDOW}; color: {TEXT}; border: 1px solid {LINE}; }}
"""


def application() -> QApplication:
    """The process's Qt application, in our look."""
    app: QApplication = pg.mkQApp("covert-bci")
    app.setStyle("Fusion")
    app.setFont(font(12))
    app.setStyleSheet(_SHEET)
    pg.setConfigOptions(background=CARD, foreground=MUTED, antialias=True)
    return app


def font(size_px: int) -> QFont:
    chosen = QFont(QApplication.font())
    chosen.setPixelSize(size_px)
    return chosen


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """A label that never takes its text for markup, and never widens the window."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setObjectName(role)
    widget.setWordWrap(wrap)
    widget.setMinimumWidth(1)
    widget.setText(text)
    return widget


def step_list() -> QTreeWidget:
    """A list that is only read, with a title and a short detail in each row."""
    steps = QTreeWidget()
    steps.setColumnCount(2)
    steps.setHeaderHidden(True)
    steps.setRootIsDecorated(False)
    steps.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
    steps.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    if header := steps.header():
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
    return steps


def tooltip(text: str) -> str:
    """Qt reads tooltips as markup whenever they look like it."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def alert_text(alerts: Sequence[str], n_characters: int) -> str:
    """A line for each, so that none is hidden. Many share the room, and are cut."""
    each = max(n_characters // max(len(alerts), 3), 120)
    return "\n".join(f"⚠ {shortened(text, each)}" for text in alerts)


def shortened(text: str, n_chars: int) -> str:
    """One line of at most `n_chars`."""
    text = " ".join(text.split())
    return text if len(text) <= n_chars else text[: n_chars - 1] + "…"


class Choices(QComboBox):
    """A menu. An open list grabs the keyboard, so during a block a click takes the next entry."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def showPopup(self) -> None:
        if keyboard.is_refused(self.window()):
            self.setCurrentIndex((self.currentIndex() + 1) % self.count())
        else:
            super().showPopup()


class Card(QFrame):
    """A panel with a heading, a note beside it and a body."""

    def __init__(self, heading: str, body: QWidget) -> None:
        super().__init__()
        self.setObjectName("card")
        self.note = label(role="note")
        self.note.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.header = QHBoxLayout()
        self.header.setContentsMargins(4, 0, 4, 0)
        self.header.addWidget(label(heading, "heading"))
        self.header.addWidget(self.note, 1)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(6, 6, 6, 4)
        self.column.setSpacing(2)
        self.column.addLayout(self.header)
        self.column.addWidget(body, 1)

    def show_note(self, *texts: str) -> None:
        """The first of these that fits, since a clipped note misleads."""
        width, room = self.note.fontMetrics().horizontalAdvance, self.note.width()
        self.note.setText(next((text for text in texts if width(text) <= room), ""))
