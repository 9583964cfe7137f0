"""The game of a cued block: a point for each trial that is decoded as its cued side."""

import math

#: The most that a decoder which guesses may reach the goal.
_CHANCE_OF_GOAL = 0.1


def goal_for(n_trials: int) -> int:
    """The fewest points k with P(Binomial(n, ½) ≥ k) ≤ 0.1; 0, for no goal, under four trials."""
    ways = 0
    for points in range(n_trials, -1, -1):
        ways += math.comb(n_trials, points)
        if ways / 2**n_trials > _CHANCE_OF_GOAL:
            return points + 1 if points < n_trials else 0
    raise AssertionError("the probabilities add up to 1")


class Game:
    """It starts with the first decoded trial, since a model may arrive within a block."""

    def __init__(self, n_trials: int) -> None:
        self._n_left = n_trials
        self.score = 0
        #: 0 until the game has started, and for good if too few trials were left by then.
        self.goal = 0

    @property
    def won(self) -> bool:
        return 0 < self.goal <= self.score

    def record(self, hit: bool | None) -> None:
        """Take a trial that will not come again. None if it was not decoded."""
        if hit is not None and not self.goal:
            self.goal = goal_for(self._n_left)
        self.score += bool(hit)
        self._n_left -= 1
