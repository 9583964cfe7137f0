"""The methods against mathematics and other libraries."""

import numpy as np
import pandas as pd
import pytest
from mne_connectivity import spectral_connectivity_epochs, spectral_connectivity_time

from bci.analysis.kinds.behavior.psychometric import Weibull, fit_weibull
from bci.analysis.kinds.encoding import inverted
from bci.analysis.kinds.phase import decoding
from bci.analysis.kinds.synchrony import locking
from bci.analysis.methods import spectra
from bci.trials import permutation

SFREQ = 100.0


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def coupled(rng):
    """Two channels that share a delayed source, (n_trials, n_times, 2)."""
    source = rng.normal(size=(30, 400))
    return np.stack([source, np.roll(source, 2, axis=1)], axis=2) + rng.normal(size=(30, 400, 2))


def phasors_of(epochs, hz):
    coefficients = spectra.morlet(epochs, SFREQ, hz)
    return locking.pair_phasors(coefficients[..., :1], coefficients[..., 1:])


@pytest.mark.parametrize("hz", [6.0, 11.5, 30.0])
def test_plv_across_trials_agrees_with_mne_connectivity(coupled, hz):
    theirs = spectral_connectivity_epochs(
        coupled.transpose(0, 2, 1),
        method="plv",
        indices=([0], [1]),
        sfreq=SFREQ,
        mode="cwt_morlet",
        cwt_freqs=np.array([hz]),
        cwt_n_cycles=5,
        verbose="error",
    ).get_data()[0, 0]
    ours = locking.plv_across_trials(phasors_of(coupled, hz), np.ones((1, 30), bool))[0]
    # They pad with zeros where we mirror, so the edges differ.
    np.testing.assert_allclose(ours[100:300], theirs[100:300], atol=1e-4)


def test_plv_across_time_agrees_with_mne_connectivity(coupled):
    theirs = spectral_connectivity_time(
        coupled.transpose(0, 2, 1),
        [11.5],
        "plv",
        indices=([0], [1]),
        sfreq=SFREQ,
        n_cycles=5,
        padding=1.0,
        verbose="error",
    ).get_data()[:, 0, 0]
    ours = locking.plv_across_time(phasors_of(coupled, 11.5)[:, 100:300])
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_mirrored_edges_keep_a_cosines_amplitude_to_the_last_sample():
    wave = np.cos(2 * np.pi * 10 * np.arange(101) / SFREQ)[None, :, None]
    amplitude = np.abs(spectra.morlet(wave, SFREQ, 10))
    assert np.ptp(amplitude) < 1e-3 * amplitude.mean()


@pytest.mark.parametrize(("apart_hz", "share"), [(0, 1), (0.5, 1), (3, 0)])
def test_phase_linearity_is_the_share_of_energy_within_one_hertz(apart_hz, share):
    phasors = np.exp(2j * np.pi * apart_hz * np.arange(1000) / SFREQ)[None, :, None]
    assert locking.phase_linearity(phasors, SFREQ)[0] == pytest.approx(share, abs=0.02)


def test_spectral_evolution_is_a_sines_mean_rectified_amplitude():
    times = np.arange(2500)[:, None] / 250
    waves = 10 * np.sin(2 * np.pi * times * [9, 30])
    inside, outside = spectra.spectral_evolution(waves, 250, (6, 12))[500:-500].mean(axis=0)
    assert inside == pytest.approx(20 / np.pi, rel=0.01)
    assert outside < 0.05


def test_two_cycles_of_hann_give_a_cosines_phase_whatever_its_offset():
    phases = 2 * np.pi * 7 * np.arange(200) / SFREQ + 1
    rows = np.arange(50, 150)
    kernel = spectra.hann_kernel(SFREQ, 7, 2 / 7)
    found = spectra.filtered_at((100 + np.cos(phases))[None, :, None], kernel, rows)[0, :, 0]
    np.testing.assert_allclose(found, np.exp(1j * phases[rows]), atol=0.01)


def test_each_channel_is_the_papers_half_sinusoid_and_peaks_at_its_own_location():
    theta = np.radians(np.arange(8) * 45)
    for channel, profile in enumerate(inverted.basis(8)):
        np.testing.assert_allclose(
            profile, np.roll(np.sin(theta / 2) ** 7, channel - 4), atol=1e-12
        )
        assert profile.argmax() == channel


def test_responses_equal_the_papers_two_least_squares_steps(rng):
    locations = np.tile(np.arange(8), 13)[:100]
    power = rng.gamma(2, size=(100, 1, 20)).astype(np.float32)
    blocks = inverted.partitions(rng, locations, 2, 4)
    assert all(len(set(iteration.ravel())) == iteration.size for iteration in blocks)
    assert (locations[blocks] == np.arange(8)[:, None]).all()
    expected, c1 = [], np.tile(inverted.basis(8), 2)
    for means in power[blocks, 0].mean(axis=3):
        for test in range(3):
            b1 = np.concatenate(np.delete(means, test, axis=0)).T
            w = b1 @ c1.T @ np.linalg.inv(c1 @ c1.T)
            expected.append(np.linalg.inv(w.T @ w) @ w.T @ means[test].T)
    found = inverted.basis(8) @ inverted.responses(power, blocks)[0]
    np.testing.assert_allclose(found, np.mean(expected, axis=0), atol=1e-4)


def test_the_slope_is_that_of_a_line_through_the_folded_tuning_function():
    folded = inverted.basis(8)[[4, 3, 2, 1, 0], 0]
    assert inverted.slope(inverted.basis(8)) == pytest.approx(np.polyfit(range(5), folded, 1)[0])


def test_an_onset_lies_between_samples_at_half_the_maximum():
    times = np.arange(0, 1, 0.1)
    assert inverted.onset_s(times, np.clip(times - 0.2, 0, 0.5)) == pytest.approx(0.45)


def test_the_jackknife_error_of_a_mean_is_its_standard_error(rng):
    values = rng.normal(size=9)
    found = inverted.jackknife_error((values.sum() - values) / 8)
    assert found == pytest.approx(values.std(ddof=1) / 3)


def test_shuffles_stay_within_their_stratum(rng):
    runs = pd.Series(rng.integers(3, size=40))
    orders = permutation.orders(rng, 50, runs)
    assert (orders[0] == np.arange(40)).all()
    assert (runs.to_numpy()[orders] == runs.to_numpy()).all()
    assert len({tuple(order) for order in orders}) == 51


def test_the_cluster_test_rejects_one_smooth_null_in_twenty(rng):
    nulls = rng.normal(size=(400, 40, 15)).cumsum(axis=2)
    assert 0.025 < np.mean([permutation.clusters(null).p_value <= 0.05 for null in nulls]) < 0.08


def test_the_cluster_test_finds_a_bump_in_its_place(rng):
    null = rng.normal(size=(200, 20))
    null[0] = np.where((np.arange(20) >= 5) & (np.arange(20) < 9), 4, 0)
    found = permutation.clusters(null)
    assert found.p_value == 1 / 200
    assert np.flatnonzero(found.largest).tolist() == [5, 6, 7, 8]


def test_a_weibull_fit_recovers_its_curve_and_refuses_flat_data(rng):
    levels = rng.uniform(0.2, 3, 4000)
    fit = fit_weibull(levels, rng.random(4000) < Weibull(1.2, 3, 0.5, 0.02)(levels), 0.5)
    assert (fit.threshold, fit.slope) == (pytest.approx(1.2, rel=0.06), pytest.approx(3, rel=0.25))
    assert fit_weibull(levels, np.arange(4000) % 4 > 0, 0.5) is None


def test_pseudo_trials_are_drawn_from_their_own_cell_only(rng):
    cells = rng.choice([0, 1, 3], 500)
    drawn = decoding.draws(rng, cells, 5, 20)
    assert (drawn[[2, 4]] == -1).all()
    assert all((cells[drawn[cell]] == cell).all() for cell in (0, 1, 3))


def test_a_trials_own_fingerprint_cannot_raise_accuracy(rng):
    """Were a trial's samples split between folds, these constant trials would be told perfectly."""
    data = np.repeat(rng.normal(size=(60, 1, 60)), 36, axis=1) + rng.normal(0, 0.1, (60, 36, 60))
    labels, bins = np.arange(60) % 2 == 0, np.tile(np.arange(36) % 18, (60, 1))
    folds = decoding.Folds.of(rng, data, labels)
    assert folds.accuracy(rng, labels, folds.evidence(rng, labels), bins).mean() < 0.68
    assert folds.accuracy_trained_by_bin(rng, labels, bins).mean() < 0.68


def test_the_cosine_fit_gives_amplitude_and_best_phase():
    fit = decoding.cosine_fit(0.7 + 0.05 * np.cos(decoding.BIN_CENTRES - 2))
    assert (abs(fit), np.angle(fit)) == pytest.approx((0.05, 2))
