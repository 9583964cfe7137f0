"""An eye tracker's looks flag their trials and withhold their commands."""

import subprocess
import time

import numpy as np
import pytest

from bci.conditioning.conditioner import PlacedGaze
from bci.core.inputs import Control, Gaze, Samples
from bci.decoding.settings import DecisionSettings
from bci.decoding.watches.gaze import GazeWatch
from bci.display import link
from bci.display.live_feed import LiveFeed
from bci.recordings.loading import load_recording
from bci.streams.lsl import pylsl
from tests.decoding.mishaps import gaze_with_looks
from tests.faults import lab, person
from tests.support import wait_until

CUES_S = np.array([cue.onset_s for cue in person.recording().cues])
LOOKED = [number % 3 == 1 for number in range(len(CUES_S))]


def gaze(sfreq=60, noise_deg=0.3, lost=np.nan):
    return gaze_with_looks(CUES_S[LOOKED] + 0.25, CUES_S[-1] + 4, sfreq, noise_deg, lost)


@pytest.mark.parametrize(
    ("sfreq", "noise_deg", "scale", "centre", "lost"),
    [(30, 0.5, 1, 0, np.nan), (120, 0.3, 0.02, 0.5, -1), (1000, 0.02, 40, 960, 0)],
)
def test_looks_are_found_in_any_unit_and_chunks(sfreq, noise_deg, scale, centre, lost):
    x, times = gaze(sfreq, noise_deg)
    x = np.nan_to_num(centre + scale * x, nan=lost)
    looks = GazeWatch().push(x, times)
    assert [any(0 < look.time - cue_s < 2.3 for look in looks) for cue_s in CUES_S] == LOOKED
    watch, cuts = GazeWatch(), np.sort(np.random.default_rng(0).integers(0, len(x), 500))
    pieces = zip(np.split(x, cuts), np.split(times, cuts), strict=True)
    assert [look for piece in pieces for look in watch.push(*piece)] == looks


def test_a_look_is_found_in_gaze_without_any_noise():
    times = np.arange(600) / 100
    (look,) = GazeWatch().push(np.where(times < 4, 0.0, 5.0), times)
    assert look.time == pytest.approx(4, abs=0.05) and look.seen < 4.25


def with_late_gaze(*controls):
    """The person's events, with gaze that comes 0.1 s after its EEG."""
    (x, times), sent, events = gaze(), 0, person.events()
    yield from (next(events), *controls)
    for event in events:
        yield event
        if isinstance(event, Samples):
            due = np.searchsorted(times, event.stamps[-1] - 5000.1)
            yield Gaze(x[sent:due], times[sent:due] + 5000, "tracker")
            sent = due


def test_late_gaze_withholds_commands_but_not_in_a_recording_of_format_1(model):
    heard = person.decoded(with_late_gaze(), model)
    old = person.decoded(with_late_gaze(Control({"settings": {}})), model)
    assert [trial.saccade for trial in heard.trials] == LOOKED
    assert not any(trial.saccade for trial in old.trials)
    assert heard.commands == [command for command in old.commands if not LOOKED[command.trial]]
    assert len(old.commands) > len(heard.commands) > 15


def test_no_free_command_follows_a_look(model):
    free = DecisionSettings(free=True, threshold=0.6)
    n_soon = []
    for controls in ((), (Control({"settings": {}}),)):
        commands = person.decoded(with_late_gaze(*controls), model, settings=free).commands
        after_s = np.subtract.outer([c.time_s for c in commands], CUES_S[LOOKED])
        n_soon.append(np.count_nonzero((after_s > 1.2) & (after_s < 2.1)))
    assert n_soon[0] == 0 < n_soon[1]


def gaze_beside_trials(n_trials, eeg, cues, x, times):
    """Send the person's first trials at ten times their speed, and yield the gaze that is due."""
    start, data = pylsl().local_clock(), person.recording().data
    for cue in person.recording().cues[:n_trials]:
        cues.push_sample([f"cue/{cue.cue}"], start + cue.onset_s)
    for first in range(0, round(CUES_S[n_trials] * person.SFREQ), 25):
        stamps = (first + np.arange(25)) / person.SFREQ
        rows = (times >= stamps[0]) & (times < stamps[0] + 0.1)
        yield start + times[rows], x[rows]
        eeg.push_chunk(data[first : first + 25], list(start + stamps))
        time.sleep(0.01)


def test_a_live_tracker_counts_and_replays_alike(model, tmp_path):
    info = pylsl().StreamInfo("Tracker", "Gaze", 2, 60, "float32", "tracker")
    info.set_channel_labels(["timestamp", "gaze_x"])
    tracker = pylsl().StreamOutlet(info)
    eeg, cues, path = lab.amplifier(), lab.triggers(), tmp_path / "r.xdf"
    (x, times), n_trials = gaze(), 9

    with person.running(model, path) as (engine, live):
        assert all(outlet.wait_for_consumers(60) for outlet in (eeg, cues, tracker))
        wait_until(lambda: engine.status().trackers)
        for stamps, values in gaze_beside_trials(n_trials, eeg, cues, x, times):
            tracker.push_chunk(np.c_[stamps, values].tolist(), list(stamps))
        wait_until(lambda: len(live.trials) == n_trials)
        assert [name for name, _ in engine.status().trackers] == ["Tracker"]
        del tracker
        wait_until(lambda: engine.status().trackers[0][1] != "on")
    again = person.replayed(path, model)
    person.assert_identical(live, again)
    for heard in (live, again):
        assert [trial.saccade for trial in heard.trials] == LOOKED[:n_trials]
    assert "'gaze_x'" in live.notices("gaze")[0]


PUPIL_CORE_LIKE = """
import sys
import numpy as np
from bci.streams.lsl import pylsl

def outlet(name, kind, *labels):
    info = pylsl().StreamInfo(name, kind, len(labels), 0, "float32", name)
    info.set_channel_labels(list(labels))
    return pylsl().StreamOutlet(info)

outlets = [
    outlet("pupil_capture_pupillometry_only", "Gaze", "norm_pos_x"),
    outlet("pupil_capture_fixations", "Fixations", "fixation id"),
    outlet("Tracker", "Gaze", "leftEyeX", "rightEyeX"),
]
assert all(outlet.wait_for_consumers(60) for outlet in outlets)
print(flush=True)
for line in sys.stdin:
    stamp, x = map(float, line.split())
    outlets[0].push_sample([stamp // 1.5 % 2 + stamp % 0.01], stamp)
    if stamp % 0.5 < 0.02:
        outlets[1].push_sample([1], stamp)
    outlets[2].push_sample([0, x], stamp)
"""


def test_one_eye_among_a_trackers_streams_in_another_process_counts(model, tmp_path, processes):
    tracker = processes.python("-c", PUPIL_CORE_LIKE, stdin=subprocess.PIPE)
    eeg, cues, path = lab.amplifier(), lab.triggers(), tmp_path / "r.xdf"
    (x, times), n_trials = gaze(), 9
    x = np.nan_to_num(960 + 40 * x, nan=-32768)
    with person.running(model, path) as (engine, live):
        assert eeg.wait_for_consumers(60) and cues.wait_for_consumers(60)
        assert tracker.stdout.readline()
        wait_until(lambda: engine.status().trackers)
        for stamps, values in gaze_beside_trials(n_trials, eeg, cues, x, times):
            np.savetxt(tracker.stdin, np.c_[stamps, values])
            tracker.stdin.flush()
        wait_until(lambda: len(live.trials) == n_trials)
        status = engine.status()
    assert [name for name, _ in status.trackers] == ["Tracker"]
    assert status.marker_streams == ("Stim",)
    again = person.replayed(path, model)
    person.assert_identical(live, again)
    assert [trial.saccade for trial in live.trials] == LOOKED[:n_trials]
    assert np.nanmedian(gaze_px := load_recording(path).gaze) > 900 and np.nanmin(gaze_px) > 0


def test_the_console_hears_gaze_and_is_alerted_to_noise(model, tmp_path):
    info = pylsl().StreamInfo("Tracker", "ET", 1, 50, "float32", "tracker")
    info.set_channel_labels(["gaze_x"])
    tracker, eeg, rng = pylsl().StreamOutlet(info), lab.amplifier(), np.random.default_rng(0)
    with person.running(model, tmp_path / "r.xdf") as (engine, _):
        feed, items = LiveFeed(link.source_of(engine.status(), person.NO_OPTIONS, model)), []
        stamps = iter(pylsl().local_clock() + np.arange(2000 * 250).reshape(-1, 250) / 250)

        def send_a_second():
            times = next(stamps)
            eeg.push_chunk(rng.normal(0, 10, (250, len(person.SITES))).tolist(), list(times))
            tracker.push_sample([7.0], times[-1])
            items.extend(item for item in feed.pull() if isinstance(item, PlacedGaze))
            return items and link.alerts_of(engine.status())

        try:
            alerts = wait_until(send_a_second)
        finally:
            feed.close()
    assert "looks like noise" in alerts[0] and items[0].x[0] == 7
