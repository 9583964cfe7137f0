"""Whose recording a file is, and of which task, as BIDS labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bci.core.blocks import KINDS
from bci.core.errors import InputError


@dataclass(frozen=True)
class Entities:
    """A run's place in a data set. Each label is letters and digits only."""

    subject: str
    session: str | None
    task: str
    #: Whether nothing named the participant, so that the subject's label is made up.
    assumed: bool = False


def _label(text: str, option: str) -> str:
    label = re.sub(r"[^A-Za-z0-9]", "", re.sub(r"^(sub|ses|session|task)-", "", text))
    if not 0 < len(label) <= 64:
        raise InputError(
            f"{text[:80]!r} cannot be a BIDS label, which has 1 to 64 plain letters and digits. "
            f"Give one with {option}."
        )
    return label


def _entity(path: Path, key: str) -> str | None:
    found = (re.search(rf"(?:^|_){key}-([A-Za-z0-9]+)", part) for part in path.parts[:-5:-1])
    return next((match[1] for match in found if match), None)


def _names(path: Path) -> tuple[str | None, str | None, str]:
    """The participant, session and task that a path gives."""
    path = path.resolve() if path.parent.name in ("", "..") else path.absolute()
    words = re.findall("[a-z]+", path.stem.lower())
    task = _entity(path, "task") or next((word for word in words if word in KINDS), "attention")
    if (path.parent / "session.json").is_file():
        return path.parent.parent.name, path.parent.name, task
    return _entity(path, "sub"), _entity(path, "ses"), task


def entities_of(
    paths: Sequence[Path], participant: str | None, session: str | None, task: str | None
) -> list[Entities]:
    """Each recording's labels: those given, else those of its session folder or BIDS name."""
    entities = []
    people: dict[str, str | None] = {}
    for path in paths:
        found = _names(path)
        name, sitting = participant or found[0], session or found[1]
        subject = _label(name or "01", "--participant")
        if people.setdefault(subject.lower(), name) != name:
            raise InputError(
                f"{path} and a recording of another participant would both become sub-{subject}. "
                "Export them one at a time, each with its own --participant."
            )
        sitting = sitting and _label(sitting, "--session")
        entities.append(Entities(subject, sitting, _label(task or found[2], "--task"), not name))
    return entities
