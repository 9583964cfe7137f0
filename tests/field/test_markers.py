"""Other labs' marker, trigger and gaze streams, read from files."""

from collections import Counter

import numpy as np
import pytest

from bci.core.inputs import Gaze, ReadOptions
from bci.core.markers.names import MarkerTally, cue_of, parse_events
from bci.core.markers.rows import MarkerTexts
from bci.core.stream_info import StreamInfo
from bci.recordings.loading import load_recording
from bci.recordings.summary import summarize
from tests.recordings import samples
from tests.recordings.samples import Read, header, numbers, stream_xml, xdf
from tests.support import bci_json

CODED = "left=1,right=2"
CODES = [2, 1, 1, 2, 2, 1]
SIDES = ["left" if code == 1 else "right" for code in CODES]


def described(kind, labels, types=None, sfreq=0.0):
    blank = ("",) * len(labels)
    return StreamInfo("s", kind, "", "", sfreq, "int32", tuple(labels), blank, types or blank)


def with_stream(folder, kind, labels, rows, sfreq=0):
    """Ten seconds of EEG beside a numeric stream, with a row a second if it has no rate."""
    side = stream_xml("side", kind, len(rows[0]), sfreq, "double64", labels=labels)
    chunks = numbers(2, rows, np.arange(len(rows)) / (sfreq or 1), "<f8"), samples.eeg(1, 0, 1000)
    return xdf(folder / "r.xdf", header(1, samples.eeg_xml()), header(2, side), *chunks)


def cues_in(texts, events=CODED):
    return [cue for text in texts if (cue := cue_of(text, parse_events(events)))]


@pytest.mark.parametrize(
    ("name", "events", "n_left", "n_right"),
    [
        ("markers_time_value_time.xdf", CODED, 20, 20),
        ("trigger_idle_minus1.xdf", CODED, 20, 20),
        ("biosemi_high_byte.bdf", CODED, 20, 20),
        ("biosemi_high_byte.bdf", "left=65281,right=65282", 20, 20),
        ("biosemi_lsl_trig1.xdf", CODED, 11, 6),
        ("biosemi_lsl_trig1.xdf", "left=-8191999,right=-8191998", 11, 6),
        ("markers_with_commas.xdf", "left=mi,2,0,2.5,right=mi,2,1,2.5", 20, 20),
    ],
)
def test_field_files_give_their_cues_and_no_other_marker(shared, name, events, n_left, n_right):
    found = summarize(shared / "field" / name, ReadOptions(parse_events(events)))
    assert found.cues == {"left": n_left, "right": n_right}
    assert sum(found.markers.values()) == n_left + n_right and len(found.channels) == 4


def test_an_eye_mover_recorded_with_a_tobii_is_found_out(shared, tmp_path):
    path = shared / "field/gaze_tobii_labels.xdf"
    assert bci_json("calibrate", path, "-o", tmp_path / "m.json")["verdict"] == "eye-confound"


@pytest.mark.parametrize(
    ("labels", "row"),
    [
        (("code", "trial"), lambda code, n: [code, n]),
        (("Trial_Nr", "block", "EventCode"), lambda code, n: [n, 1, code]),
        (("trial", "what"), lambda code, n: [n, code]),
        (("MarkerTime", "MarkerValue", "CurrentTime"), lambda code, n: [n, code, n]),
        ((), lambda code, n: [1.6e9 + n, code, 1.6e9 + n]),
    ],
)
def test_the_code_column_is_used(tmp_path, labels, row):
    path = with_stream(tmp_path, "Markers", labels, [row(c, n) for n, c in enumerate(CODES)])
    assert Read(path).markers == [(str(code), n) for n, code in enumerate(CODES)]


@pytest.mark.parametrize(("labels", "key"), [((), "column1"), (("a", "b"), "a")])
@pytest.mark.parametrize("first_trial", [0, 1])
def test_an_unknown_code_column_is_asked_for(tmp_path, labels, key, first_trial):
    path = with_stream(
        tmp_path, "Markers", labels, [(c, n) for n, c in enumerate(CODES, first_trial)]
    )
    texts = [text for text, _ in Read(path).markers]
    assert not cues_in(texts) and "FIELD=VALUE" in MarkerTally(texts).no_cue_text("it")
    assert cues_in(texts, f"left={key}=1,right={key}=2") == SIDES


@pytest.mark.parametrize(("labels", "events"), [("code trial", CODED), (" ", "left=column1=1")])
def test_trial_numbers_sent_as_text_are_no_cues(labels, events):
    texts = MarkerTexts(described("Markers", labels.split(" ")))
    rows = [[str(code), str(n)] for n, code in enumerate(CODES, 1)]
    found = [marker.text for marker in texts.markers(rows, range(len(rows)))]
    assert Counter(cues_in(found, events))["left"] == 3
    assert cues_in(found) in ([], SIDES)


@pytest.mark.parametrize(
    ("kind", "labels", "value"),
    [("annotations", ("code", "trial"), 2.0), ("Markers", ("cue/left", "cue/right"), 1)],
)
def test_one_hot_annotations_give_their_labels(kind, labels, value):
    markers = MarkerTexts(described(kind, labels)).markers([[value, 0], [0, -1]], [0, 1])
    assert [marker.text for marker in markers] == list(labels)


@pytest.mark.parametrize(("rest", "high"), [(0, 0), (-1, 0), (255, 0), (65280, 65280)])
def test_a_sampled_marker_stream_is_masked_and_debounced(tmp_path, rest, high):
    words = np.full((1000, 1), rest)
    for n, code in enumerate(CODES, 1):
        words[100 * n : 100 * n + 5, 0] = high + np.array([4, code, code, code, 8])
    found = Read(with_stream(tmp_path, "Markers", (), words, sfreq=100)).markers
    assert found == [(str(code), n) for n, code in enumerate(CODES, 1)]


def test_a_stream_that_declares_a_rate_but_sends_only_events_is_not_debounced():
    texts = MarkerTexts(described("Markers", [""], sfreq=100.0))
    for n, code in enumerate([9, 1, 9, 2] * 20):
        assert texts.stamped([code], 2.0 * n) == [(str(code), 2.0 * n)]


@pytest.mark.parametrize(
    ("labels", "types", "column"),
    [
        ("device_time_stamp left_gaze_origin_in_user_coordinate_system_0 "
         "left_gaze_point_on_display_area_0 left_gaze_point_on_display_area_1", None, 2),
        ("confidence eye_center0_3d_x norm_pos_x", ("Confidence", "PositionX", "ScreenX"), 2),
        ("x y PupilDiameterLeft EyeballCenterXLeft", None, 0),
        ("frame Screen_Y_left Screen_X_left", None, 2),
        ("timestamp leftEyeX leftEyeY", None, 1),
        ("a b", ("ScreenY", "ScreenX"), 1),
        ("gaze_origin_x head_x", ("PositionX", "PositionX"), None),
        ("time frame_index max", None, None),
        (" ", None, None),
    ],
)  # fmt: skip
def test_gaze_is_the_column_that_says_so_and_never_a_guess(labels, types, column):
    info = described("Gaze", labels.split(" "), types)
    assert info.gaze_column() == column
    said = "No horizontal gaze column" if column is None else repr(info.labels[column])
    assert said in info.gaze_notice()


@pytest.mark.parametrize("kind", ["ET", "Eyetracker", "eye_tracking", "Gaze"])
@pytest.mark.parametrize(("label", "expected"), [("gaze_x", [[5, 6]]), ("pupil", [])])
def test_a_gaze_stream_is_known_by_any_usual_type(tmp_path, kind, label, expected):
    read = Read(with_stream(tmp_path, kind, ("time", label), [[0, 5], [1, 6]]))
    assert [e.x.tolist() for e in read.events if isinstance(e, Gaze)] == expected
    assert not read.markers


@pytest.mark.parametrize(
    ("kind", "labels", "said"),
    [
        ("ET", ("time", "gaze_x"), "column 2, 'gaze_x', of 'side'"),
        ("ET", ("time", "pupil"), "No horizontal gaze column was found in 'side' (time, pupil)"),
        ("Markers", (), "--events left=column1=CODE"),
    ],
)
def test_the_user_is_told_which_column_is_used_or_lacking(tmp_path, kind, labels, said):
    path = with_stream(tmp_path, kind, labels, [[1, 5], [2, 6]])
    assert " ".join(summarize(path, ReadOptions()).notices).count(said) == 1


@pytest.mark.parametrize("name", ["webcam", "tracker"])
def test_one_gaze_stream_is_used_and_named_and_followed_through_a_restart(tmp_path, name):
    chunks = [header(1, samples.eeg_xml())]
    streams = [(name, 4, 6, 900.0), ("tracker", 3, 6, 1.0), ("tracker", 7, 10, 2.0)]
    for number, (its_name, start_s, end_s, x) in enumerate(streams, 2):
        times = np.arange(start_s, end_s, 0.1)
        chunks.append(
            header(number, stream_xml(its_name, "Gaze", 1, 10, "float32", "", ["gaze_x"]))
        )
        chunks.append(numbers(number, np.full((len(times), 1), x), times))
    recording = load_recording(xdf(tmp_path / "r.xdf", *chunks, samples.eeg(1, 0, 1000)))
    assert set(recording.gaze[310:580]) == {1} and set(recording.gaze[710:980]) == {2}
    (said,) = [text for text in recording.notices if "gaze" in text]
    assert f"'tracker#3' is used, and not '{name}#2'." in said
