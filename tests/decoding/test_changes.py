"""A new model or threshold within a recording."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from bci import Command, DecisionSettings, Notice, Trial
from bci.core.errors import InputError
from bci.core.inputs import Control, Header, Marker, Samples
from bci.core.jsontext import to_json
from bci.decoding.pipeline import Pipeline
from bci.live.replay import replay
from tests.people import STRONG, only, person, strong_model

ALWAYS = DecisionSettings(error_rate=0.5)


@pytest.fixture(scope="module")
def later():
    return person(8, day=1, **STRONG)


def mirrored(model):
    readout = model.readout
    flipped = {key: -getattr(readout, key) for key in ("weights", "bias", "sliding_bias")}
    plv = {"plv_weights": None if readout.plv_weights is None else -readout.plv_weights}
    return model.model_copy(update={"readout": readout.model_copy(update=flipped | plv)})


def as_recorded(**values):
    return Control(json.loads(to_json(values)))


def events(recording, first, changes, settings=ALWAYS, cuts=(), **setup):
    """As a recording gives them. `changes` maps a time to a control's values."""
    n, sfreq = len(recording.channels), recording.sfreq
    yield Header("amp", sfreq, recording.channels, ("uV",) * n, ("",) * n)
    yield as_recorded(settings=asdict(settings), clock_repair=2, first_model=first, **setup)
    side = [(c.onset_s, Marker(f"cue/{c.cue}", c.onset_s)) for c in recording.cues]
    side += [(time_s, as_recorded(**values)) for time_s, values in changes.items()]
    rows = [(round(time_s * sfreq), event) for time_s, event in side]
    start = 0
    for end, event in sorted(
        [*rows, *((cut, None) for cut in cuts), (len(recording.data), None)], key=lambda r: r[0]
    ):
        yield Samples(recording.data[start:end], np.arange(start, end) / sfreq)
        start = end
        if event:
            yield event


def sides(outputs):
    return [trial.side and trial.side == trial.cue for trial in only(Trial, outputs)]


def test_a_model_given_during_a_trial_takes_over_with_the_next_in_any_chunks(later):
    model, during_fourth = strong_model(), later.cues[3].onset_s + 1
    changes = {during_fourth: {"model": mirrored(model)}}
    whole = list(replay(events(later, model, changes), Pipeline(model, ALWAYS)))
    unchanged = list(replay(events(later, model, {}), Pipeline(model, ALWAYS)))
    assert only(Trial, whole)[:4] == only(Trial, unchanged)[:4]
    assert sides(whole)[4:] == [not correct for correct in sides(unchanged)[4:]]
    assert [trial.trial for trial in only(Trial, whole)] == list(range(8))
    cuts = np.random.default_rng(0).integers(0, len(later.data), 300)
    chunked = list(replay(events(later, model, changes, cuts=cuts), Pipeline(model, ALWAYS)))
    assert [asdict(trial) for trial in only(Trial, chunked)] == [
        pytest.approx(asdict(trial), abs=1e-9) for trial in only(Trial, whole)
    ]


def test_a_first_model_can_come_in_the_middle_of_a_recording(later):
    changes = {later.cues[2].onset_s + 3: {"model": strong_model()}}
    found = sides(list(replay(events(later, None, changes), Pipeline(None, ALWAYS))))
    assert found[:3] == [None] * 3 and None not in found[3:] and sum(found[3:]) >= 4


def test_another_model_than_the_recording_began_with_decodes_all_of_it_and_says_so(later):
    model, other = strong_model(), mirrored(strong_model())
    outputs = list(replay(events(later, model, {9.0: {"model": model}}), Pipeline(other, ALWAYS)))
    alone = list(replay(events(later, other, {}), Pipeline(other, ALWAYS)))
    assert only(Trial, outputs) == only(Trial, alone)
    assert any("Leave out --model" in notice.text for notice in only(Notice, outputs))


def test_a_damaged_model_in_a_recording_is_named(later):
    model = strong_model()
    with pytest.raises(InputError, match="model within the recording"):
        list(replay(events(later, model, {2.0: {"model": {"slopes": 1}}}), Pipeline(model, ALWAYS)))


def test_a_moved_threshold_is_followed_unless_the_replay_is_given_its_own(later):
    model, strict = strong_model(), DecisionSettings(free=True, threshold=1 - 1e-15)

    def times_s(settings):
        recorded = events(later, model, {15.0: {"threshold": 0.6}}, strict)
        return [c.time_s for c in only(Command, list(replay(recorded, Pipeline(model, settings))))]

    assert len(times_s(strict)) >= 3 and min(times_s(strict)) > 15
    assert times_s(DecisionSettings(free=True, threshold=1 - 2e-15)) == []


def test_dragging_the_threshold_does_not_cut_the_pause_after_a_command_short(later):
    model, free = strong_model(), DecisionSettings(free=True, threshold=0.6)
    moves = {step / 4: {"threshold": 0.6} for step in range(1, 100)}
    moved, still = (
        only(Command, list(replay(events(later, model, changes, free), Pipeline(model, free))))
        for changes in (moves, {})
    )
    assert [c.time_s for c in moved] == [c.time_s for c in still] != []
