"""How long a user waits, with 64 channels at 500 Hz: `python -m benchmarks.speed`.

Replay takes turns with a reference that only loads the file with pyxdf and band-passes it.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from bci.recordings.loading import load_recording
from bci.streams.lsl import pylsl
from benchmarks.common import print_table
from benchmarks.latency import PARTS
from tests.support import Processes, bci, lsl_configuration

ROUNDS = 5
LOAD_AND_FILTER = """
import sys, pyxdf
from scipy.signal import butter, sosfilt
(eeg,), _ = pyxdf.load_xdf(sys.argv[1], select_streams=[{"type": "EEG"}])
sosfilt(butter(4, (8, 14), "bandpass", fs=500, output="sos"), eeg["time_series"], axis=0)
"""


def timed(run, *arguments):
    start = time.perf_counter()
    run(*arguments)
    return time.perf_counter() - start


def load_and_filter(path):
    subprocess.run([sys.executable, "-c", LOAD_AND_FILTER, path], check=True)


def replay_row(path, model):
    duration_s = load_recording(path).duration_s
    rounds = [
        (timed(bci, "replay", path, "--model", model, "--json"), timed(load_and_filter, path))
        for _ in range(ROUNDS)
    ]
    ours = [seconds for seconds, _ in rounds]
    fastest, usual, slowest = (f"{duration_s / pick(ours):.0f}" for pick in (min, median, max))
    ratio = median(seconds / reference for seconds, reference in rounds)
    return [f"{duration_s:.0f} s", median(ours), f"{usual} ({slowest} to {fastest})", ratio]


def first_update_s(model):
    with Processes() as processes:
        assert processes.python(*PARTS, "source", "64").stdout.readline()
        start = time.perf_counter()
        processes.bci("run", "--model", model)
        inlet = pylsl().StreamInlet(pylsl().resolve_byprop("name", "bci-features", timeout=30)[0])
        assert inlet.pull_sample(30)[0]
        first_s = time.perf_counter() - start
        while (p_right := inlet.pull_sample(30)[0][0]) != p_right:
            pass
        return first_s, time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as name:
        os.environ["LSLAPICFG"] = str(lsl_configuration(name))
        recording, model = Path(name) / "r.xdf", Path(name) / "m.json"
        bci("simulate", "--cap", 64, "--sfreq", 500, "--cues", 120, "--out", recording)
        long = Path(name) / "long.xdf"
        bci("simulate", "--cap", 64, "--sfreq", 500, "--cues", 480, "--day", 1, "--out", long)
        rows = [["bci --help", min(timed(bci, "--help") for _ in range(ROUNDS))]]
        calibrate_s = timed(bci, "calibrate", recording, "-o", model)
        rows.append(["bci calibrate, 120 trials, with report", calibrate_s])
        rows += zip(
            ("bci run to its first update", "to its first p_right"),
            first_update_s(model),
            strict=True,
        )
        print_table(["Start to end", "Seconds"], rows)
        print_table(
            ["bci replay of", "Seconds", "× real time", "× loading and filtering"],
            [replay_row(path, model) for path in (recording, long)],
        )


if __name__ == "__main__":
    main()
