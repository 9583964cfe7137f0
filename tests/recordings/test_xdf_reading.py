import gzip
import tracemalloc

import numpy as np
import pytest
import pyxdf

from bci.core.errors import InputError
from bci.core.inputs import ClockOffset, Gaze, Header, Marker, Samples
from bci.recordings.loading import load_recording
from bci.recordings.reading import read_events
from tests.recordings.samples import (
    BOUNDARY,
    CONTROL_XML,
    FEATURES_XML,
    GAZE_XML,
    MARKER_XML,
    Read,
    eeg,
    eeg_xml,
    header,
    numbers,
    offset,
    ramp,
    stream_xml,
    strings,
    xdf,
)
from tests.support import ROOT

OURS = pytest.mark.parametrize("ours", [[], [header(9, CONTROL_XML)]], ids=["foreign", "ours"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "r.xdf"


def marker_leads_s(events):
    """For each marker, how far its local time is ahead of the newest sample's."""
    offsets, now, leads = {}, None, []
    for event in events:
        if isinstance(event, ClockOffset):
            offsets[event.source] = event.offset_s
        elif isinstance(event, Samples):
            now = event.stamps[-1] + offsets["eeg"]
        elif isinstance(event, Marker) and now is not None:
            leads.append(event.stamp + offsets[event.source] - now)
    return np.array(leads)


@pytest.mark.parametrize("name", ["minimal", "clock_resets", "bci_essentials_switch_example"])
def test_public_files_read_as_pyxdf_reads_them(shared, name):
    path = shared / "formats" / "xdf" / f"{name}.xdf"
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    (signal,) = [s for s in streams if s["info"]["type"] == ["EEG"]]
    texts = [row[0] for s in streams if s is not signal for row in s["time_series"]]
    read = Read(path)
    assert np.array_equal(read.data, signal["time_series"])
    assert np.array_equal(read.stamps, signal["time_stamps"])
    assert sorted(text for text, _ in read.markers) == sorted(texts)


def test_markers_stay_beside_their_samples_across_a_real_clock_reset(shared):
    leads_s = marker_leads_s(Read(shared / "formats/xdf/clock_resets.xdf").events)
    assert len(leads_s) == 175
    assert leads_s.min() >= 0 and leads_s.max() < 1


def test_a_file_without_eeg_lists_its_streams_and_one_can_be_chosen(shared):
    path = shared / "formats/xdf/empty_streams.xdf"
    with pytest.raises(InputError, match=r"'Data stream: test stream 0 counter'.*--stream"):
        Read(path)
    assert Read(path, stream="Data stream: test stream 0 counter").data.shape == (10, 1)


@OURS
def test_a_file_cut_at_any_byte_gives_exactly_its_whole_chunks(path, ours):
    start = xdf(path, *ours, header(1, eeg_xml()), header(2, MARKER_XML)).read_bytes()
    parts = [
        eeg(1, 0, 3),
        strings(2, ["cue/left"], [0.02]),
        offset(1, 0, 0),
        BOUNDARY,
        eeg(1, 3, 6),
    ]
    whole, ends = start + b"".join(parts), len(start) + np.cumsum([len(part) for part in parts])
    for size in range(len(start), len(whole) + 1):
        path.write_bytes(whole[:size])
        read = Read(path)
        assert np.array_equal(read.data, ramp(0, 3 * int(size >= ends[0]) + 3 * (size >= ends[4])))
        assert len(read.markers) == (size >= ends[1])
        assert ("truncated" in read.notices) == (size not in (len(start), *ends))


def test_a_file_cut_before_its_eeg_header_is_refused(path):
    whole = xdf(path, header(1, eeg_xml())).read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError):
            Read(path)


@OURS
def test_omitted_stamps_follow_from_the_rate(path, ours):
    first = numbers(1, ramp(0, 3), [5.0, None, None])
    second = numbers(1, ramp(3, 6), [None, 7.0, None])
    read = Read(xdf(path, *ours, header(1, eeg_xml()), first, second))
    assert np.allclose(read.stamps, [5, 5.01, 5.02, 5.03, 7, 7.01])
    assert np.array_equal(read.data, ramp(0, 6))


@OURS
@pytest.mark.parametrize("damage", [b"\0" * 40, b"\xff" * 40, b"\x04\xff\xff\xff\x7f\x03\x00"])
def test_reading_goes_on_at_the_boundary_after_damage(path, ours, damage):
    hurt = damage + eeg(1, 10, 20)[len(damage) :]
    xdf(path, *ours, header(1, eeg_xml()), eeg(1, 0, 10), hurt, BOUNDARY, eeg(1, 20, 30))
    read = Read(path)
    assert np.array_equal(read.data, np.vstack([ramp(0, 10), ramp(20, 30)]))
    assert "damaged" in read.notices and "truncated" not in read.notices


@OURS
def test_a_chunk_that_does_not_fit_its_header_is_skipped(path, ours):
    wide = numbers(1, np.ones((4, 3)), [1, 2, 3, 4])
    read = Read(xdf(path, *ours, header(1, eeg_xml()), wide, eeg(1, 0, 5)))
    assert np.array_equal(read.data, ramp(0, 5))
    assert "damaged" in read.notices


@pytest.mark.parametrize("name", ["r.xdfz", "R.XDF.GZ"])
def test_a_compressed_file_reads_alike_and_may_be_cut(path, name):
    xdf(path, header(1, eeg_xml()), *(eeg(1, i, i + 10) for i in range(0, 2000, 10)))
    packed = gzip.compress(path.read_bytes())
    path.with_name(name).write_bytes(packed)
    assert np.array_equal(Read(path.with_name(name)).data, ramp(0, 2000))
    path.with_name(name).write_bytes(packed[: len(packed) // 2])
    read = Read(path.with_name(name))
    assert len(read.data) > 500 and np.array_equal(read.data, ramp(0, len(read.data)))
    assert "truncated" in read.notices


def test_several_eeg_streams_are_listed_and_chosen_by_name_source_id_or_number(path):
    headers = header(1, eeg_xml("amp", "a1")), header(2, eeg_xml("amp", "b2"))
    xdf(path, *headers, header(3, eeg_xml("idle")), eeg(1, 0, 5), eeg(2, 5, 9))
    with pytest.raises(InputError, match=r"several EEG streams.*'a1'.*'b2'.*--stream.*#1, #2"):
        Read(path)
    assert np.array_equal(Read(path, stream="b2").data, ramp(5, 9))
    assert np.array_equal(Read(path, stream="#1").data, ramp(0, 5))
    with pytest.raises(InputError, match="no numeric stream 'other'"):
        Read(path, stream="other")


def test_an_empty_eeg_stream_does_not_make_a_file_ambiguous(path):
    xdf(path, header(1, eeg_xml("idle")), header(2, eeg_xml("busy")), eeg(2, 0, 5))
    assert Read(path).header.name == "busy"


def test_twins_that_send_at_the_same_time_are_no_restart(path):
    xdf(path, header(1, eeg_xml()), header(2, eeg_xml()), eeg(1, 0, 5), eeg(2, 0, 5), eeg(1, 5, 9))
    with pytest.raises(InputError, match="several EEG streams"):
        Read(path)


@OURS
def test_a_restarted_amplifier_gives_a_new_header(path, ours):
    again = header(2, eeg_xml(sfreq=200))
    read = Read(xdf(path, *ours, header(1, eeg_xml()), eeg(1, 0, 2), again, eeg(2, 2, 4)))
    assert read.order() == [0, 1, Header, 2, 3]
    assert [e.sfreq for e in read.events if isinstance(e, Header)] == [100, 200]


def test_our_recordings_keep_file_order_even_where_a_marker_came_late(path):
    headers = [header(i, xml) for i, xml in enumerate([CONTROL_XML, MARKER_XML, FEATURES_XML])]
    xdf(
        path,
        *headers,
        strings(1, ["early"], [-1]),
        header(3, eeg_xml()),
        eeg(3, 0, 2),
        numbers(2, np.ones((1, 3)), [0]),
        eeg(3, 2, 4),
        offset(3, 0, 0.25),
        strings(1, ["late"], [0]),
        strings(0, ['{"bad": ["O1"]}'], [0]),
        eeg(3, 4, 5),
    )
    assert Read(path).order() == ["early", 0, 1, 2, 3, ("offset", 0.25), "late", {"bad": ["O1"]}, 4]


@pytest.mark.parametrize("markers_first", [True, False])
@pytest.mark.parametrize("restart_stamp", [3.0, 1010.0, 5000.0])
def test_streams_stored_one_after_another_are_interleaved_across_a_reset(
    path, markers_first, restart_stamp
):
    # The amplifier's clock reads 1000 at local time 0, and is reset at local time 30.
    stamps = np.r_[1000 + np.arange(3000) / 100, restart_stamp + np.arange(3000) / 100]
    signal = [numbers(1, ramp(0, 6000), stamps)]
    signal += [offset(1, 1000 + s, -1000) for s in range(2, 30, 5)]
    signal += [offset(1, restart_stamp + s, 30 - restart_stamp) for s in range(2, 30, 5)]
    markers = [strings(2, ["x"] * 19, 500 + np.arange(3, 60, 3)), offset(2, 550, -500)]
    chunks = markers + signal if markers_first else signal + markers
    read = Read(xdf(path, header(1, eeg_xml()), header(2, MARKER_XML), *chunks))
    leads_s = marker_leads_s(read.events)
    assert len(leads_s) == 19
    assert leads_s.min() > 0 and leads_s.max() < 2.1


def test_markers_on_an_unrelated_clock_keep_their_place_in_the_file(path):
    unix = 1.7e9
    chunks = [eeg(1, 0, 2, unix), strings(2, ["a"], [50]), eeg(1, 2, 4, unix)]
    read = Read(xdf(path, header(1, eeg_xml()), header(2, MARKER_XML), *chunks))
    assert read.order()[2:] == [0, 1, "a", 2, 3]


def test_cues_land_on_their_samples_when_only_the_eeg_is_in_unix_time(path):
    cues_s = np.arange(2, 200, 3) + np.random.default_rng(0).uniform(0, 1, 66)
    chunks = []
    for start in range(0, 20_500, 50):
        if due := [cue + 700 for cue in cues_s if start <= cue * 100 < start + 50]:
            chunks.append(strings(2, ["cue/left"], due))
        chunks.append(eeg(1, start, start + 50, 1.7e9))
    xdf(path, header(1, eeg_xml()), header(2, MARKER_XML), *chunks)
    onsets_s = [cue.onset_s for cue in load_recording(path).cues]
    # Timed by the chunk that came before it, a cue would be up to 0.5 s early.
    assert np.allclose(onsets_s, cues_s, atol=0.1)


def test_numeric_held_and_badly_encoded_markers_and_gaze_are_read(path):
    line = stream_xml("line", "Trigger", 1, 100, "int16")
    xdf(
        path,
        *(header(i, xml) for i, xml in enumerate([eeg_xml(), MARKER_XML, line, GAZE_XML])),
        strings(1, [b"caf\xe9", b""], [0.0, 0.01]),
        numbers(2, [[0], [7], [7]], [0.01, None, None], "<i2"),
        numbers(2, [[7], [0], [7]], [None, None, None], "<i2"),
        numbers(3, [[1, 2], [3, 4]], [0, 0.01]),
        eeg(0, 0, 10),
    )
    read = Read(path)
    assert read.markers == [("café", 0), ("7", pytest.approx(0.02)), ("7", pytest.approx(0.06))]
    assert [e.x.tolist() for e in read.events if isinstance(e, Gaze)] == [[2, 4]]


def test_a_given_rate_replaces_a_missing_one(path):
    xdf(path, header(1, eeg_xml(sfreq=0)), eeg(1, 0, 5))
    with pytest.raises(InputError, match="--sfreq"):
        Read(path)
    assert Read(path, sfreq=100).header.sfreq == 100


def test_memory_does_not_grow_with_the_length_of_our_recording(path):
    peaks = []
    for n_chunks in (2000, 20_000):
        xdf(path, header(0, CONTROL_XML), header(1, eeg_xml()), eeg(1, 0, 10) * n_chunks)
        tracemalloc.start()
        n_samples = sum(len(e.stamps) for e in read_events(path) if isinstance(e, Samples))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert n_samples == 10 * n_chunks
    assert peaks[1] < 1.5 * peaks[0]


def test_a_recording_of_format_1_still_opens():
    read = Read(ROOT / "tests/formats/recording-1.xdf")
    assert (read.header.labels, read.header.sfreq) == (("O1", "O2"), 100)
    assert np.array_equal(read.data, ramp(0, 200))
    assert read.order()[:2] == [{"bad": ["O2"]}, ("offset", 0.25)]
    assert read.order()[101:104] == [99, "cue/left", 100]


def interleaved(rng, n_chunks):
    """EEG in chunks of any length, among runs of any length of other streams' chunks."""
    chunks, n_rows, texts = (
        [header(1, eeg_xml()), header(2, MARKER_XML), header(3, GAZE_XML)],
        0,
        [],
    )
    for _ in range(n_chunks):
        size = int(rng.choice([1, 7, 150, 450]))
        chunks.append(eeg(1, n_rows, n_rows + size))
        n_rows += size
        for _ in range(rng.choice([0, 0, 3, 12])):
            chunks.append(
                numbers(3, ramp(0, 1), [n_rows / 100]) if rng.random() < 0.8 else BOUNDARY
            )
        if rng.random() < 0.3:
            texts.append(str(n_rows))
            chunks.append(strings(2, texts[-1:], [n_rows / 100]))
    return chunks, n_rows, texts


@pytest.mark.parametrize("seed", range(10))
def test_any_interleaving_gives_every_sample_and_marker_once_in_bounded_blocks(path, seed):
    chunks, n_rows, texts = interleaved(np.random.default_rng(seed), 60)
    read = Read(xdf(path, *chunks))
    assert np.array_equal(read.data, ramp(0, n_rows))
    assert [text for text, _ in read.markers] == texts
    assert max(len(e.stamps) for e in read.events if isinstance(e, Samples)) <= 200


def test_small_chunks_come_in_blocks_and_their_number_costs_no_memory(tmp_path):
    def peak_bytes(n_chunks):
        chunks = [
            eeg(1, 2 * i, 2 * i + 2) + offset(1, i / 50, 0.0) * (i % 250 == 0)
            for i in range(n_chunks)
        ]
        path = xdf(tmp_path / f"{n_chunks}.xdf", header(1, eeg_xml()), *chunks)
        tracemalloc.start()
        sizes = {len(event.stamps) for event in read_events(path) if isinstance(event, Samples)}
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert sizes == {200}
        return peak

    assert peak_bytes(10_000) < 1.1 * peak_bytes(1000)
