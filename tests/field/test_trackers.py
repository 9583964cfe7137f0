"""Eye trackers as labs set them up, read from files."""

import json

import numpy as np
import pytest

import calibration
from bci.conditioning.conditioner import Conditioner, PlacedGaze, PlacedMarker
from bci.core.inputs import Gaze, ReadOptions
from bci.recordings.gaze import tracked_gaze
from bci.recordings.loading import load_recording
from bci.recordings.reading import read_events
from tests.recordings import samples
from tests.recordings.samples import CONTROL_XML, header, numbers, stream_xml, strings, xdf

#: Ten seconds at the EEG's rate, with a look from 4 to 6 s and a blink at 8 s.
TIMES = np.arange(1000) / 100
X = 960 + 200 * ((TIMES >= 4) & (TIMES < 6)) + np.random.default_rng(0).normal(0, 4, 1000)
BLINK = (TIMES >= 8) & (TIMES < 8.2)
SEEN = np.where(BLINK, np.nan, X)
PUPIL_CORE = [
    (
        "pupil_capture_pupillometry_only",
        "Gaze",
        {"norm_pos_x": 0.5 + 0.1 * np.sin(np.arange(1000))},
    ),
    ("pupil_capture_fixations", "Fixations", {"fixation id": TIMES // 1, "norm_pos_x": X / 1920}),
    ("pupil_capture", "Gaze", {"confidence": 1.0 - BLINK, "norm_pos_x": X}),
]


def with_trackers(folder, *streams, rows=slice(None), setup=None):
    """Each stream is a name, a type and its columns by label; a number for a label is none."""
    heads, chunks = [header(1, samples.eeg_xml())], []
    if setup:
        heads += [header(9, CONTROL_XML), strings(9, [json.dumps(setup).encode()], [0.0])]
    for number, (name, kind, columns) in enumerate(streams, 2):
        labels = [label for label in columns if isinstance(label, str)]
        heads.append(
            header(number, stream_xml(name, kind, len(columns), 0, "double64", "", labels))
        )
        data = np.column_stack(list(columns.values()))
        chunks.append(numbers(number, data[rows], TIMES[rows], "<f8"))
    return xdf(folder / "r.xdf", *heads, *chunks, samples.eeg(1, 0, 1000))


def assert_is_seen(x, expected=SEEN):
    """A sample beside a lost one may be lost too."""
    assert np.isnan(x[np.isnan(expected)]).all()
    assert np.count_nonzero(np.isclose(x, expected)) >= np.isfinite(expected).sum() - 4


@pytest.mark.parametrize(
    "name",
    ["follows_nan", "follows_minus32768", "right_eye_only", "pupil_core", "unlabelled"],
)
def test_eyes_that_follow_every_cue_are_a_confound(shared, name):
    assert calibration.calibrate(shared / f"field2/gaze_{name}.xdf").verdict == "eye-confound"


@pytest.mark.parametrize("code", [-32768, 0, -1, 1e8, np.nan])
@pytest.mark.parametrize(
    "labels",
    [
        ("leftEyeX", "rightEyeX"),
        ("left_gaze_point_on_display_area_0", "right_gaze_point_on_display_area_0"),
        ("LPOGX", "RPOGX"),
        ("gaze_x", "gaze_x_right"),
    ],
)
def test_gaze_comes_from_the_eye_that_is_tracked(tmp_path, labels, code):
    columns = dict(zip(labels, [np.full(1000, code), np.where(BLINK, code, X)], strict=True))
    recording = load_recording(with_trackers(tmp_path, ("tracker", "Gaze", columns)))
    assert_is_seen(recording.gaze)
    assert recording.unlabelled_gaze is None


@pytest.mark.parametrize("order", [1, -1])
def test_of_pupil_cores_streams_one_is_gaze_and_none_is_markers(tmp_path, order):
    recording = load_recording(with_trackers(tmp_path, *PUPIL_CORE[::order]))
    assert_is_seen(recording.gaze)
    assert recording.unlabelled_gaze is None and not recording.annotations


@pytest.mark.parametrize("labels", [(0, 1, 2), ("ch1", "ch2", "ch3")])
def test_each_column_without_a_usable_label_is_cleaned_and_kept(tmp_path, labels):
    sent = [np.where(BLINK, 0, X[::-1]), np.zeros(1000), np.where(BLINK, -32768, X)]
    stream = ("tracker", "Gaze", dict(zip(labels, sent, strict=True)))
    recording = load_recording(with_trackers(tmp_path, stream))
    assert recording.gaze is None and recording.unlabelled_gaze.shape == (1000, 2)
    assert_is_seen(recording.unlabelled_gaze[:, 0], np.where(BLINK, np.nan, X[::-1]))
    assert_is_seen(recording.unlabelled_gaze[:, 1])


def test_an_eye_that_only_jitters_cannot_hide_what_the_other_does(tmp_path):
    jitter = 960 + np.random.default_rng(1).normal(0, 1, 1000)
    stream = ("tracker", "Gaze", {"leftEyeX": jitter, "rightEyeX": SEEN})
    assert_is_seen(load_recording(with_trackers(tmp_path, stream)).unlabelled_gaze[:, 0])


def test_two_eyes_that_agree_are_one_gaze(tmp_path):
    right = X + np.random.default_rng(1).normal(20, 4, 1000)
    stream = ("tracker", "Gaze", {"leftEyeX": SEEN, "rightEyeX": right})
    recording = load_recording(with_trackers(tmp_path, stream))
    assert np.abs(recording.gaze - X).max() < 15 and recording.unlabelled_gaze is None


def test_a_second_tracker_cannot_hide_what_the_first_one_sees(tmp_path):
    streams = [("a", "Gaze", {"gaze_x": SEEN}), ("b", "Gaze", {"x": np.sin(np.arange(1000) + 0.5)})]
    recording = load_recording(with_trackers(tmp_path, *streams))
    assert_is_seen(recording.unlabelled_gaze[:, 0])
    said = " ".join(recording.notices)
    assert "read from column 1, 'x', of 'b'" in said and "'b#3' is used, and not 'a#2'" in said
    assert "still searches 'a#2'" in said and "still searches 'b#3'" not in said


@pytest.mark.parametrize("label", ["gaze_x", 0])
@pytest.mark.parametrize(
    ("sent", "said"),
    [
        (np.full(1000, 960), "never changes"),
        (np.where(BLINK, 0, 960), "never changes"),
        (np.where(BLINK, -1, 0), "is missing throughout"),
        (np.full(1000, -32768), "is missing throughout"),
        (np.full(1000, np.nan), "is missing throughout"),
    ],
)
def test_a_flat_or_lost_tracker_is_named_and_gives_way(tmp_path, label, sent, said):
    dead = ("dead", "Gaze", {label: sent})
    recording = load_recording(with_trackers(tmp_path, dead))
    assert recording.gaze is None and recording.unlabelled_gaze is None
    assert f"The gaze of 'dead#2' {said}" in " ".join(recording.notices)
    assert_is_seen(load_recording(with_trackers(tmp_path, dead, ("b", "ET", {"x": SEEN}))).gaze)


def test_gaze_is_lost_while_the_tracker_sends_nothing(tmp_path):
    sends = (TIMES < 3) | (TIMES >= 7)
    path = with_trackers(tmp_path, ("tracker", "Gaze", {"gaze_x": X}), rows=sends)
    assert_is_seen(load_recording(path).gaze, np.where(sends, X, np.nan))


def sending(source, rows, notice=""):
    """A stream that sends these rows of the gaze."""
    sent = Gaze(X[rows], TIMES[rows], source, notice)
    return [PlacedGaze(sent.x, sent.stamps, source, sent)]


def test_gaze_is_lost_in_each_long_hole_and_interpolated_in_a_short_one():
    long = ((TIMES > 1) & (TIMES < 2)) | ((TIMES > 5) & (TIMES < 9.99))
    sends = ~long & ~((TIMES > 3) & (TIMES < 3.5))
    expected = np.where(long, np.nan, np.interp(TIMES, TIMES[sends], X[sends]))
    np.testing.assert_allclose(tracked_gaze([sending("a", sends)], TIMES).x, expected)


@pytest.mark.parametrize(
    ("other_s", "said"), [(6, "'a' is used, and not 'b'."), (9, "'b' is used, and not 'a', 'a2'.")]
)
def test_a_restarted_tracker_competes_with_all_of_its_parts(other_s, said):
    parts = [sending("a", TIMES < 5), sending("a2", TIMES > 7)]
    assert said in tracked_gaze([*parts, sending("b", other_s > TIMES, "Other.")], TIMES).notice


@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_replay_hears_the_trackers_as_its_format_did(tmp_path, version):
    setup = {"settings": {}, "clock_repair": 2}
    setup |= {2: {}, 3: {"first_model": None}, 4: {"format": 4}}[version]
    streams = [*PUPIL_CORE, ("unlabelled", "Gaze", {0: X})]
    conditioner = Conditioner(ReadOptions(), as_recorded=True)
    events = read_events(with_trackers(tmp_path, *streams, setup=setup), ReadOptions())
    items = [item for event in events for item in conditioner.feed(event)]
    heard = {}
    for item in (item for item in items if isinstance(item, PlacedGaze)):
        heard.setdefault(item.source, []).extend(item.x)
    old = version < 4
    assert list(heard) == ["pupil_capture_pupillometry_only#2"] * old + ["pupil_capture#4"]
    assert np.array_equal(heard["pupil_capture#4"], X if old else SEEN, equal_nan=True)
    assert any(isinstance(item, PlacedMarker) for item in items) == old


@pytest.mark.parametrize(("unit", "in_degrees"), [(b"\xc2\xb0", True), (b"px", False)])
def test_gaze_is_in_degrees_only_where_its_stream_says_so(tmp_path, unit, in_degrees):
    path = with_trackers(tmp_path, ("tracker", "Gaze", {"gaze_x": X}))
    label = b"gaze_x</label><unit>"
    path.write_bytes(path.read_bytes().replace(label + b"uV", label + unit))
    assert load_recording(path).gaze_in_degrees == in_degrees
