"""One trial on the screen, from fixation to feedback."""

import math
from collections.abc import Callable

from bci.core.blocks import KINDS
from bci.core.markers.names import FREE_CUE, side_of
from bci.streams.lsl import local_clock
from paradigms.plan import instructions, markers
from paradigms.plan.game import Game
from paradigms.plan.messages import RunBlock
from paradigms.plan.trials import PlannedTrial
from paradigms.process.answers import Answer
from paradigms.process.behavior import Row
from paradigms.process.feedback import from_brain, is_decoded, key_mark, saccade_notice, shown_side
from paradigms.process.links import Decision
from paradigms.process.stage import Aborted, Stage
from paradigms.screen.feedback import game_track
from paradigms.screen.targets import Display, target_display

_GAUGE_SMOOTHING_S = 0.2


class Gauge:
    """A ring at fixation that grows with the evidence for the cued side, or for either if free."""

    def __init__(self, stage: Stage, cue: str) -> None:
        self._features, self._side = stage.links.features, side_of(cue)
        self._rings = stage.pictures.gauge()
        self._value = 0.5 if self._side else 0.0
        self._time = local_clock()

    def move(self, time_s: float) -> None:
        p = self._features.p_right()
        p = 0.5 if math.isnan(p) else p
        goal = {"right": p, "left": 1 - p, None: abs(2 * p - 1)}[self._side]
        self._value += (goal - self._value) * min(1, (time_s - self._time) / _GAUGE_SMOOTHING_S)
        self._time = time_s

    def draw(self) -> None:
        self._rings[round(self._value * (len(self._rings) - 1))].draw()


class TrialRunner:
    """Making it prepares every stimulus, so that nothing slow is left for `run`."""

    def __init__(
        self,
        stage: Stage,
        block: RunBlock,
        plan: PlannedTrial,
        level: float | None,
        game: Game | None = None,
    ) -> None:
        self._stage, self._block, self._plan, self._level = stage, block, plan, level
        self._s, pictures = stage.settings, stage.pictures
        self._kind, self._game = KINDS[block.kind], game
        #: A choice block shows its questions itself.
        self._question = plan.question if self._kind.task == "own-side" else None
        self._cue_kind = "symbol" if plan.cue == FREE_CUE else self._s.cue.kind
        self._places = pictures.placeholders(plan.jitter_deg)
        self._backdrop = [*self._places, *game_track(pictures, game)]
        self._still = [*self._backdrop, *pictures.fixation()]
        visual = self._cue_kind not in ("tone", "none")
        self._cue = pictures.cue(plan, block.seed) if visual else []
        self._display = target_display(pictures, plan, level) if plan.target else Display([])
        gauged = self._kind.decoded_in(coadaptive=self._s.session.coadaptive)
        gauged = gauged and (self._kind.needs_model or stage.links.features.has_model)
        self._gauge = Gauge(stage, plan.cue) if gauged and self._s.feedback.continuous else None
        display = self._display
        stage.rehearse([*self._still, *self._cue, *display.before, *display.target, *display.mask])
        stage.rehearse([pictures.prompt()] if self._s.response.prompt else [])

    def run(self, number: int, may_repeat: bool) -> Row:
        stage, plan, links = self._stage, self._plan, self._stage.links
        if self._question:
            self._ask(self._question)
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
            lost_eeg = self._lost_eeg(cue, decision)
            void = lost_eeg and stage.repeats_for_eeg()
            stage.n_without_eeg = stage.n_without_eeg + 1 if lost_eeg else 0
            decision = None if void else decision
            saccade = bool(decision and decision.saccade and self._s.feedback.repeat_saccades)
            lost = bool(answer and answer.lost_keyboard)
            repeated = (
                (saccade and may_repeat) or lost or void or bool(answer and answer.interrupted)
            )
            if repeated:
                links.mark("trial/repeat")
            else:
                self._play(None if saccade else decision)
            fed_back = self._feedback(None if lost else answer, decision, saccade)
        except Aborted:
            links.mark("trial/abort")
            links.mark("trial/end")
            raise
        track = game_track(stage.pictures, self._game)
        links.mark("trial/end", stage.show([*self._places, *track, *stage.pictures.fixation()]))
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
            choice=self._meaning(command) if command and self._question and not saccade else None,
            saccade=int(decision.saccade) if decision else None,
            repeated=int(repeated),
            lost_keyboard=int(lost),
            feedback=("sham" if self._block.sham else "real") if fed_back else None,
            lost_eeg=int(lost_eeg),
        )

    def _meaning(self, side: str) -> str:
        return self._s.session.free_answers[side == "right"]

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

    def _lost_eeg(self, cue: float, decision: Decision | None) -> bool:
        """Whether an outage spoiled a trial that needs EEG. No side or command has a say."""
        coadaptive, (start_s, end_s) = self._s.session.coadaptive, self._s.decoder.window_s
        needed = self._kind.needs_model or self._kind.trains_in(coadaptive=coadaptive)
        outage = self._stage.links.features.had_outage(cue + start_s, cue + end_s, local_clock())
        return needed and outage and not (decision and decision.usable)

    def _play(self, decision: Decision | None) -> None:
        """Give the game a trial that will not come again."""
        if self._game and (cued := side_of(self._plan.cue)):
            decoded = decision and is_decoded(self._s, self._kind, decision)
            self._game.record(
                shown_side(self._s, decision) == cued if decision and decoded else None
            )

    def _feedback(self, answer: Answer | None, decision: Decision | None, saccade: bool) -> bool:
        """Show what there is to show. True if that was the decoder's result."""
        pictures, kind = self._stage.pictures, self._kind
        decoded = not saccade and is_decoded(self._s, kind, decision)
        if saccade:
            feedback = saccade_notice(pictures)
        elif decoded or kind.needs_model:
            feedback = from_brain(pictures, kind, self._plan, decision, self._game)
        elif kind.teaches and answer and not answer.interrupted:
            feedback = key_mark(pictures, self._plan, answer.name)
        else:
            return False
        # Long words would run across a ring of places.
        places = [] if self._s.places.layout == "ring" else self._places
        shown = self._stage.show([*places, *pictures.fixation(), *feedback.items])
        self._stage.links.mark(f"feedback/{feedback.marker}", shown)
        self._stage.wait(shown + feedback.duration_s)
        return decoded
