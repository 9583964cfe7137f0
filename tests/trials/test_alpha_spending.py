import pytest

from bci.trials.alpha_spending import alpha_at


@pytest.mark.parametrize("n_planned", [1, 2, 4, 10])
def test_all_looks_together_spend_five_percent_and_later_planned_ones_more(n_planned):
    levels = [alpha_at(look, n_planned) for look in range(1, n_planned + 16)]
    assert 0.0499 < sum(levels) <= 0.05
    assert sum(levels[:n_planned]) == pytest.approx(0.04)
    assert levels[:n_planned] == sorted(levels[:n_planned])
