from dataclasses import astuple

import numpy as np
import pytest
from scipy.signal import welch

from bci.core.inputs import Header, ReadOptions
from bci.decoding.outputs import Update
from bci.display.scene import Intake
from bci.display.survey import survey
from bci.display.view import ModelView, Naming
from tests.display.drawing import add, cap, noise, scene_of

NAMES = cap("32")


def shown(scene):
    return scene.traces.shown.latest(10**6)[0] * scene.traces.scale_uv


def test_traces_do_not_depend_on_chunking():
    times, data = noise(NAMES, sfreq=500)
    data[400:420, 3] = data[:7, 5] = np.nan
    whole, chunked = (scene_of(NAMES, times[:n], data[:n], sfreq=500) for n in (len(times), 0))
    cuts = np.sort(np.random.default_rng(1).integers(0, len(times), 200))
    for part in np.split(np.arange(len(times)), cuts):
        add(chunked, times[part], data[part])
    np.testing.assert_allclose(shown(chunked), shown(whole), atol=1e-4)


def test_volts_with_an_offset_and_a_gap_are_drawn_in_microvolts():
    times, data = noise(NAMES)
    data[:, 0] = 20 * np.sin(2 * np.pi * 10 * times)
    data = (data + 75_000) * 1e-6
    data[500:550, 0] = [np.nan, np.inf] * 25
    trace = shown(scene_of(NAMES, times, data, unit=""))[:, 0]
    assert np.flatnonzero(np.isnan(trace)).tolist() == list(range(500, 550))
    assert np.nanmax(np.abs(trace)) < 30
    assert trace[-250:].std() == pytest.approx(20 / np.sqrt(2), rel=0.02)


def test_survey_gives_planted_alpha_and_scipys_spectrum():
    times, data = noise(NAMES)
    data[:, NAMES.index("PO8")] += 12 * np.sin(2 * np.pi * 10 * times)
    decoder = ModelView(left_roi=("PO7",), right_roi=("PO8",))
    found = survey(scene_of(NAMES, times, data).traces, decoder, ())
    assert found.alpha_uv[NAMES.index("PO8")] == pytest.approx(12 / np.sqrt(2), rel=0.02)
    freqs, expected = welch(data[:, NAMES.index("PO8")], 250, np.hanning(500))
    np.testing.assert_allclose(found.right, expected[np.isin(freqs, found.freqs)], rtol=1e-6)
    assert found.left.max() < found.right.max() / 100


def test_survey_leaves_out_faulty_and_marked_channels():
    times, data = noise(NAMES)
    data[:, NAMES.index("O1")] = 0
    data[:, NAMES.index("P7")] *= 50
    found = survey(scene_of(NAMES, times, data).traces, ModelView(), ["Oz"])
    assert found.faults == {"O1": "flat", "P7": "noisy"}
    assert set(np.array(NAMES)[np.isnan(found.alpha_uv)]) == {"O1", "P7", "Oz"}
    assert found.left.max() < 3 * found.right.max()


@pytest.mark.parametrize(("sfreq", "mains_hz"), [(250, 50), (125, 60), (2048, 60), (110, 50)])
def test_amplitude_and_hum_are_the_planted_ones_and_hum_on_every_channel_is_flagged(
    sfreq, mains_hz
):
    times, data = noise(NAMES, sfreq=sfreq)
    data += 5000 + 30 * np.sin(2 * np.pi * 10 * times)[:, None]
    data[:, 1:] += 100 * np.sin(2 * np.pi * (mains_hz + 0.2) * times)[:, None]
    found = survey(scene_of(NAMES, times, data, sfreq=sfreq).traces, ModelView(), ())
    _, amplitudes, hums, _ = zip(*map(astuple, found.levels.channels), strict=True)
    assert found.levels.mains_hz == mains_hz and found.freqs[-1] > mains_hz
    assert amplitudes == pytest.approx([30 / np.sqrt(2)] * 32, rel=0.02)
    assert hums == pytest.approx([0, *[100 / np.sqrt(2)] * 31], abs=0.8)
    assert found.faults == dict.fromkeys(NAMES[1:], "hum")
    assert found.freqs[found.left.argmax()] == mains_hz


def test_a_rate_too_low_for_the_mains_gives_no_figure_for_hum():
    found = survey(scene_of(NAMES, *noise(NAMES, sfreq=100), sfreq=100).traces, ModelView(), ())
    assert found.levels.mains_hz is None and {c.hum_uv for c in found.levels.channels} == {None}


def test_updates_on_another_clock_are_shown_as_they_arrive():
    scene = scene_of(NAMES, *noise(NAMES))
    for stamp in (5.5, 1.7e9):
        scene.add(Update(0, stamp, *[0.5] * 9))
    assert scene.history()[0] == pytest.approx([5.5 - scene.now, 0])


@pytest.mark.parametrize(("labels", "names"), [(("", ""), ("O1", "O2")), (("O2", "O1"),) * 2])
def test_a_models_names_are_only_for_a_stream_without_them(labels, names):
    intake = Intake(Naming(ReadOptions(channels=("O1", "O2")), unless_named=("O1", "O2")))
    (channel_set,) = intake.feed(Header("amplifier", 250, labels, ("", ""), ("", "")))
    assert channel_set.names == names
