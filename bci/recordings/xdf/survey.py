"""Which streams another program's XDF file holds, and which of them is the EEG."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from bci.core.errors import InputError
from bci.core.stream_info import FEATURES, StreamInfo
from bci.recordings.xdf import chunks as xdf
from bci.recordings.xdf.file import XdfFile
from bci.recordings.xdf.side_streams import may_be_eeg

#: So few chunks of other streams are stepped over again rather than remembered.
_CHUNKS_STEPPED_OVER = 8


@dataclass
class Stream:
    """Where one stream lies in the file. A dense stream takes one span, however long it is."""

    stream_id: int
    info: StreamInfo
    n_samples: int = 0
    #: Where the contents of its first and last samples chunk start.
    first: int = 0
    last: int = 0
    #: The start and the end of each stretch of the file that holds its samples.
    spans: array = field(default_factory=lambda: array("q"))
    #: Each clock offset, when it was measured, and where it lies.
    offsets_s: array = field(default_factory=lambda: array("d"))
    measured: array = field(default_factory=lambda: array("d"))
    offset_starts: array = field(default_factory=lambda: array("q"))

    def chunks(self, file: XdfFile) -> Iterator[tuple[int, int]]:
        """The start and size of each of its samples chunks."""
        for span in range(0, len(self.spans), 2):
            for tag, stream_id, start, size in file.chunks(*self.spans[span : span + 2]):
                if tag == xdf.SAMPLES and stream_id == self.stream_id:
                    yield start, size


def survey(file: XdfFile) -> list[Stream] | None:
    """The streams of another program's file; None as soon as it proves to be one of ours."""
    streams: list[Stream] = []
    by_id: dict[int, Stream] = {}
    last_numbers: dict[int, int] = {}
    after_previous = len(xdf.MAGIC)
    for number, (tag, stream_id, start, size) in enumerate(file.chunks()):
        stream, begins, after_previous = by_id.get(stream_id), after_previous, start + size
        if tag == xdf.STREAM_HEADER and (info := file.stream_info(start, size)):
            if info.role == "control":
                return None
            by_id[stream_id] = Stream(stream_id, info)
            streams.append(by_id[stream_id])
        elif stream and tag == xdf.CLOCK_OFFSET and (offset := file.clock_offset(start, size)):
            stream.measured.append(offset[0])
            stream.offsets_s.append(offset[1])
            stream.offset_starts.append(start)
        elif stream and tag == xdf.SAMPLES and (n_samples := _declared(file, start, size)):
            if stream.spans and number - last_numbers[stream_id] <= _CHUNKS_STEPPED_OVER:
                stream.spans[-1] = start + size
            else:
                stream.spans.extend((begins, start + size))
            stream.first, stream.last = stream.first or start, start
            stream.n_samples += min(n_samples, size)
            last_numbers[stream_id] = number
    return streams


def _declared(file: XdfFile, start: int, size: int) -> int:
    try:
        return xdf.read_length(file.read(start, min(size, 9)), 0)[0]
    except xdf.DamagedChunkError:
        file.note_damage(start)
        return 0


def _listed(streams: list[Stream]) -> str:
    return "; ".join(
        f"{s.info.name!r} (source ID {s.info.source_id!r}, type {s.info.type!r}, "
        f"{len(s.info.labels)} channels, {s.n_samples} samples)"
        for s in streams[:20]
    )


def choose_eeg(file: XdfFile, streams: list[Stream], wanted: str | None) -> list[Stream]:
    """The EEG stream, followed by those that continue it after a restart."""
    numeric = [s for s in streams if may_be_eeg(s.info) and s.info.name != FEATURES]
    if wanted:
        found = [s for s in numeric if wanted in (s.info.name, s.info.source_id, f"#{s.stream_id}")]
        found = [s for s in found if s.info.role == "eeg"] or found
    else:
        found = [s for s in numeric if s.info.role == "eeg" or s.info.type.casefold() == "eeg"]
    found = [s for s in found if s.n_samples] or found[:1]
    if not wanted:
        found = [s for s in found if s.info.type.casefold() == "eeg"] or found
    if not found:
        if file.refusal:
            raise InputError(f"{file.path}: {file.refusal}")
        what = f"no numeric stream {wanted!r}" if wanted else "no stream of type EEG"
        remedy = "Choose one with --stream." if numeric else "Is it the correct file?"
        raise InputError(f"{file.path} has {what}. It has: {_listed(streams) or 'none'}. {remedy}")
    found.sort(key=lambda s: s.first)
    alike = len({(s.info.name, s.info.source_id) for s in found}) == 1
    if alike and all(a.last < b.first for a, b in pairwise(found)):
        return found
    named = len({s.info.name for s in found}) == len(found)
    numbers = "" if named else f", or by number: {', '.join(f'#{s.stream_id}' for s in found[:20])}"
    raise InputError(
        f"{file.path} has several EEG streams: {_listed(found)}. Choose one with --stream, by "
        f"name or source ID{numbers}."
    )
