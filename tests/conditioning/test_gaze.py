"""Whatever a tracker sends while it has lost the eyes becomes NaN, and positions stay."""

import numpy as np
import pytest

from bci.conditioning.gaze import GazeCleaner, cleaned
from bci.decoding.watches.gaze import GazeWatch

#: Each unit's centre, and its size of one degree.
UNITS = [(960, 40), (0.5, 0.02), (0, 1), (0, 0.01745), (20000, 260)]
CODES = [np.nan, np.inf, -32768, 32767, 0, -1, -999, -9999, 1e8, 3.4e38, 4095, -0.5, 0.5]
LOOKS_S = np.arange(6, 58, 4)


def eye(rng, sfreq=60, noise_deg=0.2, lost_share=0.1):
    """A minute of degrees with a look of 5° every 4 s, its times, and where the eye is lost."""
    times = np.arange(60 * sfreq) / sfreq
    x, lost = rng.normal(0, noise_deg, len(times)), rng.random(len(times)) < 0.01
    for number, look_s in enumerate(LOOKS_S):
        x += (-1) ** number * 5 * ((times >= look_s) & (times < look_s + 2))
    for blink_s in rng.uniform(0, 60, round(-300 * np.log(1 - lost_share))):
        lost |= (times > blink_s) & (times < blink_s + 0.2)
    return x, times, lost


def live(columns, confidence=None):
    return GazeCleaner(columns.shape[1]).push(columns, confidence)


def assert_looks_are_found(x, times):
    found = np.array([look.time for look in GazeWatch().push(x, times)])
    after_s = found[:, None] - LOOKS_S
    assert ((after_s > -0.1) & (after_s < 1.5)).any(axis=0).all()
    # None while the eyes rest at the centre, from a second after their return.
    assert not ((after_s > -1) & (after_s < -0.3)).any()


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("seed", range(5))
def test_any_missing_data_value_in_any_unit_is_lost_and_nothing_else(code, seed):
    rng, (centre, scale) = np.random.default_rng([seed, CODES.index(code)]), UNITS[seed]
    sfreq, noise_deg = rng.choice([30, 60, 250]), rng.uniform(0.05, 0.4)
    x, _, lost = eye(rng, sfreq, noise_deg, rng.choice([0.03, 0.2, 0.7]))
    sent = np.where(lost, code, centre + scale * x).astype(np.float32)[:, None]
    whole = cleaned(sent)
    assert np.isnan(whole[lost]).all() and np.isnan(whole[~lost]).mean() < 0.005
    assert np.array_equal(whole[np.isfinite(whole)], sent[np.isfinite(whole), 0])
    learnt = slice(len(x) // 3, None)
    assert np.mean(np.isnan(live(sent))[learnt] != lost[learnt]) < 0.005


@pytest.mark.parametrize("code", [0, -1, -32768, 4095])
@pytest.mark.parametrize(("noise_deg", "held"), [(0.005, 1), (0.1, 1), (0.1, 4)])
def test_whole_pixels_and_repeated_samples_are_positions(code, noise_deg, held):
    x, _, lost = eye(np.random.default_rng(0), 120, noise_deg)
    sent = np.where(lost, code, np.round(960 + 40 * x)).repeat(held)[:, None]
    whole, lost = cleaned(sent), lost.repeat(held)
    assert np.isnan(whole[lost]).all() and np.isnan(whole[~lost]).mean() < 0.005


@pytest.mark.parametrize("code", [0, -1])
def test_a_missing_data_value_is_lost_among_coarse_fractions_of_the_screen(code):
    x, _, lost = eye(np.random.default_rng(0))
    whole = cleaned(np.where(lost, code, (0.5 + 0.02 * x).round(2))[:, None])
    assert np.isnan(whole[lost]).all() and np.isnan(whole[~lost]).mean() < 0.005


@pytest.mark.parametrize(("noise_deg", "digits"), [(0, 1), (0.02, 1), (0.1, 1), (0.4, 0)])
def test_zero_is_a_position_where_a_coarse_tracker_rests_on_it(noise_deg, digits):
    x = eye(np.random.default_rng(0), noise_deg=noise_deg)[0].round(digits)
    assert np.mean(cleaned(x[:, None]) == x) > 0.99


@pytest.mark.parametrize(("rest", "code"), [(0, np.nan), (0, -32768), (960, 0), (960, -1)])
@pytest.mark.parametrize("both_sides", [True, False])
def test_gaze_without_any_noise_is_kept(rest, code, both_sides):
    x, _, lost = eye(np.random.default_rng(0), noise_deg=0)
    x = rest + 40 * (x if both_sides else x.clip(0))
    whole = cleaned(np.where(lost, code, x)[:, None])
    assert np.array_equal(whole, np.where(lost, np.nan, x), equal_nan=True)


def test_a_tracker_that_repeats_its_last_position_has_lost_the_eyes():
    x, _, lost = eye(np.random.default_rng(0))
    sent = x[np.maximum.accumulate(np.arange(len(x)) * ~lost)][:, None]
    assert np.isnan(cleaned(sent)[lost]).mean() > 0.9
    assert np.isnan(cleaned(sent)[~lost]).mean() < 0.02


@pytest.mark.parametrize("clean", [cleaned, live])
@pytest.mark.parametrize("untracked", [0, -32768, np.nan, 960, 1e8])
@pytest.mark.parametrize("order", [1, -1])
def test_one_tracked_eye_is_enough(clean, untracked, order):
    x, times, lost = eye(np.random.default_rng(0))
    tracked = np.where(lost, np.nan, 960 + 40 * x)
    trace = clean(np.c_[np.full(len(x), untracked), tracked][:, ::order])
    assert np.array_equal(trace[times > 1], tracked[times > 1], equal_nan=True)


@pytest.mark.parametrize("clean", [cleaned, live])
def test_the_other_eye_fills_in_without_a_step(clean):
    rng = np.random.default_rng(0)
    (left, times, _), (right, _, _) = eye(rng, 250, 0.05), eye(rng, 250, 0.05)
    gone = (times > 13.4) & (times < 45.4)
    trace = clean(np.c_[np.where(gone, -32768, left), right + 2])
    assert np.abs(trace - left - np.median(trace - left)).max() < 0.5
    assert_looks_are_found(trace, times)


def test_a_third_column_fills_in_at_the_level_of_the_first():
    x, times, _ = eye(np.random.default_rng(0))
    # The third is seen only together with the second, never with the first.
    seen = np.c_[times < 25, (times > 15) & (times < 45), times > 35]
    assert cleaned(np.where(seen, x[:, None] + [0, 2, -3], np.nan)) == pytest.approx(x)


def test_live_gaze_returns_at_its_level_after_both_eyes_were_lost_for_long():
    x, times, _ = eye(np.random.default_rng(0), 250)
    back = times > 50
    seen = np.c_[times < 10, (times < 10) | back]
    assert live(np.where(seen, x[:, None] + [0, 2], np.nan))[back] == pytest.approx(x[back])


@pytest.mark.parametrize("clean", [cleaned, live])
def test_an_eye_that_is_seldom_seen_does_not_displace_the_other(clean):
    rng = np.random.default_rng(0)
    x, times, _ = eye(rng)
    stray = np.where(rng.random(len(x)) < 0.05, rng.normal(0, 100, len(x)), 0)
    assert np.array_equal(clean(np.c_[stray, x])[times > 1], x[times > 1])


def test_a_column_in_another_unit_does_not_fill_in():
    x, _, lost = eye(np.random.default_rng(0))
    assert np.array_equal(np.isnan(cleaned(np.c_[np.where(lost, np.nan, x), 40 * x])), lost)


@pytest.mark.parametrize("clean", [cleaned, live])
def test_samples_of_low_confidence_are_lost_unless_none_has_any(clean):
    rng = np.random.default_rng(0)
    x, times, lost = eye(rng)
    sent = np.where(lost, rng.normal(0, 50, len(x)), x)[:, None]
    trace = clean(sent, np.where(lost, 0.2, 0.95))
    assert np.array_equal(np.isnan(trace)[times > 1], lost[times > 1])
    assert np.array_equal(clean(x[:, None], np.zeros(len(x))), x)


@pytest.mark.parametrize("seed", range(6))
def test_live_gaze_does_not_depend_on_chunks_or_on_what_follows(seed):
    rng = np.random.default_rng(seed)
    (left, _, lost), (right, _, other) = eye(rng, 120), eye(rng, 120)
    frozen = left[np.maximum.accumulate(np.arange(len(left)) * ~lost)]
    sent = np.c_[frozen, np.where(other, rng.choice(CODES), right)]
    confidence = np.where(np.arange(len(left)) < 500, 0, rng.uniform(0.55, 1, len(left)))
    cuts = np.sort(rng.integers(0, len(sent), 400))
    cleaner = GazeCleaner(2)
    pieces = map(cleaner.push, np.split(sent, cuts), np.split(confidence, cuts))
    assert np.array_equal(np.concatenate(list(pieces)), live(sent, confidence), equal_nan=True)
