"""No command is sent that is over half a second late, counted from the EEG's steady lag."""

import json
import signal
import socket
import sys
import time

import numpy as np
import pytest
import pyxdf

from bci.core.notice import Notice
from bci.decoding.outputs import Command, Update
from bci.decoding.settings import DecisionSettings
from bci.live.engine import Engine, Segment
from bci.live.late_commands import LateCommands
from bci.streams.lsl import local_clock
from paradigms.process.links import Links
from paradigms.settings.toml import preset
from tests.faults import lab
from tests.faults.person import NO_OPTIONS, SFREQ, Heard, recording, replayed, running
from tests.support import bci_json, wait_until

EAGER = "--free --threshold 0.51 --dwell 0.02 --refractory 0.2".split()


@pytest.mark.skipif(sys.platform == "win32", reason="suspends the command with a POSIX signal")
@pytest.mark.parametrize("stalled", ["decoder", "amplifier"])
def test_a_backlog_s_commands_are_recorded_and_reported_but_not_sent(
    stalled, model_path, processes, tmp_path
):
    eeg, path = lab.amplifier(), tmp_path / "r.xdf"
    with socket.socket(type=socket.SOCK_DGRAM) as game:
        game.bind(("127.0.0.1", 0))
        udp = f"127.0.0.1:{game.getsockname()[1]}"
        run = processes.bci("run", "--model", model_path, "--record", path, "--udp", udp, *EAGER)
        wait_until(lambda: "Decoding" in run.stderr.readline())
        client, start, backlog = lab.listen("bci-commands"), local_clock() - 4, []
        for data, times in lab.in_real_time(start, 0, 10):
            backlog.append((data, list(times)))
            stalling = 5.5 < times[0] - start < 8.5
            if stalled == "decoder":
                run.send_signal(signal.SIGSTOP if stalling else signal.SIGCONT)
            while backlog and not (stalling and stalled == "amplifier"):
                eeg.push_chunk(*backlog.pop(0))
        time.sleep(0.3)
        words, stamps = client.pull_chunk()
        run.send_signal(signal.SIGINT)
        out, errors = run.communicate(timeout=60)
        game.setblocking(False)
        datagrams = [game.recv(16).decode() for _ in range(len(out.splitlines()))]
        with pytest.raises(BlockingIOError):
            game.recv(16)
    printed = [json.loads(line) for line in out.splitlines()]
    assert datagrams == [command["command"] for command in printed]
    assert [word for (word,) in words] == datagrams[: len(words)]
    sent_s = np.array(stamps) - start
    assert (sent_s > 8.5).any() and not ((sent_s > 5.6) & (sent_s < 7.9)).any()

    (notices,) = pyxdf.load_xdf(path, select_streams=[{"name": "bci-notices"}])[0]
    notices = [json.loads(text) for (text,) in notices["time_series"]]
    late = [notice for notice in notices if notice["kind"] == "late"]
    assert sum(5.6 < notice["time_s"] < 7.9 for notice in late) >= 3
    assert ("is silent" in errors) == (stalled == "amplifier")
    assert all(notice["text"] in errors for notice in late)
    decided = bci_json("replay", path, "--model", model_path)["commands"]
    times_s = sorted(output["time_s"] for output in printed + late)
    assert times_s == pytest.approx([command["time_s"] for command in decided])


def test_the_task_gets_no_feedback_from_a_cue_that_came_late(model, tmp_path):
    eeg, cues, path = lab.amplifier(), lab.triggers(), tmp_path / "r.xdf"
    cue = recording().cues[3]
    n_rows = round((cue.onset_s + 4) * SFREQ)
    with running(model, path) as (engine, live):
        task = Links(preset(), list(engine.status().outputs.values()))
        try:
            wait_until(task.decoder_present)
            start = local_clock() - n_rows / SFREQ
            eeg.push_chunk(recording().data[:n_rows], list(start + np.arange(n_rows) / SFREQ))
            wait_until(lambda: engine.status().n_samples == n_rows)
            cues.push_sample([f"cue/{cue.cue}"], start + cue.onset_s)
            decision = wait_until(lambda: task.decision(start + cue.onset_s))
        finally:
            task.close()
    assert decision.command is None and not live.commands and len(live.notices("late")) == 1
    assert [(t.command, t.late_command) for t in live.trials] == [(None, cue.cue)]
    assert [command.command for command in replayed(path, model).commands] == [cue.cue]


def screened(lag_s, *, chunk_s=0.04, duration_s=20.0, max_age_s=0.5):
    """What gets through if each update of chunks that arrive `lag_s(time)` late has a command."""
    gate, heard, n_frames = LateCommands(max_age_s), Heard(), round(chunk_s / 0.02)
    for chunk in np.arange(round(duration_s / 0.02)).reshape(-1, n_frames) * 0.02:
        outputs = [
            output
            for t in chunk
            for output in (Update(t, t, *[0.9] * 9), Command(t, t, "right", 0.9, None))
        ]
        passed = gate.screen(outputs, chunk[-1] + lag_s(chunk[-1]))
        heard += [output for output in passed if isinstance(output, Command | Notice)]
    return heard


@pytest.mark.parametrize("lag_s", [lambda t: 0.45, lambda t: -3, lambda t: -0.9 * t])
def test_prompt_eeg_and_clocks_that_lead_or_run_fast_lose_no_command(lag_s):
    heard = screened(lag_s)
    assert len(heard) == len(heard.commands) == 1000


def test_a_clock_that_drifts_by_a_second_makes_no_command_late():
    heard = screened(lambda t: 0.02 + t / 1000, chunk_s=0.2, duration_s=1000)
    assert len(heard) == len(heard.commands) == 50_000


def test_a_stall_is_found_under_a_clock_that_leads():
    heard = screened(lambda t: -3 + (12 - t if 10 < t < 12 else 0))
    assert len(heard.notices("late")) == pytest.approx(75, abs=2) and not heard.notices("delay")


@pytest.mark.parametrize("lag_s", [lambda t: 2, lambda t: 0.6 + t, lambda t: 2 * (t > 5)])
def test_a_lasting_delay_is_named_once_with_its_remedy(lag_s):
    heard = screened(lag_s)
    (text,) = heard.notices("delay")
    assert "none is sent" in text and "--max-age" in text and "decoder.max_age_s" in text
    assert all(command.time_s <= 5 for command in heard.commands)
    assert len(screened(lag_s, max_age_s=np.inf).commands) == 1000


def late_times_s(heard):
    return [o.time_s for o in heard if isinstance(o, Notice) and o.kind == "late"]


@pytest.mark.parametrize("chunk_s", [0.02, 0.2])
@pytest.mark.parametrize(("lag_s", "max_age_s"), [(0.7, 0.5), (1.2, 0.5), (3.0, 2.5)])
def test_a_steady_lag_is_stated_once_and_makes_no_command_late(lag_s, max_age_s, chunk_s):
    rng = np.random.default_rng(0)
    heard = screened(lambda t: lag_s + rng.exponential(0.01), chunk_s=chunk_s, max_age_s=max_age_s)
    (text,) = heard.notices("delay")
    assert f"steady {lag_s} s" in text
    # No decision can be made on the stream's first half second.
    assert max(late_times_s(heard), default=0) < 0.5


def test_a_lag_that_sets_in_later_counts_once_it_has_lasted():
    heard = screened(lambda t: 0.01 + 0.7 * (t > 5))
    (text,) = heard.notices("delay")
    assert "steady 0.7 s" in text and 8 < max(late_times_s(heard)) < 10


@pytest.mark.parametrize(("start_s", "end_s"), [(0, 1), (10, 12), (5, 15)])
def test_a_backlog_is_late_under_a_steady_lag_even_as_the_stream_begins(start_s, end_s):
    heard = screened(lambda t: 0.7 + (end_s - t if start_s <= t < end_s else 0))
    # The stream's first 0.2 s cannot be told from a backlog.
    late_s = [time_s for time_s in late_times_s(heard) if time_s > 0.3 or not start_s]
    assert late_s[0] == start_s and end_s - 0.55 < late_s[-1] < end_s + 0.3
    assert len(late_s) == round((late_s[-1] - start_s) / 0.02) + 1


@pytest.mark.parametrize("speed", [0.5, 0.9, 0.97])
def test_a_lag_that_keeps_growing_is_never_taken_as_steady(speed):
    growth = 1 / speed - 1
    heard = screened(lambda t: growth * t, duration_s=40)
    assert growth * heard.commands[-1].time_s == pytest.approx(0.5, abs=0.06)
    assert "none is sent" in heard.notices("delay")[-1]


def test_bursts_are_late_under_a_steady_lag():
    heard = screened(lambda t: 0.7 + 0.98 - t % 1)
    assert len(heard.commands) == pytest.approx(500, abs=50)
    assert any("bursts" in text for text in heard.notices("delay"))


def test_a_clock_s_drift_is_no_part_of_the_lag():
    heard = screened(lambda t: 0.7 + t / 1000, chunk_s=0.4, duration_s=1200)
    assert len(heard.notices("delay")) == 1 and max(late_times_s(heard)) < 0.5


def test_a_stream_that_is_steadily_late_gives_every_command(model, tmp_path):
    eeg, path, heard = lab.amplifier(), tmp_path / "r.xdf", Heard()
    settings = DecisionSettings(free=True, threshold=0.51, dwell_s=0.02, refractory_s=0.2)
    with Engine(NO_OPTIONS, Segment(model, settings, path), on_output=heard.append, wait_s=60):
        client = lab.listen("bci-commands")
        for data, times in lab.in_real_time(local_clock(), 0, 8):
            eeg.push_chunk(data, list(times - 0.7))
            if heard.notices("delay") and client.samples_available():
                break
    (text,) = heard.notices("delay")
    assert "steady 0.7 s" in text and heard.commands and not heard.notices("late")


def test_long_chunks_are_named():
    heard = screened(lambda t: 0.01, chunk_s=1.0, max_age_s=0.495)
    (text,) = heard.notices("delay")
    assert "chunk size" in text and len(heard.commands) == 500
