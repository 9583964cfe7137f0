import numpy as np
import pytest

from bci.features.channel_check import bad_channels
from bci.features.quality import State
from tests.features.signals import features
from tests.people import person

SFREQ, AT = 250, 10 * 250


@pytest.fixture(scope="module")
def calm():
    return person(4, sfreq=SFREQ, blinks_per_min=0, muscle_per_min=0)


def states_after(calm, damage, scale=1.0):
    data = calm.data.astype(float)
    damage(data, {name: column for column, name in enumerate(calm.channels)})
    return features(data * scale, calm.channels, SFREQ)["state"]


def blink(data, at):
    for name in ("Fp1", "Fp2", "AF7", "AF8", "F7", "F8"):
        data[AT : AT + 75, at[name]] += 150 * np.hanning(75)


def saccade(data, at):
    data[AT:, at["F8"]] += 40
    data[AT:, at["F7"]] -= 40


def muscle(data, _):
    data[AT : AT + 100] += np.random.default_rng(0).normal(0, 40, (100, data.shape[1]))


def pop(data, at):
    data[AT:, at["PO7"]] += 2000


def gap(data, _):
    data[AT : AT + 100] = np.nan


def test_calm_signal_is_clean(calm):
    assert np.mean(states_after(calm, lambda *_: None)[25:] == State.CLEAN) > 0.99


@pytest.mark.parametrize(
    ("damage", "state"),
    [
        (blink, State.BLINK),
        (saccade, State.SACCADE),
        (muscle, State.MUSCLE),
        (pop, State.MUSCLE),
        (gap, State.FAULT),
    ],
)
def test_each_artefact_is_named_in_any_unit_and_then_forgotten(calm, damage, state):
    states = states_after(calm, damage)
    assert np.bincount(states[500:530], minlength=5)[1:].argmax() + 1 == state
    assert (states[500:530] == state).sum() >= 4
    assert (states[545:600] == State.CLEAN).all()
    np.testing.assert_array_equal(states_after(calm, damage, scale=1e-6), states)


def test_bad_channels_are_given_with_their_reasons(calm):
    data = calm.data.copy()
    data[:, 0], data[:, 1] = 3.0, data[:, 1].clip(max=np.median(data[:, 1]))
    data[:, 2], data[100:, 3] = np.random.default_rng(0).normal(0, 300, len(data)), np.nan
    expected = dict(zip(calm.channels, ("flat", "railed", "noisy", "missing"), strict=False))
    assert bad_channels(data, SFREQ, calm.channels) == expected
