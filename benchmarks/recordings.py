"""The cost of writing and reading XDF: `python -m benchmarks.recordings [MINUTES]`.

The signal is 64 channels at 500 Hz, in chunks of 10 samples with one update after each.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pyxdf

from bci.core.inputs import Samples
from bci.core.stream_info import parse_stream_info
from bci.recordings.reading import read_events
from bci.recordings.xdf import chunks as xdf
from bci.recordings.xdf.recorder import Recorder
from tests.recordings.samples import CONTROL_XML, FEATURES_XML, stream_xml

XMLS = [CONTROL_XML, stream_xml("amp", "EEG", 64, 500, "float32"), FEATURES_XML]
DATA = np.random.default_rng(0).normal(size=(10, 64)).astype("f4")
UPDATE, STEPS_S = np.zeros((1, 3), "f4"), np.arange(10) / 500


def write_unjoined(path: Path, n_chunks: int) -> None:
    """The slowest layout to read: the recorder joins such chunks unless gaze comes between."""
    eeg, features = map(parse_stream_info, XMLS[1:])
    with path.open("wb") as file:
        file.write(xdf.MAGIC + xdf.chunk(xdf.FILE_HEADER, b"<info><version>1.0</version></info>"))
        file.writelines(xdf.chunk(xdf.STREAM_HEADER, x.encode(), i) for i, x in enumerate(XMLS))
        for i in range(n_chunks):
            file.write(xdf.chunk(xdf.SAMPLES, xdf.packed_samples(eeg, DATA, i / 50 + STEPS_S), 1))
            file.write(xdf.chunk(xdf.SAMPLES, xdf.packed_samples(features, UPDATE, [i / 50]), 2))


def record(path: Path, n_chunks: int) -> None:
    calls_s = []
    began = time.process_time()
    with Recorder(path, on_problem=print) as recorder:
        for stream_id, xml in enumerate(XMLS):
            recorder.add_stream(stream_id, xml)
        for i in range(n_chunks):
            stamps = i / 50 + STEPS_S
            before = time.perf_counter()
            recorder.samples(1, DATA, stamps)
            calls_s.append(time.perf_counter() - before)
            recorder.samples(2, UPDATE, stamps[-1:])
    share = (time.process_time() - began) / (n_chunks / 50)
    print(f"recorder: median call {np.median(calls_s) * 1e6:.2f} µs, {share:.3%} of real time")


def read(path: Path, n_chunks: int) -> float:
    began = time.process_time()
    n_samples = sum(len(e.stamps) for e in read_events(path) if isinstance(e, Samples))
    assert n_samples == 10 * n_chunks
    return time.process_time() - began


def main() -> None:
    minutes = float(sys.argv[1]) if sys.argv[1:] else 60.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "r.xdf"
        for length in (minutes / 10, minutes):
            n_chunks = round(length * 3000)
            write_unjoined(path, n_chunks)
            took_s = read(path, n_chunks)
            tracemalloc.start()
            read(path, n_chunks)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{length:g} min, unjoined: {took_s:.2f} s of CPU, {peak / 1e6:.1f} MB at most")
            if length < minutes:
                began = time.process_time()
                pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
                print(f"pyxdf takes {(time.process_time() - began) / took_s:.1f} times as long")
        path.unlink()
        record(path, n_chunks)
        print(f"{minutes:g} min, as recorded: {read(path, n_chunks):.2f} s of CPU")


if __name__ == "__main__":
    main()
