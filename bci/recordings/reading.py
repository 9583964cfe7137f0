"""Any recording as the events that the decoding path takes."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from bci.core.errors import InputError
from bci.core.files import reading
from bci.core.inputs import Event, ReadOptions
from bci.recordings.bids.reader import DATA_SUFFIXES, data_file_of, is_bids_run, with_sidecars
from bci.recordings.spans import with_gaps
from bci.recordings.tables.reader import read_table
from bci.recordings.via_mne.brainvision import header_of
from bci.recordings.xdf.reader import is_our_log, read_xdf

_XDF = (".xdf", ".xdfz", ".xdf.gz")
_TABLES = (".csv", ".tsv", ".txt", ".tab")
#: Formats that store one recording as a folder.
FOLDER_FORMATS = (".mff", ".ds", ".mefd")
#: Folders of a BIDS data set that hold no raw run, and a session's pauses between its blocks.
_NOT_RAW = {"derivatives", "sourcedata", "code", "between"}


def recordings_in(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each folder replaced by the BIDS runs and XDF files anywhere under it."""
    found: list[Path] = []
    for path in paths:
        if not path.is_dir() or path.suffix.lower() in FOLDER_FORMATS:
            found.append(path)
            continue
        files = [
            file
            for file in sorted(path.rglob("*"))
            if not any(p in _NOT_RAW or p.startswith(".") for p in file.relative_to(path).parts)
        ]
        inside = [file for file in files if is_bids_run(file) or file.name.lower().endswith(_XDF)]
        if not inside:
            raise InputError(
                f"The folder {path} holds no XDF file and no BIDS run (a file ending in _eeg and "
                f"one of {', '.join(DATA_SUFFIXES)}). Name the recording's file, or put the EEG "
                "beside its sidecars."
            )
        found += inside
    return found


def _data_file(path: Path) -> Path:
    """The file that holds or names the EEG, given that, its folder or a file saved with it."""
    path, *others = recordings_in([path])
    if others:
        raise InputError(
            f"The folder holds {len(others) + 1} recordings, such as {path} and {others[0]}. "
            "Name the file that you mean."
        )
    if not path.exists():
        if path.is_symlink():
            raise InputError(f"{path} is a link to a missing file. Fetch the data that it names.")
        raise InputError(f"There is no file {path}. Check the path.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty. Save or copy the recording again.")
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is a pipe or device. Save the recording to a file first.")
    if path.suffix.lower() == ".fdt":
        if not path.with_suffix(".set").exists():
            raise InputError(
                f"{path} is the signal of an EEGLAB data set, but {path.stem}.set is not beside "
                "it. Give the .set file."
            )
        return path.with_suffix(".set")
    if path.parent.suffix.lower() == ".mff" and path.suffix.lower() in (".bin", ".xml"):
        return path.parent
    return header_of(path) or data_file_of(path) or path


def was_decoded_live(path: Path) -> bool:
    """Whether this is one of our own recordings, which tell how they were decoded."""
    with reading(path):
        path = _data_file(path)
        return path.name.lower().endswith(_XDF) and is_our_log(path)


def read_events(
    path: Path | str, options: ReadOptions | None = None, *, keep_bad: bool = False
) -> Iterator[Event]:
    """A `Header`, then the raw events in their order of arrival.

    Signal that the file marks as bad or spliced becomes NaN, unless `keep_bad` is set.
    """
    options = options or ReadOptions()
    with reading(path):
        path = _data_file(Path(path))
        if path.name.lower().endswith(_XDF):
            yield from read_xdf(path, options)
        elif path.suffix.lower() in _TABLES:
            yield from read_table(path, options)
        else:
            # Only here, since importing MNE is slow.
            from bci.recordings.via_mne.reader import read_with_mne

            events = read_with_mne(path, options)
            if is_bids_run(path):
                events = with_sidecars(events, path, options)
            yield from events if keep_bad else with_gaps(events, options)
