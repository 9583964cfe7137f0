import numpy as np
import pytest

from bci.live.lag_watch import LagWatch
from bci.streams.ring import Ring


@pytest.mark.parametrize("seed", range(10))
def test_a_ring_gives_each_row_once_in_order_or_counts_it_as_overrun(seed):
    rng = np.random.default_rng(seed)
    capacity = int(rng.integers(1, 30))
    ring, n_written, n_passed, n_missed = Ring(capacity, 2), 0, 0, 0
    for _ in range(200):
        rows = n_written + np.arange(rng.choice([0, 1, 3, capacity, 2 * capacity + 1]))
        ring.write(np.column_stack([rows, -rows]), rows / 10)
        n_written += len(rows)
        oldest = max(n_written - capacity, 0)
        assert ring.latest(5)[0][:, 0].tolist() == list(range(oldest, n_written))[-5:]
        if rng.random() < 0.6:
            until = int(rng.integers(n_passed, n_written + 1))
            expected = np.arange(max(n_passed, oldest), until)
            data, stamps = ring.read(until)
            np.testing.assert_array_equal(data, np.column_stack([expected, -expected]))
            np.testing.assert_array_equal(stamps, expected / 10)
            n_missed, n_passed = n_missed + until - n_passed - len(expected), until
            assert ring.overrun == n_missed


def lags_assumed(lag_at):
    watch, rng = LagWatch(), np.random.default_rng(0)
    seen = [watch.observe(lag_at(t) + rng.exponential(0.01), t) for t in np.arange(0, 20, 0.02)]
    return [lag_s for lag_s in seen if lag_s is not None]


@pytest.mark.parametrize("lag_s", [-1.7e9, 300.0])
def test_a_steady_lag_is_taken_for_another_clock(lag_s):
    assert lags_assumed(lambda _: lag_s)[-1] == pytest.approx(lag_s, abs=0.005)


def test_a_reset_is_followed_from_its_first_chunk():
    watch = LagWatch()
    assert [watch.observe(lag_s, 900 + i) for i, lag_s in enumerate([0, 0, 902])] == [
        None,
        None,
        902,
    ]


def test_a_late_first_chunk_is_corrected_by_the_next():
    watch = LagWatch()
    assert [watch.observe(-9000.0 + late_s, 5) for late_s in (0.5, 0, 0.2)] == [
        -8999.5,
        -9000,
        None,
    ]


def test_a_clock_that_returns_to_lsl_time_is_trusted_again():
    assert lags_assumed(lambda t: -1.7e9 if t < 10 else 0)[-1] == 0


@pytest.mark.parametrize(
    "lag_at",
    [lambda t: 0.2, lambda t: -300 * t, lambda t: max(60 - 10 * t, 0)],
    ids=["delay", "fast clock", "backlog"],
)
def test_other_lags_are_left_alone(lag_at):
    assert lags_assumed(lag_at) == []
