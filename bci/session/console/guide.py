"""The console's view of a session: where it stands, and what to do next."""

from dataclasses import replace

from bci.core.blocks import CALIBRATION, ONLINE, BlockKind
from bci.display import link
from bci.display.view import Choice, Results, StepState, StepView, View
from bci.session import wording
from bci.session.console.controls import actions_of
from bci.session.machine import Phase, Session
from bci.session.plan import Plan
from bci.session.protocol import MODEL, REPORT, SIGNAL, STREAM, Protocol, Step
from bci.session.record.entries import Outcome
from bci.session.record.history import joined

_LOG_LINES = 100
_SIGNAL_CHECK = (
    "Check the signal: no flagged channel, blinks at frontal sites, and posterior alpha with the "
    "eyes closed. If a channel cannot be fixed, click it to mark it bad."
)
_PURPOSES = {
    "rest": "eyes-closed rest, to find the individual alpha frequency",
    "baseline": "eyes-open baseline, attending to neither side",
    "practice": "practice with easy targets. Check that the participant keeps fixation",
    "titration": "titration, which finds the participant's threshold for the target",
    "calibration": "a calibration block",
    "online": "an online block, which tests the decoder",
    "free": "free choices, in which the participant answers by attending to a side",
    "choice": "questions, each repeated until the participant's choice is clear",
}


def stimulus_screen(protocol: Protocol) -> int | None:
    """The screen that the stimuli fill, if they do."""
    window = protocol.settings.window
    return window.screen if window.full_screen else None


def view_of(session: Session) -> View:
    folder, plan, engine = session.folder, session.plan, session.engine
    model, protocol, amplifier = engine.current.model, plan.protocol, plan.protocol.amplifier
    decoder = link.decoder_of(model, protocol.decision)
    if model is None and plan.rest:
        decoder = replace(decoder, iaf_hz=plan.rest.iaf_hz)
    if model is None and amplifier.left_roi:
        decoder = replace(decoder, left_roi=amplifier.left_roi, right_roi=amplifier.right_roi)
    outdated = wording.outdated_text(plan) if session.step.block.needs_model else None
    return View(
        title=f"{folder.facts.participant} · {folder.path.name}",
        prompt=f"{wording.SIMULATED} {_prompt(session)}"
        if protocol.simulated
        else _prompt(session),
        alerts=(
            *link.alerts_of(engine.status),
            *filter(None, (session.journal.problem, session.trouble, session.warning)),
            *filter(None, (session.fitter.problem, outdated)),
            *_model_warnings(session),
        ),
        steps=tuple(_step_view(session, s) for s in (STREAM, SIGNAL, *plan.steps, REPORT)),
        step=session.step.name,
        actions=actions_of(session),
        source=link.source_of(engine.status, amplifier.options, session.model),
        health=link.health_of(engine.status),
        decoder=decoder,
        checks=session.model.checks if session.model else None,
        bad=(*amplifier.bad, *plan.bad),
        stimulus_screen=stimulus_screen(protocol),
        redoable=tuple(Choice(step.name, step.title) for step in plan.redoable()),
        reports=_reports(session),
        scored_kind=_scored_kind(session).name,
        takes_notes=True,
        checking_signal=session.step == SIGNAL,
        task_has_keyboard=_task_has_keyboard(session),
    )


def results_of(session: Session) -> Results:
    """The calibration trials with feedback, and later the online trials, as they were shown."""
    kind, current = _scored_kind(session), session.engine.current
    running = Outcome(session.step, "done", trials=(*current.trials,), shown=(*current.shown,))
    if session.plan.protocol.sham:
        running = replace(running, trials=running.shown)
    blocks = (o for o in (*session.plan.outcomes, running) if o.step.block is kind)
    trials = joined([outcome.feedback_trials(as_shown=True) for outcome in blocks])
    return Results(tuple(trials), tuple(session.plan.log[-_LOG_LINES:]))


def _scored_kind(session: Session) -> BlockKind:
    """The kind of block whose accuracy the console shows."""
    if (kind := session.step.block).calibrates or kind.scored:
        return kind
    return ONLINE if any(session.plan.online_blocks()) else CALIBRATION


def _model_warnings(session: Session) -> list[str]:
    """During calibration a weak model is expected, but feedback must not reward a confound."""
    model, step = session.model, session.step
    calibrating = not step.block.needs_model and step not in (SIGNAL, REPORT)
    if model and model.verdict == "no-control" and calibrating:
        return list(filter(None, [model.checks.warning()]))
    return link.warnings_of(model)


def _task_has_keyboard(session: Session) -> bool:
    if session.phase is Phase.RUNNING:
        return not (session.stimulus and session.stimulus.paused)
    return session.phase is Phase.STARTING


def _reports(session: Session) -> tuple[Choice, ...]:
    fits = [(o.step.title, o.fit.report) for o in session.plan.outcomes if o.fit]
    reports = [Choice(str(session.folder.path / name), title) for title, name in fits]
    return (*reports, Choice(str(session.report), "Session")) if session.report else (*reports,)


def _step_view(session: Session, step: Step) -> StepView:
    state: StepState = "waiting"
    detail, fitting = "", session.fitter.running
    if step == session.step and session.phase is not Phase.FINISHED:
        state = "next" if session.phase is Phase.READY else "running"
        in_block = session.phase in (Phase.RUNNING, Phase.SETTLING)
        if in_block and session.stimulus and (progress := session.stimulus.progress):
            unit = " s" if progress.unit == "s" else ""
            detail = f"{progress.done:.0f}/{progress.total:.0f}{unit}"
    elif fitting and step == fitting.order.step:
        state, detail = "running", "fitting"
    elif outcome := session.plan.outcome_of(step):
        state, detail = "done" if outcome.state == "done" else "skipped", wording.detail(outcome)
        failed = outcome.fit and outcome.fit.known_checks.named("failed")
        if state == "done" and (outcome.mostly_unanswered or failed):
            state = "doubtful"
    elif step in (STREAM, session.step):
        state = "done"
    return StepView(step.title, state, detail)


def _prompt(session: Session) -> str:
    step, plan, stimulus = session.step, session.plan, session.stimulus
    if session.phase is Phase.FINISHED:
        report = " Open the report under Reports." if session.report else ""
        shown = joined(plan.online_blocks(as_shown=True))
        return f"Finished. {wording.online_summary(shown)}{report}"
    if session.phase is Phase.FITTING:
        return "Fitting and cross-validating the model on all trials so far…"
    if session.phase is Phase.STARTING:
        return "Opening the stimulus window…"
    if session.phase is not Phase.READY and stimulus:
        if stimulus.paused:
            return f"{step.title} is paused. The recording continues."
        if stimulus.awaited:
            doing = "on a break" if stimulus.awaited == "break" else "reading the instructions"
            return f"The participant is {doing}, and continues with the space bar."
        titrating = step.block.titrates and stimulus.progress
        if titrating and (level := wording.level_text(titrating.thresholds)):
            return f"{step.title} is running. Threshold so far: {level}."
        return f"{step.title} is running."
    if step.block.needs_model and not session.model:
        return f"{wording.no_model(plan)} Recalibrate adds a calibration block."
    if step in plan.redoing:
        both = step.block.needs_model
        fate = "Both runs count" if both else "The new run replaces the earlier one"
        return f"Next: {step.title.lower()} again. {fate}, and all files are kept. Skip cancels."
    return _SIGNAL_CHECK if step == SIGNAL else _before_block(step, plan)


def _before_block(step: Step, plan: Plan) -> str:
    """How the last step went, and what comes next."""
    # Models that are fitted in the background must not displace the last block's result.
    unmentioned = (SIGNAL.kind, MODEL) if plan.protocol.coadaptive else (SIGNAL.kind,)
    ended = [o for o in plan.outcomes if o.state != "skipped" and o.step.kind not in unmentioned]
    text = f"Next: {_PURPOSES.get(step.kind, step.title.lower())}."
    if not ended:
        return text
    if ended[-1].state == "interrupted" and ended[-1].step == step:
        return f"{step.title} was stopped early, and its files are kept. Start runs it again."
    if plan.is_confounded:
        text += " Recalibrate fits a new model without the confounded blocks."
    return f"{wording.brief_text(ended[-1], plan)} {text}"
