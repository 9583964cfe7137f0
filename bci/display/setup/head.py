"""A head on which the operator clicks the electrodes in the order of the channels."""

from collections.abc import Sequence

import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from bci.core import electrodes
from bci.display import theme

#: The usual 10-10 sites on the left and the midline. Others can be typed.
_HALF = """Fpz Fp1 AFz AF3 AF7 Fz F1 F3 F5 F7 F9 FCz FC1 FC3 FC5 FT7 FT9 Cz C1 C3 C5 T7 T9
    CPz CP1 CP3 CP5 TP7 TP9 Pz P1 P3 P5 P7 P9 POz PO3 PO7 PO9 Oz O1 Iz"""
_SITES = sorted({site for name in _HALF.split() for site in (name, electrodes.mirror(name))})
_PLACES = dict(zip(_SITES, electrodes.flat_positions(_SITES), strict=True))
#: In units of the distance from the vertex to the nasion.
_OUTLINE, _SITE_RADIUS = 1.1, 0.07


class SitePicker(QWidget):
    """Marks the named sites, each with its channel's number where the operator gave them."""

    clicked = pyqtSignal(str, arguments=["site"])

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(300, 300)
        self._names: list[str] = []
        self._numbered = False

    def show_names(self, names: Sequence[str], *, numbered: bool) -> None:
        self._names, self._numbered = list(map(electrodes.standard_name, names)), numbered
        self.update()

    @property
    def _scale(self) -> float:
        return (min(self.width(), self.height()) / 2 - 12) / _OUTLINE

    def point_of(self, site: str) -> QPointF:
        x, y = _PLACES[site] * self._scale
        return QRectF(self.rect()).center() + QPointF(x, -y)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event:
            away = {s: QLineF(self.point_of(s), event.position()).length() for s in _SITES}
            site = min(away, key=away.__getitem__)
            if away[site] <= 1.2 * _SITE_RADIUS * self._scale:
                self.clicked.emit(site)

    def paintEvent(self, _: QPaintEvent | None) -> None:
        middle, edge = QRectF(self.rect()).center(), _OUTLINE * self._scale
        radius, sited = _SITE_RADIUS * self._scale, electrodes.sited(self._names)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pg.mkPen(theme.MUTED, width=1.5))
            painter.drawEllipse(middle, edge, edge)
            nose = middle - QPointF(0, edge)
            painter.drawPolyline(
                nose - QPointF(12, 0), nose - QPointF(0, 11), nose + QPointF(12, 0)
            )
            painter.drawText(middle + QPointF(-edge, -0.8 * edge), "Left")
            painter.drawText(middle + QPointF(edge - 30, -0.8 * edge), "Right")
            painter.setFont(theme.font(10))
            for site in _SITES:
                at, used = self.point_of(site), site in sited
                painter.setPen(QColor(theme.GOOD if used else theme.LINE))
                painter.setBrush(QColor("#00664b" if used else theme.WINDOW))
                painter.drawEllipse(at, radius, radius)
                painter.setPen(QColor("white" if used else theme.MUTED))
                number = f"\n{self._names.index(site) + 1}" if used and self._numbered else ""
                box = QRectF(at.x() - 20, at.y() - 20, 40, 40)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, site + number)
