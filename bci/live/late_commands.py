"""Holds back commands that are too late to act on, and says why."""

import math
from collections.abc import Sequence
from dataclasses import replace

from bci.core.markers.names import Side
from bci.core.notice import Notice
from bci.decoding.outputs import Command, Output, Trial, Update
from bci.live.lag_watch import FOREIGN_LAG_S

MAX_AGE_S = 0.5
#: Steady lag beyond this counts as lateness. It is the task's default wait for a decision.
_MAX_ALLOWED_LAG_S = 1.0
#: A lag holds while chunks keep coming within this much of it, at least this often.
_JITTER_S, _RECURS_S = 0.05, 1.5
#: How long a lag must hold. A backlog drains faster than the first, which is enough for the
#: stream's first lag and for a shorter one. A longer lag might still be growing.
_BRIEF_S, _LASTING_S = 0.2, 3.0
#: An amplifier's clock drifts by less than this many seconds a second.
_MAX_DRIFT = 0.002
#: Lateness in this many windows in a row is no passing backlog, nor about to count as steady.
_WINDOW_S, _LATE_WINDOWS = 1.0, 6
_REMEDY = (
    "To send later commands, raise --max-age in `bci run`, or decoder.max_age_s in a session's "
    "settings."
)


class SteadyLag:
    """The lag (local time − timestamp) of the EEG's promptest samples, once it has held."""

    def __init__(self) -> None:
        #: The real delay in it: not a clock's lead, nor the slow drift of an amplifier's clock.
        self.delay_s = 0.0
        #: The lag at which a sample is on time.
        self.on_time_s = 0.0
        self.lasting = False
        self._steady_s, self._drift_s = math.inf, 0.0
        self._level_s, self._since, self._last_seen = math.inf, math.inf, math.inf

    def observe(self, lag_s: float, now: float) -> None:
        """Take the lag of a chunk's newest sample."""
        above_s, elapsed_s = lag_s - self._level_s, now - self._last_seen
        if not abs(lag_s) <= FOREIGN_LAG_S or (above_s > _JITTER_S and elapsed_s < _RECURS_S):
            return
        if abs(above_s) > _JITTER_S:
            self._level_s, self._since = lag_s, now
        self._last_seen, rise_s = now, lag_s - self._steady_s
        self.lasting = now - self._since >= _LASTING_S
        if now - self._since < _BRIEF_S or (rise_s > 2 * _JITTER_S and not self.lasting):
            return
        if abs(rise_s) <= 2 * _JITTER_S:
            lag_s = min(lag_s, self._steady_s + _MAX_DRIFT * elapsed_s)
            self._drift_s += lag_s - self._steady_s
        self._steady_s, self._drift_s = lag_s, max(min(self._drift_s, lag_s), 0.0)
        self.delay_s = max(lag_s - self._drift_s, 0.0)
        self.on_time_s = lag_s - max(self.delay_s - _MAX_ALLOWED_LAG_S, 0.0)


class LateCommands:
    """Stands between the decoder and all who hear it. The decoder itself never reads a clock."""

    def __init__(self, max_age_s: float = MAX_AGE_S) -> None:
        self._max_age_s = max_age_s
        self._lag = SteadyLag()
        self._stated_s = 0.0
        self._held_back: dict[int, Side] = {}
        self._window_end = -math.inf
        self._least_lag_s, self._most_lag_s = math.inf, -math.inf
        self._n_late_windows = 0

    def screen(self, outputs: Sequence[Output], now: float) -> list[Output]:
        """The outputs with a notice in place of each late command, which its trial also lacks."""
        screened: list[Output] = []
        if updates := [output for output in outputs if isinstance(output, Update)]:
            self._lag.observe(now - updates[-1].stamp, now)
            # The empty updates that fill a gap are old, but give no command.
            known = [update for update in updates if not math.isnan(update.p_right)]
            if known and (text := self._watch(now - known[0].stamp, now - known[-1].stamp, now)):
                screened.append(Notice(known[0].time_s, "delay", text))
        for output in outputs:
            if isinstance(output, Command):
                output = self._command(output, now)
            elif isinstance(output, Trial) and (side := self._held_back.pop(output.trial, None)):
                output = replace(output, command=None, decided_s=None, late_command=side)
            screened.append(output)
        return screened

    def start_anew(self) -> None:
        """A fresh decoder counts its trials from 0 again."""
        self._held_back.clear()

    def _command(self, command: Command, now: float) -> Command | Notice:
        late_s = now - command.stamp - self._lag.on_time_s
        if late_s <= self._max_age_s:
            return command
        if command.trial is not None:
            self._held_back[command.trial] = command.command
        text = (
            f"The command {command.command!r} from {command.time_s:.2f} s was {late_s:.2f} s late, "
            f"so it was not sent. The limit is {self._max_age_s:g} s."
        )
        return Notice(command.time_s, "late", text)

    def _watch(self, oldest_lag_s: float, newest_lag_s: float, now: float) -> str | None:
        """Take a chunk's lags. Returns a sentence, once, on a steady lag or on lasting lateness."""
        self._least_lag_s = min(self._least_lag_s, newest_lag_s)
        self._most_lag_s = max(self._most_lag_s, oldest_lag_s)
        if now < self._window_end:
            return None
        lag, limit_s = self._lag, self._max_age_s
        least_s, most_s = self._least_lag_s - lag.on_time_s, self._most_lag_s - lag.on_time_s
        self._least_lag_s, self._most_lag_s = math.inf, -math.inf
        self._window_end = now + _WINDOW_S
        self._n_late_windows = self._n_late_windows + 1 if most_s > limit_s else 0
        if self._n_late_windows == _LATE_WINDOWS and least_s > limit_s:
            age_s = least_s + min(lag.delay_s, _MAX_ALLOWED_LAG_S)
            return (
                f"The EEG keeps being decoded {age_s:.1f} s or more after its "
                "timestamps, so every command is late and none is sent. Possible causes: the "
                "amplifier's program delays the data or does not timestamp them with LSL's "
                "local_clock, a recording is played slower than real time, or this computer is "
                f"overloaded. {_REMEDY}"
            )
        if self._n_late_windows == _LATE_WINDOWS:
            return (
                "The EEG keeps arriving in chunks or bursts whose first sample is "
                f"{most_s:.1f} s late, so some commands are not sent. Lower the chunk size in the "
                f"amplifier's program. {_REMEDY}"
            )
        longer = lag.delay_s > self._stated_s + min(limit_s, MAX_AGE_S)
        if not (longer and lag.lasting and least_s <= limit_s):
            return None
        self._stated_s = lag.delay_s
        return (
            f"The EEG arrives a steady {lag.delay_s:.1f} s after its timestamps. Commands are "
            "still sent. Either the amplifier's program delays the data, and so all feedback, or "
            "it does not timestamp them with LSL's local_clock, which shifts the cues against them."
        )
