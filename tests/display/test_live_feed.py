from dataclasses import replace

import numpy as np

from bci.core.inputs import ReadOptions
from bci.display.__main__ import Live
from bci.display.view import Naming, StreamView, View
from bci.streams.lsl import local_clock
from bci.streams.outlets import number_outlet
from tests.display.drawing import opened
from tests.support import wait_until


def test_the_traces_have_no_gap_when_the_task_or_a_model_changes_how_the_stream_is_read():
    outlet = number_outlet(
        "amp",
        "EEG",
        ["O1", "O2"],
        250.0,
        units=["microvolts"] * 2,
        types=["EEG"] * 2,
        source_id="a",
    )
    source, start = StreamView("amp", "a", Naming()), local_clock()
    namings = (Naming(), Naming(ReadOptions(markers="task")), Naming(unless_named=("O1", "O2")))
    numbers = np.arange(1, 1501).reshape(len(namings), 20, 25)
    with opened(View()) as window:
        live = Live(window)

        def newest():
            live.pull()
            return live.scene.traces.raw.latest(1)[0][:, 0].tolist() if live.scene.traces else []

        try:
            live.hear(View(source=source))
            wait_until(lambda: outlet.have_consumers() and live._feed._inlets)
            for naming, chunks in zip(namings, numbers, strict=True):
                live.hear(View(source=replace(source, naming=naming)))
                for chunk in chunks:
                    data = np.column_stack([chunk, -chunk]).astype(np.float32)
                    outlet.push_chunk(data, (start + chunk / 250).tolist())
                wait_until(lambda sent=chunks: newest() == [sent.max()], 10)
        finally:
            live.close()
    data, times = live.scene.traces.raw.latest(1500)
    assert data[:, 0].tolist() == numbers.ravel().tolist()
    np.testing.assert_allclose(np.diff(times), 1 / 250, atol=1e-3)
