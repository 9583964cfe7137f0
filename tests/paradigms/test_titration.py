import random
import statistics

import pytest

from paradigms.plan.messages import BlockDone, LevelCount, released_levels
from paradigms.plan.titration import Titrator
from paradigms.plan.trials import plan_block
from paradigms.settings.toml import changed, preset


def run(settings, kind, chance_of_success, seed=0, levels=None, n_trials=None, counts=()):
    rng, titrator = random.Random(seed), Titrator(settings, kind, levels, counts)
    for trial in plan_block(settings, kind, 1, seed, n_trials):
        success = rng.random() < chance_of_success(titrator.level(trial), trial)
        titrator.record(trial, trial.answer if success else None)
    return titrator


def weibull(level, threshold, goal, guessing=0.0):
    """A psychometric function that is `goal` at `threshold`."""
    return 1 - (1 - guessing) * ((1 - goal) / (1 - guessing)) ** ((level / threshold) ** 3)


@pytest.mark.parametrize("threshold", [0.04, 0.2])
def test_the_default_titration_finds_the_level_of_80_percent(threshold):
    def observer(level, _trial):
        return weibull(level, threshold, 0.8, 0.5)

    found = [run(preset(), "titration", observer, seed).levels()["level"] for seed in range(60)]
    assert statistics.median(found) == pytest.approx(threshold, rel=0.15)


def test_each_side_is_titrated_to_70_percent_seen():
    thresholds = {"left": 0.08, "right": 0.25}

    def observer(level, trial):
        return weibull(level, thresholds[trial.target], 0.7)

    found = [run(preset("esparza2023"), "titration", observer, s).levels() for s in range(30)]
    for side, threshold in thresholds.items():
        assert statistics.median(f[side] for f in found) == pytest.approx(threshold, rel=0.1)


def test_a_wrong_tilt_still_counts_as_seen():
    settings = preset("esparza2023")
    titrator, (trial,) = Titrator(settings, "titration"), plan_block(settings, "titration", 1, 0, 1)
    titrator.record(trial, "cw" if trial.answer == "ccw" else "ccw")
    assert titrator.level(trial) < settings.titration.easy


def test_fosters_staircase_goes_one_frame_down_and_two_up():
    settings = preset("foster2017-cueing")
    titrator, frames = Titrator(settings, "titration"), []
    for trial, right in zip(plan_block(settings, "titration", 1, 0, 4), (1, 1, 0, 1), strict=True):
        titrator.record(trial, trial.answer if right else "x")
        frames.append(titrator.level(trial) * 60)
    assert frames == pytest.approx([11, 10, 12, 11], abs=0.01)


def test_thuts_sizes_are_the_two_around_threshold_over_several_blocks():
    def observer(level, _trial):
        return weibull(level, 7.3, 0.5)

    settings, levels, counts = preset("thut2006"), None, ()
    for seed in range(3):
        titrator = run(settings, "titration", observer, seed, levels, counts=counts)
        levels, counts = titrator.levels(), titrator.counts()
    later = Titrator(settings, "calibration", levels)
    assert {later.level(t) for t in plan_block(settings, "calibration", 1, 0)} == {6, 9}
    assert ({c.level: c.n_shown for c in counts}[4], titrator.warnings()) == (72, [])
    assert set(levels) == {"lower", "upper"}


def test_counts_among_the_levels_of_an_old_order_are_taken_and_given_back():
    old = {"shown at 4": 10, "hit at 4": 1, "shown at 6": 10, "hit at 6": 9}
    titrator = Titrator(preset("thut2006"), "titration", old)
    levels, counts = titrator.levels(), titrator.counts()
    assert counts == (LevelCount(4, 10, 1), LevelCount(6, 10, 9))
    done = BlockDone(kind="", number=1, aborted=False, thresholds=levels, level_counts=counts)
    assert released_levels(done) == old | {"lower": 4, "upper": 6}


def test_van_es_staircase_follows_only_valid_one_second_trials():
    def observer(_level, trial):
        return trial.valid and trial.hold_s == 1.8

    levels = run(preset("vanes"), "calibration", observer, n_trials=50).levels()
    assert levels["level"] == pytest.approx(1.5 * 10 ** (-0.025 * 32), rel=0.07)


def test_a_level_stays_in_practice_and_where_the_staircase_is_over():
    fixed = changed(preset(), titration={"throughout": False})
    for settings, kind in ((preset(), "practice"), (fixed, "calibration")):
        assert run(settings, kind, lambda *_: 1, levels={"level": 0.2}).levels() == {"level": 0.2}


@pytest.mark.parametrize(
    ("name", "chance", "said"),
    [("bci", 0, "easiest"), ("bci", 1, "hardest"), ("thut2006", 0, "Add higher")],
)
def test_a_titration_that_finds_no_threshold_says_so(name, chance, said):
    (warning,) = run(preset(name), "titration", lambda *_: chance).warnings()
    assert said in warning
