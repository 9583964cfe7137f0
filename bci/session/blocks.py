"""What a block is started with, and what is kept of it when it ends."""

from pydantic import TypeAdapter

from bci.decoding.choice import Choice
from bci.decoding.model import Model
from bci.decoding.scoring import score
from bci.live.sham import ShamOutcome
from bci.processes.children import Message
from bci.session.entries import Outcome
from bci.session.fitting import alpha_peak_hz, withdrawn_trials
from bci.session.folder import Folder
from bci.session.journal import Journal, joined
from bci.session.rig import Rig
from bci.session.steps import Amplifier, Donor, Step

#: Fewer decoded trials than this neither confirm nor overrule a model's verdict.
_MIN_TEST_TRIALS = 16


def needs_caution(model: Model | None, journal: Journal, warnings: tuple[str, ...] = ()) -> bool:
    """Whether choices made now may be no better than guesses.

    A model from another session says nothing of today, so today's trials must confirm it.
    """
    if model is None or model.verdict != "control" or model.checks.named("failed") or warnings:
        return True
    today = score(joined(journal.online_blocks()))
    if today.n_trials < _MIN_TEST_TRIALS or today.accuracy is None or today.chance_bound is None:
        return journal.fit is None
    return today.accuracy <= today.chance_bound


def sham_for(step: Step, donor: Donor | None, journal: Journal) -> tuple[ShamOutcome, ...]:
    """The donor's outcomes from the first that has not been shown. No answer is ever faked."""
    if donor is None or step.kind not in ("calibration", "online"):
        return ()
    shown = [t for outcome in journal.outcomes for t in outcome.shown if t.p_right is not None]
    turn = len(shown) % len(donor.outcomes)
    return donor.outcomes[turn:] + donor.outcomes[:turn]


def outcome_of_block(
    step: Step, done: Message, rig: Rig, folder: Folder, amplifier: Amplifier
) -> Outcome:
    """From the task's closing report, once the rig has closed the block's file."""
    ended = rig.ended
    trials = tuple(ended.trials) if ended.model else ()
    whole_rest = step.kind == "rest" and not done["aborted"]
    return Outcome(
        step,
        "interrupted" if done["aborted"] else "done",
        recording=folder.name_of(ended.path) if ended.path else None,
        behaviour=folder.name_of(done["table"]) if done.get("table") else None,
        levels=done.get("levels"),
        answer_accuracy=done.get("accuracy"),
        dropped_frames=done.get("dropped_frames"),
        trials=trials,
        shown=tuple(ended.shown) if trials else (),
        iaf_hz=alpha_peak_hz(ended.path, amplifier) if whole_rest and ended.path else None,
        withdrawn=withdrawn_trials(ended.path, amplifier, trials) if trials and ended.path else (),
        unanswered=done.get("unanswered"),
        choices=TypeAdapter(tuple[Choice, ...]).validate_python(done.get("choices", ())),
        warnings=rig.status.warnings if ended.trials else (),
    )
