"""Frame timing against a modelled screen, since no virtual screen waits for a refresh."""

import math

import numpy as np
import pytest

from paradigms.screen.frames import FrameTimer, judge_refresh


class Model:
    """A clock, and a flip that waits for the next refresh if there is a rate."""

    def __init__(self, hz):
        self.hz, self.now, self.n_flips = hz, 100.0, 0
        self.frames = FrameTimer(hz, self.flip, lambda: None, lambda: self.now, self.sleep)

    def sleep(self, seconds):
        self.now += max(seconds, 1e-6)

    def flip(self):
        self.n_flips += 1
        self.now += 0.001
        if self.hz:
            self.now = math.ceil(self.now * self.hz) / self.hz

    def shown_for(self, seconds, draw=lambda: None, moving=False):
        onset = self.frames.show(draw, moving=moving)
        self.frames.wait(onset + seconds)
        return self.frames.show(lambda: None) - onset


@pytest.mark.parametrize("hz", [60, 59.94, 100, 144, 240])
@pytest.mark.parametrize("seconds", [0.005, 1 / 60, 0.04, 0.05, 2.56])
def test_a_duration_is_the_nearest_whole_number_of_frames(hz, seconds):
    model = Model(hz)
    frames = model.shown_for(seconds) * hz
    assert frames == pytest.approx(round(frames))
    assert abs(frames - max(1, seconds * hz)) <= 0.5 + 1e-6
    assert model.frames.dropped == 0


def test_a_slow_frame_is_counted_and_does_not_lengthen_the_hold():
    model, delays = Model(60), iter([0, 0, 0, 0.03])
    assert model.shown_for(1.0, lambda: model.sleep(next(delays, 0))) == pytest.approx(1.0)
    assert model.frames.dropped == 2


def test_where_flips_do_not_wait_the_clock_decides_and_little_is_drawn():
    still, moving = Model(None), Model(None)
    assert still.shown_for(2.56) == pytest.approx(2.56, abs=0.002)
    assert moving.shown_for(1.0, moving=True) == pytest.approx(1.0, abs=0.002)
    assert still.n_flips <= 4
    assert 55 <= moving.n_flips <= 62
    assert still.frames.dropped == moving.frames.dropped == 0


def test_where_flips_do_not_wait_a_late_picture_is_counted():
    model = Model(None)
    model.frames.wait(model.now + 0.1)
    model.frames.show(lambda: model.sleep(0.04))
    assert model.frames.dropped == 2


@pytest.mark.parametrize(
    ("intervals", "expected_hz", "hz", "said"),
    [
        ([1 / 59.94] * 80, 60, 59.94, None),
        ([1 / 60] * 80, 100, 60, "60.0 Hz, but monitor.refresh_hz is 100"),
        ([1 / 30] * 80, 0, 30, "only 30.0 Hz"),
        ([0.01, 0.01, 0.01, 0.02] * 20, 0, 100, "25 % of frames"),
        ([0.001] * 80, 0, None, "Vertical sync is off"),
        ([0.002, 0.005, 0.011] * 27, 0, None, "Vertical sync is off"),
    ],
)
def test_the_refresh_rate_is_measured_and_a_bad_one_named(intervals, expected_hz, hz, said):
    refresh = judge_refresh(np.cumsum([0, *intervals]), expected_hz, software=False)
    assert refresh.hz == pytest.approx(hz)
    assert [said in warning for warning in refresh.warnings] == ([True] if said else [])
