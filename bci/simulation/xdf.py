"""Simulated streams written to an XDF file, as a recorder beside the amplifier would."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from bci.core.inputs import Event
from bci.core.stream_info import DTYPES, StreamInfo
from bci.recordings.xdf.recorder import Recorder
from bci.recordings.xdf.safe_file import UnsavedError
from bci.simulation.faults.catalogue import faulty_packets
from bci.simulation.wire import Opened, Rows


def _xml(info: StreamInfo) -> str:
    root = Element("info")
    for tag, value in (
        ("name", info.name),
        ("type", info.type),
        ("channel_count", len(info.labels)),
        ("nominal_srate", info.sfreq),
        ("channel_format", info.format),
        ("source_id", info.source_id),
        ("hostname", info.hostname),
    ):
        SubElement(root, tag).text = str(value)
    channels = SubElement(SubElement(root, "desc"), "channels")
    for described in zip(info.labels, info.units, info.types, strict=True):
        channel = SubElement(channels, "channel")
        for tag, text in zip(("label", "unit", "type"), described, strict=True):
            SubElement(channel, tag).text = text
    return tostring(root, encoding="unicode")


def write_xdf(path: Path | str, events: Iterable[Event], *, fault: str | None = None) -> Path:
    """Write a new file, and give its path, which is another if the disk failed on the way."""
    streams: dict[str, tuple[int, StreamInfo]] = {}
    n_streams = 0
    packets = faulty_packets(events, fault)
    with Recorder(path, on_problem=lambda _: None) as recorder:
        for packet in packets:
            if isinstance(packet, Opened):
                n_streams += 1
                streams[packet.source] = n_streams, packet.info
                recorder.add_stream(n_streams, _xml(packet.info))
            elif isinstance(packet, Rows) and len(packet.stamps):
                (stream_id, info), data = streams[packet.source], packet.data
                # This also keeps each chunk its own size, where the recorder would join them.
                recorder.clock_offset(stream_id, float(packet.stamps[0]), 0.0)
                if info.format != "string":
                    data = data.astype(DTYPES[info.format], copy=False)
                recorder.samples(stream_id, data, packet.stamps)
    if recorder.unsaved:
        raise UnsavedError(f"{recorder.unsaved} Free some space, or choose another place.")
    return recorder.path
