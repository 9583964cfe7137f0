"""Pauses, splices and bad spans are gaps: markers stay on their samples, and trials are counted."""

import mne
import numpy as np
import pytest

from bci.core.inputs import ReadOptions
from bci.recordings.loading import load_recording
from tests.field import format_files as files
from tests.field.format_files import CUES, CUES_S, SFREQ
from tests.recordings.samples import Read
from tests.support import bci, bci_json

CODES = ReadOptions(events={"left": ("1",), "right": ("2",)})


def trials_of(path, options=None):
    """The numbers of the cues that calibration uses, and why it leaves out the others."""
    from calibration.options import Options
    from calibration.training import calibrate

    recording = load_recording(path, options or ReadOptions())
    result = calibrate([recording], Options())
    used = set(result.trials.table["trial"] - 1)
    return sorted(set(range(len(recording.cues))) - used), dict(result.rejected_trials), result


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize("seed", range(4))
def test_markers_stay_on_their_samples_across_pauses_of_any_length(tmp_path, suffix, seed):
    rng = np.random.default_rng(seed)
    pauses_s = np.zeros(30)
    pauses_s[rng.choice(np.arange(1, 30), 5, replace=False)] = [0.3, 1.237, 7, 45, 5000]
    onsets_s = rng.uniform(0, 1) + np.arange(30) + np.cumsum(pauses_s)
    rows = np.arange(30) * SFREQ + rng.integers(0, SFREQ, 30)
    markers = [(str(row), onsets_s[row // SFREQ] + row % SFREQ / SFREQ, 0) for row in rows]
    counts = np.arange(30 * SFREQ)[:, None] + np.zeros(4)
    path = files.write_discontinuous(tmp_path / f"r{suffix}", counts, onsets_s, markers)
    recording = load_recording(path)
    at = [round(marker.onset_s * SFREQ) for marker in recording.annotations]
    assert np.allclose(recording.data[at, 0], rows, atol=0.01)
    assert np.isfinite(recording.data[:, 0]).sum() == len(counts)
    notes = " ".join(recording.notices)
    assert "5 pauses" in notes and "truncated" not in notes


def test_a_trial_across_a_short_pause_is_left_out_also_after_an_export(tmp_path):
    onsets_s = np.arange(100) + 0.04 * (np.arange(100) >= 11)
    markers = [(text, onset + 0.04 * (onset >= 11), 0) for text, onset, _ in CUES]
    counts = np.rint(files.attending())
    path = files.write_discontinuous(tmp_path / "r.edf", counts, onsets_s, markers)
    bci("export", path, "--bids", tmp_path / "bids")
    for given in (path, tmp_path / "bids"):
        assert trials_of(given)[:2] == ([2], {"a pause or splice": 1})


@pytest.mark.parametrize("kind", ["MNE", "EEGLAB", "BrainVision"])
def test_a_splice_costs_only_the_trial_that_it_interrupts(tmp_path, kind):
    # In a window, between a cue and its window, and between two trials.
    data, splices_s = files.attending(), [CUES_S[2] + 2.2, CUES_S[5] + 0.1, CUES_S[8] + 3.2]
    if kind == "MNE":
        marks = [(f"{word} boundary", t, 0) for t in splices_s for word in ("BAD", "EDGE")]
        path = files.write_fif(tmp_path / "r_raw.fif", data, CUES + marks)
    elif kind == "EEGLAB":
        marks = [("boundary", t, 20) for t in [0, *splices_s]]
        path = files.write_eeglab(tmp_path / "r.set", data, CUES + marks)
    else:
        codes = [(round(t * SFREQ), 1 + (text == "cue/right")) for text, t, _ in CUES]
        path = files.write_brainvision(tmp_path, "r", data, codes)
        with path.with_suffix(".vmrk").open("a") as file:
            for i, t in enumerate(splices_s, 100):
                file.write(f"Mk{i}=New Segment,,{round(t * SFREQ) + 1},1,0\n")
    left_out, why, result = trials_of(path, CODES)
    assert (left_out, why) == ([2, 5], {"a pause or splice": 2})
    recording = result.trials.cued[0].run.recording
    assert np.allclose([cue.onset_s for cue in recording.cues], CUES_S, atol=1e-4)
    assert "3 splices" in " ".join(recording.notices) and result.model.accuracy > 0.9


@pytest.fixture
def annotated(tmp_path):
    marks = [
        ("BAD_blink", CUES_S[1] + 1, 0.04),
        ("bad muscle", CUES_S[4] + 2, 4.0),
        ("BAD_", CUES_S[7] + 1, 0),
        ("BAD_blink", CUES_S[9] + 3, 0.4),
        ("bad", CUES_S[11] + 1, 0),
        ("badge", CUES_S[12], 2),
    ]
    return files.write_fif(tmp_path / "r_raw.fif", files.attending(), CUES + marks)


def test_bad_spans_cost_their_trials_and_an_export_keeps_their_signal(tmp_path, annotated):
    (run,) = bci_json("export", annotated, "--bids", tmp_path / "bids")["runs"]
    exported = mne.io.read_raw(run["path"], verbose="error").get_data().T * 1e6
    assert np.allclose(exported, files.attending(), atol=1e-3)
    for given in (annotated, tmp_path / "bids"):
        assert trials_of(given)[:2] == ([1, 4, 5, 7], {"a span marked bad": 4})
        assert "4 bad spans" in Read(given).notices


def test_analyses_leave_out_and_count_trials_under_bad_spans(tmp_path, annotated):
    result = bci_json("analyze", "lateralization", annotated, "--out", tmp_path / "out")
    notes = " ".join(result["notices"])
    assert "4 bad spans" in notes and "4 of 24 trials are left out: a span marked bad" in notes


def test_a_trigger_under_a_bad_span_is_still_a_cue(tmp_path):
    data = np.vstack([files.attending()[:1000].T * 1e-6, np.repeat([0, 1, 0, 2], 250)])
    info = mne.create_info([*files.NAMES, "STI 014"], SFREQ, ["eeg"] * 4 + ["stim"])
    raw = mne.io.RawArray(data, info, verbose="error")
    raw.set_annotations(mne.Annotations([1], [4], ["BAD_"])).save(tmp_path / "r_raw.fif")
    recording = load_recording(tmp_path / "r_raw.fif", CODES)
    assert [(round(c.onset_s, 2), c.cue) for c in recording.cues] == [(2, "left"), (6, "right")]
    assert np.flatnonzero(np.isnan(recording.data[:, 0])).tolist() == list(range(125, 625))


def test_a_few_lost_samples_cost_no_trial_in_an_export_either(tmp_path):
    data = files.attending()
    data[round((CUES_S[3] + 1) * SFREQ) :][:3] = np.nan
    bci("export", files.write_fif(tmp_path / "r_raw.fif", data, CUES), "--bids", tmp_path / "b")
    recording = load_recording(tmp_path / "b")
    assert [span.text for span in recording.spans] == ["BAD_lost"]
    assert np.isnan(recording.data[:, 0]).sum() == 3 and trials_of(tmp_path / "b")[0] == []


@pytest.mark.parametrize(
    ("name", "why"),
    [
        # The pause begins at 15 s, 2.44 s after a cue.
        ("edf_plus_d_pause.edf", {"a pause or splice": 1}),
        ("bv_paused.vhdr", {"a pause or splice": 8}),
        ("edf_bad_spans.edf", {"a span marked bad": 20}),
    ],
)
def test_files_with_gaps_from_the_field(shared, name, why):
    left_out, found, result = trials_of(shared / "field" / name, CODES)
    assert found == why and len(result.trials) + len(left_out) == 40
    assert (result.model.verdict, result.model.accuracy) == ("control", 1.0)
