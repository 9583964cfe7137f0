"""Finding streams."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from bci.core.errors import InputError
from bci.core.stream_info import Role, role_of
from bci.streams.lsl import pylsl, scope

#: How long every local stream takes to answer.
SETTLE_S = 0.7
_FORMATS = ("undefined", "float32", "double64", "string", "int32", "int16", "int8", "int64")


@dataclass(frozen=True)
class Found:
    """A stream that answered. Its `uid` is new each time that its sender starts."""

    name: str
    type: str
    source_id: str
    hostname: str
    n_channels: int
    sfreq: float
    role: Role
    uid: str
    handle: Any = field(repr=False, compare=False)

    def __str__(self) -> str:
        return (
            f"{self.name!r} ({self.type or 'no type'}, {self.n_channels} "
            f"channel{'s' * (self.n_channels != 1)}, "
            f"{self.sfreq:g} Hz, source ID {self.source_id!r} on {self.hostname})"
        )


def text_of(getter: Any) -> str:
    """What one of pylsl's getters gives, even where it is not UTF-8."""
    try:
        return str(getter())
    except UnicodeDecodeError as error:
        return error.object.decode("latin-1")


def found(handle: Any) -> Found:
    """One of pylsl's results."""
    name, kind, sfreq = text_of(handle.name), text_of(handle.type), handle.nominal_srate()
    return Found(
        name=name,
        type=kind,
        source_id=text_of(handle.source_id),
        hostname=text_of(handle.hostname),
        n_channels=handle.channel_count(),
        sfreq=sfreq,
        role=role_of(name, kind, sfreq, _FORMATS[handle.channel_format()]),
        uid=handle.uid(),
        handle=handle,
    )


def list_streams(wait_s: float = 1.0) -> list[Found]:
    """Every stream that answers within `wait_s`, by name."""
    streams = map(found, pylsl().resolve_streams(wait_s))
    return sorted(streams, key=lambda stream: (stream.name, stream.source_id))


def eeg_candidates(streams: Sequence[Found], wanted: str | None) -> list[Found]:
    """The EEG streams, or those of this name or source ID, which may be of any type."""
    eeg = [stream for stream in streams if stream.role == "eeg"]
    if wanted is None:
        return [stream for stream in eeg if stream.type.casefold() == "eeg"] or eeg
    for pool in (eeg, [stream for stream in streams if stream.role == "other" and stream.sfreq]):
        if named := [s for s in pool if wanted in (s.name, s.source_id, s.uid)]:
            return named
    return []


def key_of(stream: Found, streams: Sequence[Found]) -> str:
    """What picks this stream alone. Those of the OpenBCI GUI all have one source ID."""
    keys = (key for key in (stream.name, stream.source_id) if key)
    return next((key for key in keys if eeg_candidates(streams, key) == [stream]), stream.uid)


def find_eeg(wanted: str | None, wait_s: float) -> tuple[Found, list[Found]]:
    """The one EEG stream that is meant, and all streams seen with it."""
    deadline = time.monotonic() + wait_s
    while not (candidates := eeg_candidates(streams := list_streams(SETTLE_S), wanted)):
        if time.monotonic() >= deadline:
            seen = f" Other streams: {'; '.join(map(str, streams))}." if streams else ""
            raise InputError(
                f"No EEG stream{f' called {wanted!r}' if wanted else ''} was found {scope()}."
                f"{seen} Start the amplifier's LSL program or `bci simulate`, and check with "
                "`bci streams`."
            )
    if len(candidates) > 1:
        raise InputError(
            f"Several EEG streams match: {'; '.join(map(str, candidates))}. Give the name or "
            "source ID of one with --stream, or stop the others."
        )
    return candidates[0], streams
