"""Whatever fails behind the decoder is reported, and the decoding thread goes on."""

import json
from contextlib import closing
from queue import SimpleQueue

import numpy as np
import pytest
import pyxdf

from bci.decoding.outputs import Update
from bci.decoding.pipeline import Pipeline
from bci.live import worker
from bci.live.late_commands import LateCommands
from bci.live.publisher import Publisher
from bci.live.sham import Sham, ShamOutcome, Shown
from bci.recordings.xdf.recorder import Recorder
from bci.simulation import cue_schedule, simulate_events
from tests.faults.person import Heard, participant
from tests.support import wait_until


@pytest.fixture
def run(model, tmp_path, monkeypatch):
    """Decodes two trials after a silence. Returns what the listener and the recording got."""
    monkeypatch.setattr(worker, "SILENT_AFTER_S", 0.0)

    def run(sham=None, *, ready=lambda heard: True):
        queue, heard, path = SimpleQueue(), Heard(), tmp_path / "r.xdf"
        publisher = Publisher(udp=None, command_codes=False)
        with closing(publisher), Recorder(path, on_problem=pytest.fail) as recorder:
            thread = worker.Worker(queue, publisher, heard.extend, np.inf).thread
            first = worker.Handover(
                lambda: Pipeline(model), recorder, pipeline=Pipeline(model), sham=sham
            )
            queue.put(first)
            thread.start()
            wait_until(lambda: ready(heard) or not thread.is_alive())
            for event in simulate_events(participant(), cue_schedule(2, seed=1), chunk_s=0.5):
                queue.put(event)
            queue.put(last := worker.Handover(None))
            thread.join(60)
        assert first.taken.is_set() and last.taken.is_set() and len(heard.trials) == 2
        kept = {s["info"]["name"][0]: s["time_series"] for s in pyxdf.load_xdf(path)[0]}
        trials = [json.loads(text)["side"] for (text,) in kept["bci-trials"]]
        assert trials == [trial.side for trial in heard.trials] == [t.cue for t in heard.trials]
        return heard, kept

    return run


def break_when(monkeypatch, owner, name, when=lambda *_: True):
    sound = getattr(owner, name)

    def broken(self, *arguments):
        if when(*arguments):
            raise RuntimeError(f"injected at {np.random.default_rng().random()}")
        return sound(self, *arguments)

    monkeypatch.setattr(owner, name, broken)


def has_updates(outputs, *_):
    return any(isinstance(output, Update) for output in outputs)


@pytest.mark.parametrize("name", ["send", "record", "record_to", "publish_nothing"])
def test_a_failure_in_publishing_is_told_once_and_costs_no_trial(name, run, monkeypatch):
    attempts = iter(range(10**6))
    when = {"record": has_updates, "record_to": lambda _: next(attempts) < 3}
    break_when(monkeypatch, Publisher, name, when.get(name, lambda *_: True))
    heard, kept = run(ready=lambda heard: name != "publish_nothing" or heard)
    (text,) = heard.notices("error")
    assert "injected" in text and len(heard.commands) == 2
    assert name == "record_to" or "injected" in str(kept["bci-notices"])


def test_updates_that_cannot_be_sent_hold_up_no_command(run, monkeypatch):
    sent = []
    monkeypatch.setattr(Publisher, "_command", lambda _, command: sent.append(command))
    break_when(monkeypatch, Publisher, "send", has_updates)
    assert run()[0].commands == sent != []


def test_no_command_is_sent_unless_its_age_was_checked(run, monkeypatch):
    break_when(monkeypatch, LateCommands, "screen")
    heard, _ = run()
    assert len(heard.notices("error")) == 1 and not heard.commands


def test_a_sham_that_fails_shows_nothing_rather_than_the_truth(run, monkeypatch):
    break_when(monkeypatch, Sham, "show")
    heard, _ = run(Sham([ShamOutcome(0.9)]))
    shown = [(o.trial.p_right, o.trial.side, o.trial.command) for o in heard if type(o) is Shown]
    assert shown == [(None, None, None)] * 2 and len(heard.notices("error")) == 1
    assert np.isnan(heard.p_right()).all() and not heard.commands


def test_a_failure_anywhere_else_lets_no_handover_hang(run, monkeypatch):
    break_when(monkeypatch, worker.Worker, "_remember")
    break_when(monkeypatch, LateCommands, "start_anew")
    assert run()[0].notices("error")
