"""The grid of panels, each redrawn no more often than its content changes."""

import time
from collections.abc import Sequence

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from bci.display.panels import plots
from bci.display.panels.eeg import EegPanel
from bci.display.panels.head import HeadPanel
from bci.display.panels.levels import LevelsPanel
from bci.display.scene import Scene
from bci.display.survey import survey
from bci.display.view import ModelView

_SURVEY_EVERY_S = 1.0
GAP_PX = 6


class Dashboard(QWidget):
    channel_clicked = pyqtSignal(str, arguments=["channel"])

    def __init__(self) -> None:
        super().__init__()
        self.eeg, self.head = EegPanel(), HeadPanel()
        self.probability, self.angle = plots.ProbabilityPanel(), plots.AnglePanel()
        self.index, self.synchrony = plots.IndexPanel(), plots.SynchronyPanel()
        self.spectrum, self.accuracy = plots.SpectrumPanel(), plots.AccuracyPanel()
        self.gaze = plots.GazePanel()
        self.eeg.canvas.clicked.connect(self.channel_clicked)
        self.head.head.clicked.connect(self.channel_clicked)
        self.levels, self._courses = LevelsPanel(), QWidget()
        self.levels.clicked.connect(self.channel_clicked)
        top, courses, summaries = QHBoxLayout(), QVBoxLayout(self._courses), QVBoxLayout()
        courses.setContentsMargins(0, 0, 0, 0)
        courses.setSpacing(GAP_PX)
        top.addWidget(self.probability, 3)
        top.addWidget(self.angle, 2)
        courses.addLayout(top, 6)
        courses.addWidget(self.index, 5)
        courses.addWidget(self.synchrony, 5)
        for panel, share in ((self.head, 6), (self.spectrum, 5), (self.accuracy, 5)):
            summaries.addWidget(panel, share)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(GAP_PX)
        signals = QVBoxLayout()
        signals.addWidget(self.eeg, 3)
        signals.addWidget(self.gaze, 1)
        row.addLayout(signals, 38)
        row.addWidget(self._courses, 35)
        row.addWidget(self.levels, 54)
        row.addLayout(summaries, 27)
        self.angle.hide()
        self.gaze.hide()
        self._n_frames = 0
        self._surveyed: tuple[object, ...] = ()
        self._surveyed_at = (0.0, 0.0)
        self.show_levels(False)

    def show_levels(self, shown: bool) -> None:
        """Put the table of channels in the place of the decoder's panels, or take it away."""
        self._courses.setVisible(not shown)
        self.accuracy.setVisible(not shown)
        self.levels.setVisible(shown)
        self._surveyed = ()

    def show_scene(self, scene: Scene, decoder: ModelView, marked_bad: Sequence[str]) -> None:
        """One frame."""
        context = (scene, scene.traces, decoder, marked_bad)
        clock, shown_until = self._surveyed_at
        due = time.monotonic() - clock > _SURVEY_EVERY_S and scene.now != shown_until
        fresh = context != self._surveyed
        if due or fresh:
            self._surveyed, self._surveyed_at = context, (time.monotonic(), scene.now)
            found = survey(scene.traces, decoder, marked_bad) if scene.traces else None
            self.head.show_survey(found, marked_bad)
            self.eeg.show_survey(found, marked_bad)
            if not self.levels.isHidden():
                self.levels.show_survey(found, marked_bad)
            self.spectrum.show_survey(found, decoder)
            self.probability.show_decoder(decoder)
            self.angle.setVisible(decoder.has_angle)
        self.eeg.show_scene(scene)
        self._n_frames += 1
        # The curves move by about a pixel in two frames, so they take turns.
        times, features = scene.history()
        if fresh or self._n_frames % 2:
            self.probability.show_history(scene, times, features)
            if decoder.has_angle:
                self.angle.show_history(scene, features)
        if fresh or self._n_frames % 4 == 0:
            self.index.show_history(times, features)
        if fresh or self._n_frames % 4 == 1:
            self.gaze.setVisible(scene.gaze is not None)
            if scene.gaze is not None:
                self.gaze.show_scene(scene)
        if fresh or self._n_frames % 4 == 2:
            self.synchrony.show_history(times, features)
