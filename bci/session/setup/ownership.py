"""Whose a model is. The file names no person, so its folder and its provenance are asked."""

import re
from contextlib import suppress
from pathlib import Path

from bci.core.errors import InputError
from bci.decoding.model import Model
from bci.session.protocol import GIVEN_MODEL
from bci.session.record.folder import Folder, participants


def other_owner(path: Path, model: Model, out: Path, participant: str) -> str | None:
    """The person on whom the model was fitted, if that is known to be someone else."""
    owners = _by_session(path) or _by_original(model, out) or _by_names(path, model, out)
    same = _bare(participant) in map(_bare, owners)
    return None if same or not owners else owners[0]


def _bare(participant: str) -> str:
    return participant.casefold().removeprefix("sub-")


def _by_session(path: Path) -> list[str]:
    """The participant of the session that fitted it, through any that were only given it."""
    seen = set()
    with suppress(InputError):
        while path not in seen:
            seen.add(path)
            facts = Folder(path.resolve().parent).facts
            if path.name != GIVEN_MODEL or facts.model_from is None:
                return [facts.participant]
            path = facts.model_from
    return []


def _by_original(model: Model, out: Path) -> list[str]:
    """A copied or refitted model shares the checksums of its recordings with a session's own."""
    checksums = _recordings(model, "samples_sha256")
    for path in sorted(out.glob("*/session-*/model-[0-9]*.json")) if checksums else ():
        with suppress(OSError):
            text = path.read_bytes()
            if any(checksum.encode() in text for checksum in checksums):
                return _by_session(path)
    return []


def _by_names(path: Path, model: Model, out: Path) -> list[str]:
    """Known participants and BIDS subjects in its folder's, its own or its recordings' names."""
    path, known = path.resolve(), participants(out)
    if path.is_relative_to(out.resolve()):
        top = path.relative_to(out.resolve()).parts[0]
        if top in known:
            return [top]
    text = " ".join([path.parent.name, path.name, *_recordings(model, "name")])
    # A bare number in a file's name is more often a run than a person.
    named = [
        name
        for name in known
        if not name.isdecimal() and re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", text)
    ]
    return named + re.findall(r"(?<![^\W_])sub-[a-zA-Z0-9]+", text)


def _recordings(model: Model, key: str) -> list[str]:
    listed = model.provenance.get("recordings")
    items = listed if isinstance(listed, list) else []
    return [str(item[key]) for item in items if isinstance(item, dict) and item.get(key)]
