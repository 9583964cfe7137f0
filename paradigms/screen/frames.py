"""When to flip, with or without vertical sync."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

#: The pace of moving stimuli without vertical sync.
_ASSUMED_HZ = 60.0
_POLL_S = 0.002
#: A still picture is painted again this often, in case another window has covered it.
_REPAINT_S = 1.0


@dataclass(frozen=True)
class Refresh:
    """A measured refresh rate: None if vertical sync is off."""

    hz: float | None
    warnings: tuple[str, ...]


def judge_refresh(flips: Sequence[float], expected_hz: float, *, software: bool) -> Refresh:
    """The rate of back-to-back flips at these times, and what is wrong with it."""
    intervals = [b - a for a, b in pairwise(flips)]
    frame_s = statistics.median(intervals)
    steady = [gap for gap in intervals if abs(gap - frame_s) < 0.2 * frame_s]
    # A software renderer can take as long as a frame without following any screen.
    if software or frame_s < 1 / 550 or len(steady) < 0.6 * len(intervals):
        cause = "Vertical sync is off" + " (software rendering, without a graphics card)" * software
        return Refresh(
            None,
            (
                f"{cause}. Stimuli are timed by the clock, so their onsets may be off by one "
                "frame. For experiments, use a graphics driver with vertical sync.",
            ),
        )
    hz, warnings = 1 / statistics.fmean(steady), []
    if expected_hz and abs(hz / expected_hz - 1) > 0.02:
        warnings.append(
            f"The screen refreshes at {hz:.1f} Hz, but monitor.refresh_hz is {expected_hz:g}. "
            "Check the system's display settings."
        )
    elif hz < 55:
        warnings.append(f"The screen refreshes at only {hz:.1f} Hz. Set it to 60 Hz or more.")
    if len(steady) < 0.9 * len(intervals):
        share = 1 - len(steady) / len(intervals)
        warnings.append(f"{100 * share:.0f} % of frames were mistimed. Close other programs.")
    return Refresh(hz, tuple(warnings))


class FrameTimer:
    """Keeps a picture up for a time and counts the frames that came late.

    With vertical sync there is a flip every frame, and a duration is rounded to whole
    frames. Elsewhere a still picture is left alone and the clock decides.
    """

    def __init__(
        self,
        refresh_hz: float | None,
        flip: Callable[[], None],
        poll: Callable[[], None],
        now: Callable[[], float],
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._locked = refresh_hz is not None
        self._frame_s = 1 / (refresh_hz or _ASSUMED_HZ)
        self._flip, self._poll, self._now, self._sleep = flip, poll, now, sleep
        self._draw: Callable[[], None] = lambda: None
        self._moving = False
        self._last = now()
        self._due: float | None = None
        self.dropped = 0

    def show(self, draw: Callable[[], None], *, moving: bool = False) -> float:
        """Put up a new picture, and return the time of its flip."""
        self._draw, self._moving = draw, moving
        due, self._due = self._due or self._now(), None
        draw()
        return self._flipped(due)

    def wait(self, until: float, done: Callable[[], bool] = lambda: False) -> bool:
        """Keep the picture so that the next can come at `until`. True if `done` came first."""
        self._due = None
        if self._locked:
            return self._count_frames(until, done)
        while True:
            repaint = self._last + (self._frame_s if self._moving else _REPAINT_S)
            # A repaint just before a change would delay the change.
            last = repaint > until - (self._frame_s / 2 if self._moving else _REPAINT_S / 2)
            if self._listen(until if last else repaint, done):
                return True
            if last:
                self._due = until
                return False
            self._draw()
            self._flipped(repaint if self._moving else None)

    def _count_frames(self, until: float, done: Callable[[], bool]) -> bool:
        while self._last + 1.5 * self._frame_s < until:
            # A flip is deaf while it waits, so the first third of the frame goes to listening.
            if self._listen(self._last + self._frame_s / 3, done):
                return True
            self._draw()
            self._flipped(None)
        return self._listen(0.0, done)

    def _listen(self, until: float, done: Callable[[], bool]) -> bool:
        while True:
            self._poll()
            if done():
                return True
            if (left := until - self._now()) <= 0:
                return False
            self._sleep(min(left, _POLL_S))

    def _flipped(self, due: float | None) -> float:
        if self._locked:
            due = self._last + self._frame_s
        self._flip()
        self._last = self._now()
        if due is not None:
            self.dropped += max(0, int((self._last - due) / self._frame_s + 0.5 * self._locked))
        return self._last
