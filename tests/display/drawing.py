"""A console window in the test's own process, and signals with known content to show in it."""

from contextlib import contextmanager
from functools import cache

import numpy as np
from PyQt6.QtGui import QColor, QImage
from PyQt6.QtWidgets import QApplication

from bci.conditioning.conditioner import Signal
from bci.display import theme
from bci.display.scene import ChannelSet, Scene
from bci.display.window import Window
from bci.simulation import Participant, Traits


@cache
def application():
    # Not on Xvfb: Qt would end this whole process when that screen goes.
    made = QApplication(["tests", "-platform", "offscreen"])
    assert theme.application() is made
    return made


@contextmanager
def opened(view, size=(1366, 705)):
    application()
    window = Window()
    window.show_view(view)
    window.resize(*size)
    window.show()
    window.activateWindow()
    application().processEvents()
    try:
        yield window
    finally:
        window.hide()
        window.deleteLater()
        application().processEvents()


def frame(window, scene, trials=(), log=()):
    window.show_view(window.view)
    window.show_frame(scene, trials, log)
    application().processEvents()


def cap(name):
    return Participant(Traits(), cap=name).channels


def noise(names, duration_s=6.0, sfreq=250.0):
    """Times and white noise of 2 µV."""
    times = np.arange(round(duration_s * sfreq)) / sfreq
    return times, np.random.default_rng(0).normal(0, 2, (len(times), len(names)))


def scene_of(names, times, data, unit="uV", sfreq=250.0):
    scene = Scene()
    scene.add(ChannelSet(tuple(names), ("eeg",) * len(names), sfreq, unit))
    add(scene, times, data)
    return scene


def add(scene, times, data):
    scene.add(Signal(data, times.tolist(), times.tolist()))


def pixels(widget):
    """(rows, columns, RGB)"""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    content = image.constBits().asstring(image.sizeInBytes())
    return np.frombuffer(content, np.uint8).reshape(image.height(), -1, 4)[..., :3].astype(int)


def distance(picture, colour):
    return np.abs(np.asarray(picture) - QColor(colour).getRgb()[:3]).max(axis=-1)
