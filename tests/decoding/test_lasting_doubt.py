"""Signal that gives no command gives nothing else, and the watches outlive blocks and models."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from bci import Chooser, Command, Notice, Trial, Update
from bci.core.errors import InputError
from bci.decoding.pipeline import Pipeline
from bci.decoding.watches.accuracy import AccuracyWatch
from bci.decoding.watches.lasting import Watches
from bci.decoding.watches.muscle import MuscleWatch
from bci.decoding.watches.signal_fit import SignalFit, Standing
from bci.live.replay import replay
from bci.live.sham import Sham, ShamOutcome
from tests.decoding import mishaps
from tests.decoding.test_changes import ALWAYS, events
from tests.people import STRONG, decode, only, person, stretch, strong_model

FORMAT_4 = {"format": 4}


@cache
def later():
    return person(40, day=1, **STRONG)


def with_noise(start_s, end_s, duration_s=100):
    recording = stretch(later(), 0, duration_s)
    data = recording.data.copy()
    during = data[round(start_s * recording.sfreq) : round(end_s * recording.sfreq)]
    during[:] = np.random.default_rng(0).normal(0, 10, during.shape)
    return replace(recording, data=data)


def of_format(version):
    return strong_model().model_copy(update={"format_version": version})


def block(recording, model, changes=None, watches=None, cuts=(), setup=FORMAT_4):
    source = events(recording, model, changes or {}, cuts=cuts, **setup)
    return list(replay(source, Pipeline(model, ALWAYS, watches=watches)))


def kinds(outputs):
    return [notice.kind for notice in only(Notice, outputs)]


@pytest.mark.parametrize("version", [3, 4])
def test_white_noise_gives_no_probability_and_no_answer_even_before_the_warning(version):
    outputs = decode(of_format(version), with_noise(0, 100), error_rate=0.5)
    trials, (warning,) = (
        only(Trial, outputs),
        [n for n in only(Notice, outputs) if "noise" in n.text],
    )
    assert sum(trial.onset_s + 2.5 < warning.time_s for trial in trials) >= 2
    if version == 3:
        # An old model decodes as it did until the warning.
        assert trials[0].p_right is not None and trials[0].command
        trials = [trial for trial in trials if trial.onset_s + 2.5 > warning.time_s]
    assert {(t.p_right, t.side, t.usable) for t in trials} == {(None, None, 0.0)}
    assert bool(only(Command, outputs)) == (version == 3)
    chooser = Chooser(["yes", "no"])
    while not chooser.done:
        chooser.update(trials[chooser.n_trials % len(trials)].p_right)
    assert chooser.choice is None


@pytest.mark.parametrize("cap", ["openbci", ("P3", "P4", "PO7", "PO8", "O1", "O2")])
def test_white_noise_gives_no_probability_in_a_small_cap(cap):
    recording = person(8, day=1, cap=cap, **STRONG)
    noise = np.random.default_rng(0).normal(0, 10, recording.data.shape)
    for data, decoded in ((recording.data, True), (noise, False)):
        trials = only(Trial, decode(strong_model(cap=cap), recording, data=data))
        assert [trial.p_right is not None for trial in trials] == [decoded] * 8


def test_a_burst_of_noise_too_short_for_a_warning_costs_only_its_own_trial():
    cue = later().cues[5]
    outputs = block(with_noise(cue.onset_s - 1.5, cue.onset_s + 2.5), strong_model())
    assert [t.trial for t in only(Trial, outputs) if t.p_right is None] == [5]
    assert "mismatch" not in kinds(outputs)


def test_sham_feedback_shows_nothing_during_noise():
    pipeline, sham = Pipeline(strong_model()), Sham([ShamOutcome(0.97, "correct", 1.5)])
    source = events(with_noise(40, 100), strong_model(), {}, cuts=range(0, 16000, 40), **FORMAT_4)
    shown = [output for event in source for output in sham.show(pipeline.feed(event), pipeline)]
    assert all(t.side == t.cue for t in only(Trial, shown) if t.onset_s < 37)
    assert {(t.p_right, t.command) for t in only(Trial, shown) if t.onset_s > 42} == {(None, None)}
    assert 30 < only(Command, shown)[-1].time_s < 42
    assert all(np.isnan(u.p_right) for u in only(Update, shown) if u.time_s > 42)


@pytest.mark.parametrize("version", [3, 4])
def test_too_little_signal_for_a_command_gives_a_probability_only_with_an_old_model(version):
    recording = stretch(later(), 0, 40)
    data, onset_s = recording.data.copy(), recording.cues[3].onset_s
    data[round((onset_s + 0.2) * 160) : round((onset_s + 1.5) * 160)] = np.nan
    trial = only(Trial, decode(of_format(version), recording, data=data, error_rate=0.5))[3]
    assert 0 < trial.usable < 0.5 and trial.command is None
    assert (trial.p_right is None, trial.side is None) == (version == 4,) * 2


@pytest.mark.parametrize("change_s", [15.0, 35.0], ids=["before the warning", "after it"])
def test_noise_is_withheld_across_a_change_of_model_until_the_signal_is_sound(change_s):
    recording, changes = with_noise(10, 55), {change_s: {"model": strong_model()}}
    outputs = block(recording, strong_model(), changes)
    assert sorted(kinds(outputs)) == ["match", "mismatch", "model"]
    assert "The refitted model is now in use." in [n.text for n in only(Notice, outputs)]
    (sound,) = [notice for notice in only(Notice, outputs) if notice.kind == "match"]
    times_s = [command.time_s for command in only(Command, outputs)]
    assert sound.time_s > 55 and not [t for t in times_s if 12 < t < sound.time_s]
    assert times_s[-1] > sound.time_s
    cuts = np.random.default_rng(0).integers(0, len(recording.data), 200)
    chunked = block(recording, strong_model(), changes, cuts=cuts)
    assert [command.time_s for command in only(Command, chunked)] == pytest.approx(times_s)


def test_a_recording_of_format_3_keeps_what_it_gave_during_noise():
    model = of_format(3)
    outputs = block(with_noise(0, 60, 60), model, {30.0: {"model": model}}, setup={})
    first, second = (n.time_s for n in only(Notice, outputs) if n.kind == "mismatch")
    assert first < 30 < second and any(30 < c.time_s < second for c in only(Command, outputs))
    assert all(trial.p_right is not None for trial in only(Trial, outputs))


def test_a_block_that_begins_in_noise_repeats_the_warning_and_gives_no_command():
    watches, model = Watches(), of_format(3)
    block(with_noise(0, 30, 30), model, watches=watches)
    outputs = block(with_noise(0, 14, 14), model, setup=FORMAT_4 | {"signal_fit": watches.signal})
    assert kinds(outputs) == ["mismatch"] and only(Trial, outputs) and not only(Command, outputs)


def test_a_pipeline_that_is_handed_a_doubt_gives_no_command_from_sound_signal_either():
    recording, watches = stretch(later(), 0, 9), Watches(Standing(state="noise", warning="Noise."))
    assert only(Command, block(recording, strong_model()))
    assert not only(Command, block(recording, strong_model(), watches=watches))
    assert watches.warnings() == ("Noise.",)


def test_a_damaged_state_at_a_recording_s_start_is_named():
    with pytest.raises(InputError, match="state of the signal"):
        block(later(), strong_model(), setup=FORMAT_4 | {"signal_fit": {"state": "fine"}})


def test_a_model_with_too_few_channels_to_judge_is_not_silenced_for_good():
    watch = SignalFit(["O1", "O2", "Pz"], np.eye(3), withhold=True)
    watch.resume(Standing(state="noise", warning="Noise."))
    assert not watch.doubts and watch.warning is None


def two_halves(shared):
    """The covariance of eight channels, whose halves share a source with opposite signs."""
    signs = np.repeat([1, -1], 4)
    return np.eye(8) + shared * np.outer(signs, signs)


@pytest.mark.parametrize(("at_calibration", "doubted"), [(0.05, False), (5, True)])
def test_weak_correlations_are_doubted_only_if_calibration_s_were_strong(at_calibration, doubted):
    watch = SignalFit(list("abcdefgh"), two_halves(at_calibration), withhold=True)
    for _ in range(2):
        watch.observe(np.linalg.cholesky(two_halves(0.05)).T, np.zeros(8, bool))
    assert watch.doubts == doubted


@pytest.mark.parametrize(("n_good", "doubted"), [(4, False), (5, True)])
def test_a_doubted_second_stands_only_while_enough_channels_could_clear_it(n_good, doubted):
    watch = SignalFit(list("abcdefgh"), two_halves(5), withhold=True)
    watch.resume(Standing(suspect=True))
    watch.observe(np.eye(8), np.arange(8) >= n_good)
    assert watch.doubts == doubted


def test_accuracy_at_chance_is_warned_of_over_two_blocks_of_20_that_each_pass_alone():
    model = strong_model().model_copy(update={"accuracy": 0.8, "n_trials": 120})
    decoded = [trial.side for trial in only(Trial, decode(model, later()))]
    other = {"left": "right", "right": "left"}
    # Every second cue is the decoded side, which is chance exactly.
    cues = [
        replace(cue, cue=other[side] if number % 2 else side)
        for number, (cue, side) in enumerate(zip(later().cues, decoded, strict=True))
    ]
    recording, split_s = replace(later(), annotations=tuple(cues)), cues[20].onset_s - 1
    halves = stretch(recording, 0, split_s), stretch(recording, split_s)
    assert not any("accuracy" in kinds(block(half, model)) for half in halves)
    watches = Watches()
    first, second = (block(half, model, watches=watches) for half in halves)
    assert "accuracy" not in kinds(first) and "accuracy" in kinds(second)
    block(stretch(later(), 0, 15), model, {1.0: {"model": strong_model()}}, watches)
    assert "Accuracy is at chance" in watches.warnings()[0]
    assert watches.warnings(of_accuracy=False) == ()


@pytest.mark.parametrize(("verdict", "quoted"), [("control", 90), ("muscle-confound", 70)])
def test_accuracy_is_compared_with_the_newest_model_that_showed_control(verdict, quoted):
    watches = Watches(accuracy=AccuracyWatch(0.7, 120))
    model = strong_model().model_copy(update={"accuracy": 0.9, "verdict": verdict})
    block(stretch(later(), 0, 9), model, watches=watches)
    for _ in range(20):
        watches.accuracy.add(correct=False)
    assert f"{quoted} % at calibration" in watches.warnings()[0]


@pytest.mark.parametrize(
    ("sites", "make", "named"),
    [(mishaps.NECK, mishaps.broadband, "PO7"), (mishaps.JAW, mishaps.motor_units, "T7")],
)
def test_muscle_that_starts_to_follow_the_cues_is_warned_of_until_it_stops(sites, make, named):
    rng, watches = np.random.default_rng(0), Watches()
    tense = replace(later(), data=mishaps.with_muscle(later(), later().cues, sites, 10, rng, make))
    assert "muscle" not in kinds(block(later(), strong_model(), watches=watches))
    # A block without a model is watched too.
    outputs = block(tense, None, watches=watches)
    (notice,) = [notice for notice in only(Notice, outputs) if notice.kind == "muscle"]
    assert named in notice.text and notice.time_s < later().cues[25].onset_s
    assert watches.warnings(of_accuracy=False) == (notice.text,)
    assert "match" in kinds(block(later(), strong_model(), watches=watches))
    assert watches.warnings() == ()


def test_muscle_that_ignores_the_cues_is_not_warned_of():
    always = dict.fromkeys(("left", "right"), ("PO7", "T8"))
    data = mishaps.with_muscle(later(), later().cues, always, 10, np.random.default_rng(0))
    assert "muscle" not in kinds(decode(strong_model(), later(), data=data))


def test_the_muscle_watch_hears_the_side_of_each_trial_without_a_gap(monkeypatch):
    recording, watches, heard = stretch(later(), 0, 30), Watches(), []
    data, onset_s = recording.data.copy(), recording.cues[3].onset_s
    data[round((onset_s + 1) * 160) : round((onset_s + 1.5) * 160)] = np.nan
    monkeypatch.setattr(watches.muscle, "add", lambda *_, right: heard.append(right))
    block(replace(recording, data=data), None, watches=watches)
    assert heard == [cue.cue == "right" for n, cue in enumerate(recording.cues) if n != 3]


def muscle_news(names, log_power, right):
    """The kind and text of each notice, by the number of trials so far."""
    watch, trials = MuscleWatch(), enumerate(zip(np.exp(log_power), right, strict=True), 1)
    return {n: news for n, (power, side) in trials if (news := watch.add(names, power, right=side))}


def test_a_difference_between_left_and_right_muscle_shows_under_the_tone_that_both_share():
    right = np.arange(40) % 2 == 1
    # Each level of tone comes once with each cue.
    tone = np.random.default_rng(0).normal(0, 2, 20).repeat(2)
    log_power = np.c_[tone, tone + 0.2 * right, -tone]
    assert not muscle_news(["T7", "P8", "O1"], log_power, right)
    ((n_trials, (kind, text)),) = muscle_news(["T7", "T8", "O1"], log_power, right).items()
    assert (n_trials, kind) == (8, "muscle") and "last 8 trials, most clearly at T7, T8." in text


@pytest.mark.parametrize("seed", range(3))
def test_muscle_is_warned_of_once_the_likelihood_ratio_of_a_t_test_reaches_its_limit(seed):
    rng = np.random.default_rng(seed)
    right = np.concatenate([rng.permutation([False, True]) for _ in range(24)])
    log_power = 3 + 2.5 * right + rng.normal(size=48)

    def log_ratio(trials):
        x, side = log_power[trials], right[trials]
        if min(side.sum(), (~side).sum()) < 4:
            return 0
        return -(len(x) - 3) / 2 * np.log(1 - stats.pearsonr(x, side).statistic ** 2)

    due = next(n for n in range(8, 49) if any(log_ratio(slice(k, n)) >= 12.2 for k in range(n)))
    assert min(muscle_news(["Oz"], log_power[:, None], right)) == due


@pytest.mark.parametrize("rare_side", [False, True])
def test_three_trials_of_a_side_are_too_few_for_a_muscle_warning(rare_side):
    rare = np.isin(np.arange(80), [60, 64, 68, 72])
    assert list(muscle_news(["Oz"], 3.0 * rare[:, None], rare == rare_side)) == [73]


def test_the_muscle_warning_ends_when_under_a_quarter_of_the_difference_is_left():
    right = np.arange(60) % 2 == 1
    log_power = 3.0 * (right & (np.arange(60) < 30))
    news = muscle_news(["Oz"], log_power[:, None], right)
    # After 46 trials, two of the last ten right cues had muscle.
    assert {n: kind for n, (kind, _) in news.items()} == {8: "muscle", 46: "match"}
