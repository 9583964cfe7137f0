"""One block: instructions, trials, breaks and pauses, and the report at its end."""

import contextlib
import math
import statistics
from dataclasses import replace
from typing import Literal

from bci.core.blocks import KINDS
from bci.core.errors import InputError
from bci.core.markers.names import side_of
from bci.streams.lsl import local_clock
from paradigms.plan import instructions
from paradigms.plan.game import Game
from paradigms.plan.messages import BlockDone, Progress, RunBlock, Waiting
from paradigms.plan.titration import Titrator
from paradigms.plan.trials import PlannedTrial, plan_block, requeued, timed_s
from paradigms.process.behavior import BehaviorTable, Row
from paradigms.process.choosing import ChoiceRunner
from paradigms.process.feedback import is_decoded, shown_side
from paradigms.process.links import Decision
from paradigms.process.pacing import Pacer
from paradigms.process.response_watch import ResponseWatch
from paradigms.process.stage import MOST_WITHOUT_EEG, Aborted, Stage
from paradigms.process.trial import TrialRunner
from paradigms.screen.feedback import game_track
from paradigms.screen.pages import instruction_pages
from paradigms.screen.shapes import Item
from paradigms.screen.sound import Speaker
from paradigms.settings.texts import filled

_CONSUMER_WAIT_S = 10.0
#: How long an unattended session shows its instructions.
_GLANCE_S = 1.0


class Block:
    def __init__(self, stage: Stage, order: RunBlock) -> None:
        self._stage, self._order, self._s = stage, order, stage.settings
        self._kind = KINDS[order.kind]
        self._plan = plan_block(self._s, order.kind, order.number, order.seed, order.trials)
        self._titrator = Titrator(self._s, order.kind, order.levels, order.level_counts)
        self._responses = ResponseWatch(stage)
        self._table: BehaviorTable | None = None
        self._rows: list[Row] = []
        self._pacer = Pacer(stage, self._responses, self._fixating, self._warn)
        self._choice_runner = ChoiceRunner(stage, order, self._pacer, self._log)
        n_sided = sum(side_of(trial.cue) is not None for trial in self._plan)
        self._game = Game(n_sided) if self._s.feedback.game else None
        self._warned: set[str] = set()
        total, unit = self._extent()
        self._start = Progress(
            event="started", kind=order.kind, number=order.number, total=total, unit=unit
        )

    def run(self) -> None:
        """Runs the block, and reports `done` however it ends."""
        stage, aborted = self._stage, False
        stage.in_block, stage.pause_by, stage.go_on = True, None, False
        stage.in_doubt, stage.n_without_eeg = False, 0
        try:
            with contextlib.ExitStack() as stack:
                chime = self._chime(stack) if self._kind.task == "eyes-closed" else None
                self._introduce(chime=chime is not None)
                if self._kind.task == "questions":
                    self._questions()
                elif self._plan:
                    self._trials()
                else:
                    self._keep_still()
                self._finish(aborted=False)
                if chime:
                    chime.play(660, 0.4, self._s.cue.volume)
                    stage.wait(local_clock() + 0.8)
        except Aborted:
            aborted = True
            if stage.speaker:
                stage.speaker.hush()
            self._finish(aborted=True)
        kept = self._kept()
        done = BlockDone(
            kind=self._order.kind,
            number=self._order.number,
            aborted=aborted,
            thresholds=self._titrator.levels(),
            level_counts=self._titrator.counts(),
            table=str(self._table.path) if self._table and self._table.path else None,
            n_trials=len(kept),
            n_repeats=len(self._rows) - len(kept),
            accuracy=self._accuracy(),
            unanswered=self._responses.unanswered(kept),
            dropped_frames=sum(row.dropped_frames for row in self._rows),
            choices=tuple(self._choice_runner.choices),
        )
        stage.pipe.report(done)

    def _chime(self, stack: contextlib.ExitStack) -> Speaker | None:
        if self._stage.speaker:
            return self._stage.speaker
        try:
            return stack.enter_context(contextlib.closing(Speaker(self._s.cue.sound_device)))
        except InputError:
            self._warn("There is no sound, so tell the participant when the rest is over.")
            return None

    def _introduce(self, *, chime: bool) -> None:
        stage = self._stage
        stage.screen.show_pointer(False)
        self._pacer.turn(self._pages(chime=chime), Waiting(awaited="instructions"), _GLANCE_S)
        if not stage.wait(local_clock() + _CONSUMER_WAIT_S, stage.links.heard):
            self._warn("No program is recording the markers. Check that the decoder is running.")
        stage.links.mark(f"block/{self._kind.name}/start")
        self._pacer.started = True
        stage.pipe.report(self._start)

    def _pages(self, *, chime: bool) -> list[list[Item]]:
        pictures, kind, seed = self._stage.pictures, self._kind.name, self._order.seed
        if self._s.session.picture_instructions and not self._kind.timed:
            paragraphs = instructions.illustrated(self._s, kind, seed)
            return instruction_pages(pictures, paragraphs, self._pacer.go_on_text(), seed)
        page = self._pacer.plain_page(instructions.instructions(self._s, kind, seed, chime=chime))
        cued = self._kind.cued and self._s.cue.kind == "symbol"
        return [[page, *(pictures.legend(seed) if cued else [])]]

    def _extent(self) -> tuple[float, Literal["s", "trials", "questions"]]:
        if self._kind.task == "questions":
            return len(self._s.choices.ask), "questions"
        if self._plan:
            return len(self._plan), "trials"
        return timed_s(self._s, self._kind), "s"

    def _fixating(self) -> list[Item]:
        pictures = self._stage.pictures
        jitter_deg = self._rows[-1].jitter_deg if self._rows else 0.0
        track = game_track(pictures, self._game)
        return [*pictures.placeholders(jitter_deg), *track, *pictures.fixation()]

    def _keep_still(self) -> None:
        stage, total, done = self._stage, self._start.total, 0.0
        closed = [stage.pictures.words(filled(self._s.text.eyes_closed))]
        while done < total:
            stage.show(closed if self._kind.task == "eyes-closed" else self._fixating())
            start = local_clock() - done
            while done < total and not stage.pause_by:
                stage.wait(start + min(total, math.floor(done) + 1), lambda: bool(stage.pause_by))
                done = local_clock() - start if stage.pause_by else min(total, math.floor(done) + 1)
                self._progress(round(min(done, total), 2))
            self._pacer.paused()

    def _trials(self) -> None:
        stage = self._stage
        self._table = BehaviorTable(self._order.table, stage.pipe.warn)
        waiting, shown = list(self._plan), []
        repeats_left = math.ceil(self._s.feedback.max_repeats * len(waiting))
        since = stage.show(self._fixating())
        while waiting:
            plan = waiting.pop(0)
            trial = TrialRunner(stage, self._order, plan, self._titrator.level(plan), self._game)
            self._pacer.between_trials(since)
            row = trial.run(len(self._rows) + 1, may_repeat=repeats_left > 0)
            since, stage.go_on = local_clock(), False
            shown.append(plan)
            self._take(plan, row)
            if row.repeated:
                repeats_left -= row.saccade or 0
                waiting = requeued(shown, waiting, self._s.cue.max_run)
            elif waiting and self._pacer.break_due(len(self._kept())):
                since = self._pacer.take_break()
        stage.wait(since + self._s.timing.gap_s)

    def _questions(self) -> None:
        stage = self._stage
        self._table = BehaviorTable(self._order.table, stage.pipe.warn)
        stage.show(self._fixating())
        for question in self._s.choices.ask:
            self._choice_runner.ask(
                question, lambda: self._progress(len(self._choice_runner.choices))
            )
        stage.wait(local_clock() + self._s.timing.gap_s)

    def _log(self, row: Row) -> None:
        self._rows.append(row)
        if self._table:
            self._table.add(row)
        if row.lost_eeg:
            self._warn_of_outage(row)
        elif self._kind.needs_model and row.saccade is None:
            self._warn("No result came from the decoder, so a trial had no feedback.")

    def _warn_of_outage(self, row: Row) -> None:
        stage = self._stage
        lasting = f"The EEG was lost or flat in {MOST_WITHOUT_EEG} trials in a row, so"
        if not row.repeated:
            self._warn(f"{lasting} trials are not repeated until it is back. Check the amplifier.")
            return
        self._warn(f"The EEG was lost or flat in trial {row.trial}, so that trial is repeated.")
        attended = not self._s.session.auto_advance
        if stage.n_without_eeg >= MOST_WITHOUT_EEG and attended and not stage.pause_by:
            stage.pause_by = "operator"
            stage.pipe.warn(f"{lasting} the block is paused. Check the amplifier, then resume.")

    def _take(self, plan: PlannedTrial, row: Row) -> None:
        self._log(row)
        if not (row.repeated or row.saccade):
            self._titrator.record(plan, row.response)
        if row.saccade and not row.repeated and self._s.feedback.repeat_saccades:
            self._warn("Too many trials had a saccade, so no more are repeated in this block.")
        if self._stage.speaker and self._stage.speaker.stuttered:
            self._stage.speaker.stuttered = False
            self._warn("The audio had a dropout during a cue. Close other programs.")
        self._progress(len(self._kept()))
        self._responses.note(row)

    def _finish(self, *, aborted: bool) -> None:
        stage, kept = self._stage, self._kept()
        stage.in_block = False
        stage.free_desktop()
        self._pacer.mark(f"block/{self._kind.name}/end")
        for warning in self._titrator.warnings():
            self._warn(warning)
        if (
            stage.refresh.hz
            and (late := sum(row.dropped_frames > 0 for row in kept)) > len(kept) / 10
        ):
            self._warn(
                f"Frames were dropped in {late} of {len(kept)} trials. Close other programs."
            )
        if aborted or self._kind.task == "eyes-closed":
            stage.say(filled(self._s.text.stopped if aborted else self._s.text.eyes_open))
            return
        speeded = self._s.response.timeout_s > 0
        times = [row.rt_s for row in kept if row.correct and row.rt_s and speeded]
        rt_s = statistics.fmean(times) if times else None
        reads = self._reads()
        stage.say(instructions.block_summary(self._s, self._accuracy(), rt_s, reads, self._game))

    def _reads(self) -> tuple[int, int]:
        """How many cued trials were shown as their cued side, and how many had a result."""
        hits = []
        for row in self._kept():
            # With graded feedback the count is that of the game, where a saccade earns nothing.
            flagged = self._s.feedback.graded and row.feedback is None
            result = None if row.saccade is None else Decision(row.command, row.p_right)
            if result and side_of(row.cue) and is_decoded(self._s, self._kind, result):
                hits.append(not flagged and shown_side(self._s, result) == side_of(row.cue))
        return sum(hits), len(hits)

    def _kept(self) -> list[Row]:
        return [row for row in self._rows if not row.repeated]

    def _accuracy(self) -> float | None:
        marks = [row.correct for row in self._kept() if row.correct is not None]
        return statistics.fmean(marks) if marks else None

    def _progress(self, done: float) -> None:
        so_far = replace(self._start, event="progress", done=done)
        levels, counts = self._titrator.levels(), self._titrator.counts()
        self._stage.pipe.report(replace(so_far, thresholds=levels, level_counts=counts))

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._stage.pipe.warn(text)
