"""Opening a file with the MNE reader that it needs, or saying why it cannot be opened."""

import importlib
import io
import logging
import re
import struct
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bci.core.errors import InputError
from bci.recordings.via_mne.bci2000 import read_bci2000
from bci.recordings.via_mne.brainvision import parts_of

#: Warnings and standard output belong to the whole process, and analyses read in threads.
_ONE_READER = threading.Lock()
_CONVERT = "Export it as EDF or BrainVision."
#: What a phrase in one of MNE's errors means for the user.
_CAUSES = {
    "Unsupported file type": (
        "its name shows no known format. Give an .xdf, .edf, .bdf, .gdf, .vhdr, .fif, .set, .cnt, "
        ".mff, .dat, .csv, .tsv or .txt file, or a BIDS folder."
    ),
    "The number of trials is": "it is cut into epochs. Give the continuous recording.",
    "No raw data in": "it holds epochs, averages or no signal. Give the continuous recording.",
}


@dataclass(frozen=True)
class OpenedFile:
    """An MNE Raw, and what was inferred in opening it."""

    raw: Any
    notices: tuple[str, ...] = ()
    #: False where MNE says volts although the file gives no unit.
    has_unit: bool = True


def _cause(error: Exception) -> str | None:
    if isinstance(error, ModuleNotFoundError) or "pip install" in str(error):
        named = re.search(r"pip install ([\w-]+)", str(error))
        package = named[1] if named else getattr(error, "name", "")
        return f"its format needs the package {package}. Install it: pip install {package}"
    return next((cause for phrase, cause in _CAUSES.items() if phrase in str(error)), None)


@contextmanager
def as_input_error(path: Path) -> Iterator[list[warnings.WarningMessage]]:
    """Turns whatever MNE raises into an InputError, and collects its warnings."""
    # MNE logs, and mffpy prints, to standard output, which is kept for results.
    logger, silence = logging.getLogger("mne"), logging.Filter("no logger has this name")
    with _ONE_READER, warnings.catch_warnings(record=True) as heard, redirect_stdout(io.StringIO()):
        warnings.simplefilter("always")
        logger.addFilter(silence)
        try:
            yield heard
        except InputError:
            raise
        # MNE's readers meet a damaged file with nearly any exception, a bare one included.
        except Exception as error:
            if cause := _cause(error):
                raise InputError(f"Cannot read {path}: {cause}") from None
            reason = " ".join(str(error).split())[:300] or type(error).__name__
            raise InputError(
                f"Cannot read {path} ({reason}). Check that it is a complete, continuous "
                "recording and that the files saved with it are in the same folder."
            ) from None
        finally:
            logger.removeFilter(silence)


def _start(path: Path, n_bytes: int) -> bytes:
    with path.open("rb") as file:
        return file.read(n_bytes)


def _require_extra(path: Path, maker: str, module: str, extra: str) -> None:
    try:
        importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"Cannot read {path}: {maker} files need the extra '{extra}'. In the folder of "
            f"covert-bci, with its environment active, run: pip install -e '.[{extra}]'"
        ) from None


def _by_name(path: Path) -> OpenedFile:
    try:
        return OpenedFile(mne.io.read_raw(path, verbose="warning"))
    except Exception as error:
        if "latin1" not in str(error):
            raise
        return OpenedFile(mne.io.read_raw(path, encoding="latin1", verbose="warning"))


def _brainvision(path: Path) -> OpenedFile:
    parts = parts_of(path)
    markers = parts.markers.absolute() if parts.markers else False
    files = {"data_fname": parts.data.absolute(), "marker_fname": markers}
    raw = mne.io.read_raw_brainvision(path, overrides=files, verbose="warning")
    return OpenedFile(raw, parts.notices)


def _eeglab(path: Path) -> OpenedFile:
    raw = _by_name(path).raw
    data = Path(raw.filenames[0] or path)
    if data.stem in (path.stem, path.resolve().stem, path.with_suffix(".fdt").resolve().stem):
        return OpenedFile(raw)
    text = (
        f"{path.name} names {data.name} for its signal, and that file was read. Check that it is "
        "this recording's."
    )
    return OpenedFile(raw, (text,))


def _neuroscan(path: Path) -> OpenedFile:
    size = path.stat().st_size
    if size < 2e9 and struct.unpack_from("<i", _start(path, 900), 886)[0] > size:
        raise InputError(
            f"Cannot read {path}: it is truncated, and Neuroscan stores the events at the end. "
            "Copy the recording again."
        )
    try:
        return OpenedFile(mne.io.read_raw_cnt(path, verbose="warning"))
    except RuntimeError:
        # The header gives no sample size, and its count of samples is often wrong.
        options = {"recompute_n_samples": size < 2e9, "verbose": "error"}
    raw = mne.io.read_raw_cnt(path, data_format="int16", **options)
    try:
        wide = mne.io.read_raw_cnt(path, data_format="int32", **options)
        volts = wide.get_data(stop=min(wide.n_times // 2, 4000), verbose="error")
        counts = volts.T / [channel["cal"] or 1.0 for channel in wide.info["chs"]]
        # Two 16-bit samples read as one change in steps of 2**16, which EEG does not.
        is_wide = np.abs(np.diff(counts, axis=0)).mean() < 2**15
    except (RuntimeError, ValueError):
        is_wide = False
    text = (
        f"The header of {path.name} does not give the bit depth. The signal suggests "
        f"{32 if is_wide else 16} bits."
    )
    return OpenedFile(wide if is_wide else raw, (text,))


def _cnt(path: Path) -> OpenedFile:
    start = _start(path, 900)
    if start[:4] in (b"RIFF", b"RF64"):
        _require_extra(path, "ANT Neuro", "antio", "ant")
        return OpenedFile(mne.io.read_raw_ant(path, verbose="warning"))
    if len(start) < 900 or not start.startswith(b"Version"):
        raise InputError(
            f"Cannot read {path}: its header is that of neither a Neuroscan nor an ANT Neuro "
            f"file. {_CONVERT}"
        )
    return _neuroscan(path)


def _egi(path: Path) -> OpenedFile:
    if path.suffix.lower() == ".mff":
        _require_extra(path, "EGI", "mffpy", "egi")
    elif int.from_bytes(_start(path, 4), "big") not in range(2, 8):
        raise InputError(f"Cannot read {path}: it is not EGI's simple binary format. {_CONVERT}")
    raw = mne.io.read_raw_egi(path, verbose="warning")
    # Each kind of event is an annotation, and again a channel of pulses that are all 1.
    return OpenedFile(raw.drop_channels(set(raw.annotations.description) & set(raw.ch_names)))


def _without_header(path: Path) -> OpenedFile:
    raise InputError(
        f"Cannot read {path}: if it is part of a BrainVision recording, its header "
        f"({path.stem}.vhdr, or .ahdr from a V-Amp) is missing. Put that in the same folder. "
        "Export any other format as EDF."
    )


def _eeg(path: Path) -> OpenedFile:
    is_nihon_kohden = _start(path, 4).startswith((b"EEG-", b"QI-", b"DAE-"))
    return _by_name(path) if is_nihon_kohden else _without_header(path)


def _dat(path: Path) -> OpenedFile:
    if b"HeaderLen" in _start(path, 64):
        raw, has_unit = read_bci2000(path)
        return OpenedFile(raw, has_unit=has_unit)
    if path.with_suffix(".dap").exists():
        return OpenedFile(mne.io.read_raw_curry(path, verbose="warning"))
    raise InputError(
        f"Cannot read {path}: it is not a BCI2000 file, and no BrainVision (.vhdr) or Curry "
        "(.dap) header was found for it. Put its header in the same folder; if it is a table of "
        "text, rename it to .txt."
    )


def _matlab(path: Path) -> OpenedFile:
    from pymatreader import read_mat

    variables = {k: v for k, v in read_mat(path).items() if not k.startswith("__")}
    for name, value in variables.items():
        if isinstance(value, dict) and {"trial", "time", "label"} <= set(value):
            if isinstance(value["trial"], list) or np.ndim(value["trial"]) > 2:
                raise InputError(f"Cannot read {path}: {_CAUSES['The number of trials is']}")
            sfreq = value.get("fsample") or 1 / np.median(np.diff(value["time"]))
            info = mne.create_info(np.atleast_1d(value["label"]).tolist(), float(sfreq), "eeg")
            raw = mne.io.RawArray(np.atleast_2d(value["trial"]), info, verbose="warning")
            text = f"{name!r} was read as FieldTrip data. Only a trigger channel gives markers."
            return OpenedFile(raw, (text,), has_unit=False)
    raise InputError(
        f"Cannot read {path}: of MATLAB files, only continuous FieldTrip data are read, and this "
        f"one holds {', '.join(list(variables)[:8]) or 'nothing'}. Save it from EEGLAB as .set, or "
        "as a .csv table with a column for each channel."
    )


_OPENERS: dict[str, Callable[[Path], OpenedFile]] = {
    ".vhdr": _brainvision,
    ".ahdr": _brainvision,
    ".vmrk": _without_header,
    ".amrk": _without_header,
    ".eeg": _eeg,
    ".dat": _dat,
    ".set": _eeglab,
    ".cnt": _cnt,
    ".mff": _egi,
    ".raw": _egi,
    ".mat": _matlab,
}


def open_raw(path: Path) -> OpenedFile:
    """Open a file of any format that MNE reads. Call it inside `as_input_error`."""
    return _OPENERS.get(path.suffix.lower(), _by_name)(path)
