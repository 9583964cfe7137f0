"""The report's account of the signal, against rhythms planted in plain noise."""

import numpy as np
import pytest
from scipy import signal

import calibration
from bci.decoding.checks import Checks
from bci.recordings.recording import Annotation, Recording
from calibration.effect import Effect
from calibration.options import Options
from calibration.report.found import what_was_found
from calibration.training import prepare

CHANNELS = tuple("Fz FC1 FC2 C3 Cz C4 CP1 CP2 P7 P3 Pz P4 P8 PO7 PO8 O1 O2".split())
SFREQ = 128


def planted(sites, band_hz, time_s):
    """A rhythm at a left and a right site, which halves on the side opposite the cue."""
    rng = np.random.default_rng(0)
    cues = [(2.0 + 3 * i, side) for i, side in enumerate(rng.permutation(["left", "right"] * 24))]
    data = 5 * rng.normal(size=(148 * SFREQ, len(CHANNELS)))
    sos = signal.butter(4, band_hz, "bandpass", fs=SFREQ, output="sos")
    rhythms = 50 * signal.sosfiltfilt(sos, rng.normal(size=(len(data), 2)), axis=0)
    for onset_s, side in cues:
        start, end = (round((onset_s + t) * SFREQ) for t in time_s)
        rhythms[start:end, int(side == "left")] *= 0.5
    data[:, [CHANNELS.index(name) for name in sites]] += rhythms
    marks = tuple(Annotation(t, f"cue/{side}", str(side)) for t, side in cues)
    return Recording("planted", SFREQ, CHANNELS, ("eeg",) * len(CHANNELS), data, marks)


@pytest.mark.parametrize("decoder", ["default", "index"])
@pytest.mark.parametrize(
    ("sites", "band_hz", "time_s", "central"),
    [(("PO7", "PO8"), (9, 12), (0.5, 2.5), False), (("C3", "C4"), (21, 27), (1.5, 2.5), True)],
)
def test_place_band_and_time_are_found_and_a_central_signal_is_flagged(
    decoder, sites, band_hz, time_s, central, few_permutations
):
    result = calibration.calibrate(planted(sites, band_hz, time_s), decoder=decoder)
    clearest = result.effect["clearest_difference"]
    assert clearest["channels"] == sites[::-1] and clearest["difference_db"] > 3
    assert clearest["band_hz"][0] < np.mean(band_hz) < clearest["band_hz"][1]
    assert clearest["time_s"] == time_s
    assert result.effect["movement_may_explain"] == central
    assert any("hand movement" in note for note in result.notes) == central
    assert result.effect["text"] in result.notes
    if not central:
        assert result.effect["region"] == "posterior" and set(sites) & set(
            result.effect["channels"]
        )
        assert result.effect["pattern"]["PO8"] > 0 > result.effect["pattern"]["PO7"]


def test_a_central_pattern_that_the_trials_do_not_confirm_is_not_named_as_the_source():
    trials = prepare([planted(("PO7", "PO8"), (9, 12), (0.5, 2.5))], Options(), []).trials
    one = np.ones(1)
    effect = Effect(("Cz", "PO8"), np.array([1, 0.7]), ((8, 14),), one, ((0.5, 2.5),), one, {})
    found = what_was_found(trials, effect, Checks.not_checked(""), above_chance=True)
    assert found.channels == ("PO8",) and "may come from the average reference" in found.text


def test_a_real_motor_rhythm_is_flagged(shared):
    result = calibration.calibrate(shared / "lateral" / "S010.edf", decoder="index", max_trials=45)
    assert result.effect["movement_may_explain"]
