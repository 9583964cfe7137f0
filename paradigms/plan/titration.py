"""The target's level for each trial, and how answers change it."""

import math
import statistics
from collections.abc import Iterable, Mapping

from bci.core.blocks import KINDS
from paradigms.plan.messages import LevelCount, counts_in, thresholds_in
from paradigms.plan.trials import PlannedTrial
from paradigms.settings.schema import Settings


class Titrator:
    """The levels of one block. The next block goes on from `levels()` and `counts()`.

    The staircase is the weighted up-down rule, which settles where the share of
    successes is the goal.
    """

    def __init__(
        self,
        settings: Settings,
        kind: str,
        levels: Mapping[str, float] | None = None,
        counts: Iterable[LevelCount] = (),
    ) -> None:
        self._settings = settings
        self._rule = settings.titration
        self._kind = KINDS[kind]
        self._state = thresholds_in(levels or {})
        earlier = (*counts_in(levels or {}, self._rule.levels), *counts)
        self._counts = {count.level: count for count in earlier}
        self._tracks: dict[str, list[tuple[float, bool]]] = {}
        self._measured = set(self._state)

    def level(self, trial: PlannedTrial) -> float | None:
        """The level to show; None if the trial has none."""
        rule = self._rule
        if trial.target is None or self._settings.target.kind == "bars":
            return None
        if self._kind.teaches:
            return rule.easy
        if rule.method == "none":
            return rule.guess
        if rule.method == "constant" and self._kind.titrates:
            return sorted(set(rule.levels))[trial.variant]
        unknown = rule.easy if self._kind.titrates else rule.guess
        return self._bounded(self._state.get(self._name(trial), unknown))

    def record(self, trial: PlannedTrial, answer: str | None) -> None:
        """Take in the participant's answer to a trial; None if they gave none."""
        rule, level = self._rule, self.level(trial)
        if level is None or not self._is_counted(trial):
            return
        success = answer is not None if rule.success == "seen" else answer == trial.answer
        if rule.method == "constant":
            count = self._counts.get(level, LevelCount(level, 0, 0))
            self._counts[level] = LevelCount(level, count.n_shown + 1, count.n_hits + success)
            return
        name = self._name(trial)
        track = self._tracks.setdefault(name, [])
        track.append((level, success))
        step = -rule.step if success else rule.step * rule.goal / (1 - rule.goal)
        # Double steps until the first miss get from the easy start to the threshold sooner.
        approaching = self._kind.titrates and name not in self._measured
        if rule.scale == "log" and approaching and all(hit for _, hit in track):
            step *= 2
        self._state[name] = self._bounded(level * 10**step if rule.scale == "log" else level + step)

    def levels(self) -> dict[str, float]:
        """The thresholds so far."""
        if not self._kind.titrates:
            return dict(self._state)
        if self._rule.method == "constant":
            return self._state | self._around_goal()
        return self._state | {name: self._settled(name) for name in self._tracks}

    def counts(self) -> tuple[LevelCount, ...]:
        return tuple(self._counts.values())

    def warnings(self) -> list[str]:
        """What the operator should know about the levels reached."""
        low, high = self._rule.limits
        found = []
        if self._rule.method == "constant" and self._kind.titrates:
            rates = list(self._rates().values())
            if rates and not min(rates) <= self._rule.goal <= max(rates):
                way = "higher" if max(rates) < self._rule.goal else "lower"
                found.append(f"No level was near threshold. Add {way} titration.levels.")
        for name, track in self._tracks.items():
            late = [level for level, _ in track[len(track) // 2 :]]
            which = "The staircase" if name == "level" else f"The {name} staircase"
            if len(late) >= 4 and late.count(high) > len(late) / 2:
                found.append(f"{which} is at its easiest level. Check keys and instructions.")
            # A short block reaches the lower limit only in its last trials.
            if len(late) >= 4 and (late.count(low) > len(late) / 2 or late[-4:] == [low] * 4):
                found.append(f"{which} is at its hardest level. Lower titration.limits.")
        return found

    def _name(self, trial: PlannedTrial) -> str:
        if self._rule.method == "constant":
            return ("lower", "upper")[trial.variant]
        return str(trial.target) if self._rule.per_side else "level"

    def _bounded(self, level: float) -> float:
        return min(max(level, self._rule.limits[0]), self._rule.limits[1])

    def _is_counted(self, trial: PlannedTrial) -> bool:
        rule, timing = self._rule, self._settings.timing
        if rule.method == "none" or self._kind.teaches or not trial.valid:
            return False
        if self._kind.titrates:
            return True
        # Holds of other lengths are there only to keep the participant alert.
        shares = timing.hold_shares
        usual = not shares or shares[timing.hold_s.index(trial.hold_s)] == max(shares)
        return rule.method == "staircase" and rule.throughout and usual

    def _settled(self, name: str) -> float:
        """The mean level from the first miss on; with no miss, where the staircase stands."""
        track = self._tracks[name]
        first = next((i for i, (_, hit) in enumerate(track) if not hit), len(track))
        late = [*(level for level, _ in track[max(first, len(track) // 3) :]), self._state[name]]
        return (statistics.geometric_mean if self._rule.scale == "log" else statistics.fmean)(late)

    def _rates(self) -> dict[float, float]:
        counts = (self._counts.get(level) for level in sorted(set(self._rule.levels)))
        return {c.level: c.n_hits / c.n_shown for c in counts if c and c.n_shown}

    def _around_goal(self) -> dict[str, float]:
        """The two neighbouring levels that best split those below the goal from those above."""
        rates = self._rates()
        levels = list(rates)
        if len(levels) < 2:
            return {}
        split = min(
            range(1, len(levels)),
            key=lambda i: math.fsum(rates[level] - self._rule.goal for level in levels[:i]),
        )
        return {"lower": levels[split - 1], "upper": levels[split]}
