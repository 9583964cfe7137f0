"""The pyqtgraph panels. Their axes stand still, so a frame repaints only the curves."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from scipy.stats import binom

from bci.core.markers.names import FREE_CUE, direction_deg, side_of
from bci.decoding.outputs import Trial
from bci.decoding.scoring import score
from bci.display import theme
from bci.display.scene import HISTORY_S, Scene
from bci.display.survey import SPECTRUM_HZ, Survey
from bci.display.view import ModelView

Features = Mapping[str, np.ndarray]
_DASH = Qt.PenStyle.DashLine


class _Plot(theme.Card):
    def __init__(self, heading: str, x_label: str, y_label: str) -> None:
        self.plot = pg.PlotWidget(enableMenu=False)
        super().__init__(heading, self.plot)
        self.plot.setMinimumSize(150, 90)
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.setMouseEnabled(False, False)
        self.plot.hideButtons()
        self.plot.disableAutoRange()
        for side, text in (("bottom", x_label), ("left", y_label)):
            axis = self.plot.getAxis(side)
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.MUTED)
            axis.setStyle(tickFont=theme.font(10), tickLength=3, maxTickLevel=0)
            axis.enableAutoSIPrefix(False)
            axis.setLabel(text, color=theme.MUTED, **{"font-size": "10px"})
        self.plot.getAxis("left").setWidth(46)
        self.plot.getAxis("bottom").setHeight(30)

    def _span(self, side: str, low: float, high: float, ticks: Sequence[float]) -> None:
        (self.plot.setYRange if side == "left" else self.plot.setXRange)(low, high, padding=0)
        self.plot.getAxis(side).setTicks([[(tick, f"{tick:g}") for tick in ticks]])

    def _curve(self, colour: str, name: str | None = None, **pen: object) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, **pen), connect="finite")
        self.plot.addItem(curve)
        if name:
            key = theme.label(f"{'╌' if pen else '━'} {name}")
            key.setStyleSheet(f"color: {colour}; font-size: 11px;")
            self.header.addWidget(key)
        return curve

    def _line(self, value: float, colour: str, angle: int = 0, **pen: object) -> pg.InfiniteLine:
        line = pg.InfiniteLine(value, angle, pg.mkPen(colour, **pen))
        line.setZValue(-1)
        self.plot.addItem(line)
        return line


class _TimePlot(_Plot):
    def __init__(self, heading: str, y_label: str) -> None:
        super().__init__(heading, "Time (s)", y_label)
        self._span("bottom", -HISTORY_S - 0.7, 0.4, range(-int(HISTORY_S), 1, 5))


class ProbabilityPanel(_TimePlot):
    """The probability of "right", its thresholds, the cues and the commands."""

    def __init__(self) -> None:
        super().__init__("Decision", "P(right)")
        self._span("left", -0.1, 1.1, (0, 0.5, 1))
        self._line(0.5, theme.LINE)
        colours = {"left": theme.LEFT, "right": theme.RIGHT}
        self.thresholds = [self._line(0.5, colour, style=_DASH) for colour in colours.values()]
        self._cues = {side: self._curve(colour) for side, colour in colours.items()}
        self.curve = self._curve(theme.TEXT)
        self.commands = {
            side: pg.ScatterPlotItem(symbol=symbol, size=13, pen=None, brush=colours[side])
            for side, symbol in (("left", "t3"), ("right", "t2"))
        }
        for item in self.commands.values():
            self.plot.addItem(item)
        self._has_model = False

    def show_decoder(self, decoder: ModelView) -> None:
        self._has_model = decoder.thresholds is not None
        for line, value in zip(self.thresholds, decoder.thresholds or (0.5, 0.5), strict=True):
            line.setValue(value)
            line.setVisible(self._has_model)

    def show_history(self, scene: Scene, times: np.ndarray, features: Features) -> None:
        p_right, start = features["p_right"], scene.now - HISTORY_S
        self.curve.setData(times, p_right)
        for side, height in (("left", 0.0), ("right", 1.0)):
            x = [c.time_s for c in scene.commands if c.command == side and c.time_s > start]
            if x or len(self.commands[side].data):
                self.commands[side].setData(np.array(x) - scene.now, np.full(len(x), height))
            x = [m.time for m in scene.markers if m.cue and side_of(m.cue) == side]
            at = np.repeat([time - scene.now for time in x if start < time <= scene.now], 2)
            self._cues[side].setData(at, np.resize([0.5, height], len(at)), connect="pairs")
        if not self._has_model:
            self.note.setText("No model yet")
        elif len(p_right) and np.isnan(p_right[-1]):
            self.note.setText("Signal unusable")
        else:
            self.show_note("│ cue   ╌ threshold   ◀▶ command", "◀▶ command")


class IndexPanel(_TimePlot):
    def __init__(self) -> None:
        super().__init__("Lateralization index", "(R − L) / mean")
        self._span("left", -1.3, 1.3, (-1, 0, 1))
        self._line(0, theme.LINE)
        self.curve, self.mean = self._curve(theme.ACCENT + "50"), self._curve(theme.ACCENT)

    def show_history(self, times: np.ndarray, features: Features) -> None:
        times, index = times[::2], features["index"][::2]
        known, mean = np.isfinite(index), np.full(len(index), np.nan)
        if known.any():
            sums = [np.convolve(v, np.ones(25))[: len(v)] for v in (np.nan_to_num(index), known)]
            mean[known] = sums[0][known] / sums[1][known]
        self.curve.setData(times, index.clip(-1.28, 1.28))
        self.mean.setData(times, mean.clip(-1.28, 1.28))
        self.show_note("1 s mean; up: attending right", "up: right")


class GazePanel(_TimePlot):
    """Horizontal gaze in the tracker's own unit, about its median."""

    def __init__(self) -> None:
        super().__init__("Horizontal gaze", "Tracker's unit")
        self._line(0, theme.LINE)
        self.curve = self._curve(theme.ACCENT)
        self._reach = 0.0

    def show_scene(self, scene: Scene) -> None:
        assert scene.gaze is not None
        values, times = scene.gaze.latest(scene.gaze.n_written)
        recent = (times > scene.now - HISTORY_S) & (times <= scene.now)
        x, times = values[recent, 0], times[recent] - scene.now
        x[1:][np.diff(times) > 0.5] = np.nan
        known = np.isfinite(x)
        self.note.setText("relative to its median" if known[times > -1.5].any() else "No gaze")
        if known.any():
            x -= np.median(x[known])
            # Powers of two, so that the axis seldom moves.
            reach = 2 ** np.ceil(np.log2(max(1.2 * np.quantile(np.abs(x[known]), 0.97), 2**-6)))
            if reach != self._reach:
                self._reach = reach
                self._span("left", -1.15 * reach, 1.15 * reach, (-reach, 0, reach))
        self.curve.setData(times, x.clip(-self._reach, self._reach))


class SynchronyPanel(_TimePlot):
    def __init__(self) -> None:
        super().__init__("Fronto-parietal PLV", "PLV (0–1)")
        self._span("left", -0.08, 1.08, (0, 0.5, 1))
        self.left, self.right = self._curve(theme.LEFT, "left"), self._curve(theme.RIGHT, "right")

    def show_history(self, times: np.ndarray, features: Features) -> None:
        self.left.setData(times[::2], features["plv_left"][::2])
        self.right.setData(times[::2], features["plv_right"][::2])
        absent = np.isfinite(features["index"]).any() and np.isnan(features["plv_left"]).all()
        self.note.setText("absent" if absent else "")


class SpectrumPanel(_Plot):
    """The spectra over each hemisphere, with the alpha band and peak."""

    def __init__(self) -> None:
        super().__init__("Spectra", "Frequency (Hz)", "dB re 1 µV²/Hz")
        self._span("bottom", *SPECTRUM_HZ, range(10, 70, 10))
        self._top_db, self._top_hz = 40, SPECTRUM_HZ[1]
        self._span("left", -24, 44, range(-20, 41, 20))
        self._band = pg.LinearRegionItem(movable=False, brush="#222b38", pen=pg.mkPen(None))
        self._band.setZValue(-2)
        self.plot.addItem(self._band)
        self.peak = self._line(10, theme.MUTED, 90, style=_DASH)
        self._peak_text = pg.TextItem(color=theme.TEXT, anchor=(0, 0))
        self._peak_text.setFont(theme.font(11))
        self.plot.addItem(self._peak_text)
        self.left, self.right = self._curve(theme.LEFT, "left"), self._curve(theme.RIGHT, "right")

    def show_survey(self, survey: Survey | None, decoder: ModelView) -> None:
        freqs, sides = np.zeros(0), np.zeros((2, 0))
        if survey:
            freqs = survey.freqs
            sides = 10 * np.log10(np.maximum([survey.left, survey.right], 1e-6))
            if freqs[-1] != self._top_hz:
                self._top_hz = freqs[-1]
                self._span("bottom", freqs[0], freqs[-1], range(10, int(freqs[-1]), 10))
        self.left.setData(freqs, sides[0])
        self.right.setData(freqs, sides[1])
        if np.isfinite(sides).any() and not -16 < np.nanmax(sides) - self._top_db < 1:
            top = self._top_db = 10 * int(np.ceil(np.nanmax(sides) / 10 + 0.3))
            self._span("left", top - 64, top + 4, range(top - 60, top + 1, 20))
        self._band.setRegion(decoder.band_hz)
        self.peak.setVisible(decoder.iaf_hz is not None)
        self.peak.setValue(decoder.iaf_hz or 0)
        self._peak_text.setText(f"IAF {decoder.iaf_hz:.1f} Hz" if decoder.iaf_hz else "")
        self._peak_text.setPos(decoder.band_hz[1], self._top_db + 4)


class AccuracyPanel(_Plot):
    """The share of cued trials decoded correctly so far, against the 95 % chance level."""

    def __init__(self) -> None:
        super().__init__("Accuracy", "Trial", "Correct (%)")
        self._span("left", -6, 106, (0, 50, 100))
        self._line(50, theme.LINE)
        self.bound = self._curve(theme.MUTED, "95 % chance level", style=_DASH)
        self.curve = self._curve(theme.GOOD)
        self.curve.setPen(theme.GOOD, width=2)
        self.summary = theme.label()
        self.summary.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.column.insertWidget(1, self.summary)
        self._shown: tuple[list[Trial], str] | None = None
        self.show_trials([])

    def show_trials(self, trials: Sequence[Trial], kind: str = "") -> None:
        cued = [trial for trial in trials if side_of(trial.cue)]
        if (cued, kind) == self._shown:
            return
        self._shown = cued, kind
        self.plot.getAxis("bottom").setLabel(f"{kind} trial".strip().capitalize())
        count = np.arange(1, len(cued) + 1)
        self.curve.setData(count, 100 * np.cumsum([t.side == side_of(t.cue) for t in cued]) / count)
        self.bound.setData(count, 100 * binom.ppf(0.95, count, 0.5) / count)
        last = 20 * (max(len(cued) - 1, 0) // 20 + 1)
        self._span("bottom", 0, last * 1.06, range(0, last + 1, last // 4))
        result = score(cued)
        text = "No decoded trial yet"
        if result.accuracy is not None:
            text = f"{100 * result.accuracy:.0f} % of {result.n_trials}"
            text += f" (chance level {100 * (result.chance_bound or 0):.0f} %)"
        if result.bits_per_min is not None:
            text += f" · {result.bits_per_min:.1f} bits/min"
        if self.summary.fontMetrics().horizontalAdvance(text) > self.summary.width():
            text = text.replace(" · ", "\n")
        self.summary.setText(text)


class AnglePanel(_Plot):
    """The attended angle as a needle whose length is the confidence, and the last cue."""

    def __init__(self) -> None:
        super().__init__("Angle", "", "")
        self.plot.hideAxis("left")
        self.plot.hideAxis("bottom")
        self.plot.setAspectLocked(True)
        self.plot.setRange(xRange=(-1.6, 1.6), yRange=(-1.35, 1.35), padding=0)
        turn = np.exp(1j * np.linspace(0, 2 * np.pi, 65))
        for line in (turn, turn / 2, *(np.array([-way, way]) for way in turn[:32:8])):
            self._curve(theme.LINE).setData(line.real, line.imag)
        for degrees, way in zip(range(0, 360, 90), turn[::16], strict=False):
            text = pg.TextItem(f"{degrees}°", theme.MUTED, anchor=(0.5, 0.5))
            text.setFont(theme.font(10))
            text.setPos(1.34 * way.real, 1.2 * way.imag)
            self.plot.addItem(text)
        self._trail, self.needle = self._curve(theme.MUTED), self._curve(theme.ACCENT)
        self.needle.setPen(theme.ACCENT, width=3)
        self.cue = pg.ScatterPlotItem(size=11, pen=pg.mkPen(theme.TEXT, width=2), brush=None)
        self.plot.addItem(self.cue)
        key = theme.label("○ cue   radius: confidence", "note")
        key.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.column.addWidget(key)

    def show_history(self, scene: Scene, features: Features) -> None:
        degrees, confidence = features["angle_deg"][-25:], features["angle_confidence"][-25:]
        points = confidence * np.exp(1j * np.radians(degrees))
        self._trail.setData(points.real, points.imag)
        known = bool(np.isfinite(points[-1:]).any())
        needle = np.array([0, points[-1] if known else 0])
        self.needle.setData(needle.real, needle.imag)
        self.note.setText(f"{degrees[-1]:.0f}°" if known else "")
        cues = [m.cue for m in scene.markers if m.cue and m.time <= scene.now][-1:]
        angles = [direction_deg(cue) for cue in cues if cue != FREE_CUE]
        way = np.exp(1j * np.radians(np.array(angles, dtype=float)))
        self.cue.setData(way.real, way.imag)
