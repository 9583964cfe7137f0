"""Scrolling EEG with markers, and a bar of muscle tone beside each trace.

The traces live in a pixmap that is shifted, so a frame draws only the samples that are new.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PyQt6.QtWidgets import QHBoxLayout, QScrollBar, QWidget

from bci.core.markers.names import side_of
from bci.display import theme
from bci.display.muscle import MUSCLE_HZ, RAISED_UV, MuscleTone
from bci.display.scene import TRACE_BAND_HZ, TRACE_S, Scene, Traces
from bci.display.survey import Survey

_LEFT_PX, _TOP_PX, _BOTTOM_PX = 74, 28, 30
_FONT_PX = 10
_LANE_UV = (20, 50, 100, 200, 500)
_LANES = (8, 16, 32, 64)
_BARS_PX, _FULL_BAR_UV, _CALM = 52, 3 * RAISED_UV, "#5d6979"


class _Canvas(QWidget):
    clicked = pyqtSignal(str, arguments=["channel"])

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(220, 200)
        self.scene = Scene()
        self.rows = range(0)
        self.lane_uv = 100
        #: Each channel's colour and label, where they are not the plain ones.
        self.styles: Mapping[str, tuple[str, str]] = {}
        self._traces = self._frame = QPixmap()
        self._drawn_for: tuple[object, ...] = ()
        self._n_drawn = self._column = 0

    @property
    def _area(self) -> QRectF:
        width, height = self.width() - _LEFT_PX - 6, self.height() - _TOP_PX - _BOTTOM_PX
        return QRectF(_LEFT_PX, _TOP_PX, width, height)

    @property
    def _lane_px(self) -> float:
        return self._area.height() / (len(self.rows) + 1)

    def names(self) -> list[str]:
        traces = self.scene.traces
        return list(traces.channel_set.names[self.rows.start : self.rows.stop]) if traces else []

    def label_centre(self, lane: int) -> QPointF:
        """Where a lane's name is. Names too close for one column alternate between two."""
        x = _LEFT_PX / 2 if self._lane_px > _FONT_PX + 1 else _LEFT_PX * (0.25 + lane % 2 / 2)
        return QPointF(x, _TOP_PX + (lane + 1) * self._lane_px)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.position().x() < _LEFT_PX and (names := self.names()):
            offsets = [self.label_centre(i) - event.position() for i in range(len(names))]
            lane = int(np.argmin([abs(o.x()) / 3 + abs(o.y()) for o in offsets]))
            if abs(offsets[lane].y()) < _FONT_PX:
                self.clicked.emit(names[lane])

    def paintEvent(self, _: QPaintEvent | None) -> None:
        traces, ratio = self.scene.traces, self.devicePixelRatioF()
        look = (self.size(), ratio, self.rows, self.lane_uv, self.styles)
        wanted = (traces, traces.scale_uv if traces else 0, *look)
        if wanted != self._drawn_for:
            self._drawn_for, self._n_drawn = wanted, 0
            self._frame = self._draw_frame(ratio)
            self._traces = QPixmap((self._area.size() * ratio).toSize())
            self._traces.fill(QColor(theme.CARD))
        if traces and traces.shown.n_written > self._n_drawn:
            self._extend(traces)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._frame)
            painter.drawPixmap(self._area.toRect(), self._traces)
            self._draw_markers(painter)

    def _extend(self, traces: Traces) -> None:
        data, times = traces.shown.latest(traces.shown.n_written - self._n_drawn + 1)
        width, height = self._traces.width(), self._traces.height()
        px_per_s = width / TRACE_S
        column = math.ceil(times[-1] * px_per_s)
        shift = min(width, max(0, column - self._column)) if self._n_drawn else width
        self._column, self._n_drawn = column, traces.shown.n_written
        self._traces.scroll(-shift, 0, self._traces.rect())
        lane_px = height / (len(self.rows) + 1)
        lanes = data[:, self.rows.start : self.rows.stop].T * (traces.scale_uv / self.lane_uv)
        y = (np.arange(1, len(lanes) + 1)[:, None] - lanes.clip(-2, 2)) * lane_px
        x = np.broadcast_to(times * px_per_s - column + width - 1, y.shape)
        known = np.isfinite(y)
        joined = np.zeros(y.shape, bool)
        joined[:, :-1] = known[:, :-1] & known[:, 1:]
        y[~known] = 0
        colours = np.array([self._style(name)[0] for name in self.names()])
        with QPainter(self._traces) as painter:
            painter.fillRect(width - shift, 0, shift, height, QColor(theme.CARD))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for colour in sorted(set(colours)):
                same = colours == colour
                painter.setPen(pg.mkPen(str(colour)))
                path = pg.arrayToQPath(x[same].ravel(), y[same].ravel(), joined[same].ravel())
                painter.drawPath(path)

    def _style(self, name: str) -> tuple[str, str]:
        return self.styles.get(name, (theme.TRACE, name))

    def _draw_frame(self, ratio: float) -> QPixmap:
        frame, area = QPixmap(self.size() * ratio), self._area
        frame.setDevicePixelRatio(ratio)
        frame.fill(QColor(theme.CARD))
        centred = Qt.AlignmentFlag.AlignCenter
        with QPainter(frame) as painter:
            painter.setFont(theme.font(_FONT_PX))
            width = _LEFT_PX if self._lane_px > _FONT_PX + 1 else _LEFT_PX // 2
            for lane, name in enumerate(self.names()):
                colour, text = self._style(name)
                text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, width)
                box = QRectF(0, 0, width, 14)
                box.moveCenter(self.label_centre(lane))
                painter.setPen(QColor(colour))
                painter.drawText(box, centred, text)
            painter.setPen(QColor(theme.MUTED))
            for second in range(int(TRACE_S) + 1):
                x = area.right() - second / TRACE_S * area.width()
                painter.drawLine(QLineF(x, area.bottom(), x, area.bottom() + 3))
                painter.drawText(QRectF(x - 15, area.bottom() + 3, 30, 14), centred, f"{-second}")
            band = f"Time (s) · filtered {TRACE_BAND_HZ[0]:g}–{TRACE_BAND_HZ[1]:g} Hz"
            painter.drawText(QRectF(area.x(), area.bottom() + 16, area.width(), 14), centred, band)
        return frame

    def _draw_markers(self, painter: QPainter) -> None:
        area, now = self._area, self.scene.now
        painter.setFont(theme.font(_FONT_PX))
        free_from = [0.0, 0.0]
        for marker in self.scene.markers:
            if not now - TRACE_S < marker.time <= now:
                continue
            column = marker.time / TRACE_S * self._traces.width() - self._column - 1
            x = int(area.right() + column / self.devicePixelRatioF())
            side = side_of(marker.cue) if marker.cue else None
            colour = {"left": theme.LEFT, "right": theme.RIGHT, None: theme.MUTED}[side]
            row = 0 if marker.cue else 1
            painter.setPen(QColor(colour))
            painter.setOpacity(1.0 if marker.cue else 0.45)
            named = x >= free_from[row]
            painter.drawLine(x, 2 + 13 * row if named else _TOP_PX, x, int(area.bottom()))
            painter.setOpacity(1.0)
            if named:
                text = theme.shortened("/".join(marker.text.split("/")[:2]), 24)
                painter.drawText(x + 3, 11 + 13 * row, text)
                free_from[row] = x + 6 + painter.fontMetrics().horizontalAdvance(text)


class _MuscleBars(QWidget):
    """One bar for each lane of the canvas, on a fixed scale."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(_BARS_PX)
        self._lanes: list[tuple[float, float]] = []

    def show_tone(self, tone: MuscleTone | None, canvas: _Canvas) -> None:
        rms_uv = tone.rms_uv if tone else {}
        # -1 stands for a tone that cannot be seen, since NaN would differ from itself each frame.
        lanes = [
            (canvas.label_centre(lane).y(), -1.0 if math.isnan(rms_uv[name]) else rms_uv[name])
            for lane, name in enumerate(canvas.names())
            if name in rms_uv
        ]
        if lanes != self._lanes:
            self._lanes = lanes
            self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        left, width, bottom = 4, self.width() - 10, self.height() - _BOTTOM_PX
        pitch = min((b[0] - a[0] for a, b in pairwise(self._lanes)), default=20.0)
        height, centred = min(max(0.65 * pitch, 1.0), 10.0), Qt.AlignmentFlag.AlignCenter
        with QPainter(self) as painter:
            painter.setFont(theme.font(_FONT_PX))
            painter.setPen(QColor(theme.MUTED))
            painter.drawText(QRectF(0, 0, self.width(), _TOP_PX), centred, "Muscle\ntone")
            for y, rms_uv in self._lanes:
                if rms_uv < 0:
                    text = "n/a" if pitch >= _FONT_PX else "–"
                    painter.drawText(QRectF(left, y - 7, width, 14), centred, text)
                    continue
                bar = QRectF(left, y - height / 2, width, height)
                painter.fillRect(bar, QColor(theme.WINDOW))
                bar.setWidth(max(1.0, width * min(rms_uv / _FULL_BAR_UV, 1.0)))
                painter.fillRect(bar, QColor(theme.BAD if rms_uv > RAISED_UV else _CALM))
            for uv in (RAISED_UV, _FULL_BAR_UV):
                x = left + width * uv / _FULL_BAR_UV
                painter.drawLine(QLineF(x, bottom, x, bottom + 3))
                painter.drawText(QRectF(x - 10, bottom + 3, 20, 14), centred, f"{uv:g}")
            painter.drawText(QRectF(0, bottom + 16, self.width(), 14), centred, "µV")


def _muscle_text(tone: MuscleTone | None) -> str:
    """Names the tensest channels, which may be scrolled out of sight."""
    if tone is None or tone.unavailable:
        return f"Muscle tone is not available: {tone.unavailable if tone else 'no signal yet'}"
    start = "Muscle tone ({:g}–{:g} Hz)".format(*MUSCLE_HZ)
    raised = sorted((-uv, name) for name, uv in tone.rms_uv.items() if uv > RAISED_UV)
    if not raised:
        unseen = sum(map(math.isnan, tone.rms_uv.values()))
        return f"{start} under {RAISED_UV:g} µV" + (f"; n/a on {unseen}" if unseen else "")
    names = ", ".join(theme.shortened(name, 10) for _, name in raised[:2])
    more = f" +{len(raised) - 2}" if len(raised) > 2 else ""
    return f"{start} over {RAISED_UV:g} µV: {names}{more}"


class EegPanel(theme.Card):
    """The traces, with a choice of scale and of how many channels fill the height."""

    def __init__(self) -> None:
        self.canvas, self.scroll_bar, body = _Canvas(), QScrollBar(), QWidget()
        row = QHBoxLayout(body)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(0)
        row.addWidget(self.canvas)
        self.muscle_bars, self.muscle_note = _MuscleBars(), theme.label(role="note")
        self._tone: MuscleTone | None = None
        row.addWidget(self.muscle_bars)
        row.addWidget(self.scroll_bar)
        super().__init__("EEG", body)
        self.muscle_note.setWordWrap(True)
        self.muscle_note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.column.addWidget(self.muscle_note)
        self.lanes, self.scale = theme.Choices(), theme.Choices()
        self.lanes.addItems(f"{n} rows ▾" for n in _LANES)
        self.lanes.setCurrentIndex(len(_LANES) - 1)
        self.scale.addItems(f"{uv} µV/row ▾" for uv in _LANE_UV)
        self.scale.setCurrentIndex(_LANE_UV.index(100))
        for menu in (self.lanes, self.scale):
            self.header.addWidget(menu)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        self.scroll_bar.event(event)

    def show_scene(self, scene: Scene) -> None:
        n_channels = len(scene.traces.channel_set.names) if scene.traces else 0
        n_lanes = min(n_channels, _LANES[self.lanes.currentIndex()])
        self.scroll_bar.setMaximum(n_channels - n_lanes)
        self.scroll_bar.setPageStep(n_lanes)
        self.scroll_bar.setVisible(n_lanes < n_channels)
        self.canvas.rows = range(self.scroll_bar.value(), self.scroll_bar.value() + n_lanes)
        self.canvas.lane_uv = _LANE_UV[self.scale.currentIndex()]
        self.canvas.scene = scene
        self.canvas.update()
        self.muscle_bars.show_tone(self._tone, self.canvas)

    def show_survey(self, survey: Survey | None, marked_bad: Sequence[str]) -> None:
        self._tone = survey.muscle if survey else None
        self.muscle_note.setText(_muscle_text(self._tone))
        styles: dict[str, tuple[str, str]] = {}
        if survey:
            styles |= {name: (theme.LEFT, name) for name in survey.left_sites}
            styles |= {name: (theme.RIGHT, name) for name in survey.right_sites}
            styles |= {name: (theme.BAD, f"▲{name}") for name in survey.faults}
        self.canvas.styles = styles | {name: ("#5d6979", f"×{name}") for name in marked_bad}
