"""The console's muscle tone is the planted one, or is said not to be available."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from bci.display import theme
from bci.display.survey import survey
from bci.display.view import ModelView, View
from tests.display.drawing import cap, distance, frame, noise, opened, pixels, scene_of

NAMES = cap("32")
TENSE = NAMES.index("PO8")


def planted(sfreq=250.0):
    """White noise with 2 µV in the 15 Hz of the muscle band, and with 10 µV at PO8."""
    times, data = noise(NAMES, sfreq=sfreq)
    data *= np.sqrt(sfreq / 2 / 15)
    data[:, TENSE] *= 5
    return times, data


def tone_of(times, data, sfreq=250.0, marked_bad=()):
    traces = scene_of(NAMES, times, data, sfreq=sfreq).traces
    return survey(traces, ModelView(), marked_bad).muscle


def assert_is_planted(tone):
    others = np.delete(list(tone.rms_uv.values()), TENSE)
    assert np.mean(others) == pytest.approx(2, rel=0.07) and others.max() < 3
    assert tone.rms_uv["PO8"] == pytest.approx(10, rel=0.25)


@pytest.mark.parametrize(
    ("sfreq", "line_hz"),
    # At the last three rates, the mains or its harmonic has an alias within the band.
    [(250, 49.8), (125, 60), (2048, 50), (100, 60), (160, 120), (110, 150)],
)
def test_tone_is_the_planted_one_whatever_the_line_noise_and_alpha(sfreq, line_hz):
    times, data = planted(sfreq)
    for hz, uv in ((line_hz + 0.1, 100), (10, 40)):
        data += uv * np.sin(2 * np.pi * hz * times)[:, None]
    assert_is_planted(tone_of(times, data + 75_000, sfreq))


def test_a_few_lost_samples_on_a_drift_are_not_muscle():
    times, data = planted()
    data += 500 * times[:, None]
    data[::97] = np.nan
    assert_is_planted(tone_of(times, data))


@pytest.mark.parametrize(
    ("sfreq", "spoil", "why"),
    [
        (64, lambda data: data, "sampling rate"),
        (90, lambda data: data, "sampling rate"),
        (250, lambda data: sosfilt(butter(4, 20, fs=250, output="sos"), data, 0), "low-pass"),
        (250, lambda data: sosfilt(butter(8, 30, fs=250, output="sos"), data, 0), "low-pass"),
        (250, np.zeros_like, "steady signal"),
        (250, lambda data: np.where(np.arange(1500)[:, None] % 4, data, np.nan), "steady signal"),
    ],
)
def test_tone_that_cannot_be_seen_is_not_low(sfreq, spoil, why):
    times, data = planted(sfreq)
    tone = tone_of(times, spoil(data), sfreq)
    assert why in tone.unavailable and np.isnan(list(tone.rms_uv.values())).all()


def test_a_flat_railed_lost_or_marked_channel_has_no_tone_but_a_very_tense_one_has():
    times, data = planted()
    data[:, 0], data[:, 1], data[-200:, 2] = 0, data[:, 1].clip(-1, 1), np.nan
    data[:, TENSE] *= 10
    tone = tone_of(times, data, marked_bad=[NAMES[3]])
    assert [name for name, uv in tone.rms_uv.items() if np.isnan(uv)] == list(NAMES[:4])
    assert tone.rms_uv["PO8"] == pytest.approx(100, rel=0.25)


def test_the_tense_channel_is_named_and_has_the_only_pink_bar():
    with opened(View()) as window:
        panel = window.dashboard.eeg
        frame(window, scene_of(NAMES, *planted()))
        rows = np.flatnonzero((distance(pixels(panel.muscle_bars), theme.BAD) == 0).any(axis=1))
        assert np.abs(rows - panel.canvas.label_centre(TENSE).y()).max() < 7
        assert panel.muscle_note.text().endswith("over 5 µV: PO8")
        frame(window, scene_of(NAMES, *planted(64), sfreq=64))
        assert not (distance(pixels(panel.muscle_bars), theme.BAD) == 0).any()
        assert "not available" in panel.muscle_note.text()
