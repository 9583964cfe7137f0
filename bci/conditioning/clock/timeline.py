"""Repairs raw time stamps, one sample at a time, so that chunking cannot matter.

Stamps are noisy evidence about a steady sample clock. Even stamps are the samples' times, and
uneven ones give way to the clock fitted to them. Loss is a lasting deficit of samples: one larger
than the stamps' noise is filled in its place, and a smaller one a few seconds later.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bci.conditioning.clock.delay import Delay
from bci.conditioning.clock.placement import Placement
from bci.conditioning.clock.rate_check import RateCheck
from bci.conditioning.clock.sample_clock import COUNTED_S, Noise, SampleClock

#: The longest step in periods: toward an even stamp or the fitted clock, and after a late stamp.
_MAX_STEP, _MAX_STEP_WHEN_LATE = 1.3, 1.03
#: A longer gap gets no more empty rows than this; its time still passes.
_LONGEST_FILL_S = 30.0
#: A longer step forward is taken for a clock reset, as is a longer step back beyond the noise.
_LONGEST_GAP_S, _LONGEST_STEP_BACK_S = 3600.0, 0.25
#: The wait for uneven stamps to catch up.
_PATIENCE_S = 0.15
#: The stamps after a second that show whether its last samples were a backlog.
_LOOK_AHEAD_S = 0.2
#: A later stamp is no guide to its sample's age.
_BACKLOG_S = 0.25
#: No clock reads more, and sums of larger numbers could overflow.
MAX_STAMP_S = 1e20
#: Fewer samples are placed faster one by one.
_LEAST_RUN = 48


class Timeline:
    """Gives every sample a time that never runs backward, and finds lost and repeated samples."""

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
        self._unreported_s = 0.0
        self.set_rate(sfreq)

    def set_rate(self, sfreq: float) -> None:
        """Start over at this declared rate; time goes on from where it is."""
        self._sfreq, self._clock = sfreq, SampleClock(sfreq)
        self._n_block = max(round(sfreq), 4)
        self._n_full = self._n_block + math.ceil(_LOOK_AHEAD_S * sfreq)
        self._rate = RateCheck(sfreq, self._n_block)
        self._seen: deque[tuple[float, object]] = deque(maxlen=2 * self._n_block)
        #: Stamps that the clock has yet to see, shifted and with the gaps taken out.
        self._pending: list[float] = []
        self._n_samples, self._gaps_s = 0, 0.0
        #: Samples before this number are known to be late rather than after a gap.
        self._late_until = -1
        self._delay: Delay | None = None
        #: The stamps that would have filled the last gap: the next, and their end.
        self._missed = (math.nan, math.nan)
        self._fitted, self._longest_step = False, _MAX_STEP

    def push(self, stamps: list[float], marks: Sequence[object], room: float) -> Placement:
        """Place samples, with at most `room` rows for lost ones.

        Equal `marks` tell a repeated sample from a new one with the same stamp.
        """
        out, clock, first = Placement(room), self._clock, 0
        while len(stamps) - first >= _LEAST_RUN and (
            n := self._even_run(stamps, marks, first, out)
        ):
            first += n
        for row, stamp in enumerate(stamps[first:] if first else stamps, first):
            period = clock.period
            if not 0.7 * period < stamp - self._last < 1.3 * period:
                if not abs(stamp) < MAX_STAMP_S:
                    stamp = self._last + period if self._last == self._last else 0.0
                if not self._irregular(stamp, marks[row], stamps, row, out):
                    out.regular = False
                    if out.held:
                        break
                    continue
            time = shifted = stamp + self.shift
            if self._fitted:
                time = clock.offset + self._n_samples * period + self._gaps_s
            if time > (latest := self.now + period * self._longest_step):
                time = latest
                if not self._fitted:
                    self._longest_step = (
                        1.0 if self._n_samples < self._late_until else _MAX_STEP_WHEN_LATE
                    )
            else:
                self._longest_step = _MAX_STEP
            if not time < self.now:
                self.now = time
            if shifted - self.now > _BACKLOG_S:
                out.regular, out.restamped[len(out.rows)] = False, self.now - self.shift
            self._last = stamp
            self._seen.append((stamp, marks[row]))
            self._pending.append(shifted - self._gaps_s)
            self._n_samples += 1
            out.rows.append(row)
            out.times.append(self.now)
            if len(self._pending) == self._n_full:
                self._review(out)
        if self.ended:
            self._report_loss(out)
        return out

    def _even_run(
        self, stamps: list[float], marks: Sequence[object], first: int, out: Placement
    ) -> int:
        """What `push` does to evenly spaced timestamps, for all up to the next review at once.

        Returns how many samples it placed: none, unless each timestamp is its sample's time.
        """
        if self._fitted or self._longest_step != _MAX_STEP or self.now != self._last + self.shift:
            return 0
        run = stamps[first : first + self._n_full - len(self._pending)]
        values, period = np.array([self._last, *run]), self._clock.period
        if not np.abs(values).max() < MAX_STAMP_S:
            return 0
        times = values + self.shift
        steps = np.diff([values, times])
        if not (steps.min() > 0.75 * period and steps.max() < 1.25 * period):
            return 0
        self._last, self.now = run[-1], float(times[-1])
        self._seen.extend(zip(run, marks[first : first + len(run)], strict=True))
        self._pending += (times[1:] - self._gaps_s).tolist()
        self._n_samples += len(run)
        out.rows += range(first, first + len(run))
        out.times += times[1:].tolist()
        if len(self._pending) == self._n_full:
            self._review(out)
        return len(run)

    def _irregular(
        self, stamp: float, mark: object, stamps: list[float], row: int, out: Placement
    ) -> bool:
        """Deal with a stamp that is not one period after the last. False leaves the sample out."""
        if self._last != self._last:
            return True
        clock, step_s = self._clock, stamp - self._last - self._clock.period
        due = self.now + clock.period
        if self._fitted:
            due = clock.offset + self._n_samples * clock.period + self._gaps_s
        late_s = stamp + self.shift - due
        if step_s < 0:
            if self._is_stale(stamp, mark):
                return False
            # Until the noise is known, a step back may be one long chunk of a backlog.
            noise_s = 3 * (clock.noise.below_s + clock.noise.above_s) if clock.noise else 0.8
            if max(step_s, late_s) < -_LONGEST_STEP_BACK_S - noise_s:
                self._jump(step_s, out)
            return True
        if self._n_samples < self._late_until:
            return True
        noise = clock.noise or self._assumed_noise(stamp)
        # A sender of packets loses whole ones.
        least_s = max(0.6, noise.n_packet / 2) * clock.period
        if late_s <= least_s + noise.peak_s + noise.above_s + noise.below_s:
            return True
        n_patience = 2 * noise.n_packet + round(_PATIENCE_S * self._sfreq) * noise.rough
        delay = self._delay = self._delay or Delay(
            due - self.shift,
            self._last + clock.period,
            clock.period,
            least_s + noise.above_s,
            n_patience,
            late_s,
        )
        if not (delay.resolve(stamps, row) or self.ended):
            out.held = len(stamps) - row
            return False
        self._delay = None
        if delay.n_late:
            self._late_until = self._n_samples + delay.n_late
        if delay.deficit_s > _LONGEST_GAP_S:
            self._jump(step_s, out)
        elif delay.deficit_s:
            self._missed = (self._last + clock.period, stamp - clock.period / 2)
            missing_s = delay.deficit_s + noise.below_s
            self._gaps_s += missing_s
            self._rate.add_gap(missing_s)
            clock.note_gap()
            self._fill(missing_s, missing_s, out)
        return True

    def _assumed_noise(self, stamp: float) -> Noise:
        """Until the noise is known, stamps get the benefit of the doubt unless they are even."""
        period = 1 / self._sfreq
        stamps = [earlier for earlier, _ in self._seen] or [self._last]
        steps = [b - a for a, b in pairwise([*stamps, stamp])]
        if min(steps) > period / 2:
            n_packets = sum(abs(math.remainder(step, period)) > COUNTED_S for step in steps)
            if not n_packets:
                return Noise()
            if len(steps) > 0.6 * self._sfreq:
                return Noise(rough=True, above_s=0.01, n_packet=len(steps) // n_packets)
        return Noise(rough=True, peak_s=0.2, n_packet=round(0.25 * self._sfreq))

    def _is_stale(self, stamp: float, mark: object) -> bool:
        """Whether a sample repeats one, or belongs in the gap that was already passed."""
        expected, end = self._missed
        if abs(stamp - expected) < self._clock.period / 4 and stamp < end:
            self._missed = (stamp + self._clock.period, end)
            return True
        if stamp >= self._last:
            return (stamp, mark) == self._seen[-1] if self._seen else False
        return (stamp, mark) in self._seen

    def _jump(self, step_s: float, out: Placement) -> None:
        self.earlier_shifts.append(self.shift)
        del self.earlier_shifts[1:-3]
        self.shift -= step_s
        self.shift_if_no_gap = None
        text = (
            f"The EEG's clock jumped by {step_s:+.2f} s. The jump was corrected by counting "
            "samples."
        )
        out.notices.append((self.now, "clock", text))

    def _fill(self, missing_s: float, advance_s: float, out: Placement) -> None:
        n_lost = round(min(missing_s, _LONGEST_FILL_S) / self._clock.period)
        out.add_gap(n_lost, self.now, advance_s)
        self.now += advance_s
        self._unreported_s += missing_s
        if missing_s > 5:
            self.shift_if_no_gap = self.shift + missing_s

    def _review(self, out: Placement) -> None:
        """Once a second: refit the clock, and look for a lasting deficit and a wrong rate."""
        clock, rate, n_block = self._clock, self._rate, self._n_block
        stamps, first = np.array(self._pending), self._n_samples - self._n_full
        del self._pending[:n_block]
        if deficit_s := clock.observe(first, stamps, n_block):
            # Even stamps were followed through the step, so that time has passed already.
            self._fill(deficit_s, deficit_s if self._fitted else 0.0, out)
        self._fitted = clock.noise is not None and clock.noise.rough
        end = (stamps[:n_block] + np.arange(n_block, 0, -1) / self._sfreq).min()
        was_wrong = rate.wrong
        rate.observe(float(end), backlog=first < self._late_until)
        if rate.wrong != was_wrong:
            out.rate_changes.append((len(out.rows), rate.wrong))
            if rate.wrong:
                out.notices.append((self.now, "rate", rate.text()))
        if rate.decided and first // n_block % 2:
            self._report_loss(out)

    def _report_loss(self, out: Placement) -> None:
        lost_s, self._unreported_s = self._unreported_s, 0.0
        if lost_s and not self._rate.wrong:
            text = f"{round(lost_s / self._clock.period)} EEG samples ({lost_s:.2f} s) were lost."
            out.notices.append((self.now, "loss", text))
