"""The signal check's table: each channel's amplitude and mains hum."""

import math
from collections.abc import Sequence

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor, QResizeEvent
from PyQt6.QtWidgets import QTableWidget, QTableWidgetItem

from bci.display import theme
from bci.display.survey import Survey
from bci.features.signal_levels import AMPLITUDE_BAND_HZ, HUM_LIMIT_UV, ChannelLevel, summary

_HEADINGS = ("Name", "EEG", "Line", "")
#: Further channels go beside the first, in up to three groups of columns, and then below.
_ROWS_PER_GROUP, _MOST_GROUPS = 22, 3
_ROW_PX, _GROUP_PX, _SCROLL_BAR_PX = 19, 240, 10
_SHARES = (0.31, 0.21, 0.21, 0.27)
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_ALIGNMENTS = (_LEFT, _RIGHT, _RIGHT, _LEFT)


def _number(value_uv: float | None) -> str:
    if value_uv is None:
        return "–"
    return ">10k" if value_uv > 9999 else f"{value_uv:.{int(value_uv < 100)}f}"


class LevelsPanel(theme.Card):
    clicked = pyqtSignal(str, arguments=["channel"])

    def __init__(self) -> None:
        self.table = QTableWidget()
        super().__init__("Channels", self.table)
        self.table.setFont(theme.font(11))
        self.table.setShowGrid(False)
        self.table.setWordWrap(False)
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.cellClicked.connect(self._click)
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        rows, columns = self.table.verticalHeader(), self.table.horizontalHeader()
        assert rows is not None and columns is not None
        rows.hide()
        rows.setMinimumSectionSize(_ROW_PX)
        rows.setDefaultSectionSize(_ROW_PX)
        columns.setMinimumSectionSize(20)
        self.which = theme.Choices()
        self.which.addItems(["All channels ▾", "Flagged only ▾"])
        self.which.currentIndexChanged.connect(lambda _: self._fill())
        self.header.addWidget(self.which)
        self.summary = theme.label(wrap=True)
        self.summary.setContentsMargins(4, 2, 4, 2)
        self.column.insertWidget(1, self.summary)
        low_hz, high_hz = AMPLITUDE_BAND_HZ
        key = f"µV RMS. EEG: {low_hz:g}–{high_hz:g} Hz. "
        key += f"Line: line noise, flagged over {HUM_LIMIT_UV:g} µV."
        self.column.addWidget(theme.label(key, "note"))
        self._channels: Sequence[ChannelLevel] = ()
        self._shown: Sequence[ChannelLevel] = ()
        self._marked: Sequence[str] = ()

    def show_survey(self, survey: Survey | None, marked_bad: Sequence[str]) -> None:
        self._channels, self._marked = survey.levels.channels if survey else (), marked_bad
        self.summary.setText(summary(survey.levels) if survey else "Waiting for signal")
        self._fill()

    def resizeEvent(self, _: QResizeEvent | None) -> None:
        self._fill()

    def _fill(self) -> None:
        everything = self.which.currentIndex() == 0
        self._shown = [c for c in self._channels if everything or c.fault or c.name in self._marked]
        n_groups = min(max(math.ceil(len(self._shown) / _ROWS_PER_GROUP), 1), _MOST_GROUPS)
        n_rows = math.ceil(len(self._shown) / n_groups)
        self.table.clearContents()
        self.table.setRowCount(n_rows)
        self.table.setColumnCount(n_groups * len(_HEADINGS))
        group_px = min((self.table.width() - _SCROLL_BAR_PX) / n_groups, _GROUP_PX)
        for column, heading in enumerate(_HEADINGS * n_groups):
            self.table.setColumnWidth(column, int(group_px * _SHARES[column % len(_HEADINGS)]))
            item = QTableWidgetItem(heading)
            item.setTextAlignment(_ALIGNMENTS[column % len(_HEADINGS)])
            self.table.setHorizontalHeaderItem(column, item)
        for i, channel in enumerate(self._shown):
            state, colour = channel.fault, theme.BAD if channel.fault else theme.TEXT
            if channel.name in self._marked:
                state, colour = "× bad", theme.MUTED
            texts = (channel.name, _number(channel.amplitude_uv), _number(channel.hum_uv), state)
            for column, text in enumerate(texts):
                item = QTableWidgetItem(text)
                item.setForeground(QColor(colour))
                item.setTextAlignment(_ALIGNMENTS[column])
                item.setToolTip(theme.tooltip(f"{channel.name} {state}"))
                self.table.setItem(i % n_rows, i // n_rows * len(_HEADINGS) + column, item)

    def _click(self, row: int, column: int) -> None:
        if (i := column // len(_HEADINGS) * self.table.rowCount() + row) < len(self._shown):
            self.clicked.emit(self._shown[i].name)
