"""Long runs on simulated EEG: `python -m benchmarks.soak [--quick] [long] [dense] [replay]`.

long:   two hours of 64 channels at 500 Hz over LSL, on a fast clock, decoded and recorded.
dense:  five real-time minutes of 256 channels at 2048 Hz, likewise.
replay: `bci replay` of one hour and of ten hours of 32 channels at 250 Hz.

Every recorded sample is compared with the simulator's. Exits with 1 if a sample or a trial was
lost, memory grew, or replay was not linear. The temporary folder needs 2 GB.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import psutil

from bci.core.inputs import ReadOptions, Samples
from bci.decoding.model import load_model
from bci.decoding.outputs import Output, Trial
from bci.live.engine import Engine, Segment
from bci.recordings.reading import read_events
from bci.simulation import Participant, Traits, cue_schedule, simulate_events
from bci.simulation.live import stream
from bci.simulation.schedule import TimedMarker
from bci.simulation.xdf import write_xdf
from tests.support import bci, lsl_configuration

MAX_MEMORY_RATIO = 1.1
MAX_TIME_RATIO = 1.25
_MB = 2**20


def person(cap: int, sfreq: float, day: int = 1) -> Participant:
    return Participant(Traits(seed=1, day=day, strength=2), cap=cap, sfreq=sfreq)


def cues_for(duration_s: float) -> list[TimedMarker]:
    """As many whole trials as fit."""
    markers = cue_schedule(round(duration_s / 3), seed=1)
    last_s = max(t for t, text in markers if text == "trial/end" and t < duration_s - 1)
    return [marker for marker in markers if marker[0] <= last_s]


def calibrated(folder: Path, cap: int) -> Path:
    path = write_xdf(folder / "day0.xdf", simulate_events(person(cap, 250, 0), cue_schedule(80)))
    bci("calibrate", path, "-o", folder / "model.json", timeout=None)
    return folder / "model.json"


def send(cap: int, sfreq: float, duration_s: float, speed: float) -> None:
    stream(person(cap, sfreq), cues_for(duration_s), duration_s=duration_s, speed=speed, wait_s=60)


def count_faithful(path: Path, source: Participant, markers: list[TimedMarker]) -> int:
    """How many recorded samples are the simulator's, in their place."""
    for time_s, text in markers:
        source.hear(text, time_s)
    chunks = (
        event.data for event in read_events(path, ReadOptions()) if isinstance(event, Samples)
    )
    errors = (np.abs(data - source.read(len(data)).data).max(axis=1) for data in chunks)
    return sum(int((error < 1e-3).sum()) for error in errors)


def timed_replay(path: Path, model: Path) -> tuple[float, float, list[dict]]:
    """CPU seconds, peak megabytes and the trials of `bci replay`."""
    command = [sys.executable, "-m", "bci", "replay", str(path), "--model", str(model), "--json"]
    cpu_s = peak = 0.0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                peak, cpu_s = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            except psutil.NoSuchProcess:
                break
            time.sleep(0.02)
        output.seek(0)
        return cpu_s, peak / _MB, json.load(output)["trials"]


def soak(folder: Path, cap: int, sfreq: float, duration_s: float, speed: float) -> bool:
    print(f"{duration_s:g} s of {cap} channels at {sfreq:g} Hz, at {speed:g} times real time")
    model, path, markers = calibrated(folder, cap), folder / "soak.xdf", cues_for(duration_s)
    trials: list[Trial] = []

    def keep(output: Output) -> None:
        if isinstance(output, Trial):
            trials.append(output)

    arguments = (cap, sfreq, duration_s, speed)
    sender = multiprocessing.get_context("spawn").Process(target=send, args=arguments, daemon=True)
    sender.start()
    segment, memory = Segment(load_model(model), record=path), []
    with Engine(ReadOptions(), segment, on_output=keep, wait_s=60, tell_updates=False) as engine:
        began, cpu_began = time.monotonic(), time.process_time()
        while sender.is_alive():
            memory.append(psutil.Process().memory_info().rss / _MB)
            sender.join(0.25)
        load = (time.process_time() - cpu_began) / (time.monotonic() - began)
    overrun = engine.status().overrun

    n_sent = round(duration_s * sfreq)
    n_kept = count_faithful(path, person(cap, sfreq), markers)
    n_cues = sum(text.startswith("cue/") for _, text in markers)
    _, early, *_, late = (np.median(part) for part in np.array_split(memory, 10))
    _, replay_mb, again = timed_replay(path, model)
    identical = [(t.command, t.p_right and round(t.p_right, 8)) for t in trials] == [
        (t["command"], t["p_right"] and round(t["p_right"], 8)) for t in again
    ]
    print(f"  recorded {n_kept} of {n_sent} samples; the decoder skipped {overrun}")
    print(f"  decided {len(trials)} of {n_cues} trials, using {load:.0%} of a core")
    print(
        f"  memory {early:.0f} MB in the second tenth, {late:.0f} in the last: {late / early:.3f}"
    )
    print(f"  replay {'agrees' if identical else 'DIFFERS'}, in {replay_mb:.0f} MB", flush=True)
    whole = (n_kept, overrun, len(trials)) == (n_sent, 0, n_cues)
    return bool(whole and identical and late / early < MAX_MEMORY_RATIO)


def replay_scaling(folder: Path, usual_s: float) -> bool:
    print("Replay of 32 channels at 250 Hz")
    model, results = calibrated(folder, 32), []
    # The short file measures the start-up, which would otherwise flatter the long one.
    for duration_s in (10, usual_s, 10 * usual_s):
        events = simulate_events(person(32, 250), cues_for(duration_s), duration_s=duration_s)
        path = write_xdf(folder / f"{duration_s:g}.xdf", events)
        cpu_s, peak_mb, trials = timed_replay(path, model)
        print(f"  {duration_s:>6g} s, {len(trials)} trials: {cpu_s:.1f} s of CPU, {peak_mb:.0f} MB")
        results.append((cpu_s, peak_mb))
        path.unlink()
    (start_s, _), (short_s, short_mb), (long_s, long_mb) = results
    time_ratio = (long_s - start_s) / (short_s - start_s)
    print(f"  ten times the file: time × {time_ratio:.1f}, memory × {long_mb / short_mb:.2f}")
    return time_ratio < 10 * MAX_TIME_RATIO and long_mb / short_mb < MAX_MEMORY_RATIO


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="long, dense or replay; all by default")
    parser.add_argument("--quick", action="store_true", help="a twelfth of each length")
    parser.add_argument("--speed", type=float, default=30, help="the fast clock of `long`")
    options = parser.parse_args()
    share = 1 / 12 if options.quick else 1
    parts = {
        "long": lambda folder: soak(folder, 64, 500, 7200 * share, options.speed),
        "dense": lambda folder: soak(folder, 256, 2048, 300 * share, 1),
        "replay": lambda folder: replay_scaling(folder, 3600 * share),
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    failed = []
    with tempfile.TemporaryDirectory() as settings:
        os.environ["LSLAPICFG"] = str(lsl_configuration(settings))
        for name in options.parts or parts:
            with tempfile.TemporaryDirectory() as folder:
                if not parts[name](Path(folder)):
                    failed.append(name)
    print(f"Failed: {', '.join(failed)}." if failed else "All held.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
