"""What `encoding` leaves out, its eye control, and its tables by location and reaction time."""

import numpy as np
import pytest

from bci.analysis import encoding
from tests.analysis.sinusoids import HELD, TIMES, recording, rhythm

QUICK = {"n_permutations": 39, "frequency_map": False, "window_s": (0.4, 1.0)}
CHANNELS = ("P7", "P3", "Pz", "P4", "P8", "PO7", "PO3", "POz", "PO4", "PO8", "O1", "O2")
PREFERRED = np.radians(np.arange(12) * 30)


def cued(n_trials, seed=0):
    rng = np.random.default_rng(seed)
    return rng, rng.permutation(np.arange(n_trials) % 8 * 45)


def alpha(rng, angles, depth=0.6):
    """Each electrode's alpha drops most for its own preferred angle."""
    tuning = np.exp(2 * (np.cos(np.radians(angles)[:, None] - PREFERRED) - 1))
    return 10 * rhythm(rng, len(angles), 12, 10) * (1 - depth * tuning[:, None] * HELD[:, None])


def test_saccades_are_left_out_and_counted():
    rng, angles = cued(120)
    eog = np.zeros((120, len(TIMES)))
    eog[:96:3] = 320 * HELD
    result = encoding(recording(rng, alpha(rng, angles), CHANNELS, angles, eog=eog), **QUICK)
    assert result.figures["n_trials"] == 88
    assert any("32" in notice and "saccade" in notice for notice in result.notices)
    assert result.figures["residual_heog_uv"] < 1
    assert "does not significantly follow the cue" in result.summary


def looking(cause, seed=0):
    """The eyes lean toward the cue by up to 8 µV, and either they or attention move alpha."""
    rng, angles = cued(240, seed)
    gaze_uv = 8 * np.exp(1j * np.radians(angles)) + rng.normal(0, 5, (240, 2)) @ [1, 1j]
    epochs = alpha(rng, angles, 0.6 if cause == "attention" else 0)
    if cause == "eyes":
        toward_uv = (gaze_uv[:, None, None] * np.exp(-1j * PREFERRED)).real
        epochs *= np.exp(0.03 * toward_uv * HELD[:, None])
    eog = gaze_uv.real[:, None] * HELD
    return encoding(recording(rng, epochs, CHANNELS, angles, eog=eog), **QUICK)


def test_small_eye_movements_are_measured_and_attention_shows_beyond_them():
    result = looking("attention")
    assert result.figures["residual_heog_uv"] == pytest.approx(16, abs=3)
    assert max(result.figures["eyes_p_value"], result.figures["beyond_eyes_p_value"]) <= 0.05
    assert "beyond the measured eye position" in result.summary


def test_tuning_that_the_eyes_cause_is_put_down_to_them():
    results = [looking("eyes", seed) for seed in range(6)]
    assert all(result.p_value <= 0.05 for result in results)
    # A test at the 5 % level errs in three or more of six people once in 450 times.
    assert sum("eye movements can explain" in result.summary for result in results) >= 4


def test_each_location_has_its_own_tuning_over_time_and_missing_eyes_are_stated():
    rng, angles = cued(160)
    result = encoding(recording(rng, alpha(rng, angles), CHANNELS, angles), **QUICK)
    tuning = result.tables["tuning_by_location"].query("time_s > 0.5")
    peaks = tuning.pivot_table("response", "offset_deg", "location_deg").idxmax()
    assert peaks.to_dict() == dict.fromkeys(range(0, 360, 45), 0)
    assert "eye movements are not excluded" in result.summary and "Eye control" in result.left_out


@pytest.mark.parametrize(("target_s", "n_kept"), [(0, 64), (1.25, 80)])
def test_errors_are_left_out_of_a_search_and_kept_after_a_cue(target_s, n_kept):
    rng, angles = cued(80)
    markers = []
    for trial, angle in enumerate(angles):
        condition, rt_s = ("hard", 0.9) if trial % 2 else ("easy", 0.5)
        markers += [
            (trial, -0.4, f"trial/start/condition={condition}"),
            (trial, target_s, f"target/{angle}"),
            (trial, target_s + rt_s, f"response/vertical/correct={trial >= 16:d}"),
        ]
    person = recording(rng, alpha(rng, angles), CHANNELS, angles, markers=markers)
    result = encoding(person, **QUICK)
    assert result.figures["n_trials"] == n_kept
    times = result.tables["reaction_times"].groupby("condition")["rt_s"]
    assert times.size().tolist() == [32, 32]
    assert times.mean().to_dict() == pytest.approx({"easy": 0.5, "hard": 0.9})


def test_a_change_between_runs_with_unequal_cues_is_not_tuning():
    rng, runs = np.random.default_rng(0), []
    for often in (0, 120, 240):
        angles = rng.permutation([0, 120, 240] * 5 + [often] * 25)
        runs.append(recording(rng, alpha(rng, np.full(40, often)), CHANNELS, angles))
    result = encoding({"one": runs}, **QUICK)
    assert result.figures["slope"] > 0.3 and result.p_value > 0.05
