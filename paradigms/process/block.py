"""One block: instructions, trials, breaks and pauses, and the report at its end."""

import contextlib
import math
import statistics

from bci.core.errors import InputError
from bci.core.markers.names import side_of
from bci.streams.lsl import local_clock
from paradigms.plan import instructions
from paradigms.plan.titration import Titrator
from paradigms.plan.trials import PlannedTrial, plan_block, requeued
from paradigms.process.behavior import BehaviorTable, Row
from paradigms.process.pipe import RunBlock
from paradigms.process.stage import Aborted, Stage
from paradigms.process.trial import TrialRunner
from paradigms.process.vigil import Vigil
from paradigms.screen.shapes import Item
from paradigms.screen.sound import Speaker

_CONSUMER_WAIT_S = 10.0
#: How long an unattended session shows its instructions.
_GLANCE_S = 1.0


class Block:
    def __init__(self, stage: Stage, order: RunBlock) -> None:
        self._stage, self._order, self._s = stage, order, stage.settings
        self._kind = order.kind
        self._plan = plan_block(self._s, order.kind, order.number, order.seed, order.trials)
        self._titrator = Titrator(self._s, order.kind, order.levels)
        self._vigil = Vigil(stage)
        self._table: BehaviorTable | None = None
        self._rows: list[Row] = []
        self._started = False
        self._warned: set[str] = set()

    def run(self) -> None:
        """Runs the block, and reports `done` however it ends."""
        stage, aborted = self._stage, False
        stage.in_block, stage.pause_by, stage.go_on = True, None, False
        try:
            with contextlib.ExitStack() as stack:
                chime = self._chime(stack) if self._kind == "rest" else None
                self._introduce(chime=chime is not None)
                if self._plan:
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
        stage.pipe.report(
            "done",
            kind=self._kind,
            number=self._order.number,
            aborted=aborted,
            levels=self._titrator.levels(),
            table=self._table.path if self._table else None,
            n_trials=len(kept),
            n_repeats=len(self._rows) - len(kept),
            accuracy=self._accuracy(),
            unanswered=self._vigil.unanswered(kept),
            dropped_frames=sum(row.dropped_frames for row in self._rows),
        )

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
        text = instructions.instructions(self._s, self._kind, self._order.seed, chime=chime)
        cued = self._kind not in ("rest", "baseline", "free") and self._s.cue.kind == "symbol"
        self._page(text, "instructions", _GLANCE_S, stage.pictures.legend() if cued else [])
        if not stage.wait(local_clock() + _CONSUMER_WAIT_S, stage.links.heard):
            self._warn("No program is recording the markers. Check that the decoder is running.")
        total = len(self._plan) or self._still_s()
        stage.links.mark(f"block/{self._kind}/start")
        self._started = True
        stage.pipe.report("started", kind=self._kind, number=self._order.number, total=total)

    def _page(self, text: str, name: str, unattended_s: float, extras: list[Item]) -> None:
        """Show text until the participant or the operator says to go on."""
        stage = self._stage
        if self._s.session.auto_advance:
            stage.wait(stage.show([stage.pictures.words(text), *extras]) + unattended_s)
            return
        page = [stage.pictures.words(f"{text}\n\n{instructions.GO_ON}"), *extras]
        self._await_go(page, name)

    def _await_go(self, picture: list[Item], name: str | None = None) -> None:
        stage = self._stage
        while True:
            stage.show(picture)
            stage.presses.clear()
            # Within a run of trials the keyboard is kept. Elsewhere the operator may write a note.
            if not stage.take_keyboard(keep=not name and stage.keys_expected()):
                self._warn("The task's window cannot get the keyboard. Click in that window.")
            if name:
                stage.pipe.report("waiting", **{"for": name})
            stage.wait(done=lambda: stage.pause_by is not None or stage.told_to_go_on())
            if not self._paused():
                return

    def _paused(self) -> bool:
        """Sit out a pause, if one is asked for."""
        stage, by = self._stage, self._stage.pause_by
        if by is None:
            return False
        if by == "operator":
            stage.free_desktop()
        else:
            stage.screen.keyboard.keep(False)
            stage.screen.show_pointer(True)
        stage.say(instructions.PAUSED_BY_KEY if by == "keyboard" else instructions.PAUSED)
        stage.presses.clear()
        stage.go_on = False
        self._mark("block/pause")
        stage.pipe.report("paused", by=by)
        # Only the operator ends the operator's pause.
        stage.wait(
            done=lambda: (
                not stage.pause_by or (stage.pause_by == "keyboard" and stage.told_to_go_on())
            )
        )
        if stage.pause_by:
            stage.pause_by = None
            stage.pipe.report("resumed")
        stage.screen.show_pointer(False)
        self._mark("block/resume")
        if stage.keys_expected():
            stage.take_keyboard()
        return True

    def _mark(self, text: str) -> None:
        if self._started:
            self._stage.links.mark(text)

    def _still_s(self) -> float:
        return self._s.session.rest_s if self._kind == "rest" else self._s.session.baseline_s

    def _fixating(self) -> list[Item]:
        pictures = self._stage.pictures
        jitter_deg = self._rows[-1].jitter_deg if self._rows else 0.0
        return [*pictures.placeholders(jitter_deg), *pictures.fixation()]

    def _keep_still(self) -> None:
        stage, total, done = self._stage, self._still_s(), 0.0
        closed = [stage.pictures.words(instructions.EYES_CLOSED)]
        while done < total:
            stage.show(closed if self._kind == "rest" else self._fixating())
            start = local_clock() - done
            while done < total and not stage.pause_by:
                stage.wait(start + min(total, math.floor(done) + 1), lambda: bool(stage.pause_by))
                done = local_clock() - start if stage.pause_by else min(total, math.floor(done) + 1)
                self._progress(round(min(done, total), 2), total, "s")
            self._paused()

    def _trials(self) -> None:
        stage, session = self._stage, self._s.session
        self._table = BehaviorTable(self._order.table, stage.pipe.warn)
        waiting, shown = list(self._plan), []
        repeats_left = math.ceil(self._s.feedback.max_repeats * len(waiting))
        since = stage.show(self._fixating())
        while waiting:
            plan = waiting.pop(0)
            trial = TrialRunner(stage, self._order, plan, self._titrator.level(plan))
            self._between_trials(since)
            row = trial.run(len(self._rows) + 1, may_repeat=repeats_left > 0)
            since, stage.go_on = local_clock(), False
            shown.append(plan)
            self._take(plan, row)
            if row.repeated:
                repeats_left -= row.saccade or 0
                waiting = requeued(shown, waiting, self._s.cue.max_run)
            elif waiting and len(self._kept()) % (session.break_every_trials or math.inf) == 0:
                since = self._break()
        stage.wait(since + self._s.timing.gap_s)

    def _between_trials(self, since: float) -> None:
        stage, timing = self._stage, self._s.timing
        stage.wait(since + timing.gap_s)
        self._await_keyboard()
        if timing.self_paced and not self._s.session.auto_advance:
            self._await_go(stage.pictures.fixation())
            self._await_keyboard()

    def _await_keyboard(self) -> None:
        """Sit out any pause, and go on once answers can arrive."""
        stage = self._stage
        while stage.pause_by or not self._vigil.ready():
            self._paused()
            stage.wait(stage.show(self._fixating()) + self._s.timing.gap_s)

    def _take(self, plan: PlannedTrial, row: Row) -> None:
        self._rows.append(row)
        if self._table:
            self._table.add(row)
        if not (row.repeated or row.saccade):
            self._titrator.record(plan, row.response)
        if self._kind in ("online", "free") and row.saccade is None:
            self._warn("No result came from the decoder, so a trial had no feedback.")
        if row.saccade and not row.repeated and self._s.feedback.repeat_saccades:
            self._warn("The eyes move in so many trials that no more are repeated in this block.")
        if self._stage.speaker and self._stage.speaker.stuttered:
            self._stage.speaker.stuttered = False
            self._warn("The sound stuttered during a cue. Close other programs.")
        self._progress(len(self._kept()), len(self._plan), "trials")
        self._vigil.note(row)

    def _break(self) -> float:
        stage = self._stage
        self._mark("block/pause")
        stage.screen.keyboard.keep(False)
        # A pause within the break sends no markers of its own.
        self._started = False
        try:
            until = stage.say(instructions.BREAK) + self._s.session.break_s
            if not stage.wait(until, lambda: stage.go_on):
                self._page(instructions.BREAK, "break", 0.0, [])
        finally:
            self._started, stage.go_on = True, False
        self._mark("block/resume")
        return stage.show(self._fixating())

    def _finish(self, *, aborted: bool) -> None:
        stage, kept = self._stage, self._kept()
        stage.in_block = False
        stage.free_desktop()
        self._mark(f"block/{self._kind}/end")
        for warning in self._titrator.warnings():
            self._warn(warning)
        if (
            stage.refresh.hz
            and (late := sum(row.dropped_frames > 0 for row in kept)) > len(kept) / 10
        ):
            self._warn(
                f"Frames were dropped in {late} of {len(kept)} trials. Close other programs."
            )
        if aborted or self._kind == "rest":
            stage.say(instructions.STOPPED if aborted else instructions.EYES_OPEN)
            return
        speeded = self._s.response.timeout_s > 0
        times = [row.rt_s for row in kept if row.correct and row.rt_s and speeded]
        read = [
            r for r in kept if self._kind == "online" and side_of(r.cue) and r.saccade is not None
        ]
        hits = sum(row.command == side_of(row.cue) for row in read)
        rt_s = statistics.fmean(times) if times else None
        stage.say(instructions.block_summary(self._accuracy(), rt_s, (hits, len(read))))

    def _kept(self) -> list[Row]:
        return [row for row in self._rows if not row.repeated]

    def _accuracy(self) -> float | None:
        marks = [row.correct for row in self._kept() if row.correct is not None]
        return statistics.fmean(marks) if marks else None

    def _progress(self, done: float, total: float, unit: str) -> None:
        self._stage.pipe.report(
            "progress",
            kind=self._kind,
            number=self._order.number,
            done=done,
            total=total,
            unit=unit,
            levels=self._titrator.levels(),
        )

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._stage.pipe.warn(text)
