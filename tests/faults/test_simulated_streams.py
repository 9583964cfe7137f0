"""Faults over real LSL on a fast clock: the right result live, and the same in replay.

Those that the wire itself could spoil run by default. BCI_ALL_FAULTS=1 runs all, in eight minutes.
"""

import os
import threading
from contextlib import contextmanager

import pytest

from bci.core.errors import InputError
from bci.simulation.faults.catalogue import fault_named
from bci.simulation.live import stream
from tests.faults.expected import SURVIVED, assert_right_result, options_for
from tests.faults.person import (
    CUES,
    assert_identical,
    events,
    participant,
    replayed,
    running,
)
from tests.support import wait_until

USUAL = "int16 no-labels double-rate swapped-chunks nan restart one-hot marker-rate latin-1-markers"
#: These are mended by comparing stamps with arrival times, which a fast clock would falsify.
IN_REAL_TIME = ("unix-time", "clock-jump", "clock-reset")


@contextmanager
def amplifier(fault):
    stop = threading.Event()
    speed = 1 if fault in IN_REAL_TIME else 200
    options = {"speed": speed, "wait_s": 60, "fault": fault, "stop": stop}
    sender = threading.Thread(target=stream, args=(participant(), CUES), kwargs=options)
    sender.start()
    try:
        yield
    finally:
        stop.set()
        sender.join()


@pytest.mark.parametrize("fault", SURVIVED if os.getenv("BCI_ALL_FAULTS") else USUAL.split())
def test_decoding_comes_through_live_and_in_replay(fault, model, sound, tmp_path):
    n_sent = sum(len(getattr(event, "stamps", ())) for event in fault_named(fault).change(events()))
    path, options = tmp_path / "live.xdf", options_for(fault)
    with amplifier(fault), running(model, path, options) as (engine, live):
        wait_until(lambda: engine.status().n_samples == n_sent and len(live.trials) == 32, 200)
    assert_identical(live, replayed(path, model, options))
    assert_right_result(fault, live, sound)


@pytest.mark.parametrize(
    ("fault", "message"), [("twin", r"-twin.*--stream"), ("no-labels", "--channels")]
)
def test_what_cannot_be_told_apart_is_refused_before_a_file_is_made(
    fault, message, model, tmp_path
):
    path = tmp_path / "live.xdf"
    with amplifier(fault), pytest.raises(InputError, match=message), running(model, path):
        pass
    assert not path.exists()
