"""Stretches that a file itself marks as unusable: pauses, splices and `BAD_` annotations."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from bci.conditioning.layout import Layout
from bci.core.inputs import Control, Event, Header, ReadOptions, Samples
from bci.recordings.blocks import notice

#: What our own export calls lost samples, and the time for which a recording was paused.
LOST, PAUSE = "BAD_lost", "BAD_pause"

#: The shortest gap that a span leaves: the filters would bridge one of up to 0.12 s.
_SHORTEST_GAP_S = 0.15
# BrainVision puts a marker's type before its text, and files other programs' text under Comment.
_SPLICE = re.compile(r"New Segment(/.*)?|(Comment/)?((BAD|EDGE)[ _])?boundary|EDGE", re.IGNORECASE)
_BAD = re.compile(r"(?:Comment/)?(bad)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, order=True)
class Span:
    """A marked stretch. A splice, where two stretches of signal were joined, has no duration."""

    onset_s: float
    duration_s: float
    text: str

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    @property
    def interrupts(self) -> bool:
        """Whether the signal after it does not continue the signal before it."""
        return self.text == PAUSE or bool(_SPLICE.fullmatch(self.text))

    def spoils(self, cue_s: float, window_s: tuple[float, float]) -> bool:
        """Whether it overlaps a trial's window, or interrupts the signal between cue and window.

        Lost samples are judged by how many they are, in an export as in the original.
        """
        start_s = cue_s + (min(0.0, window_s[0]) if self.interrupts else window_s[0])
        return self.text != LOST and self.onset_s < cue_s + window_s[1] and self.end_s > start_s


def marked_span(text: str, onset_s: float, duration_s: float, sfreq: float) -> Span | None:
    """The span that an annotation marks, if any."""
    if _SPLICE.fullmatch(text):
        # EEGLAB's duration is that of the signal which was cut out.
        return Span(onset_s, 0.0, text) if onset_s * sfreq > 0.25 else None
    duration_s = duration_s if 0 < duration_s < math.inf else 0.0
    # Without a duration, "bad" in lower case may as well be a stimulus or an answer.
    if (bad := _BAD.match(text)) and (bad[1] == "BAD" or duration_s * sfreq > 1.5):
        return Span(onset_s, duration_s, text)
    return None


def span_events(spans: Iterable[Span]) -> list[Control]:
    """Spans, in the samples' time stamps, as a reader sends them ahead of the samples."""
    rows = [astuple(span) for span in sorted(spans)]
    return [Control({"spans": rows})] if rows else []


def spans_in(event: Event) -> list[Span]:
    """The spans that an event carries; see `span_events`. A recorded control has no tuples."""
    rows = event.values.get("spans") if isinstance(event, Control) else None
    return [Span(*row) for row in rows if isinstance(row, tuple)] if isinstance(rows, list) else []


def _counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"


def _names(spans: Sequence[Span]) -> str:
    names = list(dict.fromkeys(repr(span.text[:40].rstrip("/")) for span in spans))
    return ", ".join(names[:3] + ["…"] * (len(names) > 3))


def description(spans: Sequence[Span]) -> str | None:
    """A notice that counts the spans, if there are any."""
    pauses = [span for span in spans if span.text == PAUSE]
    splices = [span for span in spans if span.interrupts and span.text != PAUSE]
    bad = [span for span in spans if not span.interrupts and span.text != LOST]
    parts = []
    if pauses:
        parts.append(_counted(len(pauses), "pause"))
    if splices:
        # MNE marks each splice twice.
        n_splices = len({round(span.onset_s, 2) for span in splices})
        parts.append(f"{_counted(n_splices, 'splice')} ({_names(splices)})")
    if bad:
        total_s = sum(span.duration_s for span in bad)
        parts.append(f"{_counted(len(bad), 'bad span')} ({_names(bad)}; {total_s:.1f} s in all)")
    if not parts:
        return None
    return (
        f"The file marks {' and '.join(parts)}. Each is a gap in the signal, and a trial that "
        "overlaps one is excluded from calibration and analyses."
    )


def gap_s(span: Span) -> tuple[float, float]:
    """From when to when the signal counts as lost."""
    margin_s = 0.0 if span.text == LOST else max(0.0, _SHORTEST_GAP_S - span.duration_s) / 2
    return span.onset_s - margin_s, span.end_s + margin_s


def with_gaps(events: Iterable[Event], options: ReadOptions) -> Iterator[Event]:
    """The events with NaN for the EEG and EOG in every span, and a notice. Triggers stay."""
    gaps_s = np.empty((0, 2))
    for event in events:
        if isinstance(event, Header):
            header = event
        elif spans := spans_in(event):
            columns = list(Layout.of(header, options).columns)
            # Half a sample early, so that rounding cannot move an edge.
            gaps_s = np.array([gap_s(span) for span in spans]) - 0.5 / header.sfreq
            if text := description(spans):
                yield notice(text)
        elif isinstance(event, Samples) and len(gaps_s):
            stamps = event.stamps
            near = gaps_s[(gaps_s[:, 0] <= stamps[-1]) & (gaps_s[:, 1] > stamps[0])]
            if len(near):
                event = Samples(event.data.astype(float), stamps)
                for start, stop in np.searchsorted(stamps, near):
                    event.data[start:stop, columns] = np.nan
        yield event
