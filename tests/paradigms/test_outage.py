"""Trials in which the EEG stops, in a real window, against a stand-in for the decoder."""

import json
import math
import threading
import time
from contextlib import contextmanager

import pytest

from bci.decoding.outputs import FEATURE_NAMES
from bci.streams.lsl import local_clock
from bci.streams.outlets import number_outlet, text_outlet
from paradigms.process.links import FeatureWatch, StreamListener
from tests.paradigms.driver import Task, quick, read_table
from tests.support import wait_until

LIVE, EMPTY = [0.5] * len(FEATURE_NAMES), [math.nan] * len(FEATURE_NAMES)


class Decoder:
    """Sends updates all the time, which are empty while there is no EEG."""

    def __init__(self):
        self.trials = text_outlet("bci-trials")
        self.features = number_outlet("bci-features", "Features", FEATURE_NAMES, 50)
        self.source_ids = [o.get_info().source_id() for o in (self.trials, self.features)]
        self.row, self.stop = LIVE, threading.Event()

    def run(self):
        while not self.stop.wait(0.02):
            self.features.push_sample(self.row, local_clock())

    def trial(self, task, row, **result):
        """Gives the cue, and whether the task repeats the trial."""
        cue, stamp = task.marker("cue/")
        self.row = row
        if result:
            self.trials.push_sample([json.dumps({"stamp": stamp, **result})])
        return cue, task.marker("trial/")[0] == "trial/repeat"


@contextmanager
def running(xvfb, folder, **session):
    times = {"question_s": 0.0, "options_s": 0.0, "per_option_s": 0.0, "result_s": 0.0}
    settings = quick(
        format=2,
        session=session,
        timing={"fixation_s": (0.3, 0.3)},
        response={"timeout_s": 0.05},
        feedback={"wait_s": 0.7},
        choices={"ask": [{"question": "Cold?"}], "confidence": 0.6, **times},
    )
    decoder = Decoder()
    (thread := threading.Thread(target=decoder.run)).start()
    try:
        with Task(settings, folder, xvfb, *decoder.source_ids) as task:
            task.ready()
            assert decoder.trials.wait_for_consumers(30)
            assert decoder.features.wait_for_consumers(30)
            yield task, decoder
    finally:
        decoder.stop.set()
        thread.join()


def test_an_unattended_block_ends_though_the_eeg_stays_away(xvfb, tmp_path):
    with running(xvfb, tmp_path, auto_advance=True) as (task, decoder):
        task.start("online", trials=1)
        assert [decoder.trial(task, EMPTY)[1] for _ in range(4)] == [True, True, True, False]
        assert not task.event("done")["aborted"]


@pytest.fixture(scope="module")
def pair(xvfb, tmp_path_factory):
    with running(xvfb, tmp_path_factory.mktemp("task")) as both:
        yield both


@pytest.mark.parametrize("kind", ["online", "calibration"])
def test_a_trial_without_eeg_is_repeated_and_one_with_artifacts_is_not(pair, kind, tmp_path):
    task, decoder = pair
    task.start(kind, trials=1, table=str(tmp_path / "b.tsv"))
    cue, repeated = decoder.trial(task, EMPTY)
    assert repeated
    decoder.row = LIVE
    assert decoder.trial(task, LIVE, usable=0.2) == (cue, False)
    done, rows = task.event("done"), read_table(tmp_path / "b.tsv")
    assert (done["n_trials"], done["n_repeats"]) == (1, 1)
    assert [(row["lost_eeg"], row["repeated"]) for row in rows] == [("1", "1"), ("0", "0")]


def test_a_lasting_outage_pauses_the_block_and_leaves_the_question_open(pair):
    task, decoder = pair
    task.start("choice")
    assert [decoder.trial(task, EMPTY)[1] for _ in range(3)] == [True] * 3
    task.event("paused")
    decoder.row = LIVE
    task.send("resume")
    decoder.trial(task, LIVE, p_right=0.99)
    (choice,) = task.event("done")["choices"]
    assert (choice["choice"] in ("No", "Yes"), choice["n_trials"]) == (True, 1)


@pytest.mark.parametrize(
    ("live", "empty", "lost"),
    [
        ([(0, 10)], [], False),
        ([(0, 7)], [(8.5, 10)], True),
        ([(0, 6), (8, 10)], [], True),
        ([(0, 7), (7.2, 10)], [], False),
        ([(0, 2), (4, 8.5)], [], False),
        ([], [], False),
        ([], [(0, 10)], False),
        ([(0, 6)], [], False),
    ],
    ids=["whole", "stops", "gap", "short gap", "elsewhere", "no decoder", "no alpha", "hung"],
)
def test_only_a_gap_in_a_running_decoders_eeg_is_an_outage(live, empty, lost):
    watch = FeatureWatch()
    for row, spans in ((LIVE, live), (EMPTY, empty)):
        for start, end in spans:
            for frame in range(round(50 * start), round(50 * end)):
                watch.add(row, frame / 50)
    assert watch.had_outage(6.0, 8.0, now=10.0) == lost


def test_the_gauge_follows_eeg_that_lags_but_not_a_decoder_that_has_fallen_silent(monkeypatch):
    watch, now = FeatureWatch(), [100.0]
    monkeypatch.setattr("paradigms.process.links.local_clock", lambda: now[0])
    watch.add([0.8], 99.3)
    assert watch.p_right() == 0.8
    now[0] += 0.6
    assert math.isnan(watch.p_right())
    watch.add([0.8], 90.0)
    assert math.isnan(watch.p_right())


def test_eeg_that_lags_by_about_a_second_has_no_outage():
    outlet, watch = number_outlet("bci-features", "Features", FEATURE_NAMES, 50), FeatureWatch()
    stop, source_ids = threading.Event(), [outlet.get_info().source_id()]
    listener = StreamListener("bci-features", stop, source_ids, on_numbers=watch.add)
    try:
        wait_until(lambda: listener.connected)
        start = local_clock() - 0.8
        for first_s, p_right in ((0.0, 0.4), (0.1, 0.6)):
            rows = [[p_right] * len(FEATURE_NAMES)] * 5
            outlet.push_chunk(rows, [start + first_s + 0.02 * k for k in range(5)])
            wait_until(lambda p=p_right: watch.p_right() == pytest.approx(p))
            time.sleep(0.4)
        assert not watch.had_outage(start, start + 0.15, local_clock())
    finally:
        stop.set()
        listener.join()
