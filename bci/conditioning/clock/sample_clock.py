"""Estimates the amplifier's steady sample clock, and the stamps' noise about it.

Each second of stamps is reduced to a `Second`. The clock is a robust straight line through the
recent ones: its slope is the median slope between seconds, and its offset their median residual.
"""

from dataclasses import dataclass, replace
from statistics import median

import numpy as np

#: Stamps that were counted rather than measured are a period apart to within this.
COUNTED_S = 2e-6
#: Seconds of stamps behind the first estimate, the slope, the offset and the noise.
_N_FIRST, _N_SLOPE, _N_OFFSET, _N_NOISE = 3, 120, 9, 15
#: A slope this many standard errors from the declared one counts half.
_SHRINKAGE = 2.0
#: A deficit is loss once it has lasted this many seconds, judged against as many before it.
_N_LASTING, _N_BEFORE = 3, 20
#: Delays are one-sided, so the clock is at most this far above the earliest stamps.
_MOST_ABOVE_EARLIEST_S = 0.012
#: In a sawtooth, over this share of the steps between chunks is too short.
_SAWTOOTH_SHARE = 0.65


@dataclass(frozen=True, slots=True)
class Second:
    """One second of stamps. A point is (sample number, time)."""

    #: The median of the stamps that were not part of a backlog, and the earliest of them.
    middle: tuple[float, float]
    earliest: tuple[float, float]
    #: How far above the middle the latest of those lies, and the latest stamp of all.
    above_s: float
    peak_s: float
    #: The largest departure of a step from the period.
    roughness_s: float
    #: The number of steps that were measured rather than counted, and how many of them are short.
    n_measured: int
    n_short: int
    #: The number of packets, each of which was stamped at one moment.
    n_packets: int
    #: Equal for seconds with no gap between them.
    stretch: int


@dataclass(frozen=True, slots=True)
class Noise:
    """How the stamps usually lie about the clock."""

    #: Whether they are too uneven to serve as the samples' times.
    rough: bool = False
    #: How far below the clock the earliest stamps of a second lie.
    below_s: float = 0.0
    #: How far above it the latest lie: without backlogs, and with them.
    above_s: float = 0.0
    peak_s: float = 0.0
    #: The number of samples that arrive together, as a packet or as a burst of packets.
    n_packet: int = 1


class SampleClock:
    """Sample number n was taken at `offset + n * period`, once `noise` is known."""

    def __init__(self, sfreq: float) -> None:
        self._declared_period = self.period = 1 / sfreq
        self.offset = 0.0
        self.noise: Noise | None = None
        self._seconds: list[Second] = []
        self._stretch = self._n_uncertain = 0

    def note_gap(self) -> None:
        """Keep a gap out of the slope, which gave the gap its length and would be confirmed."""
        # It lies in the next second, or in the stamps that are looked at beyond that.
        self._n_uncertain = 2

    def observe(self, first: int, stamps: np.ndarray, n_samples: int) -> float:
        """Take `n_samples` stamps from sample number `first`, and a few that follow them.

        Returns the seconds of a lasting deficit that has just become certain, or 0.
        """
        self._stretch += self._n_uncertain > 0
        self._n_uncertain -= 1
        second = self._summary(first, stamps, n_samples)
        if second is None:
            return 0.0
        self._seconds = [*self._seconds[1 - _N_SLOPE :], second]
        if len(self._seconds) < _N_FIRST:
            return 0.0
        if deficit_s := self._lasting_deficit():
            self._seconds[:-_N_LASTING] = [
                _delayed(before, deficit_s) for before in self._seconds[:-_N_LASTING]
            ]
        self._fit(n_samples)
        return deficit_s

    def _summary(self, first: int, stamps: np.ndarray, n_samples: int) -> Second | None:
        elapsed = np.arange(len(stamps)) * self.period
        residuals = (stamps - elapsed)[:n_samples]
        # A sample is part of a backlog if later ones follow it at over twice their rate.
        lead = stamps - elapsed / 2
        (prompt,) = np.nonzero((lead <= np.minimum.accumulate(lead[::-1])[::-1])[:n_samples])
        if not len(prompt):
            return None
        ranked = np.sort(residuals[prompt])
        level, centre = float(ranked[(len(ranked) - 1) // 2]), float(prompt[len(prompt) // 2])
        lowest = int(residuals.argmin())
        steps = stamps[1 : n_samples + 1] - stamps[:n_samples]
        errors = steps - self._declared_period
        n_measured = int(np.count_nonzero(np.abs(errors) > COUNTED_S))
        n_apart = int(np.count_nonzero(steps > self.period / 2))
        return Second(
            middle=(first + centre, level + centre * self.period),
            earliest=(first + lowest, float(stamps[lowest])),
            above_s=float(ranked[-1]) - level,
            peak_s=float(residuals.max()) - level,
            roughness_s=float(np.abs(steps - self.period).max()),
            n_measured=n_measured,
            n_short=int(np.count_nonzero(errors < -COUNTED_S)),
            n_packets=min(n_measured, n_apart),
            stretch=self._stretch,
        )

    def _residual(self, point: tuple[float, float]) -> float:
        return point[1] - point[0] * self.period

    def _lasting_deficit(self) -> float:
        """A step up of the earliest stamps, by more than their own range, that then stays."""
        recent = self._seconds[-_N_BEFORE - _N_LASTING - 1 :]
        floors = [self._residual(second.earliest) for second in recent]
        # The second in which the step came lies between the two.
        before, after = floors[: -_N_LASTING - 1], floors[-_N_LASTING:]
        if len(before) < 3 or self.noise is None:
            return 0.0
        # The range of a few values understates that of many.
        usual_range = (max(before) - min(before)) * max(1.0, 10 / len(before))
        deficit_s = median(after) - median(before)
        least_s = max(0.6, self.noise.n_packet / 4) * self.period
        least_s += (self.noise.below_s + self.noise.above_s) * (len(before) < 10)
        clear = min(after) - max(before) > max(usual_range, least_s)
        # A change of rate gives a ramp instead.
        return deficit_s if clear and max(after) - min(after) < deficit_s / 2 else 0.0

    def _slope(self) -> float:
        seconds, declared = self._seconds, self._declared_period
        # Pairs that lie close together, so that a step in the stamps spoils few of them.
        for apart in (min(max(len(seconds) // 4, 1), 8), 1):
            slopes = sorted(
                (b.middle[1] - a.middle[1]) / (b.middle[0] - a.middle[0])
                for a, b in zip(seconds, seconds[apart:], strict=False)
                if a.stretch == b.stretch
            )
            if len(slopes) >= _N_FIRST - 1:
                break
        else:
            return declared
        # An amplifier's clock is seldom far off, so a doubtful departure is shrunk toward none.
        slope = median(slopes)
        spread = 1.5 * median(abs(other - slope) for other in slopes) + abs(slopes[-1] - slope) / 4
        error = _SHRINKAGE * spread / len(slopes) ** 0.5
        off = slope - declared
        slope = declared + off * off**4 / (off**4 + error**4 + 1e-300)
        return min(max(slope, declared / 2), declared * 2)

    def _fit(self, n_samples: int) -> None:
        self.period = self._slope()
        latest, recent = self._seconds[-_N_OFFSET:], self._seconds[-_N_NOISE:]
        middle = median(self._residual(second.middle) for second in latest)
        floor = median(self._residual(second.earliest) for second in latest)
        # A sender that empties a buffer at its own pace makes a sawtooth, in which no stamp marks
        # a sample's arrival. Its middle is where an offline regression would put the clock.
        n_short, n_steps = sum(s.n_short for s in recent), sum(s.n_measured for s in recent)
        sawtooth = n_short > _SAWTOOTH_SHARE * n_steps
        self.offset = middle if sawtooth else min(middle, floor + _MOST_ABOVE_EARLIEST_S)
        n_packets = median(second.n_packets for second in recent)
        n_packet = round(n_samples / n_packets) if n_packets >= 1 else 1
        if median(second.roughness_s for second in recent) <= self.period / 2:
            self.noise = Noise(n_packet=n_packet)
            return
        above_s = median(second.above_s for second in recent) + middle - self.offset
        peak_s = median(second.peak_s for second in recent) + middle - self.offset
        n_burst = round((peak_s - above_s) / self.period)
        below_s = max(self.offset - floor, 0.0)
        self.noise = Noise(True, below_s, above_s, peak_s, max(n_packet, n_burst))


def _delayed(second: Second, by_s: float) -> Second:
    (middle_at, middle), (earliest_at, earliest) = second.middle, second.earliest
    return replace(
        second, middle=(middle_at, middle + by_s), earliest=(earliest_at, earliest + by_s)
    )
