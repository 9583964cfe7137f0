"""Stamps as senders make them. Each sample's value is its number, so its place can be checked."""

import numpy as np
import pytest

from bci.conditioning.conditioner import Conditioner
from bci.core.inputs import EEG_SOURCE, ClockOffset, Control, Header, Marker, ReadOptions, Samples
from tests.conditioning.senders import Run

SFREQ = 250
N = 30 * SFREQ
TRUE = 1000 + np.arange(N) / SFREQ
HEADER = Header("amp", SFREQ, ("O1",), ("uV",), ("",))


def packets(size, jitter_s, seed, *, backdated):
    """Each packet is stamped on its late arrival: backdated by the rate, or a sample at a time."""
    rng = np.random.default_rng(seed)
    arrivals = np.maximum.accumulate(TRUE[size - 1 :: size] + rng.exponential(jitter_s, N // size))
    within = (np.arange(size) - size + 1) / SFREQ if backdated else np.arange(size) * 2e-5
    return (arrivals[:, None] + within).ravel()


def mangled(seed):
    rng = np.random.default_rng(seed)
    stamps, numbers = packets(10, rng.choice([1e-9, 0.004]), seed, backdated=True), np.arange(N)
    for _ in range(12):
        at, n = rng.integers(len(stamps) - 1000), rng.choice([1, 3, 10, 200])
        rows, kind = np.arange(len(stamps)), rng.integers(6)
        if kind == 0:
            rows = np.delete(rows, slice(at, at + n))
        elif kind == 1:
            rows = np.insert(rows, at + n, rows[at : at + n])
        elif kind == 2:
            rows[at : at + 2 * n] = np.roll(rows[at : at + 2 * n], n)
        elif kind == 3:
            stamps[at:] += rng.choice([-900, -2, 6, 1e9])
        elif kind == 4:
            stamps[at : at + n] = rng.choice([np.nan, np.inf, 0.0])
        else:
            stamps[at : at + n] = stamps[at + n]
        stamps, numbers = stamps[rows], numbers[rows]
    return stamps, numbers


@pytest.mark.parametrize("seed", range(20))
def test_chunking_never_matters_and_time_never_runs_backward(seed):
    stamps, numbers = mangled(seed)
    cuts = np.cumsum(np.random.default_rng(seed).choice([1, 1, 2, 7, 64], 2000))
    whole, pieces = (
        Run(stamps, numbers, cuts=()),
        Run(stamps, numbers, cuts=cuts[cuts < len(stamps)]),
    )
    np.testing.assert_array_equal(pieces.values, whole.values)
    np.testing.assert_array_equal(pieces.times, whole.times)
    np.testing.assert_array_equal(pieces.holds, whole.holds)
    assert pieces.notices == whole.notices
    assert np.isfinite(whole.times).all() and (np.diff(whole.times) >= 0).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("backdated", [True, False])
@pytest.mark.parametrize(
    ("size", "jitter_s"), [(1, 0.0005), (1, 0.003), (10, 0.003), (12, 0.02), (125, 0.02)]
)
def test_jitter_is_neither_loss_nor_a_jump(size, jitter_s, backdated, seed):
    run = Run(packets(size, jitter_s, seed, backdated=backdated))
    assert not run.notices
    real = np.isfinite(run.values)
    np.testing.assert_array_equal(run.values[real], np.arange(N))
    # A packet far later than any before it cannot be told from a gap until the next one comes.
    assert (~real[2 * SFREQ :]).mean() < 0.01
    lateness_s = (run.times[real] - TRUE)[5 * SFREQ :]
    assert np.abs(lateness_s).mean() < 0.002 + 1.5 * jitter_s


@pytest.mark.parametrize("stall_s", [0.3, 1, 3])
def test_a_stall_whose_samples_all_arrive_afterward_leaves_no_gap(stall_s):
    stamps, n = TRUE.copy(), round(stall_s * SFREQ)
    stamps[2000 : 2000 + n] = TRUE[1999 + n] + np.arange(n) * 1e-6
    run = Run(stamps)
    np.testing.assert_array_equal(run.values, np.arange(N))
    assert not run.notices
    kept = np.r_[:4000, 4250:N]
    assert np.flatnonzero(np.isnan(Run(stamps[kept], kept).values))[0] == 4000


def stalled(size, stalls_s):
    """Backdated packets of a quiet sender that sleeps for {row: seconds}, and then catches up."""
    arrivals = packets(size, 5e-5, 0, backdated=True)[size - 1 :: size]
    for row, stall_s in stalls_s.items():
        arrivals[row // size] += stall_s
    within = (np.arange(size) - size + 1) / SFREQ
    return (np.maximum.accumulate(arrivals)[:, None] + within).ravel()


@pytest.mark.parametrize("size", [2, 10, 25])
@pytest.mark.parametrize("stall_s", [0.004, 0.015, 0.04, 0.13, 0.7])
def test_a_late_packet_adds_no_rows_that_would_shift_every_later_frame(size, stall_s):
    stamps = stalled(size, {2000: stall_s})
    run = Run(stamps, extras={2500: [Marker("cue/left", TRUE[2490], "task")]})
    np.testing.assert_array_equal(run.values, np.arange(N))
    assert (run.landed, run.notices) == ([2490], [])


def test_slightly_late_packets_in_a_row_add_no_rows_and_do_not_wait():
    stamps = stalled(10, {2000: 0.008, 2010: 0.009, 2020: 0.016})
    np.testing.assert_array_equal(Run(stamps).values, np.arange(N))
    conditioner = Conditioner(ReadOptions())
    conditioner.feed(HEADER)
    (signal,) = conditioner.feed(Samples(np.arange(2010.0)[:, None], stamps[:2010]))
    assert len(signal.times) == 2010


def test_a_late_last_packet_is_kept():
    values = Run(stalled(10, {N - 1: 0.03})).values
    np.testing.assert_array_equal(values[np.isfinite(values)], np.arange(N))


@pytest.mark.parametrize("late_s", [0, 0.015])
def test_a_lost_packet_is_filled_exactly_even_if_the_next_is_late(late_s):
    kept = np.r_[:2000, 2010:N]
    run = Run(stalled(10, {2010: late_s})[kept], kept)
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(run.values)), np.arange(2000, 2010))
    assert len(run.values) == N


def test_swapped_packets_are_not_taken_for_a_late_one():
    order = np.r_[:2000, 2010:2020, 2000:2010, 2020:N]
    values = Run(stalled(10, {})[order], order).values
    assert (np.diff(values[np.isfinite(values)]) > 0).all() and len(values) == N


@pytest.mark.parametrize("n_lost", [1, 12, 1000])
def test_lost_samples_become_empty_rows_in_their_place(n_lost):
    kept = np.r_[:2000, 2000 + n_lost : N]
    run = Run(TRUE[kept], kept)
    np.testing.assert_array_equal(
        run.values, np.where(np.isin(np.arange(N), kept), np.arange(N), np.nan)
    )
    assert [notice.text.split()[0] for notice in run.notices] == [str(n_lost)]


@pytest.mark.parametrize("backdated", [True, False])
def test_a_second_lost_from_a_jittery_stream_leaves_later_cues_on_their_samples(backdated):
    kept = np.r_[:2000, 2250:N]
    stamps = packets(10, 0.005, 0, backdated=backdated)[kept]
    run = Run(stamps, kept, extras={5000: [Marker("cue/left", TRUE[5200], "task")]})
    assert run.kinds == {"loss"}
    assert np.isnan(run.values[2010:2240]).all()
    assert np.isnan(run.values[500:]).sum() == pytest.approx(250, abs=10)
    assert run.landed == pytest.approx([5200], abs=3)


@pytest.mark.parametrize("rate", [244, 250.003, 256])
def test_a_slightly_wrong_rate_is_followed(rate):
    stamps = 1000 + np.arange(N) / rate
    run = Run(stamps, extras={7000: [Marker("cue/left", stamps[7010], "task")]})
    assert (run.landed, run.notices) == ([7010], [])


@pytest.mark.parametrize("rate", [125, 200, 500])
def test_a_grossly_wrong_rate_is_named_exactly(rate):
    run = Run(1000 + np.arange(N) / rate)
    assert [f"about {rate} " in n.text for n in run.notices if n.kind == "rate"] == [True]
    assert not run.holds[-1]


@pytest.mark.parametrize("first_cue", [0, 8])
@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize("step_s", [-2, -50, 1e5])
def test_cues_land_through_many_clock_jumps(step_s, together, first_cue):
    stamps = TRUE + step_s * (np.arange(N) // 625)
    rows = list(range(300, N, 625))[first_cue:]
    clock = stamps if together else TRUE
    run = Run(stamps, extras={row + 20: [Marker("cue/left", clock[row], "task")] for row in rows})
    np.testing.assert_array_equal(run.values, np.arange(N))
    assert (run.landed, run.kinds) == (rows, {"clock"})


@pytest.mark.parametrize("lag_noticed", [1000, 1100, 1400])
def test_cues_in_local_time_land_on_a_foreign_clock_that_resets(lag_noticed):
    stamps = np.where(np.arange(N) < 1000, TRUE + 1.7e9, TRUE - 1003)
    extras = {
        0: [Control({"lag_s": -1.7e9})],
        lag_noticed: [Control({"lag_s": 1003.0})],
        1200: [Marker("cue/left", TRUE[1150], "task")],
    }
    assert Run(stamps, extras=extras).landed == [1150]


def test_clock_offsets_join_streams_from_other_machines():
    offsets = [ClockOffset(EEG_SOURCE, 40.0), ClockOffset("task", -7.0)]
    run = Run(TRUE, extras={0: offsets, 500: [Marker("cue/left", TRUE[510] + 47, "task")]})
    assert (run.landed, run.notices) == ([510], [])
