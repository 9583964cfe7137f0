"""Watches whether muscle activity (30–45 Hz power) has started to follow the cues."""

from collections.abc import Sequence

import numpy as np

from bci.core import electrodes

#: The most trials that are looked back on, and the fewest of each side that are compared.
_MOST_TRIALS, _LEAST_PER_SIDE = 48, 4
#: The log likelihood ratio that warns, set for at most 5 % of false alarms in 200 trials of real
#: EEG (`benchmarks/trust.py`).
_LIMIT = 12.2
#: A warning ends when, over so many trials, less than this share of the difference is left.
_RECENT_TRIALS, _SHARE_LEFT = 20, 0.25
_MOST_NAMED = 6


def _compare_sides(values: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Right against left cues in the first 1, 2, … rows of `values` (n_trials, n_measures).

    Returns the difference of the means, and the log likelihood ratio of a two-sample t-test,
    −(n − 3) / 2 · log(1 − r²). They are NaN and 0 where a side has too few trials.
    """
    n, n_right = np.arange(1, len(right) + 1)[:, None], right.cumsum()[:, None]
    enough = np.minimum(n_right, n - n_right) >= _LEAST_PER_SIDE
    sums = values.cumsum(axis=0)
    covariation = (values * right[:, None]).cumsum(axis=0) - sums * n_right / n
    difference = covariation / np.where(enough, n_right - n_right**2 / n, np.nan)
    variation = np.square(values).cumsum(axis=0) - sums**2 / n
    r_squared = np.where(enough, difference * covariation / (variation + 1e-9), 0.0)
    return difference, -(n - 3) / 2 * np.log1p(-r_squared.clip(0, 0.9999))


class MuscleWatch:
    """A window-limited likelihood ratio test (Lai, 1995) for a change at an unknown trial.

    It tests each channel's log power, and each left-right pair's difference, which cancels the
    tone that both sides share. It hears of a trial only once that is decided, and nothing that
    decides hears from it.
    """

    def __init__(self) -> None:
        #: A channel or a pair for each column of `_values`, whose rows are trials, newest first.
        self._measures: list[tuple[str, ...]] = []
        self._values, self._right = np.empty((0, 0)), np.empty(0, bool)
        #: The measure that raised the warning, and its difference then.
        self._found: tuple[tuple[str, ...], float] = ((), 0.0)
        self.warning: str | None = None

    def add(
        self, names: Sequence[str], power: np.ndarray, *, right: bool
    ) -> tuple[str, str] | None:
        """Take a trial's power (n_channels,). Returns the kind and text of a notice, if due."""
        self._keep(dict(zip(names, np.log(power + 1e-300).tolist(), strict=True)), right)
        difference, ratio = _compare_sides(self._values, self._right)
        if self.warning:
            return self._end_if_gone(difference[:_RECENT_TRIALS][-1])
        row, column = np.unravel_index(ratio.argmax(), ratio.shape)
        if ratio[row, column] < _LIMIT:
            return None
        self._found = self._measures[column], difference[row, column]
        clear = [i for i in np.argsort(-ratio[row]) if ratio[row, i] > ratio[row, column] / 2]
        named = list(dict.fromkeys(name for i in clear for name in self._measures[i]))
        self.warning = (
            f"Muscle activity (30–45 Hz) has followed the cues over the last {row + 1} trials, "
            f"most clearly at {', '.join(named[:_MOST_NAMED])}. Results may come from tension "
            "instead of attention. Ask the participant to relax the neck and the jaw."
        )
        return "muscle", self.warning

    def _keep(self, log_power: dict[str, float], right: bool) -> None:
        new: dict[tuple[str, ...], float] = {(name,): p for name, p in log_power.items()}
        for name, value in log_power.items():
            if name < (other := electrodes.mirror(name)) and other in log_power:
                new[name, other] = value - log_power[other]
        row = np.array(list(new.values()))
        if list(new) != self._measures:
            # A channel that is new gets a constant past, which follows no cue.
            past = dict(zip(self._measures, self._values.T, strict=True))
            columns = [past.get(key, np.full(len(self._right), new[key])) for key in new]
            self._measures, self._values = list(new), np.column_stack(columns)
        self._values = np.vstack([row, self._values[: _MOST_TRIALS - 1]])
        self._right = np.append(right, self._right[: _MOST_TRIALS - 1])

    def _end_if_gone(self, recent: np.ndarray) -> tuple[str, str] | None:
        measure, then = self._found
        now = recent[self._measures.index(measure)] if measure in self._measures else 0.0
        if not now / then < _SHARE_LEFT:
            return None
        # The earlier trials would raise the warning again.
        self._values, self._right = self._values[:_RECENT_TRIALS], self._right[:_RECENT_TRIALS]
        self.warning = None
        return "match", "Muscle activity no longer follows the cues."
