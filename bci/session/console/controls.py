"""What the operator can do to a session, and when."""

from bci.display.view import Action, AddNote, Click, FromConsole, MarkChannel
from bci.session.machine import Phase, Session
from bci.session.protocol import SIGNAL
from bci.session.record.entries import Entry


def actions_of(session: Session) -> dict[Action, str]:
    """What the operator can do now, with each button's caption."""
    actions: dict[Action, str] = {"end": "End session"}
    step, phase, stimulus, plan = session.step, session.phase, session.stimulus, session.plan
    if phase is Phase.READY and session.can_start:
        actions["start"] = "Signal is good" if step == SIGNAL else f"Start {step.title.lower()}"
    if step == SIGNAL:
        return actions
    if phase in (Phase.READY, Phase.FITTING):
        actions["skip"] = "Skip"
    elif phase is Phase.RUNNING and stimulus:
        actions["stop"] = "Stop"
        if not stimulus.paused:
            actions["pause"] = "Pause"
        if (stimulus.paused or stimulus.awaited) and session.engine.status.connected:
            actions["resume"] = "Resume" if stimulus.paused else "Continue"
    if phase in (Phase.READY, Phase.FINISHED) and not plan.redoing:
        if phase is Phase.FINISHED or step.block.needs_model or plan.is_confounded:
            actions["recalibrate"] = "Recalibrate"
        if plan.redoable():
            actions["redo"] = "Redo ▾"
    return actions


def obey(session: Session, request: FromConsole) -> None:
    """Act on a message from the console. A click that was meant for another step is dropped."""
    match request:
        case MarkChannel():
            _mark(session, request)
        case AddNote():
            session.engine.note(request.text)
            session.record(Entry(note=request.text, during=session.step))
        case Click(action="end"):
            session.end()
        case Click() if request.step == session.step.name and request.action in actions_of(session):
            _press(session, request)


def _press(session: Session, click: Click) -> None:
    plan = session.plan
    match click.action:
        case "start":
            session.start()
        case "pause" | "resume":
            session.interrupt(click.action)
        case "stop":
            session.interrupt("abort")
        case "skip":
            session.replan(*plan.skip(session.step))
        case "recalibrate":
            session.replan(plan.recalibrate())
        case "redo":
            if step := next((s for s in plan.redoable() if s.name == click.choice), None):
                session.tell(f"{step.title} will be run again.")
                session.replan(plan.redo(step))


def _mark(session: Session, request: MarkChannel) -> None:
    if request.channel in session.plan.protocol.amplifier.bad:
        session.tell(f"{request.channel} was given with --bad, so it stays marked bad.")
        return
    bad = request.applied_to(session.plan.bad)
    session.engine.mark_bad(bad)
    session.tell(f"{request.channel} is marked {'bad' if request.bad else 'good'}.")
    session.record(Entry(bad=bad))
