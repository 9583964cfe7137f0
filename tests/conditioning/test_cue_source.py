"""Cues come from one sender, whoever else sends markers."""

import numpy as np
import pytest

from bci.core.errors import InputError
from bci.core.inputs import Control, Header, Marker, ReadOptions, Samples
from bci.recordings.loading import recording_from

CODES = {"left": ("1",), "right": ("2",)}
ONSETS_S = 2.0 + 4 * np.arange(10)
SIDES = ["left", "right", "right", "left", "right"] * 2


def sent(name, onsets_s=ONSETS_S, sides=SIDES, source_id="a"):
    texts = [CODES[side][0] if side in CODES else side for side in sides]
    return [Marker(t, s, name, (name, source_id)) for t, s in zip(texts, onsets_s, strict=True)]


def loaded(*markers, first=(), line=None, **options):
    """45 s of signal at 100 Hz, with each marker arriving in its own second."""
    data = np.random.default_rng(0).normal(0, 10, (4500, 3))
    data[:, 2] = 0 if line is None else line
    events = [Header("amp", 100.0, ("O1", "O2", "Trigger"), ("uV",) * 3, ("",) * 3), *first]
    for second, rows in enumerate(np.arange(4500).reshape(45, 100)):
        due = [marker for marker in markers if min(marker.stamp // 1, 44) == second]
        events += [*sorted(due, key=lambda marker: marker.stamp), Samples(data[rows], rows / 100)]
    return recording_from(events, ReadOptions(events=CODES, **options))


def assert_cues(recording, onsets_s=ONSETS_S, sides=SIDES):
    assert [cue.cue for cue in recording.cues] == list(sides)
    assert [cue.onset_s for cue in recording.cues] == pytest.approx(onsets_s, abs=0.04)


@pytest.mark.parametrize("lead_s", [-0.03, 0.03])
def test_the_same_cues_on_a_trigger_channel_and_a_stream_count_once(lead_s):
    line = np.zeros(4500)
    for onset_s, side in zip(ONSETS_S + lead_s, SIDES, strict=True):
        line[round(100 * onset_s) :][:5] = int(CODES[side][0])
    recording = loaded(*sent("task"), *sent("task", [8.5], ["target/left"]), line=line)
    assert_cues(recording)
    (notice,) = recording.notices
    assert "twice" in notice and "'Trigger'" in notice and "'task'" in notice
    assert "target/left" in [annotation.text for annotation in recording.annotations]


def test_a_response_box_with_the_same_codes_is_named_and_can_be_chosen():
    markers = *sent("task"), *sent("box", ONSETS_S + 2.7, SIDES[::-1])
    recording = loaded(*markers)
    assert_cues(recording)
    (notice,) = recording.notices
    assert "taken from 'task'" in notice and "'box'" in notice and "--markers" in notice
    assert_cues(loaded(*markers, markers="box"), ONSETS_S + 2.7, SIDES[::-1])


def test_two_rigs_of_one_name_are_told_apart_by_source_id():
    other = sent("task", ONSETS_S + 1.5, source_id="b") + sent("task", [20], ["target/left"], "b")
    recording = loaded(*sent("task"), *other)
    assert_cues(recording)
    assert "source ID 'b'" in recording.notices[0]
    assert "target/left" not in [annotation.text for annotation in recording.annotations]
    assert_cues(loaded(*sent("task"), *other, first=[Control({"markers": "b"})]), ONSETS_S + 1.5)


def test_our_own_task_goes_before_a_stream_that_cued_first():
    recording = loaded(*sent("box", ONSETS_S - 1), *sent("bci-markers"))
    assert_cues(recording, [1, *ONSETS_S], [SIDES[0], *SIDES])
    assert "now come from 'bci-markers'" in recording.notices[0]


def test_a_restarted_task_goes_on_without_a_notice():
    markers = sent("task")[:4] + sent("task", source_id="b")[5:]
    recording = loaded(*markers)
    assert len(recording.cues) == 9 and not recording.notices


def test_a_source_that_gives_no_cue_is_refused_with_those_that_do():
    with pytest.raises(InputError, match=r"No cue comes from 'tsak'.*--markers: 'task'"):
        loaded(*sent("task"), markers="tsak")


@pytest.mark.parametrize("name", ["mouse", "task"])
def test_a_flood_of_other_markers_cannot_crowd_out_the_cues(name):
    flood = np.concatenate([onset_s + np.arange(1500) / 2000 for onset_s in ONSETS_S[:2]])
    recording = loaded(*sent(name, flood, ["x"] * len(flood)), *sent("task", ONSETS_S + 0.9))
    assert_cues(recording, ONSETS_S + 0.9)
    assert repr(name) in recording.notices[0]


def test_cues_outside_the_signal_are_counted():
    assert "10 of 10 cues lie outside" in " ".join(loaded(*sent("task", ONSETS_S + 900)).notices)
