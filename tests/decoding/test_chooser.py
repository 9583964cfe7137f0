import numpy as np
import pytest
from scipy import special, stats

from bci import Chooser, InputError

#: Half the distance between the sides' scores, in standard deviations, at 74 % a trial.
HALF_D = stats.norm.ppf(0.74)
N_PEOPLE = 600


def choices(n_options, *, idle=False, bias=0.0):
    """Whether each person got a choice, whether it was theirs, and after how many trials."""
    rng, rows = np.random.default_rng(n_options), []
    for person in range(N_PEOPLE):
        chooser, wanted = Chooser(range(n_options)), person % n_options
        while not chooser.done:
            toward = 0 if idle else 1 if chooser.sides[wanted] == "right" else -1
            chooser.update(special.expit(2 * HALF_D * (toward * HALF_D + bias + rng.normal())))
        rows.append((chooser.choice is not None, chooser.choice == wanted, chooser.n_trials))
    return np.array(rows, float).T


@pytest.mark.parametrize(("n_options", "most_trials"), [(2, 10), (8, 18)])
def test_at_74_percent_a_trial_choices_are_correct_and_quick(n_options, most_trials):
    chosen, correct, n_trials = choices(n_options)
    assert correct.mean() >= 0.9 and correct.sum() / chosen.sum() >= 0.95
    assert n_trials.mean() <= most_trials


@pytest.mark.parametrize("bias", [-0.6, 0, 0.6])
@pytest.mark.parametrize("n_options", [2, 8])
def test_at_most_a_third_of_idle_people_get_a_choice_even_with_a_standing_bias(n_options, bias):
    assert choices(n_options, idle=True, bias=bias)[0].mean() <= 1 / 3


def test_a_trial_is_weighed_by_bayes_rule():
    chooser = Chooser(["yes", "no"])
    on_the_right = next(option for option, side in chooser.sides.items() if side == "right")
    chooser.update(0.8)
    assert chooser.probabilities[on_the_right] == pytest.approx(0.445 * 1.6 / (0.445 * 2 + 0.11))


@pytest.mark.parametrize("p_right", [None, float("nan"), 0.5, 1.0])
def test_unusable_or_stuck_trials_end_without_a_choice(p_right):
    chooser = Chooser(["yes", "no"])
    while not chooser.done:
        chooser.update(p_right)
    assert chooser.choice is None and chooser.n_trials <= 30


@pytest.mark.parametrize("options", [["one"], ["a", "a", "b"], range(33), "ab"])
def test_too_few_too_many_or_repeated_options_are_refused(options):
    with pytest.raises(InputError, match="2 to 32 different options"):
        Chooser(options)


@pytest.mark.parametrize("p_right", [0.3, 0.7])
def test_a_standing_bias_to_either_side_favors_neither_option(p_right):
    chooser = Chooser(["yes", "no"])
    for _ in range(3):
        chooser.update(p_right)
        chooser.update(p_right)
        # After one trial on each side, both were weighted by 4 p (1 − p).
        assert chooser.probabilities["yes"] == pytest.approx(chooser.probabilities["no"])
