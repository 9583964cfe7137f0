"""Runs `bci` with windows as an operator does, and reads what it leaves behind."""

import json
import os
import shutil
import subprocess
import threading
import time

import numpy as np
import psutil
import pyxdf
from PIL import ImageGrab

from bci.display.view import StepView, View
from bci.session.plan import Plan
from bci.session.protocol import Protocol, Step
from bci.session.record.entries import Entry, Fit, Outcome
from bci.session.record.folder import Folder
from bci.session.record.journal import Journal
from paradigms.settings.toml import changed, parse_settings, preset, settings_text
from tests.display.drawing import distance, opened
from tests.support import wait_until

#: The console's size on the tests' screen.
CONSOLE_PX = (1600, 900)
GREEN, ALERT = "#007a59", "#a34300"
WINDOW_S = (0.2, 0.7)
_NO_STEPS = {"rest_s": 0.0, "baseline_s": 0.0} | {
    f"{kind}_blocks": 0 for kind in ("practice", "titration", "calibration", "online", "free")
}
#: The default task as format 1 of the settings has it: calibration first, then feedback.
CLASSIC = parse_settings("format = 1")


def quick_settings(folder, base=CLASSIC, **session):
    """A settings file with trials of about a second, in a small window beside the console."""
    settings = changed(
        base,
        session=_NO_STEPS | {"seed": 1} | session,
        decoder={"window_s": WINDOW_S, "error_rate": 0.5},
        timing={"fixation_s": (0.05, 0.05), "hold_s": (0.7, 0.7), "gap_s": 0.02, "question_s": 0.1},
        target={"duration_s": 0.05},
        response={"timeout_s": 0.1},
        feedback={"duration_s": 0.05, "repeat_saccades": False},
        window={
            "full_screen": False,
            "miniature": True,
            "size_px": (300, 200),
            "position_px": (1610, 0),
        },
    )
    (path := folder / "settings.toml").write_text(settings_text(settings), encoding="utf-8")
    return path


def plan_of(folder):
    """As on resuming: from the files alone."""
    return Plan(folder.protocol(), folder.entries())


def add(folder, *entries):
    Journal(folder.journal, lambda _: None).add(*entries)


def session_with_model(out, participant, model):
    """An unfinished session in which this model was fitted. Gives the model's new path."""
    folder = Folder.create(out, participant, Protocol(preset()))
    fit = Fit("model-1.json", "model-1.html", "no-control", 0.5, 24, "", False, "")
    add(folder, Entry(outcome=Outcome(Step("model"), "done", fit=fit)))
    return shutil.copy(model, folder.path / fit.model)


def simulate(processes, *more):
    return processes.bci("simulate", "--name=amp", "--cap=openbci", "--strength=3", *more)


class Running:
    """A `bci` command on the virtual screen. `told` waits for the next line with these words."""

    def __init__(self, processes, display, *arguments, **environment):
        self.display, self.lines, self._seen = display, [], 0
        self._environment = os.environ | {"DISPLAY": display} | environment
        self.process = processes.bci(*arguments, env=self._environment)
        self._family = set()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stderr:
            self.lines.append(line.strip())

    def told(self, words):
        def found():
            ended = not self._reader.is_alive()
            for i in range(self._seen, len(self.lines)):
                if words in self.lines[i]:
                    self._seen = i + 1
                    return self.lines[i]
            assert not ended, self.lines

        return wait_until(found, 120)

    def child(self, module):
        def found():
            family = psutil.Process(self.process.pid).children()
            self._family |= set(family)
            return next((p for p in family if _lives(p) and module in p.cmdline()), None)

        return wait_until(found)

    def end(self, status=0):
        """Wait for the command and for every child that was seen, and give its output."""
        self._family |= set(psutil.Process(self.process.pid).children())
        output = self.process.stdout.read()
        self._reader.join()
        assert self.process.wait() == status, self.lines
        assert not any("Traceback" in line for line in self.lines), self.lines
        wait_until(lambda: not any(map(_lives, self._family)), 20)
        return output

    def xdotool(self, *arguments):
        command = ["xdotool", *map(str, arguments)]
        done = subprocess.run(command, env=self._environment, capture_output=True, text=True)
        return done.stdout

    def click(self, x, y):
        self.xdotool("mousemove", x, y, "click", 1)

    def screenshot(self, width=220):
        """The left edge of the console, where its buttons, banner and channel names begin."""
        picture = ImageGrab.grab((0, 0, width, CONSOLE_PX[1]), xdisplay=self.display)
        # Polling must leave the processor to what is tested.
        time.sleep(0.05)
        return np.asarray(picture.convert("RGB")).astype(int)

    def shows(self, colour, n_pixels=2000, width=220):
        return (distance(self.screenshot(width), colour) == 0).sum() > n_pixels


def _lives(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def centre(window, widget):
    point = widget.mapTo(window, widget.rect().center())
    return point.x(), point.y()


def button_places():
    """Where the session's buttons are, from a twin of its window."""
    with opened(View(steps=(StepView("", "next"),), takes_notes=True), CONSOLE_PX) as twin:
        return {action: centre(twin, button) for action, button in twin.sidebar.buttons.items()}


def journal(folder):
    lines = (folder / "journal.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def outcomes(folder):
    found = [entry["outcome"] for entry in journal(folder) if "outcome" in entry]
    return [(f"{o['step']['kind']}-{o['step']['number']}", o["state"]) for o in found]


def recordings(folder):
    return sorted(folder.rglob("*.xdf"), key=lambda path: path.name)


def streams(path):
    """A file's streams by name, as pyxdf reads them. Each has its footer, so the file is whole."""
    found, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    assert all("footer" in stream for stream in found), path
    return {stream["info"]["name"][0]: stream for stream in found}


def assert_no_sample_is_missing(paths, sfreq=250.0):
    stamps = np.concatenate([streams(path)["amp"]["time_stamps"] for path in paths])
    assert len(stamps) > sfreq
    np.testing.assert_allclose(np.diff(stamps), 1 / sfreq, atol=1e-6)
