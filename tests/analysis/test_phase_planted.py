"""Van Es et al.'s methods on signals made in plain NumPy."""

import mne
import numpy as np
import pandas as pd
import pytest

from bci.analysis import lateralization, phase
from bci.analysis.kinds.phase.meg import load_eeg_or_meg
from bci.core.inputs import ReadOptions
from bci.recordings.recording import Annotation, Recording

QUICK = {"n_permutations": 19, "band_hz": (7, 9), "n_jobs": 1}
ROIS = {"left_roi": ["P3"], "right_roi": ["P4"]}
SMALL = ("P3", "P4", "Oz", "Cz")
LARGE = (*SMALL, "O1", "O2", "Fp1", "Fp2", "F7", "F8", "C3", "C4")


class Experiment:
    """White noise of 5 µV. Every 3 s a cue, and 0.8 s later a stimulus that lasts 1 s."""

    def __init__(self, n_trials, *, cues=("left",), channels=SMALL, sfreq=100, seed=0, share=0.5):
        self.rng, self.sfreq, self.channels = np.random.default_rng(seed), sfreq, channels
        self.data = self.rng.normal(0, 5, ((3 * n_trials + 3) * sfreq, len(channels)))
        self.cues = self.rng.permutation(np.resize(cues, n_trials))
        self.signs = self.rng.permutation(np.where(np.arange(n_trials) < share * n_trials, 1, -1))
        self.onsets_s = 2.8 + 3 * np.arange(n_trials)
        #: Each stimulus's rows, (n_trials, n_times).
        self.rows = np.rint(self.onsets_s[:, None] * sfreq).astype(int) + np.arange(sfreq)

    def __getitem__(self, channel):
        return self.data[:, self.channels.index(channel)]

    def rhythm(self, channel):
        """Adds 8 Hz with a wandering phase, and returns the phase during the stimuli."""
        phases = np.cumsum(2 * np.pi * 8 / self.sfreq + self.rng.normal(0, 0.1, len(self.data)))
        self[channel][:] += 15 * np.cos(phases)
        return phases[self.rows]

    def show(self, size_uv):
        self["Oz"][self.rows] += self.signs[:, None] * size_uv

    def recording(self, gaze=None):
        markers = []
        for cue, sign, onset_s in zip(self.cues, self.signs, self.onsets_s, strict=True):
            markers.append(Annotation(onset_s - 0.8, f"cue/{cue}", str(cue)))
            markers.append(Annotation(onset_s, f"stimulus/shown={'cw' if sign > 0 else 'ccw'}"))
        kinds = tuple("eog" if "EOG" in name else "eeg" for name in self.channels)
        return Recording("made", self.sfreq, self.channels, kinds, self.data, tuple(markers), gaze)


def modulated(contralateral, ipsilateral, seed=0):
    """The stimulus is strongest at 90° of either hemisphere's rhythm, by these depths."""
    made = Experiment(100, cues=("left", "right"), seed=seed)
    left, right = np.sin(made.rhythm("P3")), np.sin(made.rhythm("P4"))
    contra, ipsi = np.where((made.cues == "left")[:, None], (right, left), (left, right))
    made.show(2 * (1 + contralateral * contra + ipsilateral * ipsi))
    return phase(made.recording(), **QUICK, **ROIS)


@pytest.mark.usefixtures("no_gaze_control")
def test_contralateral_phase_is_found_with_its_best_phase():
    result = modulated(0.9, 0)
    assert result.p_value == 0.05 < result.figures["ipsilateral_p_value"]
    assert result.figures["contralateral_p_value"] < 0.01
    assert "Contralateral phase modulates decoding more" in result.summary
    best = result.tables["best_phases"].query("measure == 'accuracy' and frequency_hz == 8")
    assert list(best["best_phase_deg"]) == pytest.approx([90, 90], abs=20)


@pytest.mark.parametrize("contralateral", [0, 0.7])
@pytest.mark.usefixtures("no_gaze_control")
def test_ipsilateral_phase_that_does_as_much_refutes_the_contralateral_claim(contralateral):
    figures = modulated(contralateral, 0.7).figures
    assert figures["ipsilateral_p_value"] == 0.05 < figures["contralateral_p_value"]


def with_gaze(brain_uv, seed=0):
    """Gaze leans toward the stimulus in every trial, too little for a saccade, and reaches Cz."""
    made = Experiment(100, seed=seed)
    gaze = made.rng.normal(0, 0.1, len(made.data)) + np.repeat(
        made.rng.normal(0, 1, len(made.data) // 50), 50
    )
    gaze[made.rows] += made.signs[:, None]
    made["Cz"][:] += 5 * gaze
    made.show(brain_uv)
    return phase(made.recording(gaze), **QUICK | {"band_hz": (8, 8.5)}, **ROIS)


def test_a_faint_look_in_every_trial_does_not_pass_the_gaze_control():
    results = [with_gaze(0, seed) for seed in range(6)]
    figures = pd.DataFrame([result.figures for result in results])
    assert (figures[["attended_p_value", "gaze_p_value"]] == 0.05).all(axis=None)
    # A true rate of 5 % gives two or more of six in 3 % of samples.
    assert (figures["gaze_controlled_p_value"] <= 0.05).sum() <= 1
    assert figures["gaze_controlled_accuracy"].mean() == pytest.approx(0.5, abs=0.04)
    assert sum("Eye movements may explain" in result.summary for result in results) >= 5


def test_a_brain_signal_beside_the_look_passes_the_gaze_control():
    figures = with_gaze(3).figures
    assert figures["gaze_p_value"] == figures["gaze_controlled_p_value"] == 0.05
    assert figures["gaze_controlled_accuracy"] > 0.65


@pytest.mark.usefixtures("no_gaze_control")
def test_a_difference_between_runs_is_not_decoded_as_the_stimulus():
    """One run shows mostly one stimulus, and has a response that the other run lacks."""
    p_values = []
    for seed in range(0, 8, 2):
        runs = [Experiment(40, seed=seed + n, share=share) for n, share in enumerate((0.2, 0.8))]
        runs[1]["Oz"][runs[1].rows] += 10
        person = {"p": [run.recording() for run in runs]}
        figures = phase(person, **QUICK | {"band_hz": (8, 8.5)}, **ROIS).figures
        assert figures["attended_accuracy"] > 0.7
        p_values.append(figures["attended_p_value"])
    assert np.median(p_values) > 0.1


@pytest.mark.usefixtures("no_gaze_control")
def test_stimuli_in_blocks_are_flagged_and_cues_in_blocks_are_not():
    made = Experiment(80, cues=("left", "right"))
    made.cues.sort()
    assert phase(made.recording(), **QUICK, **ROIS).figures["confounds"] == []
    made.signs = np.repeat([1, -1, 1, -1], 20)
    assert phase(made.recording(), **QUICK, **ROIS).figures["confounds"] == ["stimuli in blocks"]


@pytest.mark.usefixtures("no_gaze_control")
def test_trials_with_saccades_are_left_out_and_counted():
    made = Experiment(50, channels=(*SMALL, "HEOG"))
    made["HEOG"][made.rows[:12] + 30] += 320
    result = phase(made.recording(), **QUICK, **ROIS)
    assert result.figures["n_trials"] == 38
    assert any("12 of 50" in text and "saccade" in text for text in result.notices)


@pytest.mark.usefixtures("no_gaze_control")
def test_ica_removes_an_ocular_signal_that_was_decoded_as_the_stimulus():
    made = Experiment(60, channels=LARGE)
    blinks = np.zeros(len(made.data))
    blinks[made.rows[made.signs > 0, 45:95]] = 50 * np.hanning(50)
    blinks[made.rows[:, :30] + 130] = 150 * np.hanning(30)
    made.data += np.outer(blinks, [1 if "Fp" in name else 0.2 for name in LARGE])
    plain, cleaned = (phase(made.recording(), ica=ica, **QUICK, **ROIS) for ica in (False, True))
    assert plain.figures["attended_accuracy"] > 0.9
    assert cleaned.figures["attended_accuracy"] < 0.6


def with_gamma():
    made = Experiment(40, channels=LARGE, sfreq=200)
    wave = 4 * np.cos(2 * np.pi * (54 * made.rows / 200 + made.rng.random((40, 1))))
    for channel in ("O1", "Oz", "O2"):
        made[channel][made.rows] += wave
    return phase(made.recording(), **QUICK, **ROIS)


def test_the_gamma_response_is_found_at_its_frequency_time_and_place(tmp_path):
    result = with_gamma()
    change = result.tables["gamma_map"].pivot_table("change_percent", "time_s", "frequency_hz")
    assert change.loc[0.2:0.8].mean().idxmax() == 54
    assert change.loc[:-0.1, 54].abs().max() < 30 < change.loc[0.1:0.9, 54].min()
    channels = result.tables["gamma_channels"].nlargest(3, "change_percent")
    assert set(channels["channel"]) == {"O1", "Oz", "O2"}
    assert result.figures["gamma_change_percent"] > 30
    assert "Gamma response to the stimulus" in result.write(tmp_path)[0].read_text("utf-8")


@pytest.mark.parametrize(("shift", "low", "high"), [(0, -15, 15), (-100, 60, 100)])
def test_the_modulation_index_counts_alpha_only_before_the_gratings(shift, low, high):
    made = Experiment(100, cues=("left", "right"), channels=("P3", "P4", "O1", "O2"))
    rows = made.rows[made.cues == "left"] + shift
    made["P3"][rows] += 10 * np.cos(2 * np.pi * 10 * rows / 100)
    result = lateralization(made.recording(), window_s=(0.5, 1.8), n_permutations=19, **ROIS)
    assert low < result.tables["ami_channels"].set_index("channel")["ami_percent"]["P3"] < high


def test_meg_loses_the_same_spans_and_splices_as_eeg(tmp_path):
    data = np.random.default_rng(0).normal(size=(4, 4000))
    marks = mne.Annotations(
        [2, 6, 9, 12, 15], [1, 0, 0, 0, 1], ["BAD_jump", "BAD boundary", "EDGE", "bad", "badge"]
    )
    loaded = []
    for kind, scale in (("mag", 1e-13), ("eeg", 1e-5)):
        info = mne.create_info(list(SMALL), 200, kind)
        raw = mne.io.RawArray(scale * data, info, first_samp=300, verbose="error")
        raw.set_annotations(marks).save(tmp_path / f"{kind}_raw.fif", verbose="error")
        loaded.append(load_eeg_or_meg(tmp_path / f"{kind}_raw.fif", ReadOptions()))
    meg, eeg = loaded
    assert [(round(s.onset_s, 2), s.text) for s in meg.spans] == [
        (2, "BAD_jump"),
        (6, "BAD boundary"),
        (9, "EDGE"),
    ]
    np.testing.assert_array_equal(np.isnan(meg.data), np.isnan(eeg.data))
    assert any("2 splices" in text for text in meg.notices)
