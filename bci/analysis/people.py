"""Which recordings belong to which participant."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bci.core.errors import InputError
from bci.recordings.reading import FOLDER_FORMATS, recordings_in
from bci.recordings.recording import Recording

Source = str | os.PathLike[str] | Recording
#: One recording, several, or each participant's by name.
Sources = Source | Sequence[Source] | Mapping[str, Source | Sequence[Source]]

#: What a folder is searched for if it has no XDF file and no EEG-BIDS run.
_OTHER_FORMATS = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".fif.gz", ".con", ".sqd", ".ds")
_SUBJECT = re.compile(r"(?:^|_)(sub-[A-Za-z0-9]+)(?:_|\.|$)")
#: Parts of a BIDS dataset that repeat its recordings or hold none.
_SKIPPED = {"derivatives", "sourcedata", "code", "sub-emptyroom"}


@dataclass(frozen=True)
class Group:
    """One participant's recordings, and the rule that put them together."""

    name: str
    rule: str
    sources: tuple[Path | Recording, ...]


def _listed(sources: Source | Sequence[Source]) -> list[Path | Recording]:
    many = [sources] if isinstance(sources, str | os.PathLike | Recording) else sources
    return [source if isinstance(source, Recording) else Path(source) for source in many]


def _is_folder(source: Path | Recording) -> bool:
    return (
        isinstance(source, Path) and source.is_dir() and source.suffix.lower() not in FOLDER_FORMATS
    )


def _files(source: Path | Recording) -> Sequence[Path | Recording]:
    if isinstance(source, Recording) or not _is_folder(source):
        return [source]
    with suppress(InputError):
        return recordings_in([source])
    inside = [
        path
        for path in sorted(source.rglob("*"))
        if not any(p in _SKIPPED or p[0] == "." for p in path.relative_to(source).parts)
        and path.parent.suffix != ".ds"
    ]
    # Beside other formats, a CSV file is a table of behavior and no recording.
    for endings in (_OTHER_FORMATS, ".csv"):
        if found := [path for path in inside if path.name.casefold().endswith(endings)]:
            return found
    raise InputError(f"{source} holds no recording. Name the files, or the folder they are in.")


def _owner(file: Path | Recording, argument: Path | Recording) -> tuple[object, str, str]:
    """A key that is the same for one participant's files, their name, and the rule used."""
    if isinstance(file, Recording):
        return id(file), file.name, "one recording a participant"
    file = Path(os.path.normpath(file.absolute()))
    for part in reversed(file.parts[-4:]):
        if match := _SUBJECT.search(part):
            return match[1], match[1], "BIDS label"
    for folder in file.parents[:2]:
        if (folder / "session.json").is_file():
            return folder.parent, folder.parent.name, "session folder"
    if isinstance(argument, Path) and _is_folder(argument):
        return argument.resolve(), argument.resolve().name, "folder given"
    return file, file.stem, "one file a participant"


def group_recordings(sources: Sources) -> list[Group]:
    """Participants in the order given. A file named twice counts once."""
    named = sources.items() if isinstance(sources, Mapping) else [(None, sources)]
    groups: dict[object, Group] = {}
    seen: set[object] = set()
    for given, arguments in named:
        for argument in _listed(arguments):
            for file in _files(argument):
                identity = file.resolve() if isinstance(file, Path) else id(file)
                if identity in seen:
                    continue
                seen.add(identity)
                key, name, rule = (given, given, "named") if given else _owner(file, argument)
                group = groups.get(key) or Group(_unused(name, groups), rule, ())
                groups[key] = Group(group.name, group.rule, (*group.sources, file))
    if not groups:
        raise InputError("No recording was given. Name at least one file or folder.")
    return list(groups.values())


def _unused(name: str, groups: Mapping[object, Group]) -> str:
    taken = {group.name for group in groups.values()} | {"group"}
    candidates = (name, *(f"{name}-{number}" for number in range(2, len(taken) + 2)))
    return next(candidate for candidate in candidates if candidate not in taken)
