"""Recorders in processes of their own, to be killed or limited. Give a job and a folder."""

import json
import mmap
import os
import resource
import signal
import sys
import time
from pathlib import Path

import numpy as np

from bci.recordings.xdf.recorder import Recorder
from tests.recordings.samples import CONTROL_XML, eeg_xml, ramp
from tests.support import wait_until

N_KILLED = 40


def _recorder(path):
    recorder = Recorder(path, on_problem=print, rescue_folders=[])
    recorder.add_stream(0, CONTROL_XML)
    recorder.add_stream(1, eeg_xml())
    return recorder


def _send(recorder, start, stop):
    recorder.samples(1, ramp(start, stop), np.arange(start, stop) / 100)


def limited(folder):
    resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
    with _recorder(folder / "r.xdf") as recorder:
        recorder.samples(0, [['{"bad": ["O2"]}']], [0])
        for start in range(0, 3000, 1000):
            before = recorder.path, recorder.path.stat().st_size
            _send(recorder, start, start + 1000)
            wait_until(
                lambda b=before: recorder.path != b[0] or b[0].stat().st_size > b[1] + 17_000
            )


def _record_for_ever(path, counts, slot):
    """100 samples a second, for as long as a test can last."""
    recorder = _recorder(path)
    wait_until(lambda: b"<name>amp" in path.read_bytes())
    for start in range(0, 12_000, 5):
        _send(recorder, start, start + 5)
        counts[slot] = start + 5
        time.sleep(0.05)


def killed(folder):
    """Prints how many samples each recorder had been given when it was killed."""
    counts = np.frombuffer(mmap.mmap(-1, 8 * N_KILLED), "i8")
    moments = np.random.default_rng(0).integers(5, 300, N_KILLED)
    children = {}
    for slot in range(N_KILLED):
        if (pid := os.fork()) == 0:
            _record_for_ever(folder / f"{slot}.xdf", counts, slot)
            os._exit(0)
        children[slot] = pid
    while children:
        time.sleep(0.013)
        for slot in [slot for slot in children if counts[slot] >= moments[slot]]:
            os.kill(children[slot], signal.SIGKILL)
            os.waitpid(children.pop(slot), 0)
    print(json.dumps(counts.tolist()))


if __name__ == "__main__":
    {"limited": limited, "killed": killed}[sys.argv[1]](Path(sys.argv[2]))
