"""The clock repair that recordings of format 1 were decoded with. It must not change.

It is used only to replay those recordings to their own commands. A sample's time is the lower
envelope of the stamps, and a step that the next packet does not make up for is loss.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise

from bci.conditioning.clock.placement import Placement

#: How much slower than its tracked rate the envelope can follow a clock.
_SLACK = 1.03
#: A longer gap gets no more empty rows than this; its time still passes.
_LONGEST_FILL_S = 30.0
#: A longer step forward is taken for a clock reset.
_LONGEST_GAP_S = 3600.0
#: A longer step is a gap unless a burst makes up for it, however the stream has jittered.
_LONGEST_JITTER_S = 0.5
_RATE_WINDOW_S = 2.0
_GROSS_RATE_ERROR = 0.1
#: Stamps that were counted rather than measured are a period apart to within this.
_EXACT_S = 1e-6
#: The longest wait for the packet after a late one.
_LONGEST_PACKET_S = 0.15
_LONGEST_STALL_S = 5.0


class Format1Timeline:
    """Has the interface of `Timeline`."""

    def __init__(self, sfreq: float) -> None:
        self.now = math.nan
        #: What to add to a stamp to get its time, and what it was at first and of late.
        self.shift = 0.0
        self.earlier_shifts: list[float] = []
        #: The same, if the last long gap was really the clock jumping forward.
        self.shift_if_no_gap: float | None = None
        #: Set when no more samples will come, so that none is held back for its successors.
        self.ended = False
        self._last = math.nan
        self._least_lag = math.inf
        self.set_rate(sfreq)

    def set_rate(self, sfreq: float) -> None:
        """Start over at this declared rate; time goes on from where it is."""
        self._sfreq = sfreq
        self._period = 1 / sfreq
        self._seen: deque[tuple[float, object]] = deque(maxlen=round(2 * sfreq))
        self._jitter = 0.0
        self._catching_up = 0.0
        self._late = (math.nan, math.nan)
        self._unreported_s = 0.0
        self._wrong_rate = False
        self._rates: list[float] = []
        self._open_window()

    def push(self, stamps: list[float], marks: Sequence[object], room: float) -> Placement:
        """Place samples. Equal `marks` tell a repeated sample from a new one with its stamp."""
        out = Placement(room)
        for row, stamp in enumerate(stamps):
            period = self._period
            if 0.75 * period < stamp - self._last < 1.25 * period:
                self._catching_up = 0.0
            else:
                if not math.isfinite(stamp):
                    stamp = self._last + period if self._last == self._last else 0.0
                if not self._irregular(stamp, marks[row], stamps, row, out):
                    out.regular = False
                    if out.held:
                        break
                    continue
            time, latest = stamp + self.shift, self.now + period * _SLACK
            if time > latest:
                self._least_lag = min(self._least_lag, time - latest)
                self.now = latest
            else:
                self._least_lag = 0.0
                if not time < self.now:
                    self.now = time
            self._last = stamp
            self._seen.append((stamp, marks[row]))
            out.rows.append(row)
            out.times.append(self.now)
            self._n_received += 1
            if self._n_received >= self._n_window:
                self._close_window(out)
        return out

    def _irregular(
        self, stamp: float, mark: object, stamps: list[float], row: int, out: Placement
    ) -> bool:
        """Deal with a stamp that is not one period after the last. False drops the sample."""
        if self._last != self._last:
            self._window_start = stamp
            return True
        period, ahead = self._period, stamp - self._last - self._period
        if ahead < 0:
            if self._is_stale(stamp, mark):
                return False
            if -ahead > 0.25 + 3 * self._jitter + self._unreported_s:
                self._jump(ahead, out)
            else:
                self._catching_up -= ahead
                self._jitter = max(self._jitter, min(self._catching_up, 2.0))
                # Only stamps that fall behind the timeline show that a gap was none.
                behind_s = self.now + period - (stamp + self.shift)
                if behind_s > 0:
                    self._unreported_s = max(0.0, self._unreported_s - min(-ahead, behind_s))
            return True
        # Until a stream has shown its jitter, small steps get the benefit of the doubt.
        usual = min(3 * self._jitter, _LONGEST_JITTER_S)
        tolerance = max(0.6 * period, usual, 0.0 if self._rates else 0.02)
        if ahead > tolerance:
            missing_s = self._missing(ahead, stamps, row, tolerance)
            if missing_s is None and not self.ended:
                out.held = len(stamps) - row
                return False
            missing_s = ahead if missing_s is None else missing_s
            if ahead > _LONGEST_GAP_S:
                self._jump(ahead, out)
            elif missing_s:
                self._late = (self._last + period, stamp - period / 2)
                self._fill(missing_s, out)
        self._catching_up = 0.0
        return True

    def _missing(
        self, ahead: float, stamps: list[float], row: int, tolerance: float
    ) -> float | None:
        """How much of a step the stamps behind it do not make up for; None if they still may."""
        missing_s = _after_burst(ahead, stamps, row, self._period, tolerance)
        if missing_s != ahead:
            return missing_s
        recent = (stamp for stamp, _ in reversed(self._seen))
        if not _shows_jitter(recent, 1 / self._sfreq):
            return ahead
        return _after_packets(ahead, stamps, row, 1 / self._sfreq, tolerance)

    def _is_stale(self, stamp: float, mark: object) -> bool:
        """Whether a sample repeats one, or belongs in the gap that was already passed."""
        expected, end = self._late
        if abs(stamp - expected) < 0.25 * self._period and stamp < end:
            self._late = (stamp + self._period, end)
            return True
        if stamp >= self._last:
            return (stamp, mark) == self._seen[-1] if self._seen else False
        return (stamp, mark) in self._seen

    def _jump(self, ahead: float, out: Placement) -> None:
        self.earlier_shifts.append(self.shift)
        del self.earlier_shifts[1:-3]
        self.shift -= ahead
        self.shift_if_no_gap = None
        text = (
            f"The EEG's clock jumped by {ahead:+.2f} s. The jump was corrected by counting samples."
        )
        out.notices.append((self.now, "clock", text))

    def _fill(self, missing_s: float, out: Placement) -> None:
        n_lost = round(min(missing_s, _LONGEST_FILL_S) / self._period)
        out.add_gap(n_lost, self.now, missing_s)
        self.now += missing_s
        self._unreported_s += missing_s
        self._least_lag = 0.0
        if missing_s > 5:
            self.shift_if_no_gap = self.shift + missing_s
        if missing_s > 0.25:
            self._window_start += missing_s
        elif n_lost > 1:
            # Single missing samples are what a wrong rate looks like, so they count against it.
            self._n_lost += n_lost

    def _open_window(self) -> None:
        self._window_start = self.now
        self._n_window = round(_RATE_WINDOW_S * self._sfreq)
        self._n_received = self._n_lost = 0
        self._least_lag = math.inf
        self._reportable_s = self._unreported_s

    def _close_window(self, out: Placement) -> None:
        # In a jittery stream, loss shows only as a lag that never goes away.
        if self._least_lag > 0.05 and self._catching_up < 0.9 * _RATE_WINDOW_S:
            self._fill(self._least_lag, out)
        elapsed = max(self.now - self._window_start, 1e-3)
        rate = self._n_received / elapsed
        if rate > 0.6 * self._sfreq:
            rate += self._n_lost / elapsed
        self._rates = [*self._rates[-1:], rate]
        self._follow_rate(out)
        # Loss is reported a window late, as a late burst may still make up for it.
        lost_s = min(self._reportable_s, self._unreported_s)
        self._unreported_s -= lost_s
        if lost_s > max(0.5 * self._period, self._jitter) and not self._wrong_rate:
            text = f"{round(lost_s / self._period)} EEG samples ({lost_s:.2f} s) were lost."
            out.notices.append((self.now, "loss", text))
        self._jitter *= 0.97
        self._open_window()

    def _follow_rate(self, out: Placement) -> None:
        if len(self._rates) < 2:
            return
        errors = [abs(rate / self._sfreq - 1) for rate in self._rates]
        rate = self._rates[1]
        if max(errors) < _GROSS_RATE_ERROR:
            if abs(self._rates[0] / rate - 1) < 0.01:
                self._period += 0.5 * (1 / rate - self._period)
            if self._wrong_rate:
                self._wrong_rate = False
                out.rate_changes.append((len(out.rows), False))
        elif min(errors) > _GROSS_RATE_ERROR and not self._wrong_rate:
            self._wrong_rate = True
            # The user may pass this on as --sfreq, and the stamps tell it better than the envelope.
            if (span_s := self._seen[-1][0] - self._seen[0][0]) > 0:
                rate = (len(self._seen) - 1) / span_s
            out.rate_changes.append((len(out.rows), True))
            text = (
                f"The EEG declares a sampling rate of {self._sfreq:g} Hz, but about {rate:.0f} "
                "samples per second arrive, so it cannot be decoded. If that is the true rate, "
                "give it with --sfreq; otherwise samples are being lost in transmission."
            )
            out.notices.append((self.now, "rate", text))


def _shows_jitter(newest_first: Iterable[float], period: float) -> bool:
    """Whether any recent step is no whole number of periods, as in no counted stream."""
    recent = islice(newest_first, round(_LONGEST_PACKET_S / period) + 2)
    steps = (later - earlier for later, earlier in pairwise(recent))
    return any(math.isfinite(s) and abs(math.remainder(s, period)) > _EXACT_S for s in steps)


def _after_burst(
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


def _after_packets(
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
