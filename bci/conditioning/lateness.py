"""Tells a late packet from lost samples, by whether the stamps after a step make up for it.

`ahead` is the step beyond one period that led to `stamps[row]`. The result is the seconds of it
that stay missing, or None if the stamps end before that is known.
"""

import math
from collections.abc import Iterable
from itertools import islice, pairwise

#: Stamps that were counted rather than measured are a period apart to within this.
_EXACT_S = 1e-6
#: The longest wait for the packet after a late one.
_LONGEST_PACKET_S = 0.15
_LONGEST_STALL_S = 5.0


def shows_jitter(newest_first: Iterable[float], period: float) -> bool:
    """Whether any recent step is no whole number of periods, as in no counted stream."""
    recent = islice(newest_first, round(_LONGEST_PACKET_S / period) + 2)
    steps = (later - earlier for later, earlier in pairwise(recent))
    return any(math.isfinite(s) and abs(math.remainder(s, period)) > _EXACT_S for s in steps)


def after_burst(
    ahead: float, stamps: list[float], row: int, period: float, tolerance: float
) -> float | None:
    """For a sender that stamps each sample on arrival, so that a backlog shares one moment."""
    missing_s = ahead
    for n in range(1, round(_LONGEST_STALL_S / period)):
        if row + n == len(stamps):
            return None
        took_s = stamps[row + n] - stamps[row]
        if not abs(took_s) < 0.25 * n * period:
            break
        missing_s = ahead + took_s - n * period
        if missing_s <= tolerance:
            return 0.0
    return missing_s


def after_packets(
    ahead: float, stamps: list[float], row: int, period: float, tolerance: float
) -> float | None:
    """For a sender that stamps a packet's last sample and counts back, as LSL does for a chunk."""
    missing_s, packet_s = ahead, period
    for at in range(row + 1, row + round(_LONGEST_STALL_S / period)):
        if at == len(stamps):
            return None
        gained_s = stamps[at - 1] + period - stamps[at]
        if abs(gained_s) <= _EXACT_S:
            packet_s += period
            if packet_s > _LONGEST_PACKET_S:
                break
        # A backlog arrives at once, whereas a packet from before the step was swapped.
        elif min(missing_s, packet_s) / 4 < gained_s < missing_s + max(tolerance, missing_s / 2):
            missing_s, packet_s = missing_s - gained_s, period
        else:
            break
        # Such a sender loses whole packets, never less than half of one.
        if missing_s <= max(tolerance, packet_s / 2):
            return 0.0
    return missing_s
