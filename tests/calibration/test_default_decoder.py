"""The default decoder on plain-NumPy signals whose place, band and time course are known."""

from functools import cache

import numpy as np
import pytest
from scipy import signal
from sklearn.linear_model import Ridge as SklearnRidge

from bci import Trial
from bci.recordings.recording import Annotation, Recording
from calibration.learners import LEARNERS
from calibration.learners.candidates import independent_components
from calibration.learners.linear import Ridge
from calibration.options import Options
from calibration.training import calibrate, prepare
from tests.calibration import planted
from tests.people import column, decode, only

SFREQ, TRIAL_S = 100, 3
CHANNELS = (*planted.LEFT, *planted.RIGHT, "C3", "C4", "Fz")
BANDS_HZ = ((8, 10), (10, 12), (12, 14), (17, 23))
#: The modulated bands, the time after the cue, the hemispheres' channels and their log gains.
EFFECTS = {
    "narrow": ([2], (0.3, 2.6), (planted.LEFT, planted.RIGHT), (-0.4, 0.4)),
    "brief": ([0, 1, 2], (0.3, 1.1), (planted.LEFT, planted.RIGHT), (-0.4, 0.4)),
    "beta": ([3], (0.3, 2.6), (planted.LEFT, planted.RIGHT), (-0.2, 0.2)),
    "one-sided": ([0, 1, 2], (0.3, 2.6), (planted.LEFT, planted.RIGHT), (0, 0.4)),
    "central, reversed": ([0, 1, 2], (0.3, 2.6), (("C3",), ("C4",)), (0.4, -0.4)),
}


@cache
def recorded(name, n_trials, seed):
    """Four sources, each with an independent rhythm in every band."""
    bands, (start_s, end_s), places, gains = EFFECTS[name]
    rng = np.random.default_rng(seed)
    sides, times_s = planted.random_sides(rng, n_trials), np.arange(TRIAL_S * SFREQ) / SFREQ
    drive = np.pad(np.outer(sides, (times_s >= start_s) & (times_s < end_s)).ravel(), 2 * SFREQ)
    data = rng.normal(0, 3, (len(drive), len(CHANNELS)))
    for place in (planted.LEFT, planted.RIGHT, ("C3",), ("C4",)):
        for band, edges_hz in enumerate(BANDS_HZ):
            band_pass = signal.butter(3, edges_hz, "bandpass", fs=SFREQ, output="sos")
            rhythm = signal.sosfiltfilt(band_pass, rng.normal(0, 25, len(drive)))
            if place in places and band in bands:
                rhythm *= np.exp(gains[places.index(place)] * drive)
            data += np.outer(rhythm, np.isin(CHANNELS, place))
    names = np.where(sides > 0, "right", "left").tolist()
    cues = tuple(Annotation(2 + TRIAL_S * i, f"cue/{side}", side) for i, side in enumerate(names))
    return Recording(name, SFREQ, CHANNELS, ("eeg",) * len(CHANNELS), data, cues)


@cache
def learned(name):
    """The effect found in 80 trials, and each decoder's accuracy on the next 80."""
    trials = prepare([recorded(name, 160, 0)], Options(), ()).trials
    train, test = trials[np.arange(80)], trials[np.arange(80, len(trials))]
    accuracy = {
        decoder: np.mean(
            (LEARNERS[decoder](train).predict(train.right[None], test)[0] > 0) == test.right
        )
        for decoder in ("default", "lda")
    }
    return LEARNERS["default"](train).effect(train.right), accuracy


@pytest.mark.parametrize(("name", "hz"), [("narrow", 13), ("beta", 20)])
def test_the_band_is_found_and_beats_the_whole_alpha_band(name, hz):
    effect, accuracy = learned(name)
    low, high = effect.bands_hz[effect.band_weights.argmax()]
    assert low < hz < high and effect.band_weights.max() > 0.5
    assert accuracy["default"] >= max(0.85, accuracy["lda"] + 0.05)


def test_a_brief_effect_is_found_early_in_the_window():
    effect, accuracy = learned("brief")
    assert effect.bins_s[0] == (0.5, 1.0) and effect.bin_weights[0] > 2 * effect.bin_weights[-1]
    assert accuracy["default"] >= max(0.85, accuracy["lda"])


def test_a_one_sided_effect_is_found_in_its_hemisphere():
    effect, accuracy = learned("one-sided")
    assert effect.channels[effect.pattern.argmax()] in planted.RIGHT
    assert effect.pattern.max() == 1 and accuracy["default"] >= 0.85


def test_the_tangent_space_takes_over_where_place_and_sign_defy_the_prior():
    effect, accuracy = learned("central, reversed")
    pattern = dict(zip(effect.channels, effect.pattern, strict=True))
    assert pattern["C3"] > 0.5 and pattern["C4"] < -0.5 and accuracy["default"] >= 0.9
    assert effect.stacking_weights["Tangent space, alpha"] > 0.2


@pytest.fixture(scope="module")
def brief():
    return calibrate([recorded("brief", 40, 1)], Options())


def test_live_scores_under_a_time_course_are_calibration_s(brief):
    model, recording = brief.model, recorded("brief", 40, 1)
    live = only(Trial, decode(model, recording, adapt=False))
    slopes = model.slopes[[round(t.usable * len(model.slopes)) - 1 for t in live]]
    expected = 1 / (1 + np.exp(-slopes * brief.trials.scores(model.readout)[:, 0]))
    np.testing.assert_allclose([trial.p_right for trial in live], expected, atol=1e-9)


def test_any_chunking_gives_the_same_updates_and_commands(brief):
    recording = recorded("brief", 6, 2)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(recording.data), 500))
    whole, pieces = (decode(brief.model, recording, cuts=some) for some in ((), cuts))
    np.testing.assert_allclose(column(pieces, "p_right"), column(whole, "p_right"), atol=1e-9)
    decided = [[(t.command, t.decided_s) for t in only(Trial, o)] for o in (whole, pieces)]
    assert decided[0] == decided[1] and any(command for command, _ in decided[0])


def test_joint_diagonalization_recovers_the_mixing():
    rng = np.random.default_rng(0)
    mixing = np.linalg.qr(rng.normal(size=(6, 6)))[0]
    sources = rng.normal(size=(400, 16, 6)) * rng.lognormal(0, 0.5, (400, 1, 6))
    mixed = sources @ mixing
    recovered = np.abs(mixing @ independent_components(mixed.swapaxes(1, 2) @ mixed))
    assert (recovered.max(axis=0) / np.linalg.norm(recovered, axis=0) > 0.99).all()
    assert sorted(recovered.argmax(axis=0)) == list(range(6))


def test_held_out_ridge_scores_are_scikit_learn_s():
    rng = np.random.default_rng(0)
    features, right = rng.normal(size=(30, 50)), rng.random(30) < 0.5
    other = SklearnRidge(alpha=features.var(axis=0).sum())
    other.fit(features[6:], np.where(right[6:], 1, -1))
    expected = (features[:6] - features.mean(axis=0)) @ other.coef_
    scores = Ridge(features, shrinkage=1.0).held_out(right[None])[0]
    np.testing.assert_allclose(scores[:6], expected, atol=1e-4)
