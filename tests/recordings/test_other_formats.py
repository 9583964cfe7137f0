import shutil

import mne
import numpy as np
import pytest

from bci.core.errors import InputError
from bci.core.inputs import Marker, ReadOptions, Samples
from bci.recordings.loading import load_recording
from bci.recordings.reading import recordings_in
from tests.recordings.samples import Read, noise, write_edf

RUN = "sub-01_ses-01_task-offline_run-01"
CUES = [("cue/left", 1.0), ("cue/right", 4.5)]


@pytest.mark.parametrize(
    "name",
    [
        "formats/bdf/mne_test.bdf",
        "formats/brainvision/test.vhdr",
        "formats/edf/mne_test.edf",
        "formats/fif/test_bin_raw.fif",
        "formats/gdf/biosig_sample.gdf",
        "rest/tute_01_1.set",
    ],
)
def test_public_files_read_as_mne_reads_them(shared, name):
    raw, read = mne.io.read_raw(shared / name, verbose="error"), Read(shared / name)
    assert (read.header.sfreq, list(read.header.labels)) == (raw.info["sfreq"], raw.ch_names)
    assert np.array_equal(read.data, raw.get_data().T)
    assert [text for text, _ in read.markers] == list(raw.annotations.description)


def test_any_part_of_a_recording_in_several_files_opens_it(shared):
    for part, main in [
        ("formats/brainvision/test.eeg", "test.vhdr"),
        ("rest/tute_01_1.fdt", "tute_01_1.set"),
    ]:
        assert Read(shared / part).header.name == main


def test_each_marker_comes_just_before_the_samples_that_hold_it(tmp_path):
    events = Read(write_edf(tmp_path / "r.edf", ["O1", "O2"], noise(800, 2), 100, CUES)).events
    pairs = [(e, events[i + 1]) for i, e in enumerate(events) if isinstance(e, Marker)]
    assert [(marker.text, marker.stamp) for marker, _ in pairs] == CUES
    for marker, samples in pairs:
        assert isinstance(samples, Samples)
        assert samples.stamps[0] <= marker.stamp <= samples.stamps[-1]


def test_a_given_rate_keeps_markers_on_their_samples(tmp_path):
    read = Read(write_edf(tmp_path / "r.edf", ["O1", "O2"], noise(800, 2), 100, CUES), sfreq=200)
    assert read.markers == [("cue/left", 0.5), ("cue/right", 2.25)] and read.stamps[100] == 0.5


def test_a_cropped_fif_keeps_its_markers_and_bad_channels(tmp_path):
    info = mne.create_info(["O1", "O2"], 100, "eeg")
    info["bads"] = ["O2"]
    raw = mne.io.RawArray(noise(800, 2).T * 1e-6, info, verbose="error")
    raw.set_annotations(mne.Annotations([4.5], [0], ["cue/right"])).crop(2)
    raw.save(tmp_path / "r_raw.fif", verbose="error")
    read = Read(tmp_path / "r_raw.fif")
    assert read.markers == [("cue/right", 2.5)] and read.controls == [{"bad": ["O2"]}]


def test_an_edf_that_is_cut_short_gives_its_whole_records_and_says_so(tmp_path, capfd):
    path = write_edf(tmp_path / "r.edf", ["O1", "O2"], noise(800, 2), 100)
    path.write_bytes(path.read_bytes()[:-100])
    read = Read(path)
    assert len(read.data) == 700 and "truncated" in read.notices
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["r.edf", "r.bdf", "r.gdf", "r.vhdr", "r.fif", "r.set", "r.pdf"])
def test_a_file_that_is_no_recording_is_refused_by_name(tmp_path, name):
    (tmp_path / name).write_bytes(b"This is not what its name says. " * 40)
    with pytest.raises(InputError, match=f"Cannot read .*{name}"):
        Read(tmp_path / name)


def bids_run(root, events, channels=None, run=RUN):
    data = np.column_stack([noise(800, 3), np.repeat([0, 1, 0, 2], 200)])
    path = root / "sub-01/ses-01/eeg" / f"{run}_eeg.edf"
    write_edf(path, ["O1", "O2", "X1", "TRIG"], data, 100, [("in the file", 2.0)])
    channels = channels or (
        "name\ttype\tstatus\nO1\tEEG\tgood\nO2\tEEG\tbad\nX1\tHEOG\tn/a\nTRIG\tTRIG\tgood\n"
    )
    path.with_name(f"{run}_channels.tsv").write_text(channels)
    if events:
        path.with_name(f"{run}_events.tsv").write_bytes(events)
    return path


EVENTS = (
    "onset\tduration\tevent_value\tevent_name\n"
    "1.5\t0.1\t1\tcue_left\n2.5\t0.1\t11\ttarget_left\n4.25\t0.1\t2\tcue_right\n"
)


@pytest.mark.parametrize(
    "events",
    [
        EVENTS.encode(),
        EVENTS.upper().replace("EVENT_", "EVENT ").encode("utf-16"),
        f"Events;;\n\n{EVENTS}".replace("\t", ";").replace(".", ",").encode("utf-8-sig"),
    ],
    ids=["clean", "UTF-16", "spreadsheet"],
)
def test_a_bids_run_takes_events_types_and_bad_channels_from_its_tables(tmp_path, events):
    path = bids_run(tmp_path, events)
    for given in (path, tmp_path, path.with_name(f"{RUN}_events.tsv")):
        recording = load_recording(given)
        markers = [(round(m.onset_s, 3), m.text.lower(), m.cue) for m in recording.annotations]
        assert markers == [
            (1.5, "cue_left", "left"),
            (2.5, "target_left", None),
            (4.25, "cue_right", "right"),
        ]
        assert recording.kinds == ("eeg", "eeg", "eog") and recording.marked_bad == ("O2",)


def test_given_codes_pick_their_column_and_the_trigger_line_does_not_repeat_them(tmp_path):
    options = ReadOptions(events={"left": ("2",), "right": ("1",)})
    recording = load_recording(bids_run(tmp_path, EVENTS.encode()), options)
    assert [(round(m.onset_s, 2), m.cue) for m in recording.cues] == [
        (1.5, "right"),
        (4.25, "left"),
    ]


def test_a_run_inherits_tables_from_above_and_keeps_its_markers_without_any(tmp_path):
    path = bids_run(tmp_path, None)
    assert Read(path).markers == [("in the file", 2.0)]
    (tmp_path / "task-other_events.tsv").write_text("onset\ttrial_type\n1\twrong\n")
    (tmp_path / "task-offline_events.tsv").write_text("onset\ttrial_type\n3\tinherited\nn/a\tx\n")
    assert Read(path).markers == [("inherited", 3.0)]


def test_a_table_in_a_code_page_is_read_with_a_warning(tmp_path):
    read = Read(bids_run(tmp_path, "onset\ttrial_type\n1\tgrün\n".encode("cp1252")))
    assert read.markers == [("grün", 1.0)] and "not UTF-8" in read.notices


def test_a_folder_of_several_runs_is_expanded_or_refused_as_ambiguous(tmp_path):
    runs = [bids_run(tmp_path, None, run=f"{RUN[:-1]}{i}") for i in (1, 2)]
    bids_run(tmp_path / "derivatives", None)
    assert recordings_in([tmp_path]) == runs
    with pytest.raises(InputError, match="holds 2 recordings"):
        Read(tmp_path)


def test_the_public_sidecars_ask_for_their_eeg_and_then_give_sixty_cues(shared, tmp_path):
    folder = shutil.copytree(
        shared / "bids_sidecars", tmp_path / "run", copy_function=shutil.copyfile
    )
    folder.chmod(0o700)
    with pytest.raises(InputError, match=f"Put {RUN}_eeg.edf"):
        Read(folder / f"{RUN}_events.tsv")
    lines = (folder / f"{RUN}_channels.tsv").read_text().splitlines()[1:]
    labels = [line.split("\t")[0] for line in lines]
    write_edf(folder / f"{RUN}_eeg.edf", labels, noise(1024, len(labels)), 512)
    recording = load_recording(folder)
    assert len(recording.channels) == 64 and recording.channels[:2] == ("Fp1", "Fpz")
    assert sorted(cue.cue for cue in recording.cues) == ["left"] * 30 + ["right"] * 30
