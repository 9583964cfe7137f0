"""The XML description of a stream, which is the same in LSL and in an XDF file."""

from dataclasses import dataclass
from typing import Literal
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from bci.core import limits
from bci.core.errors import InputError
from bci.core.inputs import Header
from bci.core.markers.rows import decoded
from bci.core.vendors import side_streams

MARKERS = "bci-markers"
FEATURES = "bci-features"
COMMANDS = "bci-commands"
COMMAND_CODES = "bci-command-codes"
TRIALS = "bci-trials"
NOTICES = "bci-notices"
CONTROL = "bci-control"
BUTTONS = "bci-buttons"
CHOICES = "bci-choices"

#: XDF and LSL number formats as NumPy types. The only other format is "string".
DTYPES = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}

Role = Literal["eeg", "markers", "gaze", "control", "other"]


def role_of(name: str, kind: str, sfreq: float, number_format: str) -> Role:
    """What a stream is to us. Our own outputs are "other": they never feed the decoder."""
    kind = kind.casefold()
    if name == CONTROL:
        return "control"
    if name in (FEATURES, COMMANDS, COMMAND_CODES, TRIALS, NOTICES, BUTTONS, CHOICES):
        return "other"
    if number_format == "string" or side_streams.is_listed("markers.types", kind):
        return "markers"
    if side_streams.is_listed("gaze.types", kind):
        return "gaze"
    if sfreq == 0 and side_streams.is_listed("gaze.side_types", kind):
        return "gaze"
    # MNE-LSL leaves the type empty when a file mixes channel types.
    if kind in ("eeg", "exg", "signal", "") and sfreq > 0:
        return "eeg"
    return "markers" if sfreq == 0 and kind not in ("eeg", "exg") else "other"


@dataclass(frozen=True)
class StreamInfo:
    """A parsed stream description. The three tuples have one entry a channel."""

    name: str
    type: str
    source_id: str
    hostname: str
    sfreq: float
    format: str
    labels: tuple[str, ...]
    units: tuple[str, ...]
    types: tuple[str, ...]

    @property
    def role(self) -> Role:
        return role_of(self.name, self.type, self.sfreq, self.format)

    @property
    def layout(self) -> tuple[object, ...]:
        """Equal for two streams whose samples can follow each other as one."""
        return self.sfreq, self.format, self.labels, self.units, self.types

    @property
    def sender(self) -> tuple[str, str]:
        """What a user may call this stream."""
        return self.name, self.source_id

    def header(self, sfreq: float | None = None) -> Header:
        """This stream as EEG, at the rate that the user gave, if any."""
        return Header(self.name, sfreq or self.sfreq, self.labels, self.units, self.types)

    @property
    def is_beside_gaze(self) -> bool:
        """Whether this is an eye tracker's stream of something else, such as fixations."""
        return self.role == "gaze" and (
            side_streams.is_listed("gaze.side_types", self.type)
            or side_streams.is_listed("gaze.side_names", self.name)
        )

    def gaze_columns(self) -> list[int]:
        """The columns whose label or type says that they are horizontal gaze, the best first."""
        elsewhere = side_streams.listed("gaze.never_gaze", self.labels)
        if columns := side_streams.listed("gaze.horizontal", self.labels):
            return [columns[0], *(column for column in columns[1:] if column not in elsewhere)]
        columns = side_streams.listed("gaze.horizontal_types", self.types)
        return [column for column in columns if column not in elsewhere]

    def gaze_column(self) -> int | None:
        """The best of `gaze_columns`; None if there is none."""
        return next(iter(self.gaze_columns()), None)

    def gaze_notice(self) -> str:
        """Which columns are read as gaze, or that none is."""
        if self.is_beside_gaze:
            return f"The eye tracker's stream {self.name!r} holds no gaze, and is not used."
        if columns := self.gaze_columns():
            first, *others = (
                f"column {i + 1}, {self.labels[i] or self.types[i]!r}" for i in columns
            )
            spare = f" Where that is lost, it is read from {' or '.join(others)}." if others else ""
            return f"Horizontal gaze is read from {first}, of {self.name!r}.{spare}"
        labels = ", ".join(label for label in self.labels[:12] if label) or "no labels"
        return (
            f"No horizontal gaze column was found in {self.name!r} ({labels}), so saccades are "
            "not detected during trials. Label that column gaze_x in the program that sends it."
        )


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def parse_stream_info(xml: bytes | str) -> StreamInfo:
    """Parse a stream's XML. Entities are refused, never expanded."""
    remedy = "Correct the description in the program that sent the stream."
    if len(xml) > limits.MAX_HEADER_BYTES:
        raise InputError(f"A stream header is over {limits.MAX_HEADER_BYTES} bytes. {remedy}")
    try:
        root = fromstring(decoded(xml))
        n_channels = int(_text(root, "channel_count"))
        sfreq = float(_text(root, "nominal_srate").replace(",", ".") or 0)
    except DefusedXmlException:
        raise InputError(f"A stream header declares XML entities. {remedy}") from None
    except (ParseError, ValueError) as error:
        raise InputError(f"A stream header cannot be read ({error}). {remedy}") from None
    name, number_format = _text(root, "name"), _text(root, "channel_format")
    if not 1 <= n_channels <= limits.MAX_CHANNELS:
        raise InputError(
            f"The stream {name!r} declares {n_channels} channels; 1 to {limits.MAX_CHANNELS} are "
            f"supported. {remedy}"
        )
    if not 0 <= sfreq < float("inf") or number_format not in (*DTYPES, "string"):
        raise InputError(
            f"The stream {name!r} declares a sampling rate of {sfreq:g} Hz and the format "
            f"{number_format!r}, which LSL cannot carry. {remedy}"
        )
    channels = root.findall("desc/channels/channel")[:n_channels]
    padding = ("",) * (n_channels - len(channels))
    return StreamInfo(
        name=name,
        type=_text(root, "type"),
        source_id=_text(root, "source_id"),
        hostname=_text(root, "hostname"),
        sfreq=sfreq,
        format=number_format,
        labels=tuple(_text(c, "label") or _text(c, "name") for c in channels) + padding,
        units=tuple(_text(c, "unit") for c in channels) + padding,
        types=tuple(_text(c, "type") for c in channels) + padding,
    )
