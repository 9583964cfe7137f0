"""Where a session got to, for the command that ran it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bci.decoding.checks import Checks
from bci.session.plan import Plan
from bci.session.record.checks import checks_by_model
from bci.session.record.folder import Folder


@dataclass(frozen=True)
class SessionResult:
    folder: Folder
    plan: Plan
    #: None if it could not be written or had nothing to say.
    report: Path | None
    #: Whether Ctrl-C or a closed console ended it.
    interrupted: bool
    #: A sentence for each file that lacks data.
    unsaved: Sequence[str]

    @property
    def finished(self) -> bool:
        return not self.plan.remaining()

    @property
    def checks(self) -> Checks:
        """The worst result of each check, among the models behind these results."""
        return Checks.worst(checks_by_model(self.folder, self.plan))

    def files(self) -> dict[str, Path | None]:
        """`recording` is the last complete online block, and `model` the one that replays it."""
        plan, path = self.plan, self.folder.path
        online = next((o for o in plan.completed()[::-1] if o.step.block.scored), None)
        names = {
            "recording": online.recording if online else None,
            "model": (online.model if online else None) or plan.model,
            "last_model": plan.model,
        }
        files = {key: path / name if name else None for key, name in names.items()}
        return {"folder": path, **files, "report": self.report}
