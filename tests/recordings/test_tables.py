import numpy as np
import pytest

from bci.core.errors import InputError
from bci.recordings.loading import load_recording
from tests.recordings.samples import Read, noise

DATA = noise(600, 2)
CODES = {100: "1", 101: "1", 400: "2"}


def table(time=lambda i: f"{i / 250:.3f}", names="time,O1,O2,marker"):
    rows = [f"{time(i)},{a},{b},{CODES.get(i, 0)}" for i, (a, b) in enumerate(DATA)]
    return "\n".join([names, *rows]) + "\n"


def saved(tmp_path, content, name="r.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


CLEAN = table()
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "quoted decimal commas": each_line(SEMICOLONS, lambda x: '"' + x.replace(";", '","') + '"'),
    "spaces": CLEAN.replace(",", "   "),
    "title and empty rows": "Messung für P1;;;\n;;;\n".encode("cp1252")
    + SEMICOLONS.replace("\n1,000;", "\n;;;\n\n1,000;").encode(),
    "details above": "sep=,\nExported,2024\n# a remark\n" + CLEAN,
    "capitals": CLEAN.upper(),
    "units in names": table(names="Time [s], O1 (µV), O2_uV, Trigger"),
    "row of units": table(names="t,O1,O2,marker\ns,uV,uV,-"),
    "milliseconds": table(lambda i: 4 * i),
    "named milliseconds": table(lambda i: 4 * i, "Time (ms),O1,O2,marker"),
    "Unix microseconds": table(lambda i: 1_700_000_000_000_000 + 4000 * i),
    "dates": table(lambda i: f"2024-05-04 12:00:{i / 250:06.3f}"),
    "local dates": table(lambda i: f"04.05.2024 12:00:{i / 250:06.3f}"),
    "clock times": table(lambda i: f"12:00:{i / 250:06.3f}"),
    "row numbers": "".join(f"{i - 1 if i else ''},{x}\n" for i, x in enumerate(CLEAN.splitlines())),
    "remarks": each_line(CLEAN, lambda x: f"{x},remark,"),
    "names repeated": CLEAN.replace("\n1.000,", "\ntime,O1,O2,marker\n1.000,"),
    "minus signs": CLEAN.replace("-", "−"),
    "codes in brackets": CLEAN.replace(",1\n", ",[1.0]\n"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, form):
    read = Read(saved(tmp_path, SAVED_AS[form]))
    assert (read.header.sfreq, read.header.labels) == (250, ("O1", "O2"))
    assert np.array_equal(read.data, DATA)
    assert np.allclose(read.stamps - read.stamps[0], np.arange(600) / 250, atol=1e-6)
    markers = [(text, round(stamp - read.stamps[0], 3)) for text, stamp in read.markers]
    assert markers == [("1", 0.4), ("2", 1.6)]
    assert "250 Hz is inferred" in read.notices


@pytest.mark.parametrize("sfreq", [125, 160, 256, 333, 512, 600, 1000, 2048])
def test_the_rate_is_found_from_times_rounded_to_milliseconds_with_a_gap(tmp_path, sfreq):
    times = np.arange(5000) / sfreq + (np.arange(5000) > 3000)
    text = "time,O1\n" + "".join(f"{time:.3f},1.5\n" for time in times)
    assert Read(saved(tmp_path, text)).header.sfreq == sfreq


@pytest.mark.parametrize(
    "text",
    [
        each_line(CLEAN, lambda line: line.partition(",")[2]),
        table(lambda i: "1.55E+09"),
        table(lambda i: i),
    ],
    ids=["no times", "times rounded by a spreadsheet", "samples or milliseconds"],
)
def test_a_table_that_does_not_show_its_rate_asks_for_it(tmp_path, text):
    with pytest.raises(InputError, match="--sfreq"):
        Read(saved(tmp_path, text))
    read = Read(saved(tmp_path, text), sfreq=200)
    assert np.array_equal(read.data, DATA) and read.markers == [("1", 0.5), ("2", 2.0)]


def test_a_table_without_names_has_unnamed_channels(tmp_path):
    read = Read(saved(tmp_path, "".join(f"{a}\t{b}\n" for a, b in DATA), "r.TSV"), sfreq=250)
    assert read.header.labels == ("", "") and np.array_equal(read.data, DATA)


def test_channels_may_be_numbers_and_markers_text(tmp_path):
    text = table(names="time,1,2,event").replace(",0\n", ",\n").replace(",2\n", ',"cue, left"\n')
    read = Read(saved(tmp_path, text))
    assert read.header.labels == ("1", "2") and np.array_equal(read.data, DATA)
    assert read.markers == [("1", 0.4), ("cue, left", 1.6)]


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "#N/A"])
@pytest.mark.parametrize("row", [0, 300])
def test_a_missing_value_is_nan(tmp_path, cell, row):
    read = Read(saved(tmp_path, CLEAN.replace(f",{DATA[row, 0]},", f",{cell},", 1)))
    assert np.argwhere(np.isnan(read.data)).tolist() == [[row, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(f",{DATA[300, 0]},", ",(4.2),"), r"Line 302 .*'\(4.2\)' in the column 'O1'"),
        (SEMICOLONS.replace("\n1,200;", "\n1.200;"), r"Line 302 .*'1.200'.*-12,5"),
        (CLEAN.replace("\n1.200,", "\n1,200,"), "Line 302 .* has 5 values where the table has 4"),
        (CLEAN + "Total,1,2,3\n", "Line 602 .*'Total'"),
        ("time,O1,O2\n", "no table of numbers"),
        ("", "is empty"),
    ],
    ids=["brackets", "thousands or decimals", "extra comma", "totals", "names only", "empty"],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        Read(saved(tmp_path, text))


def test_a_last_line_that_is_cut_short_is_left_out(tmp_path):
    read = Read(saved(tmp_path, CLEAN + "2.400,1"))
    assert np.array_equal(read.data, DATA) and "is incomplete" in read.notices


def test_a_muse_file_reads_as_numpy_reads_it(shared):
    path = shared / "muse" / "id1401_run1.csv"
    rows, read = np.loadtxt(path, delimiter=",", skiprows=1), Read(path)
    assert (read.header.sfreq, read.header.units[0]) == (256, "uV")
    assert np.array_equal(read.data, rows[:, 1:6]) and np.array_equal(read.stamps, rows[:, 0])
    assert read.markers == [(f"{row[6]:g}", row[0]) for row in rows[rows[:, 6] != 0]]


@pytest.mark.parametrize("version", ["v5", "v6"])
def test_openbci_files_give_their_eight_channels(shared, version):
    path = shared / f"formats/openbci/OpenBCI_GUI-{version}-blinks-jawClench-alpha.txt"
    read = Read(path)
    assert read.header.labels == tuple(f"EXG Channel {i}" for i in range(8))
    assert np.array_equal(
        read.data, np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9))
    )
    assert np.array_equal(read.stamps, np.arange(22490) / 250)


def test_the_oldest_openbci_layout_is_read_and_its_counter_shows_lost_packets(tmp_path):
    kept = [i for i in range(600) if not 300 <= i < 320]
    lines = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%Last Column = Timestamp"]
    data = noise(600, 8)
    lines += [
        f"{i % 256}, {', '.join(map(str, data[i]))}, 0.0, 0.0, 1.0, 18:51:16.059" for i in kept
    ]
    recording = load_recording(saved(tmp_path, "\n".join(lines), "OpenBCI-RAW.txt"))
    assert recording.sfreq == 250 and recording.data.shape == (600, 8)
    assert np.allclose(recording.data[kept], data[kept]) and np.isnan(recording.data[300:320]).all()
