"""Which files make up a BrainVision recording.

The header names its data and marker files. Renaming the three leaves the old names in it, and by
then these may be another recording's.
"""

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from bci.core.errors import InputError

HEADERS = (".vhdr", ".ahdr")
_DATA = (".eeg", ".dat", ".seg")
_MARKERS = (".vmrk", ".amrk")
_MAX_HEADER_BYTES = 2**20


@dataclass(frozen=True)
class Parts:
    """The files to read, and what the user should know about the choice."""

    data: Path
    markers: Path | None
    notices: tuple[str, ...]


def _beside(path: Path, name: str) -> Path | None:
    """The file of this name in the same folder, in any letter case, as on Windows."""
    files = [file for file in path.parent.iterdir() if file.name.casefold() == name.casefold()]
    files = [file for file in files if file.is_file()]
    return min(files, key=lambda file: file.name != name, default=None)


def _named(header: Path, key: str) -> str:
    """The file name that the header gives under `key`; empty if it gives none."""
    with header.open("rb") as file:
        content = file.read(_MAX_HEADER_BYTES)
    match = re.search(rb"^%b *=(.*)" % key.encode(), content, re.MULTILINE | re.IGNORECASE)
    try:
        name = match[1].decode() if match else ""
    except UnicodeDecodeError:
        name = match[1].decode("cp1252", "replace") if match else ""
    return name.strip().replace("$b", header.stem)


def _found(header: Path, name: str) -> Path | None:
    path = PureWindowsPath(name)
    relative = header.parent / path.as_posix()
    return relative if len(path.parts) > 1 and relative.is_file() else _beside(header, path.name)


def _own(header: Path, name: str, suffixes: tuple[str, ...]) -> Path | None:
    """The part that bears the header's own name."""
    endings = [PureWindowsPath(name).suffix] if name else []
    files = (_beside(header, header.stem + suffix) for suffix in [*endings, *suffixes])
    return next(filter(None, files), None)


def parts_of(header: Path) -> Parts:
    """The files of the header's own name where they exist, else those that it names."""
    data_name, marker_name = _named(header, "DataFile"), _named(header, "MarkerFile")
    named_data, named_markers = _found(header, data_name), _found(header, marker_name)
    data = _own(header, data_name, ()) or named_data or _own(header, "", _DATA)
    if data is None:
        raise InputError(
            f"Cannot read {header}: its signal is in {data_name}, which is missing. Copy that "
            "file into the same folder."
            if data_name
            else f"Cannot read {header}: it is not a BrainVision header, as it names no DataFile. "
            "Copy the recording again."
        )
    markers = _own(header, marker_name, _MARKERS)
    # Markers that go with another signal in the folder are not this recording's.
    if markers is None and named_data in (None, data):
        markers = named_markers
    notices = []
    for what, name, named, used in [
        ("signal", data_name, named_data, data),
        ("markers", marker_name, named_markers, markers),
    ]:
        start = f"{header.name} names {name or 'no file'} for its {what}"
        if used is None and name:
            why = "belongs to another recording" if named else "is missing"
            notices.append(f"{start}, which {why}, so no markers were read.")
        elif used and used != named:
            notices.append(f"{start}, but {used.name} was read, as the files seem renamed.")
        elif used and used.stem.casefold() != header.stem.casefold():
            notices.append(f"{start}, and that file was read. Check that it is this recording's.")
    return Parts(data, markers, tuple(notices))


def header_of(part: Path) -> Path | None:
    """The header that a data or marker file belongs to; None if there is none."""
    if part.suffix.lower() not in (*_DATA, *_MARKERS):
        return None
    own = _own(part, "", HEADERS)
    headers = [file for file in sorted(part.parent.iterdir()) if file.suffix.lower() in HEADERS]
    for header in sorted(headers, key=lambda header: header != own):
        try:
            parts = parts_of(header)
        except (InputError, OSError):
            # Opening the part's own header will say what is wrong with it.
            if header == own:
                return own
            continue
        if part in (parts.data, parts.markers):
            return header
    return None
