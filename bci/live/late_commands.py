"""Holds back commands that are too old to act on, and says why."""

import math
from collections.abc import Sequence
from dataclasses import replace

from bci.core.markers.names import Side
from bci.core.notice import Notice
from bci.decoding.outputs import Command, Output, Trial, Update
from bci.live.lag_watch import FOREIGN_LAG_S

MAX_AGE_S = 0.5
_WINDOW_S = 1.0
#: The least lag of two windows in a row differs by less than this if it is steady.
_STEADY_S = 0.1
#: An amplifier's clock drifts by less than this many seconds a second.
_MAX_DRIFT = 0.002
#: A delay that lasts for this many windows is no passing backlog.
_LASTING_WINDOWS = 4


class ClockError:
    """The part of the EEG's lag (local time − stamp) that cannot be a real delay.

    That is a steady lead, since no sample arrives before it is taken, and the slow drift of
    stamps that are counted by the amplifier's clock.
    """

    def __init__(self) -> None:
        self.error_s = 0.0
        self._last_s = self._usual_s = self._delay_s = math.inf

    def observe(self, least_lag_s: float) -> None:
        """Take the least lag of one window."""
        steady, self._last_s = abs(least_lag_s - self._last_s) < _STEADY_S, least_lag_s
        if not steady or least_lag_s < -FOREIGN_LAG_S:
            return
        self._delay_s = min(self._delay_s, max(least_lag_s, 0.0))
        if least_lag_s < self._usual_s + _STEADY_S:
            self._usual_s = min(least_lag_s, self._usual_s + _MAX_DRIFT * _WINDOW_S)
        elif self._usual_s < 0:
            self._usual_s = min(least_lag_s, 0.0)
        self.error_s = self._usual_s - self._delay_s


class LateCommands:
    """Stands between the decoder and all who hear it. The decoder itself never reads a clock."""

    def __init__(self, max_age_s: float = MAX_AGE_S) -> None:
        self._max_age_s = max_age_s
        self._clock = ClockError()
        self._held_back: dict[int, Side] = {}
        self._window_end = -math.inf
        self._least_lag_s, self._most_lag_s = math.inf, -math.inf
        self._n_late_windows = 0

    def screen(self, outputs: Sequence[Output], now: float) -> list[Output]:
        """The outputs with a notice in place of each late command, which its trial also lacks."""
        screened: list[Output] = []
        first = last = None
        for output in outputs:
            if isinstance(output, Update):
                if output.p_right == output.p_right:
                    first, last = first or output, output
            elif isinstance(output, Command):
                output = self._command(output, now)
            elif isinstance(output, Trial) and (side := self._held_back.pop(output.trial, None)):
                output = replace(output, command=None, decided_s=None, late_command=side)
            screened.append(output)
        if first and last:
            lags_s = now - first.stamp, now - last.stamp
            if text := self._watch(*lags_s, now):
                screened.insert(0, Notice(first.time_s, "delay", text))
        return screened

    def start_anew(self) -> None:
        """A fresh decoder counts its trials from 0 again."""
        self._held_back.clear()

    def _command(self, command: Command, now: float) -> Command | Notice:
        age_s = now - command.stamp - self._clock.error_s
        if age_s <= self._max_age_s:
            return command
        if command.trial is not None:
            self._held_back[command.trial] = command.command
        text = (
            f"The command {command.command!r} from {command.time_s:.2f} s was {age_s:.2f} s old, "
            f"so it was not sent. The limit is {self._max_age_s:g} s."
        )
        return Notice(command.time_s, "late", text)

    def _watch(self, oldest_lag_s: float, newest_lag_s: float, now: float) -> str | None:
        """Take a chunk's lags. Returns the cause, once, when lateness turns out to last."""
        self._least_lag_s = min(self._least_lag_s, newest_lag_s)
        self._most_lag_s = max(self._most_lag_s, oldest_lag_s)
        if now < self._window_end:
            return None
        self._clock.observe(self._least_lag_s)
        least_s, most_s = (s - self._clock.error_s for s in (self._least_lag_s, self._most_lag_s))
        self._least_lag_s, self._most_lag_s = math.inf, -math.inf
        self._window_end = now + _WINDOW_S
        self._n_late_windows = self._n_late_windows + 1 if most_s > self._max_age_s else 0
        if self._n_late_windows != _LASTING_WINDOWS:
            return None
        remedy = "To send older commands, give `bci run` a longer --max-age."
        if least_s > self._max_age_s:
            return (
                f"The EEG keeps being decoded {least_s:.1f} s or more after its timestamps, so "
                "every command is late and none is sent. Possible causes: the amplifier's "
                "program delays the data or does not timestamp them with LSL's local_clock, a "
                "recording is played slower than real time, or this computer is overloaded. "
                f"{remedy}"
            )
        return (
            f"The EEG keeps arriving in chunks or bursts whose first sample is {most_s:.1f} s old, "
            "so some commands are late and are not sent. Lower the chunk size in the amplifier's "
            f"program. {remedy}"
        )
