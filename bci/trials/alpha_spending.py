"""Significance levels for a verdict that is looked at again as trials are added."""

ALPHA = 0.05
#: Below this, a permutation test would keep the participant waiting for minutes.
MIN_ALPHA = 1e-5
_PLANNED_SHARE, _ADDED_RATIO = 0.8, 2 / 3


def alpha_at(look: int, n_planned: int) -> float:
    """The level of a session's look, counted from 1. The levels of all looks sum to 0.05.

    By Bonferroni's inequality that bounds the session's false-positive rate, however the looks
    depend on each other. Planned look k of K gets 0.04 k / (1 + … + K): later looks have more
    trials, and use it better. The j-th look beyond the plan gets 0.01 (1/3) (2/3)^(j − 1), down to
    `MIN_ALPHA` at the sixteenth.
    """
    if look <= n_planned:
        return ALPHA * _PLANNED_SHARE * 2 * look / (n_planned * (n_planned + 1))
    first_added = ALPHA * (1 - _PLANNED_SHARE) * (1 - _ADDED_RATIO)
    return max(first_added * _ADDED_RATIO ** (look - n_planned - 1), MIN_ALPHA)
