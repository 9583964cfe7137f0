"""Runs the stimulus process as a session does, and plays its participant."""

import csv
import json
import os
import subprocess
import sys
import threading

import numpy as np
from PIL import ImageGrab

from bci.streams.lsl import pylsl
from paradigms.settings.toml import changed, parse_settings, settings_text
from tests.support import wait_until

QUICK = {
    "timing": {"fixation_s": (0.1, 0.1), "hold_s": (0.2, 0.2), "gap_s": 0.02, "question_s": 0.1},
    "cue": {"duration_s": 0.05},
    "decoder": {"window_s": (0.05, 0.2)},
    "feedback": {"duration_s": 0.05},
    "window": {"full_screen": False, "miniature": True, "size_px": (640, 360)},
}


def quick(name="bci", format=1, **tables):
    """A preset with very short trials in a small window."""
    merged = {table: QUICK.get(table, {}) | tables.get(table, {}) for table in {*QUICK, *tables}}
    return changed(parse_settings(f'format = {format}\npreset = "{name}"'), **merged)


def read_table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


class Task:
    """`event` and `marker` each wait for the next match after the last one that they returned."""

    def __init__(self, settings, folder, display, *arguments, **environment):
        self.settings, self.display = settings, display
        self.events, self.markers = [], []
        self._seen_events = self._seen_markers = 0
        self._inlet = None
        path = folder / "settings.toml"
        path.write_text(settings_text(settings), encoding="utf-8")
        self._log = folder / "task.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "paradigms", str(path), *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=os.environ | {"DISPLAY": display} | environment,
            )
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.stdin.close()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()
            self._reader.join()
            self.process.stdout.close()
            self._inlet = None
        assert "Traceback" not in self._log.read_text(), self._log.read_text()

    def _read(self):
        for line in self.process.stdout:
            self.events.append(json.loads(line))

    def ready(self):
        """Wait for the window, and listen to the markers."""
        ready = self.event("ready")
        (info,) = pylsl().resolve_byprop("source_id", ready["markers"], timeout=30)
        self._inlet = pylsl().StreamInlet(info, recover=False)
        self._inlet.open_stream(30)
        return ready

    def send(self, do, **values):
        self.process.stdin.write(json.dumps({"do": do, **values}) + "\n")
        self.process.stdin.flush()

    def start(self, kind, **values):
        """Start a block, getting past its instructions as the operator would."""
        self.send("block", kind=kind, **values)
        if not self.settings.session.auto_advance:
            self.event("waiting")
            self.send("resume")
        self.marker(f"block/{kind}/start")

    def event(self, name):
        def found():
            ended = not self._reader.is_alive()
            for i in range(self._seen_events, len(self.events)):
                if self.events[i]["event"] == name:
                    self._seen_events = i + 1
                    return self.events[i]
            assert not ended, (self.events, self._log.read_text())

        return wait_until(found)

    def marker(self, start):
        """The next marker that starts so, and its stamp."""
        while True:
            if self._seen_markers == len(self.markers):
                sample, stamp = self._inlet.pull_sample(60)
                assert sample, f"no {start} after {self.markers[-5:]}"
                self.markers.append((sample[0], stamp))
            self._seen_markers += 1
            if self.markers[self._seen_markers - 1][0].startswith(start):
                return self.markers[self._seen_markers - 1]

    def marker_waiting(self):
        return self._inlet.samples_available() > 0

    def xdotool(self, *arguments):
        # With no window manager, keys go to the window under the pointer.
        command = ["xdotool", "mousemove", "20", "20", *arguments]
        subprocess.run(command, env=os.environ | {"DISPLAY": self.display}, check=True)

    def press(self, *keys):
        self.xdotool("key", *keys)

    def screenshot(self):
        """The screen as (rows, columns, RGB)."""
        return np.asarray(ImageGrab.grab(xdisplay=self.display).convert("RGB")).astype(np.int16)
