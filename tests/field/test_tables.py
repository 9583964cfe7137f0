"""Tables as acquisition programs write them: the public cases, and small ones made here."""

from contextlib import suppress

import edfio
import numpy as np
import pytest

from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.decoding.model import load_model
from bci.recordings.loading import load_recording
from bci.recordings.summary import summarize
from tests.recordings.samples import Read, noise
from tests.support import bci, bci_json

FOUR = ("PO7", "PO8", "O1", "O2")
CODES = {"left": ("1",), "right": ("2",)}
BRAINFLOW = {"sfreq": 125, "channels": ("-", *FOUR, "-", "-", "-", "-", "marker")}


@pytest.mark.parametrize(
    ("name", "options", "channels", "lost_s"),
    [
        ("emotivpro_markers", {}, FOUR, 0),
        ("emotiv_labels_in_title", {}, FOUR, 0),
        ("muse_marker_column_unnamed", {}, FOUR, 0),
        ("brainflow_no_header", BRAINFLOW, FOUR, 0.4),
        ("brainflow_no_header", {"channels": FOUR}, FOUR, 0.4),
        ("brainflow_no_header", {}, tuple(f"column {i}" for i in (2, 3, 4, 5)), 0.4),
        (
            "mind_monitor",
            {"events": {"left": ("/Marker/1",), "right": ("/Marker/2",)}},
            ("TP9", "AF7", "AF8", "TP10"),
            0,
        ),
    ],
)
def test_a_public_case_gives_its_channels_rate_and_cues(shared, name, options, channels, lost_s):
    path, options = shared / "field" / f"{name}.csv", ReadOptions(**{"events": CODES} | options)
    summary = summarize(path, options)
    assert (summary.channels, summary.sfreq) == (channels, 125)
    assert (summary.duration_s, summary.lost_s) == pytest.approx((12, lost_s))
    assert all(7 < size < 12 for size in summary.amplitude_uv.values())
    cues = load_recording(path, options).cues
    assert [cue.cue for cue in cues] == ["right", "right", "left"]
    # Mind Monitor stamps bursts of 12 samples as they arrive.
    within_s = 12 / 125 if name == "mind_monitor" else 1e-3
    assert [cue.onset_s for cue in cues] == pytest.approx([2, 5.52, 9.04], abs=within_s)


def test_a_loud_signal_stays_in_the_given_unit(shared):
    summary = summarize(shared / "field/loud_microvolts.csv", ReadOptions(units="uV"))
    assert list(summary.amplitude_uv.values()) == pytest.approx([636, 636], abs=1)


def test_brain_products_trigger_column_is_no_channel(shared):
    summary = summarize(shared / "field/trigger_idle_minus1.xdf", ReadOptions())
    assert (summary.channels, summary.other_channels) == (FOUR, ("triggerStream",))


def test_unknown_channels_in_an_roi_are_calibrated_on_and_decoded(shared, tmp_path):
    path, model = shared / "field/text_channels.xdf", tmp_path / "m.json"
    assert summarize(path, ReadOptions()).channels == ("PO7", "PO8")
    rois = ["--left-roi", "PO7,=1+1", "--right-roi", "PO8"]
    bci("calibrate", path, "-o", model, "--no-report", *rois, "--bad", "<b>x</b>")
    assert "=1+1" in load_model(model).channels
    assert bci_json("replay", path, "--model", model)["accuracy"] > 0.9


def test_the_public_settings_files_code_page_is_stated(shared):
    done = bci("session", "--config", shared / "field/questions_cp1251.toml", "--print-config")
    assert "code page was guessed" in done.stderr


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_settings_are_read_as_written_or_the_guess_is_stated(tmp_path, encoding):
    (tmp_path / "s.toml").write_text('[session]\nquestions = ["Готовы?"]', encoding=encoding)
    done = bci("session", "--config", tmp_path / "s.toml", "--print-config")
    assert ("Готовы?" in done.stdout) != ("code page was guessed" in done.stderr)


N = 3000
DATA = noise(N, 8)
MARKED = {500: "1", 2500: "2"}


def saved(tmp_path, lines, encoding="utf-8"):
    (tmp_path / "r.csv").write_text("\n".join(lines) + "\n", encoding=encoding)
    return tmp_path / "r.csv"


def cells(i, n=2, separator=","):
    return separator.join(map(str, DATA[i, :n]))


def marked(recording):
    return {round(a.onset_s * recording.sfreq): a.text for a in recording.annotations}


def emotivpro():
    yield "title:a, headset type:EPOCX, sampling rate:eeg_256;mot_32, samples:3000"
    yield (
        "Timestamp,OriginalTimestamp,EEG.Counter,EEG.Interpolated,EEG.O1,EEG.O2,MarkerIndex,"
        "MarkerType,MarkerValueInt,EEG.MarkerHardware,CQ.O1,EQ.O1,MOT.Q0,POW.O1.Alpha,FE.BlinkWink"
    )
    for i in range(N):
        time, marker = f"{1.6e9 + i / 256:.6f}", f"7,1,{MARKED[i]}" if i in MARKED else ",,"
        slow = ",," if i % 8 else "0.5,1.5,neutral"
        yield f"{time},{time},{i % 256},0,{cells(i)},{marker},{int(i == 99)},4,4,{slow}"


def emotiv_with_names_in_its_title():
    yield (
        "title:a, recorded:01.01.18 10.00.00, sampling:256, subject:b, labels:COUNTER INTERPOLATED "
        "O1 O2 MARKER TIME_STAMP_s, chan:6, samples:3000, units:emotiv"
    )
    yield from (f"{i % 128}, 0, {cells(i)}, {MARKED.get(i, 0)}, {i // 256}" for i in range(N))


def muse_lsl_with_a_late_marker_column():
    yield "timestamps,O1,O2"
    for i in range(N):
        yield f"{1.6e9 + i / 256:.6f},{cells(i)}" + (f",{MARKED.get(i, 0)}" if i > 400 else "")


def muse_lsl_with_separators_at_the_ends():
    yield "timestamps,O1,O2,"
    yield from (f"{1.6e9 + i / 256:.6f},{cells(i)},{MARKED.get(i, 0)}," for i in range(N))


def r_with_row_numbers():
    yield '"time","O1","O2","marker"'
    yield from (f'"{i + 1}",{i / 256},{cells(i)},{MARKED.get(i, 0)}' for i in range(N))


def openvibe():
    yield "Time:256Hz,Epoch,O1,O2,Event Id,Event Date,Event Duration"
    for i in range(N):
        events = f"{MARKED[i]},{i / 256:.10f},0" if i in MARKED else ",,"
        yield f"{i / 256:.10f},{i // 32},{cells(i)},{events}"


@pytest.mark.parametrize(
    "lines",
    [
        emotivpro,
        emotiv_with_names_in_its_title,
        muse_lsl_with_a_late_marker_column,
        muse_lsl_with_separators_at_the_ends,
        r_with_row_numbers,
        openvibe,
    ],
)
def test_a_programs_table_gives_its_eeg_and_markers(tmp_path, lines):
    recording = load_recording(saved(tmp_path, lines()))
    assert (recording.channels, recording.sfreq, marked(recording)) == (("O1", "O2"), 256, MARKED)
    assert np.allclose(recording.data, DATA[:, :2])


def test_emotivs_edf_gives_its_codes_though_it_calls_them_microvolts(tmp_path):
    codes = np.zeros(N)
    codes[list(MARKED)] = list(MARKED.values())
    columns = {"O1": DATA[:, 0], "O2": DATA[:, 1], "CQ_O1": np.full(N, 4.0), "MARKER": codes}
    ranges = {"physical_range": (-16000, 16000), "digital_range": (-16000, 16000)}
    signals = [
        edfio.EdfSignal(values, 250, label=label, physical_dimension="uV", **ranges)
        for label, values in columns.items()
    ]
    edfio.Edf(signals).write(tmp_path / "r.edf")
    recording = load_recording(tmp_path / "r.edf")
    assert (recording.channels, marked(recording)) == (("O1", "O2"), MARKED)


def test_openvibes_codes_in_one_cell_are_several_markers_at_their_dates(tmp_path):
    lines = list(openvibe())
    for row, events in ((100, "770:781,0.25:1.5,0:0"), (900, "769,3.5,0"), (901, "769,3.75,0")):
        lines[row] = lines[row].removesuffix(",,") + events
    markers = [marker for marker in Read(saved(tmp_path, lines)).markers if len(marker[0]) > 1]
    assert markers == [("770", 0.25), ("781", 1.5), ("769", 3.5), ("769", 3.75)]


@pytest.mark.parametrize("burst", [4, 12, 20])
def test_mind_monitors_event_rows_are_no_samples_and_its_bursts_give_the_rate(tmp_path, burst):
    lines = ["TimeStamp,Alpha_TP9,RAW_TP9,RAW_TP10,AUX_RIGHT,HSI_TP9,Elements"]
    lines += ["2024-01-01 10:00:00.000,,,,,,/muse/event/connected Muse-1"]
    late_s = np.random.default_rng(burst).uniform(0, 0.01, N)
    for i in range(N):
        arrival_s = (i // burst + 1) * burst / 256 + late_s[i // burst] + i % burst * 2e-4
        lines += [f"2024-01-01 10:00:{arrival_s:06.3f},0.5,{cells(i, 3)},1"]
        lines += [f"2024-01-01 10:00:0{s},,,,,,/Marker/1" for s in (2.0, 2.01) if i == 511]
    read = Read(saved(tmp_path, lines))
    assert read.header.sfreq == 256 and np.array_equal(read.data[:, 1:4], DATA[:, :3])
    texts, stamps = zip(*read.markers, strict=True)
    assert texts == ("/muse/event/connected Muse-1", "/Marker/1", "/Marker/1")
    assert np.subtract(stamps, stamps[0]) == pytest.approx([0, 2, 2.01], abs=1e-4)


@pytest.mark.parametrize("n_lost", [0, 30, 700])
@pytest.mark.parametrize("separator", ["\t", ","])
def test_brainflows_counter_shows_loss_under_uneven_times(tmp_path, separator, n_lost):
    kept = [i for i in range(N) if not 1000 <= i < 1000 + n_lost]
    # As pandas saves it, with numbers for names.
    lines = [",".join(map(str, range(24)))] if separator == "," else []
    for i in kept:
        arrival = 1.7e9 + (i // 10 + 1) * 0.04 + i % 10 * 1e-5
        row = [i % 256, *DATA[i], 0.1, 0.2, 0.9, 192, *[0] * 9, arrival, MARKED.get(i, 0)]
        lines.append(separator.join(map(str, row)))
    recording = load_recording(saved(tmp_path, lines))
    assert (recording.sfreq, recording.data.shape, marked(recording)) == (250, (N, 8), MARKED)
    assert np.allclose(recording.data[kept], DATA[kept])
    assert np.isnan(recording.data[:, 0]).sum() == n_lost


def test_neurositys_export_gives_the_crowns_sites_and_says_so(tmp_path):
    lines = [
        f"{i % 32}, {cells(i, 8, ', ')}, {MARKED.get(i, '')}, {1.7e12 + i * 1000 / 256:.3f}"
        for i in range(N)
    ]
    recording = load_recording(saved(tmp_path, lines))
    assert recording.channels == ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
    assert (recording.sfreq, marked(recording)) == (256, MARKED)
    assert "as Neurosity writes it" in " ".join(recording.notices)


@pytest.mark.parametrize(("encoding", "guessed"), [("cp1252", True), ("utf-8", False)])
def test_a_code_page_that_shows_only_late_in_a_table_is_stated(tmp_path, encoding, guessed):
    rows = [f"{i / 256:.20f},{cells(i)},{'grün' if i == N - 1 else ''}" for i in range(N)]
    path = saved(tmp_path, ["time,O1,O2,marker", *rows], encoding)
    read = Read(path)
    assert path.stat().st_size > 2**16 and read.markers[0][0] == "grün"
    assert ("code page was guessed" in read.notices) == guessed


def test_names_that_cannot_be_matched_to_their_columns_are_not_used(tmp_path):
    read = Read(saved(tmp_path, ["O1,O2", *(cells(i, 3) for i in range(300))]), sfreq=256)
    assert read.header.labels == ("", "", "") and "2 names for 3 columns" in read.notices


@pytest.mark.parametrize("lines", [emotivpro, emotiv_with_names_in_its_title, openvibe])
def test_a_damaged_table_is_read_or_refused_with_a_message(tmp_path, lines):
    rng, whole = np.random.default_rng(0), [line.split(",") for line in lines()][:40]
    for _ in range(60):
        rows = [list(row) for row in whole[: rng.integers(1, 41)]]
        for row in rng.integers(len(rows), size=3):
            cell = rng.choice(["", "inf", "1e308", "1:2:3", "x", ",", "\n"])
            rows[row][rng.integers(len(rows[row]))] = cell
        with suppress(InputError):
            read = Read(saved(tmp_path, map(",".join, rows)))
            assert len(read.data) == len(read.stamps) <= len(rows) + 3
