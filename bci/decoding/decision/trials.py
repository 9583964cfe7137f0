"""Follows each cue's window to a command or to its end. Only the cue's time reaches here."""

import math
from collections import deque
from dataclasses import dataclass

from bci.core.markers.names import Side
from bci.decoding.classification.classifier import HISTORY_FRAMES, Classifier
from bci.decoding.decision.rules import probability
from bci.decoding.outputs import Command, Trial
from bci.decoding.watches.gaze import Look, looked
from bci.decoding.window import MIN_USABLE, frame_bounds, is_last, window_frames
from bci.features.quality import State

#: No trial stops early on less than this share of its window.
_MIN_EARLY_USABLE = 0.25


@dataclass(slots=True)
class _Open:
    number: int
    time_s: float
    stamp: float
    #: The first frame after the cue, the next to look at, and the window's first once known.
    cued: int
    cursor: int
    start: int | None = None
    evidence: float = 0.0
    usable: float = 0.0
    command: Side | None = None
    decided_s: float | None = None


def side(evidence: float) -> Side:
    return "right" if evidence > 0 else "left"


class TrialTracker:
    """Outputs come with the number of the frame that they belong after.

    A cue that arrives late is worked through from the frames kept, with the same result. With
    `strict`, a trial that is too unusable for a command, or has a look, has no probability either.
    """

    def __init__(
        self,
        classifier: Classifier | None,
        window_s: tuple[float, float],
        bounds: tuple[float, float],
        *,
        strict: bool = False,
    ) -> None:
        self._classifier, self._strict = classifier, strict
        self._window_s, self._length = window_s, window_frames(window_s)
        self._early, self._final = bounds
        self._frames = [(0.0, 0.0, State.FAULT)] * HISTORY_FRAMES
        #: For each frame, whether there may be noise in the window that ends with it.
        self._after_noise = [False] * HISTORY_FRAMES
        self._open: list[_Open] = []
        #: The frames of each ended trial's window, if none is a fault, until they are taken.
        self.windows: dict[int, range] = {}
        #: The looks that an eye tracker has seen, in seconds since the first sample.
        self.looks: deque[Look] = deque()
        self.n_frames = 0
        self.n_trials = 0

    def _frame(self, number: int) -> tuple[float, float, State]:
        return self._frames[number % HISTORY_FRAMES]

    def add_frame(self, time_s: float, stamp: float, state: State, after_noise: bool) -> None:
        self._after_noise[self.n_frames % HISTORY_FRAMES] = after_noise
        self._frames[self.n_frames % HISTORY_FRAMES] = time_s, stamp, state
        self.n_frames += 1

    def open(self, time_s: float, stamp: float) -> None:
        cued = self.n_frames
        while cued > max(0, self.n_frames - HISTORY_FRAMES) and self._frame(cued - 1)[0] > time_s:
            cued -= 1
        self._open.append(_Open(self.n_trials, time_s, stamp, cued, cued))
        self.n_trials += 1

    def _may_command(self, trial: _Open, number: int) -> bool:
        return not looked(self.looks, trial.time_s, self._frame(number)[0])

    def advance(self) -> list[tuple[int, Command | Trial]]:
        """Work every open trial through the frames that have come."""
        outputs: list[tuple[int, Command | Trial]] = []
        if self._open and self.n_frames:
            self._open = [trial for trial in self._open if not self._advance(trial, outputs)]
        return outputs

    def finish(self) -> list[Trial]:
        """The trials whose windows the signal ended in: what was seen, with no new command."""
        unfinished, self._open = self._open, []
        return [self._result(trial) for trial in unfinished]

    def _advance(self, trial: _Open, outputs: list[tuple[int, Command | Trial]]) -> bool:
        begin_s, end_s = frame_bounds(trial.time_s, self._window_s)
        now_s = self._frame(self.n_frames - 1)[0]
        if now_s <= trial.time_s:
            trial.cued = trial.cursor = self.n_frames
            return False
        first, ended = None, False
        while trial.cursor < self.n_frames and not ended:
            time_s = self._frame(trial.cursor)[0]
            ended = is_last(time_s, end_s)
            if time_s > end_s:
                break
            if time_s <= trial.time_s:
                trial.cued = trial.cursor + 1
            elif time_s > begin_s:
                first = trial.cursor if first is None else first
                trial.start = trial.cursor if trial.start is None else trial.start
                ended |= trial.cursor + 1 - trial.start == self._length
            trial.cursor += 1
        if first is not None and (ended or trial.command is None):
            self._weigh(trial, first, outputs)
        if ended:
            last = max(trial.cursor - 1, 0)
            enough = trial.usable >= MIN_USABLE and abs(trial.evidence) > self._final
            enough = enough and self._may_command(trial, last)
            if trial.command is None and enough and self._is_live(last, end_s):
                outputs.append((last, self._command(trial, last)))
            outputs.append((last, self._result(trial)))
        return ended

    def _is_live(self, number: int, time_s: float) -> bool:
        """Whether there was signal at this time. A command from inside a gap would come late."""
        frame_s, _, state = self._frame(number)
        return state != State.FAULT and time_s - frame_s < 0.25

    def _weigh(self, trial: _Open, first: int, outputs: list[tuple[int, Command | Trial]]) -> None:
        assert trial.start is not None
        if self._classifier is None:
            states = [self._frame(n)[2] for n in range(trial.start, trial.cursor)]
            trial.usable = min(1.0, states.count(State.CLEAN) / self._length)
            return
        steps = self._classifier.since(trial.start, first, trial.cursor - first)
        for number, (evidence, usable) in enumerate(steps, first):
            trial.evidence, trial.usable = evidence, usable
            if trial.command is None and abs(evidence) >= self._early:
                # Evidence must also be from most of the time so far, not from scraps of it.
                elapsed = (number + 1 - trial.start) / self._length
                clean = self._frame(number)[2] == State.CLEAN and self._may_command(trial, number)
                if clean and usable >= max(_MIN_EARLY_USABLE, MIN_USABLE * elapsed):
                    outputs.append((number, self._command(trial, number)))

    def _command(self, trial: _Open, number: int) -> Command:
        time_s, stamp, _ = self._frame(number)
        trial.command, trial.decided_s = side(trial.evidence), time_s - trial.time_s
        return Command(time_s, stamp, trial.command, probability(trial.evidence), trial.number)

    def _result(self, trial: _Open) -> Trial:
        p_right, leaning, angle_deg = None, None, math.nan
        last = max(trial.cursor - 1, 0)
        looked_away = not self._may_command(trial, last)
        if self._classifier is not None and trial.start is not None:
            evidence, usable = self._classifier.since(trial.start, last, 1)[0]
            trial.usable = 0.0 if self._after_noise[last % HISTORY_FRAMES] else usable
            withheld = trial.command is None and (looked_away or trial.usable < MIN_USABLE)
            if trial.usable and not (self._strict and withheld):
                angle_deg = self._classifier.angle_deg(trial.start, last)
                p_right, leaning = probability(evidence), side(evidence)
        states = [self._frame(number)[2] for number in range(trial.cued, trial.cursor)]
        if trial.start is not None and State.FAULT not in states[trial.start - trial.cued :]:
            self.windows[trial.number] = range(trial.start, trial.cursor)
        return Trial(
            trial=trial.number,
            onset_s=trial.time_s,
            stamp=trial.stamp,
            cue="",
            p_right=p_right,
            side=leaning,
            command=trial.command,
            decided_s=trial.decided_s,
            usable=trial.usable,
            saccade=State.SACCADE in states or looked_away,
            angle_deg=None if math.isnan(angle_deg) else angle_deg,
        )
