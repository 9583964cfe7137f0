"""Faults of real amplifiers and marker programs, by name, for rehearsal and for tests."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bci.core.errors import InputError
from bci.core.inputs import EEG_SOURCE, Event
from bci.simulation.faults import markers, signal
from bci.simulation.faults.signal import Change, changing, in_unit
from bci.simulation.offline import MARKER_SOURCE
from bci.simulation.wire import Closed, Opened, Packet, Rewiring, Rows, packets, rewired


@dataclass(frozen=True)
class Fault:
    """A change of the events, then one of the streams that carry them."""

    summary: str
    change: Change = iter
    rewire: Rewiring = iter
    #: Whether it changes markers, which the simulator then has to send itself.
    needs_cues: bool = False


def _twin(packets: Iterable[Packet]) -> Iterator[Packet]:
    for packet in packets:
        yield packet
        if packet.source == EEG_SOURCE and isinstance(packet, Opened):
            yield Opened("twin", replace(packet.info, source_id=f"{packet.info.source_id}-twin"))
        elif packet.source == EEG_SOURCE and isinstance(packet, Rows):
            yield Rows("twin", packet.data[:, ::-1], packet.stamps)


def _gone_while_off(packets: Iterable[Packet]) -> Iterator[Packet]:
    for packet in packets:
        off = isinstance(packet, Rows) and not len(packet.stamps)
        yield Closed(packet.source) if off else packet


def _counts(summary: str, per_uv: float, dtype: type) -> Fault:
    number_format = np.dtype(dtype).name
    return Fault(summary, in_unit("", per_uv, dtype), rewired(EEG_SOURCE, format=number_format))


def _samples(summary: str, change: Callable[..., Any]) -> Fault:
    return Fault(summary, changing(samples=change))


def _markers(summary: str, change: Change = iter, rewire: Rewiring = iter) -> Fault:
    return Fault(summary, change, rewire, needs_cues=True)


FAULTS = {
    "volts": Fault("The unit is V", in_unit("V", 1e-6)),
    "millivolts": Fault("The unit is mV", in_unit("mV", 1e-3)),
    "micro-sign": Fault("The unit is written µV", in_unit("µV")),
    "power-of-ten": Fault("The unit is written -6", in_unit("-6")),
    "no-unit": Fault("Volts, with no unit given", in_unit("", 1e-6)),
    "wrong-unit": Fault("Microvolts, declared as volts", in_unit("V")),
    "int16": _counts("16-bit counts of 0.1 µV", 10, np.int16),
    "int32": _counts("32-bit counts of 0.022 µV", 1 / 0.02235, np.int32),
    "offset": _samples("Offsets of up to 75 mV", signal.offset),
    "odd-labels": Fault("Labels such as FP1, Po7., EEG O1-REF, T5", changing(signal.odd_labels)),
    "no-labels": Fault("No channel is described", signal.labelled(0)),
    "few-labels": Fault(
        "Only the first quarter of the channels is described", signal.labelled(0.25)
    ),
    "repeated-labels": Fault("Every channel is labelled EEG", changing(signal.one_label)),
    "reordered": Fault("The channels come in reverse order", signal.reordered),
    "extra-columns": Fault("Counter, accelerometer and trigger columns", signal.extra_columns),
    "slow-rate": Fault("250 samples come for every 256 declared", signal.declaring(256 / 250)),
    "drift": Fault("1000.012 samples come for every 1000 declared", signal.declaring(1 / 1.000012)),
    "half-rate": Fault("Half the declared rate", signal.declaring(2)),
    "double-rate": Fault("Twice the declared rate", signal.declaring(0.5)),
    "unix-time": _samples("The EEG's timestamps are in Unix time", signal.unix_time),
    "clock-jump": _samples("The EEG's clock steps back by 2 s", signal.clock_jump),
    "clock-reset": _samples("The EEG's clock starts again from zero", signal.clock_reset),
    "bursts": Fault(
        "0.5 s bursts, timestamped on arrival, with no sample lost",
        signal.bursts,
    ),
    "dropped-packets": _samples("40 ms are lost every 1.7 s", signal.dropped_packets),
    "dropout": _samples("3 s are lost", signal.dropout),
    "repeated-chunks": Fault("A chunk comes twice every 1.7 s", signal.disordered(swap=False)),
    "swapped-chunks": Fault("Two chunks swap every 1.7 s", signal.disordered(swap=True)),
    "nan": Fault("1 % of a posterior channel is NaN", signal.scattered_nan),
    "zeros": _samples("Every channel is zero for 3 s", signal.zeros),
    "flat": Fault("A posterior channel is zero", signal.flat),
    "railed": Fault("A posterior channel is at its rail", signal.railed),
    "twin": Fault("Two amplifiers have one name", rewire=_twin),
    "shared-id": _markers(
        "EEG and markers have one source ID", rewire=rewired("all", source_id="simulator")
    ),
    "silent": _samples("The stream is found but sends nothing", signal.silence),
    "restart": Fault("The amplifier is gone for 3 s", signal.restart, _gone_while_off),
    "integer-markers": _markers(
        "Cues are the integers 1 and 2", markers.coded("{}"), markers.as_integers
    ),
    "trigger-channel": _markers("Cues are pulses of 1 and 2 in the EEG", markers.trigger_channel),
    "one-hot": _markers(
        "Cues are MNE-LSL's annotations 1 and 2", markers.coded("{}"), markers.as_one_hot
    ),
    "brainvision-markers": _markers(
        "Cues are Stimulus/S  1 and 2", markers.coded("Stimulus/S  {}")
    ),
    "marker-rate": _markers(
        "The marker stream declares a rate", rewire=rewired(MARKER_SOURCE, sfreq=100.0)
    ),
    "late-markers": _markers("Markers arrive 0.4 s after their timestamps", markers.late),
    "empty-markers": _markers("Empty markers come between the others", markers.with_extra("")),
    "latin-1-markers": _markers(
        "Some markers are not UTF-8", markers.with_extra("Größe/5°"), markers.as_latin_1
    ),
}


def fault_named(kind: str | None) -> Fault:
    """The fault of this name; for None, one that changes nothing."""
    if kind is None:
        return Fault("Nothing is wrong")
    if kind not in FAULTS:
        raise InputError(f"--fault cannot be {kind!r}. Choose one of: {', '.join(FAULTS)}.")
    return FAULTS[kind]


def faulty_packets(
    events: Iterable[Event], kind: str | None, at_once: Sequence[str] = ()
) -> Iterator[Packet]:
    """The streams that carry the events, with the whole fault. See `wire.packets`."""
    fault = fault_named(kind)
    return fault.rewire(packets(fault.change(events), at_once))
