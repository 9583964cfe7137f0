"""How a check is run, and the checks that need neither a window nor a sound card."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bci.streams.discovery import eeg_candidates, list_streams
from bci.streams.lsl import pylsl, scope

#: An hour of 64 channels at 500 Hz, as 4-byte values with a stamp for each sample.
_HOUR_BYTES = 3600 * 500 * (64 * 4 + 9)
_TEST_BYTES = 4 * 2**20
_WAIT_S = 10.0
_SILENT_S = 2.0
_TIMEOUT_S = 90
_IF_CRASHED = {
    "liblsl": "Reinstall pylsl, whose wheel carries liblsl.",
    "screen": "Update the graphics driver, and reinstall psychopy-lib.",
    "sound": "Reinstall sounddevice and PortAudio, or choose another output device.",
    "disk": "Reconnect the disk, or record on another.",
}


@dataclass(frozen=True)
class Check:
    """A finding. "failed" means that nothing can be recorded; a "warning" costs some feature."""

    name: str
    status: Literal["ok", "warning", "failed"]
    detail: str
    remedy: str | None = None


def run_probe(probe: str, argument: Path | None) -> list[Check]:
    """Run one of `probes` in its own process. A crash or a hang is a finding too."""
    program = [sys.executable, "-P", "-m", "bci.doctor.probes", probe, str(argument or "")]
    try:
        done = subprocess.run(
            program, capture_output=True, text=True, errors="replace", timeout=_TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        detail = f"The check did not end in {_TIMEOUT_S} s."
    else:
        if results := [line for line in done.stdout.splitlines() if line.startswith('[{"name"')]:
            return [Check(**check) for check in json.loads(results[-1])]
        last = done.stderr.strip().rpartition("\n")[2][:200]
        detail = f"The check crashed with status {done.returncode}. {last}".strip()
    if probe in ("liblsl", "disk"):
        return [Check(probe, "failed", detail, _IF_CRASHED[probe])]
    return [Check(probe, "warning", detail, _IF_CRASHED[probe])]


def check_lsl() -> list[Check]:
    """Send one sample to ourselves, then look at the streams that are there."""
    try:
        lsl = pylsl()
    except (ImportError, OSError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:200]
        remedy = "Reinstall pylsl, whose wheel carries liblsl, and unset PYLSL_LIB."
        return [Check("liblsl", "failed", f"It cannot be loaded: {cause}", remedy)]
    version = "{}.{}".format(*divmod(lsl.library_version(), 100))
    streams = _check_streams()
    if _sample_returns():
        return [Check("liblsl", "ok", f"Version {version} sends and receives."), streams]
    remedy = (
        "Let this Python through the firewall (UDP 16571, and TCP and UDP 16572 to 16604), and "
        "check any lsl_api.cfg."
    )
    detail = f"Version {version} does not receive its own test stream."
    return [Check("liblsl", "failed", detail, remedy), streams]


def _sample_returns() -> bool:
    lsl, source_id = pylsl(), uuid.uuid4().hex
    try:
        # With a rate and this type, no running session takes it for EEG or markers.
        outlet = lsl.StreamOutlet(lsl.StreamInfo("bci-doctor", "Test", 1, 1, "int32", source_id))
        inlet = lsl.StreamInlet(lsl.resolve_byprop("source_id", source_id, 1, _WAIT_S)[0])
        inlet.open_stream(_WAIT_S)
        outlet.wait_for_consumers(_WAIT_S)
        outlet.push_sample([7])
        return bool(inlet.pull_sample(_WAIT_S)[0] == [7])
    except (IndexError, RuntimeError, TimeoutError):
        return False


def _is_sending(handle: object) -> bool:
    try:
        inlet = pylsl().StreamInlet(handle, max_buflen=1, recover=False)
        inlet.open_stream(_WAIT_S)
        return inlet.pull_sample(_SILENT_S)[1] is not None
    except (RuntimeError, TimeoutError):
        return False


def _check_streams() -> Check:
    streams = list_streams()
    eeg = eeg_candidates(streams, None)
    seen = "; ".join(map(str, streams))
    if not eeg:
        others = f" Other streams: {seen}." if seen else ""
        remedy = "Start the amplifier's LSL program, or try `bci simulate`."
        return Check("streams", "warning", f"No EEG stream was found {scope()}.{others}", remedy)
    if len(eeg) > 1:
        remedy = "Choose one with --stream, by name or source ID, or stop the others."
        return Check("streams", "warning", f"There are several EEG streams: {seen}.", remedy)
    if not _is_sending(eeg[0].handle):
        remedy = "Start the acquisition in the amplifier's program, and check the firewall."
        return Check("streams", "warning", f"{eeg[0]} is there, but sends no samples.", remedy)
    return Check("streams", "ok", f"EEG is arriving. Found: {seen}.")


def check_disk(folder: Path) -> list[Check]:
    """Write through to the disk that holds `folder`, which need not exist yet."""
    place = next(p for p in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(p))
    try:
        with tempfile.TemporaryFile(dir=place) as file:
            began = time.perf_counter()
            file.write(bytes(_TEST_BYTES))
            file.flush()
            os.fsync(file.fileno())
            took_s = time.perf_counter() - began
        free = shutil.disk_usage(place).free
    except OSError as error:
        remedy = "Record in a folder that has room and that you may write to."
        return [Check("disk", "failed", f"Cannot write in {place}: {error.strerror}.", remedy)]
    detail = (
        f"{place} has {free / 1e9:.1f} GB free, enough for {free / _HOUR_BYTES:.1f} hours of 64 "
        f"channels at 500 Hz, and writes {_TEST_BYTES / 1e6 / took_s:.1f} MB/s."
    )
    if free < 2 * _HOUR_BYTES:
        return [Check("disk", "warning", detail, "Free some space, or record on another disk.")]
    if took_s > 2:
        return [Check("disk", "warning", detail, "That is slow. Record on a local disk.")]
    return [Check("disk", "ok", detail)]
