"""Latency and loss while console and task run: `xvfb-run -a python -m benchmarks.loaded`.

An unattended `bci session` runs an online block on the latency benchmark's source, 64 channels at
500 Hz. Under Xvfb both windows are drawn in software, on the same cores as the decoder.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from bci.core.inputs import ReadOptions, Samples
from bci.recordings.reading import read_events
from benchmarks.common import print_table
from benchmarks.latency import PARTS, listen, model_for
from benchmarks.latency_parts import NAME, SFREQ, looped
from tests.support import Processes, lsl_configuration, wait_until

SETTINGS = """\
[session]
auto_advance = true
practice_blocks = 0
titration_blocks = 0
online_blocks = 1
online_trials = 12
free_blocks = 0
"""


def lost_samples(path):
    """How many of the source's samples the file lacks, found by their values."""
    blocks = [e.data for e in read_events(path, ReadOptions()) if isinstance(e, Samples)]
    _, sent = looped("64")
    numbers = {row.tobytes(): number for number, row in enumerate(sent)}
    order = np.array([numbers[row.tobytes()] for row in np.concatenate(blocks)])
    return int(((np.diff(order) - 1) % len(sent)).sum()), len(order) / SFREQ


def main():
    with tempfile.TemporaryDirectory() as name, Processes() as processes:
        folder = Path(name)
        os.environ["LSLAPICFG"] = str(lsl_configuration(folder))
        (folder / "s.toml").write_text(SETTINGS)
        model = model_for("64", folder)
        assert processes.python(*PARTS, "source", "64").stdout.readline()
        options = ("--config", folder / "s.toml", "--model", model, "--stream", NAME)
        session = processes.bci("session", "--participant", "P", "--out", folder, *options)
        (recording,) = wait_until(lambda: list(folder.glob("P/*/*online*.xdf")))
        latencies, _, _ = listen(processes, session, 45)
        assert session.wait(120) == 0, session.stderr.read()
        lost, seconds = lost_samples(recording)
        print_table(
            ["Median (ms)", "99th (ms)", "× a 60 Hz frame", "Samples lost", "Seconds recorded"],
            [
                [
                    *np.percentile(latencies, [50, 99]),
                    np.percentile(latencies, 99) * 0.06,
                    lost,
                    seconds,
                ]
            ],
        )


if __name__ == "__main__":
    main()
