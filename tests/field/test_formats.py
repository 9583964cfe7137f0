"""Other programs' file formats open with the correct signal, or the true cause is given."""

import sys
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest
from scipy.io import savemat

from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.recordings.loading import load_recording
from bci.reports.pages import Section, panels, render_page
from tests.field import format_files as files
from tests.recordings.samples import Read, noise
from tests.support import bci, bci_json


def renamed(header, name, suffixes=(".vhdr", ".vmrk", ".eeg")):
    for suffix in suffixes:
        header.with_suffix(suffix).rename(header.with_name(name + suffix))
    return header.with_name(f"{name}.vhdr")


@pytest.mark.parametrize("part", [".vhdr", ".vmrk", ".eeg"])
@pytest.mark.parametrize("old_name_is_taken", [False, True])
def test_a_renamed_brainvision_set_gives_its_own_data(tmp_path, part, old_name_is_taken):
    own = noise(500, 4)
    header = renamed(files.write_brainvision(tmp_path, "old", own, [(125, 1)]), "new")
    if old_name_is_taken:
        files.write_brainvision(tmp_path, "old", noise(900, 4, seed=1), [(250, 2)])
    read = Read(header.with_suffix(part))
    assert np.allclose(read.data * 1e6, own, atol=1e-3)
    assert read.markers == [("Stimulus/S  1", 1.0)] and "new.eeg was read" in read.notices


def test_a_header_that_reads_files_of_another_name_says_so(tmp_path):
    header = renamed(files.write_brainvision(tmp_path, "old", noise(500, 4)), "new", [".vhdr"])
    for part in (header, tmp_path / "old.eeg", tmp_path / "old.vmrk"):
        assert "names old.eeg for its signal, and that file was read" in Read(part).notices


def test_a_renamed_set_does_not_borrow_the_markers_of_another(tmp_path):
    header = files.write_brainvision(tmp_path, "old", noise(500, 4))
    header = renamed(header, "new", [".vhdr", ".eeg"])
    header.with_name("old.vmrk").unlink()
    files.write_brainvision(tmp_path, "old", noise(500, 4, seed=1), [(250, 2)])
    read = Read(header)
    assert read.markers == [] and "belongs to another recording" in read.notices


@pytest.mark.parametrize(
    ("missing", "given", "cause"),
    [(".vhdr", ".eeg", "r.vhdr.* is missing"), (".eeg", ".vmrk", "r.eeg, which is missing")],
)
def test_a_missing_part_of_a_brainvision_set_is_named(tmp_path, missing, given, cause):
    header = files.write_brainvision(tmp_path, "r", noise(500, 4))
    header.with_suffix(missing).unlink()
    with pytest.raises(InputError, match=cause):
        Read(header.with_suffix(given))


def test_an_eeglab_set_that_reads_a_signal_of_another_name_says_so(tmp_path):
    data = noise(500, 4)
    data.astype("<f4").tofile(tmp_path / "old.fdt")
    for name, says in [("new.set", True), ("old.set", False)]:
        read = Read(files.write_eeglab(tmp_path / name, data, files.CUES[:1], fdt="old.fdt"))
        assert ("names old.fdt" in read.notices) == says


@pytest.mark.parametrize(
    ("name", "duration_s", "n_markers", "note"),
    [
        ("bv_renamed_beside_other.vhdr", 30, 8, "names bv_clean.eeg"),
        ("bv_renamed.vhdr", 144, 40, "bv_renamed.eeg was read"),
        ("bv_dat.dat", 144, 40, ""),
    ],
)
def test_brainvision_sets_from_the_field(shared, name, duration_s, n_markers, note):
    recording = load_recording(shared / "field" / name)
    assert (recording.duration_s, len(recording.annotations)) == (duration_s, n_markers)
    assert note in " ".join(recording.notices) and bool(note) == bool(recording.notices)


@pytest.mark.parametrize(("dtype", "level"), [("<i2", 0), ("<i4", 0), ("<i4", 300_000)])
def test_neuroscan_samples_of_either_size_are_told_apart(tmp_path, dtype, level):
    counts = np.rint(10 * noise(1000, 4)) + level
    read = Read(files.write_neuroscan(tmp_path / "r.cnt", counts, dtype, code_row=250))
    assert np.allclose(read.data * 1e6, counts / 10, atol=0.01)
    assert read.markers == [("7", 2.0)] and f"{8 * int(dtype[2])} bits" in read.notices


def test_a_neuroscan_file_that_is_cut_short_is_called_so(tmp_path):
    path = files.write_neuroscan(tmp_path / "r.cnt", noise(1000, 4), "<i2", code_row=250)
    path.write_bytes(path.read_bytes()[:4000])
    with pytest.raises(InputError, match="truncated"):
        Read(path)


@pytest.mark.filterwarnings("ignore")
def test_public_neuroscan_ant_and_v_amp_files_read_as_mne_reads_them(shared):
    folder, sizes = shared / "formats", {"data_format": "int16", "recompute_n_samples": True}
    v_amp = mne.io.read_raw_brainvision(folder / "vamp/test_VAmp.ahdr")
    for name, raw in {
        "cnt/neuroscan.cnt": mne.io.read_raw_cnt(folder / "cnt/neuroscan.cnt", **sizes),
        "cnt/ant.cnt": mne.io.read_raw_ant(folder / "cnt/ant.cnt"),
        "vamp/test_VAmp.eeg": v_amp,
        "vamp/test_VAmp.amrk": v_amp,
    }.items():
        read = Read(folder / name)
        assert np.array_equal(read.data, raw.get_data().T), name
        assert [text for text, _ in read.markers] == list(raw.annotations.description)


def test_bci2000_has_its_names_gains_and_stimulus_codes(tmp_path):
    counts, codes = np.rint(2 * noise(1000, 4)), np.repeat([0, 1, 0, 2], 250)
    path = files.write_bci2000(tmp_path / "r.dat", counts + 10, codes)
    recording = load_recording(path, ReadOptions(events={"left": ("1",), "right": ("2",)}))
    assert list(recording.channels) == files.NAMES
    assert np.allclose(recording.data, counts / 2, atol=1e-4)
    assert [(round(c.onset_s, 2), c.cue) for c in recording.cues] == [(2, "left"), (6, "right")]


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_an_egi_folder_opens_also_through_a_file_in_it(tmp_path, capsys):
    data = noise(750, 33)
    path = files.write_mff(tmp_path / "r.mff", data)
    for given in (path, path / "signal1.bin"):
        read = Read(given)
        assert np.allclose(read.data * 1e6, data, atol=1e-3) and read.markers == [("left", 1.0)]
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("r.cnt", "antio", "ant"), ("r.mff", "mffpy", "egi")]
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(b"RIFF\0\0\0\0CNT ")
    with pytest.raises(InputError, match=rf"pip install .*\[{extra}\]"):
        Read(tmp_path / name)


def test_a_matlab_file_is_read_if_it_is_fieldtrip_and_else_described(tmp_path):
    data, trial, time = noise(500, 4), np.empty(1, object), np.empty(1, object)
    trial[0], time[0] = data.T, np.arange(500) / 125
    content = {"trial": trial, "time": time, "label": np.array(files.NAMES, object)}
    savemat(tmp_path / "r.mat", {"eeg": content})
    recording = load_recording(tmp_path / "r.mat")
    assert recording.sfreq == pytest.approx(125) and np.allclose(recording.data, data, atol=1e-4)
    savemat(tmp_path / "other.mat", {"X": data, "fs": 125})
    with pytest.raises(InputError, match="holds X, fs"):
        Read(tmp_path / "other.mat")


@pytest.mark.parametrize("name", ["r.cnt", "r.dat", "r.eeg", "r.raw", "r.fdt", "r.amrk"])
def test_a_file_of_another_kind_is_not_called_incomplete(tmp_path, name):
    (tmp_path / name).write_bytes(b"This is not what its name says. " * 40)
    with pytest.raises(InputError, match=name) as error:
        Read(tmp_path / name)
    assert "complete" not in str(error.value)


def test_files_read_in_several_threads_leave_standard_output_as_it_was(tmp_path):
    path, before = files.write_brainvision(tmp_path, "r", noise(5000, 4)), sys.stdout
    with ThreadPoolExecutor(4) as pool:
        for _ in range(5):
            assert [len(read.data) for read in pool.map(Read, [path] * 4)] == [5000] * 4
            assert sys.stdout is before


def test_epochs_are_refused_as_epochs(tmp_path):
    info = mne.create_info(files.NAMES, 125, "eeg")
    epochs = mne.EpochsArray(np.zeros((3, 4, 50)), info, verbose="error")
    epochs.save(tmp_path / "r-epo.fif", verbose="error")
    with pytest.raises(InputError, match="holds epochs"):
        Read(tmp_path / "r-epo.fif")


def test_names_in_figures_are_text_and_powers_of_ten_stay_formulas():
    figure, (bars, spectrum) = panels(2)
    bars.barh(["$a_$", r"$\nonsense$"], [1, 2], label="$b^$")
    bars.set_title("$c_$")
    bars.legend()
    spectrum.semilogy([1, 1000])
    assert "data:image/png" in render_page("Report", "", [Section("Figure", figure=figure)])
    assert all(label.get_parse_math() for label in spectrum.get_yticklabels())


def test_a_channel_named_like_a_formula_gets_its_report(shared, tmp_path):
    rois = ["--left-roi", "PO7,$a_$", "--right-roi", "PO8"]
    bci("calibrate", shared / "field/text_channels.xdf", "-o", tmp_path / "m.json", *rois)
    (report,) = tmp_path.glob("*.html")
    assert "$a_$" in report.read_text(encoding="utf-8")


def test_a_marker_that_bids_takes_for_missing_is_left_out_with_a_note(shared, tmp_path):
    path = shared / "field/text_markers.xdf"
    assert "'n/a'" in bci("export", path, "--bids", tmp_path).stderr
    before, after = (bci_json("inspect", given)["markers"] for given in (path, tmp_path))
    assert sum(after.values()) == sum(before.values()) - before["n/a"]
    assert not any(text.startswith("1000") for text in after)
