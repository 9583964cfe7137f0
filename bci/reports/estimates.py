"""Estimates with 95 % confidence intervals, and the tests for a trend over days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

#: A test for a trend needs so many days of one participant, or so many participants.
MIN_FOR_TREND = 3
#: Values that differ by less are equal, and give no estimate of their variance.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Estimate:
    """A value from `n` trials or people, with its interval. What is unknown is None."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    n: int = 0


@dataclass(frozen=True)
class Trend:
    """The change in accuracy from one day to the next, from `n` days or people."""

    slope: float | None
    #: Two-sided; None if no test is possible.
    p_value: float | None
    n: int


@dataclass(frozen=True)
class TrendDifference(Estimate):
    """One condition's mean slope minus another's, from `n` people."""

    #: Two-sided; None if no test is possible.
    p_value: float | None = None
    paired: bool = False
    #: Those who have a slope, but do not fit the test.
    left_out: tuple[str, ...] = ()


def proportion(share: float | None, n_trials: int) -> Estimate:
    """With Wilson's interval."""
    if share is None or n_trials < 1:
        return Estimate()
    test = stats.binomtest(round(share * n_trials), n_trials)
    low, high = test.proportion_ci(method="wilson")
    return Estimate(share, float(low), float(high), n_trials)


def mean(values: Sequence[float], limits: tuple[float, float] = (-np.inf, np.inf)) -> Estimate:
    """With Student's t interval, cut to the limits of the scale."""
    if not values:
        return Estimate()
    centre, n = float(np.mean(values)), len(values)
    if np.ptp(values) < _ROUNDING:
        return Estimate(centre, n=n)
    low, high = np.clip(stats.t.interval(0.95, n - 1, centre, stats.sem(values)), *limits)
    return Estimate(centre, float(low), float(high), n)


def difference(first: Sequence[float], second: Sequence[float]) -> Estimate:
    """The first mean minus the second, with Welch's interval."""
    if not first or not second:
        return Estimate()
    value, n = float(np.mean(first) - np.mean(second)), len(first) + len(second)
    if min(np.ptp(first), np.ptp(second)) < _ROUNDING:
        return Estimate(value, n=n)
    low, high = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    return Estimate(value, float(low), float(high), n)


def participant_trend(accuracy_by_day: dict[int, Estimate]) -> Trend:
    """The least-squares slope, with the larger p-value of two tests.

    The regression's t-test allows for good and bad days, but is fooled when a few days happen to
    lie on a line. The Cochran–Armitage test on the trials is not, but takes them as independent.
    """
    known = [(day, e.value, e.n) for day, e in accuracy_by_day.items() if e.value is not None]
    if len(known) < 2:
        return Trend(None, None, len(known))
    days, shares, counts = np.array(known, dtype=float).T
    if np.ptp(shares) < _ROUNDING:
        return Trend(0.0, 1.0 if len(known) >= MIN_FOR_TREND else None, len(known))
    line = stats.linregress(days, shares)
    if len(known) < MIN_FOR_TREND:
        return Trend(float(line.slope), None, len(known))
    centred, pooled = days - np.average(days, weights=counts), np.average(shares, weights=counts)
    z = (counts * shares) @ centred / np.sqrt(pooled * (1 - pooled) * counts @ centred**2)
    p_over_trials = 2 * stats.norm.sf(z * np.sign(line.slope))
    return Trend(float(line.slope), float(min(max(line.pvalue, p_over_trials), 1)), len(known))


def group_trend(trends: Sequence[Trend]) -> Trend:
    """The mean of the participants' slopes, with a one-sample t-test."""
    slopes = [trend.slope for trend in trends if trend.slope is not None]
    p_value = float(stats.ttest_1samp(slopes, 0).pvalue) if _testable(slopes) else None
    return Trend(mean(slopes).value, p_value, len(slopes))


def trend_difference(first: Mapping[str, float], second: Mapping[str, float]) -> TrendDifference:
    """Compare two conditions' slopes, given by participant. Nobody counts twice.

    It is Welch's t-test on those in one condition only, or a paired t-test on those in both:
    whichever can be done, or if both can, the one with more people.
    """
    both = [name for name in first if name in second]
    a, b = ([v for name, v in own.items() if name not in both] for own in (first, second))
    changes = [first[name] - second[name] for name in both]
    others = tuple(name for name in (*first, *second) if name not in both)
    welch = TrendDifference(difference(a, b).value, n=len(others), left_out=tuple(both))
    paired = TrendDifference(mean(changes).value, n=len(both), paired=True, left_out=others)
    if _testable(a) and _testable(b):
        welch = _tested(welch, stats.ttest_ind(a, b, equal_var=False))
    if _testable(changes):
        paired = _tested(paired, stats.ttest_1samp(changes, 0))
    return max(welch, paired, key=lambda d: (d.p_value is not None, d.value is not None, d.n))


def _testable(slopes: Sequence[float]) -> bool:
    return len(slopes) >= MIN_FOR_TREND and bool(np.ptp(slopes) >= _ROUNDING)


def _tested(found: TrendDifference, test: Any) -> TrendDifference:
    low, high = map(float, test.confidence_interval())
    return replace(found, low=low, high=high, p_value=float(test.pvalue))
