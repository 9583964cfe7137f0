"""Time stamps as senders make them, in plain NumPy, and their way through clock repair."""

from itertools import pairwise

import numpy as np

from bci.conditioning.conditioner import Conditioner, PlacedMarker, Signal
from bci.core.inputs import Header, ReadOptions, Samples
from bci.core.notice import Notice


class Run:
    """Feeds stamps, with `extras` {row: events} just before those rows.

    Each sample's value is its number, so that its place can be checked.
    """

    def __init__(self, stamps, numbers=None, *, cuts=None, extras=None, sfreq=250):
        numbers = np.arange(len(stamps)) if numbers is None else numbers
        extras, conditioner = extras or {}, Conditioner(ReadOptions())
        cuts = range(0, len(stamps), 50) if cuts is None else cuts
        edges = sorted({0, *cuts, *extras, len(stamps)})
        items = conditioner.feed(Header("amp", sfreq, ("O1",), ("uV",), ("",)))
        for start, end in pairwise(edges):
            samples = Samples(numbers[start:end, None].astype(float), stamps[start:end])
            for event in (*extras.get(start, ()), samples):
                items += conditioner.feed(event)
        items += conditioner.finish()
        signals = [item for item in items if isinstance(item, Signal)]
        self.values = np.concatenate([signal.data[:, 0] for signal in signals])
        self.times = np.concatenate([signal.times for signal in signals])
        self.stamps = np.concatenate([signal.stamps for signal in signals])
        self.holds = np.concatenate([[s.rate_holds] * len(s.times) for s in signals])
        self.notices = [item for item in items if isinstance(item, Notice)]
        self.kinds = {notice.kind for notice in self.notices}
        placed = [item.time for item in items if isinstance(item, PlacedMarker)]
        #: The number of the sample that each marker landed on.
        self.landed = [self.values[np.abs(self.times - time).argmin()] for time in placed]


def stamped(kind, true, size, noise_s, rng, sfreq):
    """The stamps that a sender of this kind gives to samples taken at the times `true`."""
    n_packets = len(true) // size
    ends, back = true[size - 1 :: size], (np.arange(size) - size + 1) / sfreq
    if kind == "counted":
        return true.copy()
    if kind == "scattered":
        return ((ends + rng.normal(0, noise_s / 2, n_packets))[:, None] + back).ravel()
    if kind == "sawtooth":
        # As the OpenBCI GUI: each packet runs early by about a fifth, until a jump twice a second.
        early, offsets, n_tooth = 0.0, [], 0
        for _ in range(n_packets):
            if n_tooth * size > rng.uniform(0.4, 0.6) * sfreq:
                early, n_tooth = rng.normal(0, 0.004), 0
            offsets.append(early)
            early, n_tooth = early - rng.uniform(0.12, 0.3) * size / sfreq, n_tooth + 1
        return ((ends + offsets - np.mean(offsets))[:, None] + back).ravel()
    delays_s = rng.exponential(noise_s, n_packets)
    if kind == "bursts":
        # Packets wait in a queue that is emptied twice a second.
        per_burst = max(1, round(0.5 * sfreq / size))
        last = np.minimum((np.arange(n_packets) // per_burst + 1) * per_burst, n_packets) - 1
        ends, delays_s = ends[last], delays_s[last]
    arrivals = np.maximum.accumulate(ends + delays_s)
    return (arrivals[:, None] + (np.arange(size) * 2e-6 if kind == "on arrival" else back)).ravel()
