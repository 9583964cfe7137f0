"""The head from above: alpha amplitude as colour, and each channel's quality as a symbol."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QBrush, QColor, QImage, QMouseEvent, QPainter, QPainterPath, QPaintEvent
from PyQt6.QtWidgets import QWidget
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from bci.core import electrodes
from bci.display import theme
from bci.display.survey import Survey

_GRID = 48
_BAR_PX = 44
#: The outline's radius, a little outside the nasion so that the lowest sites fit.
_EDGE = 1.08
#: Colour fades out this far from the nearest good site, since nothing is known there.
_REACH = 0.55


def _image(rgba: np.ndarray) -> QImage:
    height, width, _ = rgba.shape
    return QImage(rgba.tobytes(), width, height, 4 * width, QImage.Format.Format_RGBA8888).copy()


class _Head(QWidget):
    clicked = pyqtSignal(str, arguments=["channel"])

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(170, 110)
        self.setMouseTracking(True)
        self._colours = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=True)
        self._survey: Survey | None = None
        self._marked: Sequence[str] = ()
        self._places: dict[str, np.ndarray] = {}
        self._map = QImage()
        self._top_uv = 0.0

    def show_survey(self, survey: Survey | None, marked_bad: Sequence[str]) -> None:
        self._survey, self._marked = survey, marked_bad
        names = electrodes.sited(survey.names) if survey else []
        places = electrodes.flat_positions(names)
        places /= np.maximum(1, np.hypot(*places.T) / (_EDGE - 0.04))[:, None]
        self._places, self._map = dict(zip(names, places, strict=True)), QImage()
        if survey:
            alpha_uv = survey.alpha_uv[[survey.names.index(name) for name in names]]
            if (good := alpha_uv > 0).any():
                self._map = self._interpolated(places[good], alpha_uv[good])
        self.update()

    def _interpolated(self, places: np.ndarray, alpha_uv: np.ndarray) -> QImage:
        # The scale moves only when it must, so that a change of colour is a change of alpha.
        if not 0.45 * self._top_uv < (top := float(alpha_uv.max())) <= self._top_uv:
            digit = 10 ** np.floor(np.log10(1.2 * top))
            self._top_uv = float(np.ceil(1.2 * top / digit) * digit)
        axis = np.linspace(-_EDGE, _EDGE, _GRID)
        grid = np.stack(np.meshgrid(axis, axis[::-1]), axis=-1).reshape(-1, 2)
        # The slight smoothing allows for two names of one place.
        level = RBFInterpolator(places, alpha_uv / self._top_uv, kernel="linear", smoothing=0.01)
        rgba = self._colours[(255 * level(grid)).astype(int).clip(0, 255)]
        rgba[:, 3] = 255 * ((_REACH - cdist(grid, places).min(axis=1)) / 0.15).clip(0, 1)
        return _image(rgba.reshape(_GRID, _GRID, 4))

    @property
    def _disc(self) -> QRectF:
        size = min(self.width() - _BAR_PX - 8, self.height() - 14)
        return QRectF(
            (self.width() - _BAR_PX - size) / 2, (self.height() - size) / 2 + 4, size, size
        )

    def point_of(self, name: str) -> QPointF:
        x, y = self._places[name] * self._disc.width() / 2 / _EDGE
        return self._disc.center() + QPointF(x, -y)

    def _name_at(self, point: QPointF) -> str | None:
        distances = {name: QLineF(self.point_of(name), point).length() for name in self._places}
        name = min(distances, key=distances.__getitem__, default=None)
        return name if name and distances[name] < 9 else None

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and (name := self._name_at(event.position())):
            self.clicked.emit(name)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        text = ""
        if event and self._survey and (name := self._name_at(event.position())):
            alpha_uv = self._survey.alpha_uv[self._survey.names.index(name)]
            state = self._survey.faults.get(name, f"alpha {alpha_uv:.1f} µV")
            text = f"{name}: {'marked bad' if name in self._marked else state}"
        self.setToolTip(theme.tooltip(text))

    def paintEvent(self, _: QPaintEvent | None) -> None:
        disc = self._disc
        outline = QPainterPath()
        outline.addEllipse(disc)
        with QPainter(self) as painter:
            painter.setRenderHints(
                QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
            )
            painter.setFont(theme.font(10))
            painter.setClipPath(outline)
            painter.drawImage(disc, self._map)
            painter.setClipping(False)
            painter.setPen(pg.mkPen(theme.MUTED, width=1.5))
            painter.drawPath(outline)
            nose = QPointF(disc.center().x(), disc.top())
            painter.drawPolyline(nose + QPointF(-7, 0), nose + QPointF(0, -8), nose + QPointF(7, 0))
            painter.drawText(disc.topLeft() + QPointF(2, 12), "L")
            painter.drawText(disc.topRight() + QPointF(-9, 12), "R")
            if not self._map.isNull():
                self._draw_bar(painter)
            elif self._survey and not self._places:
                text = "No 10-05 names,\nso no scalp map"
                painter.drawText(disc, Qt.AlignmentFlag.AlignCenter, text)
            for name in self._places:
                self._draw_site(painter, name)

    def _draw_bar(self, painter: QPainter) -> None:
        disc = self._disc
        bar = QRectF(disc.right() + 12, disc.top() + 14, 7, disc.height() - 24)
        painter.drawImage(bar, _image(self._colours[::-1, None]))
        painter.drawText(bar.topLeft() + QPointF(-2, -7), "µV")
        painter.drawText(bar.topRight() + QPointF(3, 8), f"{self._top_uv:g}")
        painter.drawText(bar.bottomRight() + QPointF(3, 0), "0")

    def _draw_site(self, painter: QPainter, name: str) -> None:
        at = self.point_of(name)
        if name in self._marked:
            for colour, width in ((theme.WINDOW, 4), (theme.TEXT, 2)):
                painter.setPen(pg.mkPen(colour, width=width))
                painter.drawLine(at + QPointF(-4, -4), at + QPointF(4, 4))
                painter.drawLine(at + QPointF(-4, 4), at + QPointF(4, -4))
        elif self._survey and name in self._survey.faults:
            painter.setPen(QColor("white"))
            painter.setBrush(QBrush(QColor(theme.BAD)))
            painter.drawPolygon(at + QPointF(-6, 5), at + QPointF(0, -6), at + QPointF(6, 5))
        else:
            painter.setPen(QColor(theme.WINDOW))
            painter.setBrush(QBrush(QColor("white")))
            painter.drawEllipse(at, 2.2, 2.2)


class HeadPanel(theme.Card):
    """The head map, with the unusable channels named under it."""

    def __init__(self) -> None:
        self.head = _Head()
        super().__init__("Alpha and quality", self.head)
        self.summary = theme.label(role="note")
        self.summary.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.column.addWidget(self.summary)

    def show_survey(self, survey: Survey | None, marked_bad: Sequence[str]) -> None:
        self.head.show_survey(survey, marked_bad)
        faults = survey.faults if survey else {}
        parts = [f"▲ {name} {fault}" for name, fault in faults.items() if name not in marked_bad]
        parts += [f"× {name}" for name in marked_bad]
        if not survey:
            parts = ["Waiting for signal"]
        elif not parts:
            parts = [f"All {len(survey.names)} channels are good"]
        more = f"  and {len(parts) - 2} more" if len(parts) > 2 else ""
        self.summary.setText("  ".join(theme.shortened(part, 28) for part in parts[:2]) + more)
        self.summary.setToolTip(theme.tooltip(", ".join(parts)))
