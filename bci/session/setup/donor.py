"""Reads the outcomes that a sham session replays from an earlier, real one."""

from pathlib import Path

from bci.core.errors import InputError
from bci.core.files import reading
from bci.core.markers.names import side_of
from bci.decoding.outputs import Trial
from bci.live.sham import ShamOutcome
from bci.session.protocol import Donor
from bci.session.record.folder import Folder
from bci.session.record.history import History

_REMEDY = "Give --sham the folder of one session with real feedback, such as P01/session-01."


def read_donor(session_folder: Path) -> Donor:
    """The scored, decoded, cued trials of the calibration and online blocks, in order."""
    with reading(session_folder):
        if not (session_folder / "session.json").is_file():
            raise InputError(
                f"{session_folder} is not a session: it has no session.json. {_REMEDY}"
            )
        try:
            folder = Folder(session_folder)
        except InputError:
            raise InputError(
                f"{session_folder / 'session.json'} is damaged or from a newer covert-bci. "
                + _REMEDY
            ) from None
        outcomes = History(folder.entries()).outcomes
    if folder.facts.sham_from:
        raise InputError(f"{session_folder} had sham feedback itself. {_REMEDY}")
    blocks = (outcome for outcome in outcomes if outcome.step.block.shammed)
    found = [(o, b.step) for b in blocks for t in b.scored_trials if (o := _outcome(t))]
    if not found:
        raise InputError(f"{session_folder} has no cued trial that was decoded. {_REMEDY}")
    return Donor(session_folder.resolve(), *zip(*found, strict=True))


def _outcome(trial: Trial) -> ShamOutcome | None:
    if trial.p_right is None or (cued := side_of(trial.cue)) is None:
        return None
    p_cued = trial.p_right if cued == "right" else 1 - trial.p_right
    if trial.command is None:
        return ShamOutcome(p_cued)
    return ShamOutcome(p_cued, "correct" if trial.command == cued else "wrong", trial.decided_s)
