"""Small recordings for tests. The XDF here is built from the specification, not by our writer."""

import struct

import numpy as np

from bci.core.inputs import ClockOffset, Control, Marker, ReadOptions, Samples
from bci.recordings.reading import read_events

BOUNDARY = b"\x01\x12\x05\x00" + bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")


def stream_xml(name, kind, n_channels, sfreq, number_format, source_id="", labels=()):
    channels = "".join(f"<channel><label>{x}</label><unit>uV</unit></channel>" for x in labels)
    return (
        f"<?xml version='1.0'?><info><name>{name}</name><type>{kind}</type>"
        f"<channel_count>{n_channels}</channel_count><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_format>{number_format}</channel_format><source_id>{source_id}</source_id>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )


def eeg_xml(name="amp", source_id="a1", sfreq=100, number_format="float32"):
    return stream_xml(name, "EEG", 2, sfreq, number_format, source_id, ("O1", "O2"))


MARKER_XML = stream_xml("task", "Markers", 1, 0, "string")
CONTROL_XML = stream_xml("bci-control", "Control", 1, 0, "string")
FEATURES_XML = stream_xml("bci-features", "Features", 3, 50, "float32")
GAZE_XML = stream_xml("eyes", "Gaze", 2, 100, "float32", labels=("gaze_y", "gaze_x"))


def chunk(tag, stream_id, content):
    return struct.pack("<BQHI", 8, len(content) + 6, tag, stream_id) + content


def header(stream_id, xml):
    return chunk(2, stream_id, xml.encode())


def offset(stream_id, measured, offset_s):
    return chunk(4, stream_id, struct.pack("<dd", measured, offset_s))


def _rows(stream_id, values, stamps):
    marks = [b"\0" if stamp is None else struct.pack("<Bd", 8, stamp) for stamp in stamps]
    rows = b"".join(mark + value for mark, value in zip(marks, values, strict=True))
    return chunk(3, stream_id, struct.pack("<BI", 4, len(stamps)) + rows)


def numbers(stream_id, data, stamps, dtype="<f4"):
    """A stamp of None is left out of the file."""
    return _rows(stream_id, [row.tobytes() for row in np.asarray(data, dtype)], stamps)


def strings(stream_id, texts, stamps):
    texts = [text if isinstance(text, bytes) else text.encode() for text in texts]
    return _rows(stream_id, [struct.pack("<BI", 4, len(text)) + text for text in texts], stamps)


def ramp(start, stop):
    """Rows that tell which sample they are."""
    return np.column_stack([np.arange(start, stop), -np.arange(start, stop)]).astype("f4")


def eeg(stream_id, start, stop, first_stamp=0.0):
    return numbers(stream_id, ramp(start, stop), first_stamp + np.arange(start, stop) / 100)


def xdf(path, *chunks):
    opening = b"<?xml version='1.0'?><info><version>1.0</version></info>"
    path.write_bytes(b"XDF:" + struct.pack("<BBH", 1, len(opening) + 2, 1) + opening)
    with path.open("ab") as file:
        file.writelines(chunks)
    return path


class Read:
    """All of a file's events, and the same sorted by kind."""

    def __init__(self, path, **options):
        self.events = list(read_events(path, ReadOptions(**options)))
        self.header = self.events[0]
        blocks = [event for event in self.events if isinstance(event, Samples)]
        self.data = np.concatenate([b.data for b in blocks] or [np.empty((0, 2))])
        self.stamps = np.concatenate([b.stamps for b in blocks] or [np.empty(0)])
        self.markers = [(e.text, e.stamp) for e in self.events if isinstance(e, Marker)]
        self.controls = [event.values for event in self.events if isinstance(event, Control)]
        self.notices = " ".join(values.get("notice", "") for values in self.controls).strip()

    def order(self):
        """The events after the header, with one entry a sample so that chunking does not show."""
        flat = []
        for event in self.events[1:]:
            if isinstance(event, Samples):
                flat += event.data[:, 0].tolist()
            elif isinstance(event, Marker):
                flat.append(event.text)
            elif isinstance(event, ClockOffset):
                flat.append(("offset", event.offset_s))
            else:
                flat.append(dict(event.values) if isinstance(event, Control) else type(event))
        return flat


def write_edf(path, labels, data_uv, sfreq, markers=()):
    import edfio

    signals = [
        edfio.EdfSignal(column, sfreq, label=label, physical_dimension="uV")
        for label, column in zip(labels, np.asarray(data_uv, float).T, strict=True)
    ]
    annotations = [edfio.EdfAnnotation(onset, None, text) for text, onset in markers]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=annotations).write(path)
    return path


def noise(n_samples, n_channels, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (n_samples, n_channels)).round(3)
