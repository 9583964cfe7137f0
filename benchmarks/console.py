"""The console's frame rate: `python -m benchmarks.console [--seconds S] [--size 1366x768]`.

A simulated amplifier sends 64 channels at 500 Hz with cues over LSL, `bci run` decodes them, and
the real window shows both. A frame is counted when the EEG panel is painted with new samples. For
comparison, the same traces are then drawn alone as one pyqtgraph curve a channel.

Without DISPLAY it starts Xvfb, which draws in software. Exits with 1 below 30 frames a second.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer
from PyQt6.QtWidgets import QWidget

from bci.core.stream_info import FEATURES
from bci.decoding.model import load_model
from bci.decoding.settings import DecisionSettings
from bci.display import link, theme
from bci.display.__main__ import Live
from bci.display.scene import HISTORY_S, TRACE_S
from bci.display.view import Health, Naming, StepView, StreamView, View
from bci.display.window import FRAME_MS, Window
from bci.streams.discovery import list_streams
from tests.support import Processes, bci, lsl_configuration, wait_until

TARGET_FPS = 30.0
PERSON = ("--cap=64", "--sfreq=500", "--strength=2")


class Paints(QObject):
    """The times at which a widget was painted with something new."""

    def __init__(self, widget: QWidget, content: Callable[[], float]) -> None:
        super().__init__()
        self.times: list[float] = []
        self._content, self._last = content, content()
        widget.installEventFilter(self)

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and self._content() != self._last:
            self._last = self._content()
            self.times.append(time.perf_counter())
        return False


def play(frame: Callable[[], None], duration_s: float) -> float:
    """Draw frames as the console does, and give the share of one core that it took."""
    loop, timer, before = QEventLoop(), QTimer(), time.process_time()
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(frame)
    timer.start(FRAME_MS)
    QTimer.singleShot(round(1000 * duration_s), Qt.TimerType.PreciseTimer, loop.quit)
    loop.exec()
    timer.stop()
    return (time.process_time() - before) / duration_s


def measure(name: str, frame: Callable[[], None], paints: Paints, seconds: float) -> float:
    paints.times.clear()
    cpu, gaps_ms = play(frame, seconds), 1000 * np.diff(paints.times)
    fps = len(paints.times) / seconds
    print(
        f"{name:<24}{fps:5.1f} frames/s  {100 * cpu:3.0f} % of a core  {1000 * cpu / fps:5.1f} ms "
        f"CPU a frame  99 % of gaps under {np.quantile(gaps_ms, 0.99):.0f} ms"
    )
    return fps


def plain_curves(live: Live, size: tuple[int, int], seconds: float) -> None:
    plot, newest = pg.PlotWidget(), [0.0]
    plot.resize(*size)
    plot.setRange(xRange=(-TRACE_S, 0), yRange=(-1, 64))
    curves = [pg.PlotCurveItem(pen=theme.TRACE) for _ in range(64)]
    for curve in curves:
        plot.addItem(curve)
    plot.show()

    def frame() -> None:
        live.pull()
        data, times = live.scene.traces.shown.latest(10**6)
        newest[0] = times[-1]
        for row, curve in enumerate(curves):
            curve.setData(times - times[-1], data[:, row] / 100 + row)

    measure("64 plain curves alone", frame, Paints(plot.viewport(), lambda: newest[0]), seconds)
    plot.close()


def compare(folder: Path, processes: Processes, size: list[int], seconds: float) -> float:
    recording, model = folder / "calibration.xdf", folder / "model.json"
    bci("simulate", *PERSON, "--cues=40", "--out", recording)
    bci("calibrate", recording, "-o", model, "--no-report")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes.bci("simulate", *PERSON, "--day=1", "--cues=2000", **quiet)
    processes.bci("run", "--model", model, "--wait=60", **quiet)
    wanted = {FEATURES, "bci-simulator"}
    streams = wait_until(lambda: wanted <= set(f := {s.name: s for s in list_streams()}) and f)
    outputs = tuple(stream.source_id for stream in streams.values())
    view = View(
        steps=(StepView("Online 1", "running"),),
        source=StreamView("bci-simulator", streams["bci-simulator"].source_id, Naming(), outputs),
        health=Health(True, None, 1, None, None),
        decoder=link.decoder_of(load_model(model), DecisionSettings()),
        geometry=(0, 0, size[0], size[1]),
    )
    live = Live(window := Window())
    live.hear(view)
    window.open()
    canvas = window.dashboard.eeg.canvas
    paints = Paints(canvas, lambda: live.scene.now)
    # Until the plots are full, they are cheaper to draw.
    play(live.frame, HISTORY_S + 3)
    assert len(canvas.rows) == 64 and np.isfinite(live.scene.history()[1]["p_right"]).sum() > 500
    fps = measure("whole console", live.frame, paints, seconds)
    window.hide()
    plain_curves(live, (canvas.width(), canvas.height()), seconds / 4)
    live.close()
    return fps


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--size", default="1366x768")
    arguments = parser.parse_args()
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        command = [sys.executable, "-m", "benchmarks.console", *sys.argv[1:]]
        return subprocess.call(["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24", *command])
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ["LSLAPICFG"] = str(lsl_configuration(folder))
        theme.application()
        size = [int(px) for px in arguments.size.split("x")]
        print(f"64 channels at 500 Hz of simulated EEG, in a window of {arguments.size}")
        fps = compare(folder, stack.enter_context(Processes()), size, arguments.seconds)
    return int(fps < TARGET_FPS)


if __name__ == "__main__":
    sys.exit(main())
