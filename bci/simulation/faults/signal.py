"""What goes wrong with an amplifier's description, values and time stamps.

Each function turns sound events into faulty ones, and holds none back unless that is the fault.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from bci.core.inputs import Event, Header, Samples
from bci.recordings.blocks import split

Change = Callable[[Iterable[Event]], Iterator[Event]]

#: A fault that comes and goes starts this long after the first sample, and then again and again,
#: so that it is seen whenever one connects.
FIRST_S, EVERY_S = 10.0, 20.0
OUTAGE_S = 3.0
_UNIX_TIME_S = 1.7e9
_OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}


def changing(
    header: Callable[[Header], Header] = lambda header: header,
    samples: Callable[[Samples, np.ndarray], Samples] = lambda samples, _: samples,
) -> Change:
    """Change each header, and each chunk given its times since the first sample."""

    def change(events: Iterable[Event]) -> Iterator[Event]:
        origin = None
        for event in events:
            if isinstance(event, Samples) and len(event.stamps):
                origin = event.stamps[0] if origin is None else origin
                # Rounded, so that the size of the stamps cannot move a fault's edge by a sample.
                yield samples(event, np.round(event.stamps - origin, 6))
            else:
                yield header(event) if isinstance(event, Header) else event

    return change


def _during(times: np.ndarray, length_s: float) -> np.ndarray:
    return np.asarray((times >= FIRST_S) & ((times - FIRST_S) % EVERY_S < length_s))


def in_unit(unit: str, per_uv: float = 1.0, dtype: type = np.float32) -> Change:
    def convert(samples: Samples, _: np.ndarray) -> Samples:
        data = samples.data.astype(float) * per_uv
        if np.issubdtype(dtype, np.integer):
            data = np.clip(np.rint(data), np.iinfo(dtype).min, np.iinfo(dtype).max)
        return replace(samples, data=data.astype(dtype))

    return changing(lambda header: replace(header, units=(unit,) * len(header.units)), convert)


def offset(samples: Samples, _: np.ndarray) -> Samples:
    offsets_uv = 75_000 * np.cos(np.arange(samples.data.shape[1], dtype=np.float32))
    return replace(samples, data=samples.data + offsets_uv)


def odd_labels(header: Header) -> Header:
    styles = (str.upper, lambda name: f"{name.capitalize()}.", "EEG {}-REF".format)
    labels = (_OLD_NAMES.get(name) or styles[i % 3](name) for i, name in enumerate(header.labels))
    return replace(header, labels=tuple(labels))


def labelled(share: float) -> Change:
    """Only the first channels are described."""

    def cut(header: Header) -> Header:
        n = int(share * len(header.labels))
        blank = ("",) * (len(header.labels) - n)
        parts = (part[:n] + blank for part in (header.labels, header.units, header.types))
        return Header(header.name, header.sfreq, *parts)

    return changing(cut)


def one_label(header: Header) -> Header:
    return replace(header, labels=("EEG",) * len(header.labels))


reordered = changing(
    lambda h: replace(h, labels=h.labels[::-1], units=h.units[::-1], types=h.types[::-1]),
    lambda samples, _: replace(samples, data=samples.data[:, ::-1]),
)


def extra_columns(events: Iterable[Event]) -> Iterator[Event]:
    """A counter in front, and accelerometers and an idle trigger behind, all declared as EEG."""
    n_sent = 0
    for event in events:
        if isinstance(event, Header):
            labels = ("Counter", *event.labels, "Accel X", "Accel Y", "Accel Z", "Trigger")
            units, types = ("", *event.units, *[""] * 4), ("EEG", *event.types, *["EEG"] * 4)
            event = replace(event, labels=labels, units=units, types=types)
        elif isinstance(event, Samples):
            count = n_sent + np.arange(len(event.stamps))
            n_sent += len(count)
            sway = np.sin(count[:, None] * np.array([0.011, 0.017, 0.023])) * 20 + (0, 0, 1000)
            data = np.column_stack([count % 256, event.data, sway, 0 * count])
            event = replace(event, data=data.astype(event.data.dtype))
        yield event


def declaring(factor: float) -> Change:
    return changing(lambda header: replace(header, sfreq=header.sfreq * factor))


def unix_time(samples: Samples, _: np.ndarray) -> Samples:
    return replace(samples, stamps=samples.stamps + _UNIX_TIME_S)


def clock_jump(samples: Samples, times: np.ndarray) -> Samples:
    return replace(samples, stamps=samples.stamps - 2 * ((times - FIRST_S) // EVERY_S + 1))


def clock_reset(samples: Samples, times: np.ndarray) -> Samples:
    # Not to exactly zero, which LSL takes for "now".
    restarted = 1e-3 + (times - FIRST_S) % EVERY_S
    return replace(samples, stamps=np.where(times < FIRST_S, samples.stamps, restarted))


def _without(samples: Samples, lost: np.ndarray) -> Samples:
    return Samples(samples.data[~lost], samples.stamps[~lost])


def silence(samples: Samples, _: np.ndarray) -> Samples:
    return Samples(samples.data[:0], samples.stamps[:0])


def dropped_packets(samples: Samples, times: np.ndarray) -> Samples:
    return _without(samples, times % 1.7 >= 1.66)


def dropout(samples: Samples, times: np.ndarray) -> Samples:
    return _without(samples, _during(times, OUTAGE_S))


def zeros(samples: Samples, times: np.ndarray) -> Samples:
    return replace(samples, data=np.where(_during(times, OUTAGE_S)[:, None], 0, samples.data))


def restart(events: Iterable[Event]) -> Iterator[Event]:
    """Empty chunks while the amplifier is off, and its header again when it is back."""
    origin, off = None, False
    for event in events:
        if isinstance(event, Header):
            header = event
        if not (isinstance(event, Samples) and len(event.stamps)):
            yield event
            continue
        origin = event.stamps[0] if origin is None else origin
        lost = _during(np.round(event.stamps - origin, 6), OUTAGE_S)
        for rows in np.split(np.arange(len(lost)), np.flatnonzero(np.diff(lost)) + 1):
            if off and not lost[rows[0]]:
                yield header
            off = lost[rows[0]]
            yield _without(Samples(event.data[rows], event.stamps[rows]), lost[rows])


def _in_channels(value: float | None) -> Change:
    """Spoil a posterior channel: stuck at `value`, or with 1 % of its samples NaN."""

    def change(events: Iterable[Event]) -> Iterator[Event]:
        rng = np.random.default_rng(0)
        for event in events:
            if isinstance(event, Header):
                present = (name for name in ("PO7", "O1") if name in event.labels)
                column = event.labels.index(next(present, event.labels[0]))
            elif isinstance(event, Samples):
                event = replace(event, data=event.data.copy())
                if value is None:
                    event.data[rng.random(len(event.data)) < 0.01, column] = np.nan
                else:
                    event.data[:, column] = value
            yield event

    return change


scattered_nan, flat, railed = _in_channels(None), _in_channels(0.0), _in_channels(187_500.0)


def _in_packets(events: Iterable[Event], length_s: float) -> Iterator[Event]:
    """The same samples in chunks of one length."""
    held = None
    for event in events:
        if isinstance(event, Header):
            size = max(round(length_s * event.sfreq), 1)
        if not isinstance(event, Samples):
            yield event
            continue
        if held is not None:
            event = Samples(np.vstack([held.data, event.data]), np.r_[held.stamps, event.stamps])
        whole = len(event.stamps) // size * size
        yield from split(Samples(event.data[:whole], event.stamps[:whole]), size)
        held = Samples(event.data[whole:], event.stamps[whole:])
    if held is not None and len(held.stamps):
        yield held


def bursts(events: Iterable[Event]) -> Iterator[Event]:
    """Half a second arrives at once, and each sample is stamped as it is passed on."""
    for event in _in_packets(events, 0.5):
        if isinstance(event, Samples):
            event = replace(event, stamps=event.stamps[-1] + 1e-5 * np.arange(len(event.stamps)))
        yield event


def disordered(*, swap: bool) -> Change:
    """Every 43rd packet comes twice, or after the one that follows it."""

    def change(events: Iterable[Event]) -> Iterator[Event]:
        n_packets = 0
        held: list[Samples] = []
        for event in _in_packets(events, 0.04):
            if not isinstance(event, Samples):
                yield event
                continue
            n_packets += 1
            if n_packets % 43:
                yield from (event, *held)
                held = []
            elif swap:
                held = [event]
            else:
                yield from (event, event)
        yield from held

    return change
