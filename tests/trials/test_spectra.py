"""The measures behind the checks, against values that follow from their definitions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bci.core.gaps import bridged
from bci.trials.checks.association import t_values
from bci.trials.spectra import MUSCLE_HZ, Spectra, mean_by_side
from calibration.trials import cue_table
from tests.calibration import planted

WINDOW_S = (0.5, 2.5)


def test_gaps_become_straight_lines_and_a_channel_without_samples_zero():
    data = np.array([[np.nan, np.nan], [1, np.inf], [np.nan, np.nan], [5, np.nan]])
    assert bridged(data).tolist() == [[1, 0], [1, 0], [3, 0], [5, 0]]
    assert np.isnan(data[0, 0])


def test_white_noise_has_its_density_and_only_a_long_gap_costs_a_segment():
    sides = np.resize([-1, 1], 40)
    recording = planted.recording(np.random.default_rng(0), sides, 0 * sides, left=(), right=())
    data, (first, second) = recording.data.copy(), recording.cues[:2]
    for cue, n_lost in ((first, 5), (second, 20)):
        data[round((cue.onset_s + 0.5) * planted.SFREQ) :][:n_lost] = np.nan
    recordings = [replace(recording, data=data)]
    table = cue_table(recordings, WINDOW_S, None)
    spectra = Spectra.of(recordings, table, recording.channels, WINDOW_S).inside()
    assert np.argwhere(~spectra.coefficients.any(axis=(2, 3, 4))).tolist() == [[1, 0]]
    density = np.exp(spectra.log_power(MUSCLE_HZ, np.eye(len(recording.channels))))
    assert density.mean() == pytest.approx(4**2 / (planted.SFREQ / 2), rel=0.03)


def test_no_trial_counts_for_more_than_twice_the_median_power():
    covariances = np.array([5, 5, 5, 5, 5, 500])[:, None, None] * np.eye(2)
    left, right = mean_by_side(covariances, np.arange(6) >= 4)
    assert (left[0, 0], right[0, 0]) == pytest.approx((5, 7.5), rel=1e-5)


@pytest.mark.parametrize("n_trials", [12, 13])
def test_t_is_students_once_outliers_are_clipped_at_three_robust_sd(n_trials):
    values, right = np.random.default_rng(0).normal(50, 10, n_trials), np.arange(n_trials) % 2 == 1
    values[1] = 1000
    limit = 3 * stats.median_abs_deviation(values, scale="normal")
    clipped = values.clip(np.median(values) - limit, np.median(values) + limit)
    expected = stats.ttest_ind(clipped[right], clipped[~right]).statistic
    assert t_values(values[:, None], right[None]).item() == pytest.approx(expected, rel=1e-4)
