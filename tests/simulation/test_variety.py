"""People who differ: what their profile says is what plain measures find in their signal."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from bci.simulation import Participant, Traits, cue_schedule, simulate_recording
from bci.simulation.profile import profile_of
from tests.simulation.measures import CLEAN, analytic, cued_right, epochs, person


def someone(holds):
    """The first seed whose profile meets a condition."""
    return next(s for s in itertools.count() if holds(profile_of(Traits(seed=s, varied=True))))


def twins(seed, n_trials=12, *, cap="PO7,PO8", varied=True, strength=1):
    """A participant, their recording, and the same noise without attention."""
    traits = {"seed": seed, "varied": varied, "cap": cap, **CLEAN}
    participant, planted = person(n_trials, strength=strength, **traits)
    return participant, planted, person(n_trials, strength=0, **traits)[1]


def effect_of(planted, plain):
    return replace(planted, data=planted.data - plain.data)


def test_the_released_people_give_the_signal_that_they_gave():
    for traits, released in (
        ({}, [-11.930468, 18.157745, -13.819102]),
        (
            {"seed": 3, "day": 1, "coupling": 0.5, "eye_share": 0.5},
            [-23.407772, 18.962265, 7.80416],
        ),
    ):
        participant = Participant(Traits(**traits), cap="openbci", sfreq=125)
        recording = simulate_recording(participant, cue_schedule(4, targets=True))
        np.testing.assert_allclose(recording.data[[100, 400, 700], 7], released, atol=1e-3)


@pytest.mark.parametrize(
    "holds",
    [
        lambda p: p.offset_hz > 0,
        lambda p: p.offset_hz < 0,
        lambda p: p.beta_hz,
        lambda p: not (p.offset_hz or p.beta_hz),
    ],
    ids=["above", "below", "beta", "peak"],
)
def test_the_effect_lies_in_the_persons_band(holds):
    participant, *pair = twins(someone(holds), 20)
    profile = participant.profile
    hz, power = signal.welch(effect_of(*pair).data.sum(axis=1), 125, nperseg=250)
    alpha, beta = hz < 14.5, hz > 14.5
    centre_hz = participant.head.iaf_hz + profile.offset_hz
    assert hz[alpha][power[alpha].argmax()] == pytest.approx(centre_hz, abs=0.7)
    assert (power[beta].sum() > 0.2 * power.sum()) == bool(profile.beta_hz)
    if profile.beta_hz:
        assert hz[beta][power[beta].argmax()] == pytest.approx(profile.beta_hz, abs=2)


@pytest.mark.parametrize(
    ("holds", "low", "high"),
    [
        (lambda p: p.duration_s < 2, 0, 0.01),
        (lambda p: p.rise_s > 1, 3, np.inf),
        (lambda p: p.duration_s > 2 and p.rise_s < 1, 0.6, 1.6),
    ],
    ids=["brief", "late", "steady"],
)
def test_the_effect_follows_the_persons_time_course(holds, low, high):
    effect = effect_of(*twins(someone(holds), 20)[1:])
    early, late = (epochs(effect, effect.data, *span).std() for span in ((0.5, 0.9), (2, 2.4)))
    assert low <= late / early < high


def power_changes(seed):
    """The change of log alpha power by attention, (cue, hemisphere), left first."""
    _, planted, plain = twins(seed, 30)
    with_it, without = (
        epochs(r, np.abs(analytic(r, r.channels, (6, 15))) ** 2, 0.5, 2.5).mean(axis=1)
        for r in (planted, plain)
    )
    change, right = np.log(with_it / without), cued_right(planted)
    return np.array([change[~right].mean(axis=0), change[right].mean(axis=0)])


def test_attention_lowers_alpha_in_some_people_and_raises_it_in_others():
    lowered = power_changes(someone(lambda p: p.increase < 0.2))
    raised = power_changes(someone(lambda p: p.increase > 0.5))
    assert lowered.mean() < -0.03 < 0.03 < raised.mean()
    for changes in (lowered, raised):
        assert np.trace(changes) > np.trace(changes[::-1])


def test_in_some_people_only_one_hemisphere_takes_part():
    seeds = (someone(lambda p, side=side: not p.strengths[side]) for side in (0, 1))
    without_left, without_right = (effect_of(*twins(s)[1:]).data.std(axis=0) for s in seeds)
    assert without_left[0] < 0.6 * without_left[1]
    assert without_right[1] < 0.6 * without_right[0]


def test_the_topography_and_size_differ_more_between_varied_people():
    spreads = {}
    for varied in (False, True):
        seeds = (
            s for s in itertools.count() if all(profile_of(Traits(seed=s, varied=True)).strengths)
        )
        maps = np.array(
            [
                effect_of(*twins(seed, 4, cap="32", varied=varied)[1:]).data.std(axis=0)
                for seed in itertools.islice(seeds, 8)
            ]
        )
        spreads[varied] = np.array([1 - np.corrcoef(maps).mean(), np.log(maps.mean(axis=1)).std()])
    assert (spreads[True] > 1.5 * spreads[False]).all(), spreads


def test_a_varied_person_does_not_depend_on_how_much_is_read():
    traits = Traits(seed=someone(lambda p: p.beta_hz and p.rise_s > 1), varied=True)
    runs = []
    for sizes in ([3000], [1, 7, 300, 2692]):
        participant = Participant(traits, cap="openbci")
        participant.hear("cue/left", 0.5)
        runs.append(np.vstack([participant.read(n).data for n in sizes]))
    np.testing.assert_allclose(*runs, atol=1e-4)
