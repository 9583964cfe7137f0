"""One trial on the screen, from fixation to feedback."""

import math
from collections.abc import Callable

from bci.core.markers.names import side_of
from bci.streams.lsl import local_clock
from paradigms.plan import instructions, markers
from paradigms.plan.trials import PlannedTrial
from paradigms.process.answers import Answer
from paradigms.process.behavior import Row
from paradigms.process.links import Decision
from paradigms.process.pipe import RunBlock
from paradigms.process.stage import Aborted, Stage
from paradigms.screen.shapes import Item
from paradigms.screen.targets import Display, target_display

_SACCADE_NOTICE_S = 1.2
_GAUGE_SMOOTHING_S = 0.2


class Gauge:
    """A ring at fixation that grows with the evidence for the cued side, or for either if free."""

    def __init__(self, stage: Stage, cue: str) -> None:
        self._links, self._side = stage.links, side_of(cue)
        self._rings = stage.pictures.gauge()
        self._value = 0.5 if self._side else 0.0
        self._time = local_clock()

    def move(self, time_s: float) -> None:
        p = self._links.p_right()
        p = 0.5 if math.isnan(p) else p
        goal = {"right": p, "left": 1 - p, None: abs(2 * p - 1)}[self._side]
        self._value += (goal - self._value) * min(1, (time_s - self._time) / _GAUGE_SMOOTHING_S)
        self._time = time_s

    def draw(self) -> None:
        self._rings[round(self._value * (len(self._rings) - 1))].draw()


class TrialRunner:
    """Making it prepares every stimulus, so that nothing slow is left for `run`."""

    def __init__(
        self, stage: Stage, block: RunBlock, plan: PlannedTrial, level: float | None
    ) -> None:
        self._stage, self._block, self._plan, self._level = stage, block, plan, level
        self._s, pictures = stage.settings, stage.pictures
        self._closed_loop = block.kind in ("online", "free")
        self._cue_kind = "symbol" if plan.cue == "free" else self._s.cue.kind
        self._backdrop = pictures.placeholders(plan.jitter_deg)
        self._still = [*self._backdrop, *pictures.fixation()]
        visual = self._cue_kind not in ("tone", "none")
        self._cue = pictures.cue(plan, block.seed) if visual else []
        self._display = target_display(pictures, plan, level) if plan.target else Display([])
        gauged = self._closed_loop and self._s.feedback.continuous
        self._gauge = Gauge(stage, plan.cue) if gauged else None
        display = self._display
        stage.rehearse([*self._still, *self._cue, *display.before, *display.target, *display.mask])
        stage.rehearse([pictures.words("?")] if self._s.response.prompt else [])

    def run(self, number: int, may_repeat: bool) -> Row:
        stage, plan, links = self._stage, self._plan, self._stage.links
        if plan.question:
            self._ask(plan.question)
        stage.screen.keyboard.watch()
        start = stage.show(self._still)
        stage.frames.dropped = 0
        links.mark(markers.start_marker(plan), start)
        try:
            cue = self._cue_and_hold(start)
            answer, onset, shown_s = self._target() if plan.target else (None, None, None)
            dropped = answer.dropped_frames if answer else stage.frames.dropped
            cue = cue or onset or start
            decision = self._decision(cue)
            saccade = bool(decision and decision.saccade and self._s.feedback.repeat_saccades)
            lost = bool(answer and answer.lost_keyboard)
            repeated = (saccade and may_repeat) or lost or bool(answer and answer.interrupted)
            if repeated:
                links.mark("trial/repeat")
            self._feedback(None if lost else answer, decision, saccade)
        except Aborted:
            links.mark("trial/abort")
            links.mark("trial/end")
            raise
        links.mark("trial/end", stage.show(self._still))
        command = decision.command if decision else None
        return Row(
            block=self._block.kind,
            block_number=self._block.number,
            trial=number,
            condition=plan.condition,
            question=plan.question,
            cue=plan.cue,
            target=plan.target,
            valid=int(plan.valid) if plan.target else None,
            jitter_deg=round(plan.jitter_deg, 2) + 0.0,
            level=self._level,
            answer=plan.answer,
            response=answer.name if answer else None,
            correct=int(answer.name == plan.answer) if answer and not lost else None,
            rt_s=round(answer.stamp - onset, 4) if answer and answer.stamp and onset else None,
            cue_stamp=cue,
            target_stamp=onset,
            target_s=shown_s,
            dropped_frames=dropped,
            command=command,
            p_right=decision.p_right if decision else None,
            choice=self._meaning(command) if command and plan.question and not saccade else None,
            saccade=int(decision.saccade) if decision else None,
            repeated=int(repeated),
            lost_keyboard=int(lost),
        )

    def _meaning(self, side: str) -> str:
        return self._s.session.free_answers[side == "right"] if self._plan.question else side

    def _ask(self, question: str) -> None:
        """The answers' words differ between the sides, so they go before the trial starts."""
        pictures = self._stage.pictures
        sides = [
            pictures.words(self._meaning(s), pictures.side_point(s)) for s in ("left", "right")
        ]
        above = (0.0, 0.25 * pictures.geometry.window_px[1])
        shown = self._stage.show([*self._still, *sides, pictures.words(question, above)])
        self._stage.wait(shown + self._s.timing.question_s)

    def _cue_and_hold(self, start: float) -> float | None:
        """Runs up to the target's moment. Returns the cue's time, or None in a search."""
        stage, plan, cue = self._stage, self._plan, self._s.cue
        if self._cue_kind == "tone":
            onset = self._tone(start)
        else:
            stage.wait(start + plan.fixation_s)
            if self._cue_kind == "none":
                return None
            onset = stage.show([*self._backdrop, *self._cue], lit=True)
        stage.links.mark(f"cue/{plan.cue}", onset)
        stage.wait(onset + cue.duration_s)
        gauge = [self._gauge] if self._gauge else []
        shown = stage.show([*self._still, *self._display.before, *gauge], move=self._mover())
        if plan.gratings:
            stage.links.mark(markers.gratings_marker(plan), shown)
        stage.wait(onset + plan.hold_s)
        return onset

    def _mover(self) -> Callable[[float], None] | None:
        moves = [move for move in (self._display.move, self._gauge and self._gauge.move) if move]

        def move_all(time_s: float) -> None:
            for move in moves:
                move(time_s)

        return move_all if moves else None

    def _tone(self, start: float) -> float:
        stage, cue, speaker = self._stage, self._s.cue, self._stage.speaker
        assert speaker is not None
        hz = instructions.tones_hz(self._s, self._block.seed)[self._plan.cue]
        speaker.play(hz, cue.duration_s, cue.volume, self._plan.fixation_s, cue.warning_volume)
        stage.wait(start + self._plan.fixation_s + 5, lambda: speaker.onset is not None)
        if speaker.onset is None:
            stage.pipe.warn(
                "The sound device has stopped, so the block was ended. Reconnect it and start the "
                'session again, or use the visual cue: kind = "symbol" under [cue].'
            )
            raise Aborted
        return speaker.onset + cue.sound_offset_ms / 1000

    def _target(self) -> tuple[Answer, float, float]:
        """The answer, the target's onset, and the seconds for which it was shown."""
        stage, plan, display = self._stage, self._plan, self._display
        onset = stage.show([*self._still, *display.target], lit=True, move=display.move)
        if self._cue_kind == "none":
            stage.links.mark(f"cue/{plan.cue}", onset)
        stage.links.mark(markers.target_marker(self._s, plan, self._level), onset)
        answer = Answer(stage, plan, onset)
        stage.wait(onset + markers.target_duration_s(self._s, self._level), answer.watch)
        offset = None
        if display.mask:
            offset = stage.show([*self._still, *display.mask])
            stage.wait(offset + self._s.target.mask_s, answer.watch)
        cleared = answer.collect(self._backdrop)
        return answer, onset, round((offset or cleared) - onset, 4)

    def _decision(self, cue: float) -> Decision | None:
        stage, links = self._stage, self._stage.links
        window_end = cue + self._s.decoder.window_s[1]
        decision = links.decision(cue)

        def arrived() -> bool:
            nonlocal decision
            decision = links.decision(cue)
            return decision is not None

        if decision is None and links.decoder_present():
            stage.wait(max(window_end, local_clock()) + self._s.feedback.wait_s, arrived)
        return decision or links.command(cue, local_clock())

    def _feedback(self, answer: Answer | None, decision: Decision | None, saccade: bool) -> None:
        pictures, duration_s = self._stage.pictures, self._s.feedback.duration_s
        items: list[Item] = []
        if saccade:
            marker, text = "saccade", instructions.SACCADE
            duration_s = max(duration_s, _SACCADE_NOTICE_S)
        elif self._closed_loop and decision and (side := decision.command):
            cued = side_of(self._plan.cue)
            hit = side == cued if cued else None
            marker = side if hit is None else f"{side}/correct={int(hit)}"
            text = {True: "Hit", False: "Miss", None: self._meaning(side)}[hit]
            items = [pictures.chosen(side, hit)]
        elif self._closed_loop:
            marker, text = "none", instructions.UNDECIDED if decision else instructions.NO_DECODER
        elif self._block.kind == "practice" and answer and not answer.interrupted:
            correct = answer.name == self._plan.answer
            marker = f"answer/correct={int(correct)}"
            text = "Correct" if correct else "Wrong" if answer.name else "Missed"
        else:
            return
        # Long words would run across a ring of places.
        base = pictures.fixation() if self._s.places.layout == "ring" else self._still
        shown = self._stage.show([*base, *items, pictures.beside_fixation(text)])
        self._stage.links.mark(f"feedback/{marker}", shown)
        self._stage.wait(shown + duration_s)
