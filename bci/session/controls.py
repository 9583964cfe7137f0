"""What the operator can do to a session, and when."""

from bci.display import link
from bci.display.view import Action
from bci.processes.children import Message
from bci.session.entries import Entry
from bci.session.machine import Phase, Session
from bci.session.steps import DECODED, SIGNAL


def actions_of(session: Session) -> dict[Action, str]:
    """What the operator can do now, with each button's caption."""
    actions: dict[Action, str] = {"end": "End session"}
    step, phase, stimulus = session.step, session.phase, session.stimulus
    if phase is Phase.READY and step == SIGNAL:
        actions["start"] = "Signal is good"
    elif phase is Phase.READY and not session.just_replanned:
        actions["skip"] = "Skip"
        if session.can_start:
            actions["start"] = f"Start {step.title.lower()}"
    elif phase is Phase.RUNNING and stimulus:
        actions["stop"] = "Stop"
        if not stimulus.paused:
            actions["pause"] = "Pause"
        if (stimulus.paused or stimulus.waiting_for) and session.rig.status.connected:
            actions["start"] = "Resume" if stimulus.paused else "Continue"
    elif phase is Phase.FITTING:
        actions["skip"] = "Skip"
    between_blocks = phase in (Phase.READY, Phase.FINISHED) and step != SIGNAL
    if between_blocks and not session.journal.redoing:
        confounded = session.journal.trains_on_confounded_trials
        if phase is Phase.FINISHED or step.kind in DECODED or confounded:
            actions["recalibrate"] = "Recalibrate"
        if session.journal.redoable():
            actions["redo"] = "Redo ▾"
    return actions


def obey(session: Session, request: Message) -> None:
    """Act on a message from the console. One that came too late to apply is dropped."""
    if "channel" in request:
        _mark(session, request)
    elif note := request.get("note"):
        _note(session, note)
    elif request.get("action") in actions_of(session):
        {
            "start": session.start,
            "pause": lambda: session.order("pause"),
            "stop": session.stop,
            "skip": session.skip,
            "recalibrate": lambda: _recalibrate(session),
            "redo": lambda: _redo(session, request.get("choice")),
            "end": session.end,
        }[request["action"]]()


def _mark(session: Session, request: Message) -> None:
    if request["channel"] in session.protocol.amplifier.bad:
        session.tell(f"{request['channel']} was given with --bad, so it stays marked bad.")
        return
    session.journal.add(Entry(bad=link.marked(session.journal.bad, request)))
    session.rig.mark_bad(session.journal.bad)
    session.tell(f"{request['channel']} is marked {'bad' if request['bad'] else 'good'}.")


def _note(session: Session, text: str) -> None:
    session.journal.add(Entry(note=text, during=session.step))
    session.rig.note(text)
    if session.phase is Phase.FINISHED:
        session.write_report()


def _recalibrate(session: Session) -> None:
    journal, kinds = session.journal, ["calibration", "model"]
    if session.phase is Phase.FINISHED and any(s.kind == "online" for s in journal.steps):
        kinds.append("online")
    journal.add(Entry(added=tuple(map(journal.next_of, kinds))))
    session.replan()


def _redo(session: Session, name: str | None) -> None:
    if step := next((s for s in session.journal.redoable() if s.name == name), None):
        session.learner.restart_for(step)
        session.journal.redo(step)
        session.tell(f"{step.title} will be run again.")
        session.trouble = None
        session.replan()
