"""Sham feedback shows the donor's outcomes, and records the true ones."""

import json
import socket
from dataclasses import replace

import numpy as np
import pytest
import pyxdf
from pytest import approx

from bci.core.errors import InputError
from bci.core.inputs import Control, Marker, Samples
from bci.core.notice import Notice
from bci.decoding.outputs import Trial
from bci.decoding.pipeline import Pipeline
from bci.live.engine import Engine, Segment
from bci.live.sham import Sham, ShamOutcome, Shown
from bci.simulation import cue_schedule, simulate_events
from bci.streams.lsl import local_clock
from tests.faults import lab
from tests.faults.person import (
    NO_OPTIONS,
    SFREQ,
    Heard,
    participant,
    recording,
    replayed,
)
from tests.support import wait_until

DONOR = (
    ShamOutcome(0.97, "correct", 1.5),
    ShamOutcome(0.2, "wrong", 2.49),
    ShamOutcome(0.55),
    ShamOutcome(0.04, "wrong", 1.1),
    ShamOutcome(0.7, "correct", 2.5),
)
OTHER = {"left": "right", "right": "left"}


def events(n_cues=10, chunk_s=0.2, day=1):
    return list(
        simulate_events(
            participant(day), cue_schedule(n_cues, seed=1), chunk_s=chunk_s, start_stamp=50.0
        )
    )


def through(source, model, sham=None):
    """The true outputs, and those shown."""
    pipeline, sham, true, shown = Pipeline(model), sham or Sham(DONOR), Heard(), Heard()
    for event in [*source, None]:
        outputs = pipeline.finish() if event is None else pipeline.feed(event)
        true += outputs
        shown += sham.show(outputs, pipeline)
    return true, shown


def recued(source, cue_for):
    """With `cue_for(number, cue)` in place of each cue."""
    numbers = iter(range(1000))
    return [
        replace(e, text=f"cue/{cue_for(next(numbers), e.text[4:])}")
        if isinstance(e, Marker) and e.text.startswith("cue/")
        else e
        for e in source
    ]


def assert_replays(trials, donor=DONOR):
    for turn, trial in enumerate(trials):
        outcome = donor[turn % len(donor)]
        p_cued = trial.p_right if trial.cue == "right" else 1 - trial.p_right
        assert p_cued == approx(outcome.p_cued)
        assert (trial.side == trial.cue) == (outcome.p_cued > 0.5)
        sides = {"correct": trial.cue, "wrong": OTHER[trial.cue], None: None}
        assert trial.command == sides[outcome.command]
        assert trial.decided_s == approx(outcome.decided_s, abs=0.025)


@pytest.mark.parametrize("chunk_s", [0.02, 0.7])
def test_the_donor_s_outcomes_come_in_turn_and_p_right_arrives_at_each(model, chunk_s):
    true, shown = through(events(chunk_s=chunk_s), model)
    assert len(shown.trials) == 10 and sum(t.side == t.cue for t in true.trials) >= 8
    assert_replays(shown.trials)
    assert [(c.trial, c.command, approx(c.time_s)) for c in shown.commands] == [
        (t.trial, t.command, t.onset_s + t.decided_s) for t in shown.trials if t.command
    ]
    for trial in shown.trials:
        assert shown.p_right(0, trial.onset_s + 2.5001)[-1] == approx(trial.p_right)
        if trial.command and trial.decided_s < 2:
            p_right = shown.p_right(0, trial.onset_s + trial.decided_s + 0.001)[-1]
            assert (p_right if trial.command == "right" else 1 - p_right) > 0.9
    assert np.nanmax(np.abs(np.diff(shown.p_right(shown.trials[0].onset_s)))) < 0.1
    assert [u.index for u in shown.updates[200:]] == [u.index for u in true.updates[200:]]


def test_what_is_shown_owes_nothing_to_the_eeg(model):
    (_, one), (_, other) = (through(events(4, day=day), model) for day in (1, 2))
    since_s = one.trials[2].onset_s
    np.testing.assert_allclose(one.p_right(since_s), other.p_right(since_s), atol=1e-9)


def test_free_trials_stay_true_and_take_no_turn(model):
    true, shown = through(recued(events(6), lambda n, cue: "free" if n in (2, 3) else cue), model)
    assert shown.trials[2:4] == true.trials[2:4] and true.trials[2].command
    assert [c for c in shown.commands if c.trial in (2, 3)] == [
        c for c in true.commands if c.trial in (2, 3)
    ]
    span_s = true.trials[2].onset_s + 0.001, true.trials[4].onset_s
    np.testing.assert_array_equal(shown.p_right(*span_s), true.p_right(*span_s))
    assert_replays([trial for trial in shown.trials if trial.cue != "free"])


def test_without_a_model_nothing_is_shown():
    true, shown = through(events(2), None)
    assert shown.trials == true.trials and len(true.trials) == 2 and not shown.commands
    assert np.isnan(shown.p_right()).all()


def test_a_decoder_that_restarts_within_a_trial_skips_no_outcome(model):
    sham, pipeline = Sham(DONOR), Pipeline(model)
    for event in events(3):
        outputs = Heard(sham.show(pipeline.feed(event), pipeline))
        if any(command.trial == 0 for command in outputs.commands):
            break
    sham.start_anew()
    assert_replays(through(events(2), model, sham)[1].trials)


@pytest.mark.parametrize("cues_come", ["first", "in time", "last"])
@pytest.mark.parametrize("fault", [{"saccade": True}, {"p_right": None}])
def test_a_trial_without_feedback_hands_its_outcome_to_the_next(model, fault, cues_come):
    source, pipeline, sham, shown = events(6), Pipeline(model), Sham(DONOR), Heard()
    if cues_come != "in time":
        source[2:] = sorted(
            source[2:], key=lambda e: isinstance(e, Marker) == (cues_come == "last")
        )
    for event in source:
        outputs = [
            replace(o, **fault) if isinstance(o, Trial) and o.trial in (1, 2) else o
            for o in pipeline.feed(event)
        ]
        shown += sham.show(outputs, pipeline)
    assert len(shown.trials) == 6
    assert_replays([shown.trials[0], *shown.trials[3:]])


def test_each_segment_starts_at_its_first_outcome(model):
    eeg, cues, told, segment = lab.amplifier(), lab.triggers(), [], Segment(model, sham=DONOR)
    start, n_rows = local_clock(), 4 * SFREQ
    with Engine(NO_OPTIONS, segment, on_output=told.append, wait_s=60) as engine:
        for block in range(2):
            rows = block * n_rows + np.arange(n_rows)
            eeg.push_chunk(recording().data[rows], list(start + rows / SFREQ))
            cues.push_sample(["cue/right"], start + rows[SFREQ] / SFREQ)
            wait_until(lambda n=block: sum(isinstance(o, Shown) for o in told) > n)
            engine.switch(segment)
    assert [o.trial.p_right for o in told if isinstance(o, Shown)] == approx([0.97, 0.97])


def test_sham_feedback_begins_with_a_model_that_comes_within_a_block(model):
    source = events(5)
    cues = [n for n, e in enumerate(source) if isinstance(e, Marker) and e.text.startswith("cue/")]
    source.insert(cues[1] + 1, Control({"model": model}))
    true, shown = through(source, None)
    assert shown.trials[:2] == true.trials[:2] and true.trials[1].p_right is None
    assert len(shown.trials) == 5
    assert_replays(shown.trials[2:])


def test_unusable_signal_stays_unusable(model):
    def spoiled(event):
        lost = (
            isinstance(event, Samples)
            and 0 < event.stamps[0] - 50 - recording().cues[2].onset_s < 3
        )
        return Samples(event.data * np.nan, event.stamps) if lost else event

    true, shown = through(map(spoiled, events(4)), model, Sham(DONOR[:1]))
    assert shown.trials[2] == true.trials[2] and true.trials[2].p_right is None
    assert [command.trial for command in shown.commands] == [0, 1, 3]
    np.testing.assert_array_equal(np.isnan(shown.p_right()), np.isnan(true.p_right()))


def test_a_cue_that_arrives_after_its_window_still_gets_the_donor_s_outcome(model):
    late = sorted(events(5), key=lambda event: isinstance(event, Marker))
    assert_replays(through(late, model)[1].trials)


def test_notices_of_accuracy_are_withheld_and_those_of_the_signal_are_not(model):
    true, shown = through(recued(events(24), lambda _, cue: OTHER[cue]), model)
    assert true.notices("accuracy") and "reversed" in true.notices("mismatch")[0]
    assert not shown.notices("accuracy") and not shown.notices("mismatch")
    signal = [true.trials[0], Notice(9.0, "mismatch", "Noise."), Notice(9.0, "match", "Fits.")]
    # These end with the trial, as those of accuracy do.
    end_s = true.trials[0].onset_s + model.window_s[1]
    signal += [Notice(end_s, "muscle", "Tension."), Notice(end_s, "match", "Relaxed.")]
    assert Sham(DONOR).show(signal, Pipeline(model))[-4:] == signal[1:]


@pytest.mark.parametrize(
    "make", [lambda: Sham([]), lambda: ShamOutcome(1.5), lambda: ShamOutcome(0.9, "correct")]
)
def test_outcomes_that_cannot_be_shown_are_refused(make):
    with pytest.raises(InputError):
        make()


def test_listeners_get_the_sham_and_the_recording_replays_to_the_truth(model, tmp_path):
    eeg, cues, path, told = lab.amplifier(), lab.triggers(), tmp_path / "r.xdf", Heard()
    segment = Segment(model, record=path, sham=DONOR)
    with socket.socket(type=socket.SOCK_DGRAM) as game:
        game.bind(("127.0.0.1", 0))
        game.settimeout(30)
        udp = f"127.0.0.1:{game.getsockname()[1]}"
        with Engine(NO_OPTIONS, segment, on_output=told.append, wait_s=60, udp=udp) as engine:
            names = ("trials", "commands", "features", "notices")
            inlets = {name: lab.listen(f"bci-{name}") for name in names}
            # With the cues exchanged, the truth is a reversal, which must not be told.
            lab.send_at_once(eeg, cues, codes=("cue/right", "cue/left"))
            wait_until(lambda: sum(isinstance(o, Shown) for o in told) == len(recording().cues))
            wait_until(lambda: engine.status().n_samples == len(recording().data))
            shown = [output.trial for output in told if isinstance(output, Shown)]
            commands = [trial.command for trial in shown if trial.command]
            wait_until(lambda: inlets["trials"].samples_available() == len(recording().cues))
            wait_until(lambda: inlets["commands"].samples_available() == len(commands))
            sent = {name: inlet.pull_chunk(max_samples=20_000) for name, inlet in inlets.items()}
            assert engine.status().warnings == () and engine.status().in_doubt
            engine.switch(Segment(model))
            assert engine.status().warnings == () and engine.status().in_doubt
        assert [game.recv(16).decode() for _ in commands] == commands
    assert [trial.command == trial.cue for trial in shown[:5]] == [1, 0, 0, 0, 1]
    assert [json.loads(text)["p_right"] for (text,) in sent["trials"][0]] == [
        trial.p_right for trial in shown
    ]
    assert [word for (word,) in sent["commands"][0]] == commands
    assert commands == [command.command for command in told.commands]
    by_stamp = {update.stamp: update.p_right for update in told.updates}
    pairs = [(row[0], by_stamp[s]) for row, s in zip(*sent["features"], strict=True) if row[6]]
    assert len(pairs) > 1000
    np.testing.assert_allclose(*np.transpose(pairs), atol=1e-6)
    assert "cued trials" not in str(sent["notices"][0]) + str(told.notices("mismatch"))

    again = replayed(path, model)
    assert [(t.side, t.command) for t in told.trials] == [(t.side, t.command) for t in again.trials]
    assert sum(trial.side == trial.cue for trial in again.trials) <= 6
    kept = {s["info"]["name"][0]: s["time_series"] for s in pyxdf.load_xdf(path)[0]}
    np.testing.assert_allclose(kept["bci-features"][:, 0], again.p_right(), atol=1e-6)
    assert [word for (word,) in kept["bci-commands"]] == [c.command for c in again.commands]
    trials = [json.loads(text) for (text,) in kept["bci-trials"]]
    assert [trial["side"] for trial in trials] == [trial.side for trial in again.trials]
    assert [trial["shown"]["side"] for trial in trials] == [trial.side for trial in shown]
    assert json.loads(kept["bci-control"][0][0])["sham"] is True
    assert "reversed" in str(kept["bci-notices"])
