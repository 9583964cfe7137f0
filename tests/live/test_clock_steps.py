"""An EEG clock that steps back by a few seconds, and stays there."""

import numpy as np
import pytest

from bci import Command, Update
from bci.conditioning.conditioner import Conditioner, PlacedMarker, Signal
from bci.core.inputs import Control, Header, Marker, ReadOptions, Samples
from bci.live.lag_watch import LagWatch, lag_control
from bci.live.late_commands import LateCommands

SFREQ, START = 250.0, 1000.0
HEADER = Header(name="amp", sfreq=SFREQ, labels=("O1", "O2"), units=("uV", "uV"), types=("", ""))


def live(error_s, *, delay_s=lambda t: 0.01, n_chunk=10, cues_s=(), next_file_s=12):
    """Acquire 20 s whose clock is wrong by `error_s(t)`, with cues in LSL time.

    Returns each cue's true place and reported timestamp, and when a command would be late.
    """
    watch, late, standing = LagWatch(), LateCommands(0.5), {}
    conditioner, first_s, cues, late_s = None, None, [], []
    for rows in np.arange(round(20 * SFREQ)).reshape(-1, n_chunk):
        t, events = rows / SFREQ, []
        if conditioner is None or first_s < next_file_s <= t[0]:
            conditioner, first_s = Conditioner(ReadOptions()), t[0]
            events += [HEADER, Control(dict(standing))]
        stamps, now = START + t + error_s(t), START + t[-1] + delay_s(t[-1])
        if (lag_s := watch.observe(now - stamps[-1], now, stamps, SFREQ)) is not None:
            standing = lag_control(lag_s)
            events.append(Control(standing))
        events.append(Samples(np.column_stack([rows, -rows]).astype(float), stamps))
        events += [Marker("cue/left", START + s, "task") for s in cues_s if t[0] <= s <= t[-1]]
        for item in (item for event in events for item in conditioner.feed(event)):
            if isinstance(item, PlacedMarker):
                cues.append((first_s + item.time - conditioner.origin, item.stamp - START))
            elif isinstance(item, Signal):
                at = t[-1], item.stamps[-1]
                outputs = [Update(*at, *[0.9] * 9), Command(*at, "right", 0.9, None)]
                if not any(isinstance(output, Command) for output in late.screen(outputs, now)):
                    late_s.append(t[-1])
    return np.array(cues), late_s


@pytest.mark.parametrize("n_chunk", [1, 10, 250])
@pytest.mark.parametrize(
    "error_s",
    [
        lambda t: -2.0 * (t > 5.5),
        lambda t: -0.8 * (t > 5.5),
        lambda t: -2.0 * (t > 5.5) - 2.5 * (t > 10.5),
    ],
    ids=["2 s", "0.8 s", "twice"],
)
def test_cues_keep_their_place_and_timestamp_in_this_file_and_the_next(error_s, n_chunk):
    cues_s = (3.9, 8.9, 15.9)
    cues, late_s = live(error_s, n_chunk=n_chunk, cues_s=cues_s)
    np.testing.assert_allclose(cues, np.column_stack([cues_s, cues_s]), atol=0.002)
    assert not late_s


def test_no_command_is_late_when_unix_time_steps_back():
    assert not live(lambda t: 1.7e9 - 2.0 * (t > 5))[1]


def test_a_clock_that_steps_forward_again_is_trusted_again():
    cues, late_s = live(lambda t: -2.0 * ((t > 5) & (t < 9)), cues_s=[15.9])
    np.testing.assert_allclose(cues, [[15.9, 15.9]], atol=0.002)
    assert not late_s


@pytest.mark.parametrize(
    "delay_s", [lambda t: 0.01 + max(9 - t, 0) * (t > 7), lambda t: 0.01 + 1.0 * (t > 7)]
)
def test_a_stall_or_a_lasting_delay_is_as_late_after_a_step_as_without_one(delay_s):
    late_s = live(lambda t: 0 * t, delay_s=delay_s)[1]
    assert late_s and live(lambda t: -2.0 * (t > 5), delay_s=delay_s)[1] == late_s
