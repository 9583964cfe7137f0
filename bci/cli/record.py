"""`bci record`"""

import math
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

from bci.cli import _options as shared
from bci.cli._help import argument
from bci.cli._output import print_json, say, show
from bci.core.errors import InputError
from bci.live.acquisition import missing_markers_text
from bci.live.recording import LiveRecording
from bci.processes.signals import interruption
from bci.recordings.xdf.safe_file import UnsavedError

_PROGRESS_EVERY_S = 10.0


def command(
    file: Annotated[
        Path, argument("FILE.xdf", "The file to create. An existing file is never overwritten.")
    ],
    duration: shared.Duration = None,
    wait: shared.WaitForEeg = 10.0,
    network: shared.Network = False,
    json: shared.Json = False,
    *,
    options: shared.Reading,
) -> None:
    """Record the EEG and all marker and gaze streams to an XDF file.

    No model is needed. `bci calibrate` and other XDF readers can read the file.

    \b
    Example:
      bci record calibration.xdf --duration 600 --events left=1,right=2
    """
    if file.suffix.casefold() != ".xdf":
        raise InputError(f"Recordings are XDF files, but {file} does not end in .xdf. Add that.")
    if duration is not None and not duration > 0:
        raise InputError(f"--duration cannot be {duration:g}. Give a time above 0 s.")
    live = LiveRecording(file, options, wait, _say_if_possible)
    with ExitStack() as until_closed, live:
        # Ctrl-C may break off the search for the EEG, but not the closing of the recording.
        stop = until_closed.enter_context(interruption())
        _say_if_possible(f"Recording {live.acquisition.eeg.found} to {file}. Press Ctrl-C to stop.")
        live.listen()
        heard = [name for name, role in live.streams.items() if role == "markers"]
        if options.markers and not live.acquisition.hears_markers(options.markers):
            _say_if_possible(missing_markers_text(options.markers, heard))
        elif not (options.markers or heard):
            _say_if_possible("No marker stream yet. One that starts later is recorded too.")
        deadline = time.monotonic() + (math.inf if duration is None else duration)
        progress_due = time.monotonic() + _PROGRESS_EVERY_S
        while not stop.is_set() and (left_s := deadline - time.monotonic()) > 0:
            time.sleep(min(left_s, 0.1))
            live.listen()
            if time.monotonic() > progress_due:
                progress_due = time.monotonic() + _PROGRESS_EVERY_S
                _say_if_possible(f"So far: {_counts(live)}.")
    if live.recorder.unsaved:
        raise UnsavedError(f"{live.acquisition.n_samples} samples arrived. {live.recorder.unsaved}")
    _print_result(live, json)
    if not live.acquisition.n_samples:
        raise SystemExit("Error: The EEG stream sent no sample. Start the amplifier's acquisition.")


def _say_if_possible(text: str) -> None:
    # A closed terminal or pipe must not end the recording.
    with suppress(OSError):
        say(text)


def _counts(live: LiveRecording) -> str:
    n_samples = live.acquisition.n_samples
    n_markers = sum(tally.counts.total() for tally in live.markers.values())
    return (
        f"{n_samples} samples ({n_samples / live.header.sfreq:.1f} s), {n_markers} markers, "
        f"{live.cues.total()} cues"
    )


def _print_result(live: LiveRecording, as_json: bool) -> None:
    header, n_samples = live.header, live.acquisition.n_samples
    if as_json:
        result = {
            "recording": live.recorder.path,
            "files": live.recorder.files,
            "stream": header.name,
            "sfreq": header.sfreq,
            "channels": header.labels,
            "n_samples": n_samples,
            "duration_s": n_samples / header.sfreq,
            "streams": live.streams,
            "markers": {name: dict(tally.counts) for name, tally in live.markers.items()},
            "cues": dict(live.cues),
            "notices": live.notices,
        }
        print_json(result)
        return
    show(f"Recorded {_counts(live)} to {' and '.join(map(str, live.recorder.files))}.")
    for name, tally in live.markers.items():
        show(f"Markers on {name!r}: {tally.listing()}")
    if live.markers and not live.cues:
        show("To calibrate, give the cues' codes: --events left=CODE,right=CODE.")
