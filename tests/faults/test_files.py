"""Every fault, in an XDF file as another recorder would have written it."""

import numpy as np
import pytest

from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.decoding.outputs import Update
from bci.decoding.settings import DecisionSettings
from bci.simulation.faults.catalogue import FAULTS
from bci.simulation.xdf import write_xdf
from tests.faults.expected import SURVIVED, alike, assert_right_result, options_for, same
from tests.faults.person import decoded, events, replayed
from tests.support import bci


@pytest.fixture
def faulty(tmp_path):
    return lambda fault: write_xdf(tmp_path / f"{fault}.xdf", events(), fault=fault)


def test_every_fault_has_an_expected_result():
    assert set(FAULTS) == {*SURVIVED, "twin", "silent"}


@pytest.mark.parametrize("fault", SURVIVED)
def test_decoding_comes_through(fault, faulty, model, sound):
    assert_right_result(fault, replayed(faulty(fault), model, options_for(fault)), sound)


@pytest.mark.parametrize(("fault", "unit"), [("no-unit", "volts"), ("wrong-unit", "microvolts")])
def test_an_inferred_unit_is_stated_and_gives_the_true_amplitude(fault, unit, model, sound):
    heard = decoded(FAULTS[fault].change(events()), model)
    assert f"suggests {unit}" in heard.notices("units")[0]
    assert heard.updates[-1].alpha_left == pytest.approx(sound.updates[-1].alpha_left, rel=1e-3)


@pytest.mark.parametrize("fault", ["no-labels", "few-labels", "repeated-labels"])
def test_channels_without_names_are_never_guessed(fault, faulty, model):
    with pytest.raises(InputError, match="--channels"):
        replayed(faulty(fault), model)


@pytest.mark.parametrize(("fault", "declared"), [("half-rate", 500), ("double-rate", 125)])
def test_a_grossly_wrong_rate_is_named_and_gives_no_command(fault, declared, faulty, model):
    heard = replayed(faulty(fault), model)
    (text,) = heard.notices("rate")
    assert f"{declared} Hz" in text and "about 250 " in text and "--sfreq" in text
    assert not heard.commands


@pytest.mark.parametrize("sfreq", [125, 1000.012])
def test_another_rate_than_at_calibration_works(sfreq, model):
    trials = decoded(events(sfreq), model).trials
    assert sum(trial.command == trial.cue for trial in trials) >= 26


@pytest.mark.parametrize("fault", ["flat", "railed"])
def test_a_dead_channel_is_named(fault, model):
    (text,) = decoded(FAULTS[fault].change(events()), model).notices("channels")
    assert "PO7" in text and "PO8" not in text


def test_scattered_nan_in_every_channel_does_not_interrupt_p_right(model, sound):
    rng, spoiled = np.random.default_rng(0), list(events())
    for event in spoiled:
        if hasattr(event, "data"):
            event.data[rng.random(event.data.shape) < 0.01] = np.nan
    alike(decoded(spoiled, model), sound)


@pytest.mark.parametrize(("fault", "free"), [("flat", False), ("dropout", True)])
def test_leaving_out_the_updates_changes_no_other_output(fault, free, model):
    settings = DecisionSettings(free=free)
    full, short = (
        decoded(FAULTS[fault].change(events()), model, settings=settings, updates=updates)
        for updates in (True, False)
    )
    assert full.updates and full.commands
    assert short == [output for output in full if not isinstance(output, Update)]


def test_twins_are_listed_and_one_can_be_chosen(faulty, model, sound):
    path = faulty("twin")
    with pytest.raises(InputError, match=r"-twin.*--stream") as refusal:
        replayed(path, model)
    source_id = str(refusal.value).split("source ID '")[1].split("'")[0]
    same(replayed(path, model, ReadOptions(stream=source_id)), sound)


def test_a_stream_without_samples_is_named(faulty, model_path):
    assert (
        "no EEG samples" in bci("replay", faulty("silent"), "--model", model_path, status=2).stderr
    )


def test_with_no_matching_cue_the_markers_found_are_listed(faulty, model_path):
    message = bci("replay", faulty("brainvision-markers"), "--model", model_path, status=2).stderr
    assert "S  1" in message and "--events" in message
