"""Sham feedback: another session's outcomes stand in for the decoder's on cued trials."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import pstdev
from typing import Literal

import numpy as np

from bci.core.errors import InputError
from bci.core.markers.names import Side, side_of
from bci.decoding.decision.rules import log_odds, probability
from bci.decoding.decision.trials import side
from bci.decoding.outputs import Command, Output, Trial, Update
from bci.decoding.pipeline import Pipeline
from bci.decoding.watches.accuracy import AccuracyNotice
from bci.decoding.window import MIN_USABLE, frame_bounds, window_frames
from bci.features.filter_bank import FRAME_RATE

_FRAME_S = 1 / FRAME_RATE
#: The time constant of alpha's amplitude, and so of the evidence in single frames.
_CORRELATION_S = 0.15
#: A command that came this near the window's end was decided on the whole window.
_AT_END_S = 2 * _FRAME_S
#: An early command comes when the probability of its side reaches about this.
_EARLY_CERTAINTY = 0.95
_LEAST_SPREAD = 0.1


@dataclass(frozen=True)
class ShamOutcome:
    """One trial of the donor session, relative to its cue."""

    #: The probability of the cued side at the window's end.
    p_cued: float
    #: None where the evidence fell short, as is `decided_s`, the seconds after the cue.
    command: Literal["correct", "wrong"] | None = None
    decided_s: float | None = None

    def __post_init__(self) -> None:
        timed = self.decided_s is not None and 0 <= self.decided_s < math.inf
        if not 0 <= self.p_cued <= 1 or (self.command and not timed):
            raise InputError(
                f"{self} needs a probability from 0 to 1, and a time for any command. Take the "
                "sham outcomes from an undamaged session."
            )


@dataclass(frozen=True)
class Shown:
    """A trial as the participant and the console got it in place of the true one."""

    trial: Trial


def without_feedback(outputs: Sequence[Output]) -> list[Output]:
    """What goes out if the sham fails, since the true feedback must not."""
    shown: list[Output] = []
    for output in outputs:
        if isinstance(output, Update):
            shown.append(replace(output, p_right=math.nan))
        elif isinstance(output, Trial):
            shown.append(replace(output, p_right=None, side=None, command=None, decided_s=None))
        elif not isinstance(output, Command | AccuracyNotice):
            shown.append(output)
    return shown


def _evidence(p: float) -> float:
    return log_odds(min(max(p, 1e-12), 1 - 1e-12))


class _Course:
    """Log odds made as the decoder's are: a moving sum of correlated (AR(1)) steps.

    To arrive at a goal, what the sum still lacks is spread over the frames that are left, as in
    a Brownian bridge. `spread` is the sum's standard deviation without a goal.
    """

    def __init__(self, start: float, n_frames: int, spread: float, rng: np.random.Generator):
        self._steps = deque([start / n_frames] * n_frames, maxlen=n_frames)
        self._memory = math.exp(-_FRAME_S / _CORRELATION_S)
        self._innovation = spread * (1 - self._memory) / math.sqrt(n_frames)
        self._noise, self._rng = 0.0, rng

    def step(self, goal: float | None = None, n_left: int = 0) -> float:
        """The next value. `goal` is to be reached `n_left` frames after this one."""
        self._noise = self._memory * self._noise + self._innovation * self._rng.standard_normal()
        step = self._noise
        if goal is not None:
            lacking = goal - sum(list(self._steps)[n_left + 1 :])
            step = (lacking + n_left * step) / (n_left + 1)
        self._steps.append(step)
        return sum(self._steps)


class _Script:
    """What one trial is to show, in this session's sides and window."""

    def __init__(
        self, outcome: ShamOutcome, cued: Side, onset_s: float, window_s: tuple[float, float]
    ) -> None:
        sign = 1 if cued == "right" else -1
        self.outcome = outcome
        self.onset_s, self.evidence = onset_s, sign * _evidence(outcome.p_cued)
        self.begin_s, self.end_s = frame_bounds(onset_s, window_s)
        self.command = outcome.command and side(sign if outcome.command == "correct" else -sign)
        #: When the command is due, unless that is at the window's end.
        self.early_s = math.inf
        if self.command and (due_s := onset_s + (outcome.decided_s or 0)) < self.end_s - _AT_END_S:
            self.early_s = max(due_s, self.begin_s + _FRAME_S)
        self.decided_s: float | None = None
        self._qualities: list[float] = []

    def goal(self, time_s: float) -> tuple[float, int]:
        """The next log odds to arrive at, and in how many frames."""
        if (n_left := (self.early_s - time_s) * FRAME_RATE) == math.inf or round(n_left) < 0:
            return self.evidence, int((self.end_s - time_s) * FRAME_RATE)
        sign = 1 if self.command == "right" else -1
        elapsed = (self.early_s - self.begin_s) / (self.end_s - self.begin_s)
        return sign * max(log_odds(_EARLY_CERTAINTY), sign * self.evidence * elapsed), round(n_left)

    def commands_early(self, update: Update) -> bool:
        """Take a frame of the window. As in a real trial, a command waits for usable signal."""
        self._qualities.append(update.quality)
        due = self.decided_s is None and round((self.early_s - update.time_s) * FRAME_RATE, 0) <= 0
        if not due or math.isnan(update.p_right):
            return False
        return min(update.quality, sum(self._qualities) / len(self._qualities)) >= MIN_USABLE


class Sham:
    """Stands between the decoder and all who hear it. Nothing here reaches the decoder.

    From a cue with a side, `p_right` owes nothing to the EEG but its gaps, between trials too.
    From any other cue it is the true one again, and so is that trial. A trial without a
    result, or with a saccade, gives no feedback, and so hands its outcome to the next.
    """

    def __init__(self, outcomes: Sequence[ShamOutcome]) -> None:
        if not outcomes:
            raise InputError("Sham feedback needs at least one outcome. Give another session.")
        self._outcomes = tuple(outcomes)
        self._unshown: deque[ShamOutcome] = deque()
        self._spread = max(pstdev(_evidence(o.p_cued) for o in outcomes), _LEAST_SPREAD)
        # Seeded by the outcomes, so that no two blocks show the same noise.
        self._rng = np.random.default_rng([round(1e6 * o.p_cued) for o in outcomes])
        #: For each sham trial whose window has begun.
        self._scripts: dict[int, _Script] = {}
        self.start_anew()

    def start_anew(self) -> None:
        """A fresh decoder counts its trials from 0 again. Those under way never end."""
        self._unshown.extendleft(script.outcome for script in reversed(self._scripts.values()))
        self._scripts = {}
        #: The onset and side of each trial under way. One that stays true has no side.
        self._cues: dict[int, tuple[float, Side | None]] = {}
        #: The onsets still to come, each with whether its trial is sham.
        self._onsets: deque[tuple[float, bool]] = deque()
        self._course: _Course | None = None
        self._newest: Update | None = None

    def show(self, outputs: Sequence[Output], pipeline: Pipeline) -> list[Output]:
        """What goes out in place of the `outputs` that `pipeline` has just given."""
        ended = {o.trial: (o.onset_s, o.cue) for o in outputs if isinstance(o, Trial)}
        for number, (onset_s, cue) in sorted((pipeline.open_cues | ended).items()):
            if number not in self._cues:
                cued = side_of(cue) if pipeline.model else None
                self._cues[number] = onset_s, cued
                self._onsets.append((onset_s, cued is not None))
        shown: list[Output] = []
        for output in outputs:
            if isinstance(output, Update):
                shown += self._update(output, pipeline.window_s)
            elif isinstance(output, Trial):
                shown += self._trial(output, pipeline.window_s)
            elif isinstance(output, Command):
                if output.trial is None or self._cues[output.trial][1] is None:
                    shown.append(output)
            elif not isinstance(output, AccuracyNotice):
                shown.append(output)
        return shown

    def _script(self, number: int, window_s: tuple[float, float]) -> _Script | None:
        """A trial takes its outcome when it first needs one, which an earlier may have left."""
        onset_s, cued = self._cues[number]
        if cued and number not in self._scripts:
            self._unshown = self._unshown or deque(self._outcomes)
            self._scripts[number] = _Script(self._unshown.popleft(), cued, onset_s, window_s)
        return self._scripts.get(number)

    def _update(self, update: Update, window_s: tuple[float, float]) -> list[Output]:
        self._newest, time_s, known = update, update.time_s, not math.isnan(update.p_right)
        while self._onsets and self._onsets[0][0] < time_s:
            if not self._onsets.popleft()[1]:
                self._course = None
            elif self._course is None:
                start = _evidence(update.p_right) if known else 0.0
                self._course = _Course(start, window_frames(window_s), self._spread, self._rng)
        if self._course is None:
            return [update]
        under_way: dict[int, _Script] = {}
        for number, (onset_s, _) in self._cues.items():
            begin_s, end_s = frame_bounds(onset_s, window_s)
            if begin_s < time_s <= end_s and (script := self._script(number, window_s)):
                under_way[number] = script
        goal = under_way[min(under_way)].goal(time_s) if under_way else (None, 0)
        p_right = probability(self._course.step(*goal))
        shown: list[Output] = [replace(update, p_right=p_right) if known else update]
        for number, script in under_way.items():
            if script.command and script.commands_early(update):
                script.decided_s = time_s - script.onset_s
                shown.append(Command(time_s, update.stamp, script.command, p_right, number))
        return shown

    def _trial(self, true: Trial, window_s: tuple[float, float]) -> list[Output]:
        script = self._script(true.trial, window_s)
        del self._cues[true.trial]
        if script is None:
            return [true]
        del self._scripts[true.trial]
        if true.p_right is None or true.saccade:
            self._unshown.appendleft(script.outcome)
        shown: list[Output] = []
        p_right, newest = probability(script.evidence), self._newest
        usable = true.usable >= MIN_USABLE and not true.saccade
        # Neither a gap at the window's end nor the end of the signal gives a command.
        live = newest and newest.time_s > script.end_s - _AT_END_S and newest.p_right >= 0
        if script.command and script.decided_s is None and usable and newest and live:
            time_s = min(newest.time_s, script.end_s, script.early_s)
            stamp, script.decided_s = newest.stamp + time_s - newest.time_s, time_s - true.onset_s
            shown.append(Command(time_s, stamp, script.command, p_right, true.trial))
        command = None if script.decided_s is None else script.command
        trial = replace(true, command=command, decided_s=script.decided_s)
        if true.p_right is not None:
            trial = replace(trial, p_right=p_right, side=side(script.evidence))
        return [*shown, trial]
