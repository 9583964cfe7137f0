"""The console's view of a session: where it stands, and what to do next."""

from dataclasses import replace

from bci.decoding.outputs import Trial
from bci.display import link
from bci.display.view import Choice, StepState, StepView, View
from bci.session import wording
from bci.session.controls import actions_of
from bci.session.journal import Journal, joined
from bci.session.machine import Phase, Session
from bci.session.steps import DECODED, REPORT, SIGNAL, STREAM, Step

_BEFORE = {
    "signal": "Check the signal: no flagged channel, blinks at frontal sites, and posterior alpha "
    "with the eyes closed. If a channel cannot be fixed, click it to mark it bad.",
    "rest": "Next: eyes-closed rest, to find the individual alpha frequency.",
    "baseline": "Next: eyes-open baseline, attending to neither side.",
    "practice": "Next: practice with easy targets. Check that the participant keeps fixation.",
    "titration": "Next: titration, which finds the participant's threshold for the target.",
    "calibration": "Next: a calibration block.",
    "online": "Next: an online block, which tests the decoder.",
    "free": "Next: free choices, in which the participant answers by attending to a side.",
    "choice": "Next: questions, each repeated until the participant's choice is clear.",
}


def view_of(session: Session) -> View:
    folder, journal, rig = session.folder, session.journal, session.rig
    model = rig.current.model
    decoder = link.decoder_of(model, session.protocol.decision)
    if model is None and (iaf_hz := journal.iaf_hz):
        decoder = replace(decoder, iaf_hz=iaf_hz)
    if model is None and (amplifier := session.protocol.amplifier).left_roi:
        decoder = replace(decoder, left_roi=amplifier.left_roi, right_roi=amplifier.right_roi)
    return View(
        title=f"{folder.facts.participant} · {folder.path.name}",
        prompt=f"{session.protocol.note} {_prompt(session)}".strip(),
        alerts=(
            *link.alerts_of(rig.status),
            *filter(None, (journal.problem, session.trouble, session.warning)),
            *_model_warnings(session),
        ),
        steps=tuple(_step_view(session, s) for s in (STREAM, SIGNAL, *journal.steps, REPORT)),
        actions=actions_of(session),
        source=link.source_of(rig.status, session.protocol.amplifier.options, session.model),
        health=link.health_of(rig.status),
        decoder=decoder,
        checks=session.model.checks if session.model else None,
        bad=(*session.protocol.amplifier.bad, *journal.bad),
        stimulus_screen=session.protocol.stimulus_screen,
        redoable=tuple(Choice(step.name, step.title) for step in journal.redoable()),
        reports=_reports(session),
        scored_kind=_scored_kind(session),
        takes_notes=True,
        checking_signal=session.step == SIGNAL,
        task_has_keyboard=_task_has_keyboard(session),
    )


def _model_warnings(session: Session) -> list[str]:
    """During calibration a weak model is expected, but feedback must not reward a confound."""
    model, calibrating = session.model, session.step.kind not in (*DECODED, "signal", "report")
    if model and model.verdict == "no-control" and calibrating:
        return list(filter(None, [model.checks.warning()]))
    return link.warnings_of(model)


def _task_has_keyboard(session: Session) -> bool:
    if session.phase is Phase.RUNNING:
        return not (session.stimulus and session.stimulus.paused)
    return session.phase is Phase.STARTING


def _reports(session: Session) -> tuple[Choice, ...]:
    fits = [(o.step, o.fit) for o in session.journal.outcomes if o.fit]
    return (
        *(Choice(str(session.folder.path / fit.report), step.title) for step, fit in fits),
        *(Choice(str(path), f"Session ({path.name})") for path in session.reports),
    )


def _step_view(session: Session, step: Step) -> StepView:
    state: StepState = "waiting"
    detail = ""
    if step == session.step and session.phase is not Phase.FINISHED:
        state = "next" if session.phase is Phase.READY else "running"
        if session.phase in (Phase.RUNNING, Phase.SETTLING) and session.stimulus:
            detail = session.stimulus.progress
    elif step == session.learner.step:
        state, detail = "running", "fitting"
    elif outcome := session.journal.outcome_of(step):
        state, detail = "done" if outcome.state == "done" else "skipped", wording.detail(outcome)
        failed = outcome.fit and outcome.fit.known_checks.named("failed")
        if state == "done" and (outcome.mostly_unanswered or failed):
            state = "doubtful"
    elif step in (STREAM, session.step):
        state = "done"
    return StepView(step.title, state, detail)


def _prompt(session: Session) -> str:
    step, journal, stimulus = session.step, session.journal, session.stimulus
    if session.phase is Phase.FINISHED:
        report = " Open the report under Reports." if session.report else ""
        shown = joined(journal.online_blocks(as_shown=True))
        return f"Finished. {wording.online_summary(shown)}{report}"
    if step.kind == "model":
        return "Fitting and cross-validating the model on all trials so far…"
    if session.phase is Phase.STARTING:
        return "Opening the stimulus window…"
    if session.phase is not Phase.READY:
        if stimulus and stimulus.paused:
            return f"{step.title} is paused. The recording continues."
        if stimulus and stimulus.waiting_for:
            doing = "on a break" if stimulus.waiting_for == "break" else "reading the instructions"
            return f"The participant is {doing}, and continues with the space bar."
        if stimulus and (level := wording.level_text(stimulus.levels)):
            return f"{step.title} is running. Threshold so far: {level}."
        return f"{step.title} is running."
    if step.kind in DECODED and not session.model:
        return f"{wording.no_model(journal)} Recalibrate adds a calibration block."
    if step in journal.redoing:
        fate = "Both runs count" if step.kind in DECODED else "The new run replaces the earlier one"
        return f"Next: {step.title.lower()} again. {fate}, and all files are kept. Skip cancels."
    return _before_block(step, journal)


def _before_block(step: Step, journal: Journal) -> str:
    """How the last step went, and what comes next."""
    # Models that are fitted in the background must not displace the last block's result.
    unmentioned = ("signal", "model") if journal.learns else ("signal",)
    ended = [o for o in journal.outcomes if o.state != "skipped" and o.step.kind not in unmentioned]
    if step == SIGNAL or not ended:
        return _BEFORE[step.kind]
    if ended[-1].state == "interrupted" and ended[-1].step == step:
        return f"{step.title} was stopped early, and its files are kept. Start runs it again."
    text = f"{wording.brief_text(ended[-1], journal)} {_BEFORE[step.kind]}"
    if journal.trains_on_confounded_trials:
        text += " Recalibrate fits a new model without the confounded blocks."
    return text


def _scored_kind(session: Session) -> str:
    """The kind of block whose accuracy the console shows."""
    kind = session.step.kind
    if kind in ("calibration", "online"):
        return kind
    return "online" if any(session.journal.online_blocks()) else "calibration"


def accuracy_trials(session: Session) -> list[Trial]:
    """The calibration trials with feedback, and later the online trials, as they were shown."""
    kind, current = _scored_kind(session), session.rig.current
    blocks = [o.shown_trials for o in session.journal.outcomes if o.step.kind == kind]
    if session.step.kind == kind:
        blocks.append(tuple(current.shown if session.protocol.sham else current.trials))
    return joined([[t for t in b if kind == "online" or t.p_right is not None] for b in blocks])
