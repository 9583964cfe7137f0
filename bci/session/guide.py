"""The console's view of a session: where it stands, and what to do next."""

from dataclasses import replace

from bci.display import link
from bci.display.view import Choice, StepState, StepView, View
from bci.session import wording
from bci.session.controls import actions_of
from bci.session.journal import joined
from bci.session.machine import Phase, Session
from bci.session.steps import DECODED, REPORT, SIGNAL, STREAM, Step

_BEFORE = {
    "signal": "Check the signal: no channel flagged, blinks at the front, and alpha at the back "
    "with the eyes closed. Click a channel that cannot be mended to mark it bad.",
    "rest": "Next: rest with the eyes closed, to find the alpha peak.",
    "baseline": "Next: fixating with the eyes open, attending nowhere.",
    "practice": "Next: practice with easy targets. Watch that the eyes stay on the fixation mark.",
    "titration": "Next: titration, which brings the target to the participant's threshold.",
    "calibration": "Next: a calibration block. Skip leaves out all that remain.",
    "online": "Next: an online block with feedback. Recalibrate adds a calibration block first.",
    "free": "Next: free choices, in which the participant answers by attending.",
    "choice": "Next: questions, each repeated until the participant's choice is clear.",
}


def view_of(session: Session) -> View:
    folder, journal, rig = session.folder, session.journal, session.rig
    # Between calibration blocks a weak model is expected, and the prompt gives its verdict.
    in_use = session.step.kind in (*DECODED, "signal", "report")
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
            *link.warnings_of(session.model if in_use else None),
        ),
        steps=tuple(_step_view(session, s) for s in (STREAM, SIGNAL, *journal.steps, REPORT)),
        actions=actions_of(session),
        source=link.source_of(rig.status, session.protocol.amplifier.options, session.model),
        health=link.health_of(rig.status),
        decoder=decoder,
        bad=(*session.protocol.amplifier.bad, *journal.bad),
        stimulus_screen=session.protocol.stimulus_screen,
        redoable=tuple(Choice(step.name, step.title) for step in journal.redoable()),
        reports=_reports(session),
        takes_notes=True,
        checking_signal=session.step == SIGNAL,
        task_has_keyboard=_task_has_keyboard(session),
    )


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
        if state == "done" and outcome.mostly_unanswered:
            state = "doubtful"
    elif step in (STREAM, session.step):
        state = "done"
    return StepView(step.title, state, detail)


def _prompt(session: Session) -> str:
    step, journal, stimulus = session.step, session.journal, session.stimulus
    if session.phase is Phase.FINISHED:
        report = f" The report is {session.report}." if session.report else ""
        shown = joined(journal.online_blocks(as_shown=True))
        return f"Finished. {wording.online_summary(shown)}{report}"
    if step.kind == "model":
        return "Fitting and validating the model on all trials so far…"
    if session.phase is Phase.STARTING:
        return "Opening the stimulus window…"
    if session.phase is not Phase.READY:
        if stimulus and stimulus.paused:
            return f"{step.title} is paused. The recording goes on."
        if stimulus and stimulus.waiting_for:
            doing = "has a break" if stimulus.waiting_for == "break" else "reads the instructions"
            return f"The participant {doing}, and goes on with the space bar."
        if stimulus and (level := wording.level_text(stimulus.levels)):
            return f"{step.title} is running. Threshold so far: {level}."
        return f"{step.title} is running."
    if step.kind in DECODED and not session.model:
        return f"{wording.no_model(journal)} Recalibrate adds a calibration block."
    if step in journal.redoing:
        fate = "Both runs count" if step.kind in DECODED else "The new run replaces the earlier one"
        return f"Next: {step.title.lower()} again. {fate}, and all files are kept. Skip cancels."
    ended = [o for o in journal.outcomes if o.state != "skipped" and o.step != SIGNAL][-1:]
    if step == SIGNAL or not ended:
        return _BEFORE[step.kind]
    if ended[0].state == "interrupted" and ended[0].step == step:
        return f"{step.title} was cut short, and its files are kept. Start runs it again."
    afresh = step.kind == "online" and journal.fit and journal.fit.verdict == "eye-confound"
    hint = " The new model is then fitted on new blocks alone." if afresh else ""
    return f"{wording.outcome_text(ended[0], journal)} {_BEFORE[step.kind]}{hint}"
