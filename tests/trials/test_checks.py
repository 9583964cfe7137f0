"""Each check fails for its confound, passes without it, and never passes where it cannot see."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from bci.decoding.checks import Check, Checks
from bci.features.setup import FeatureSetup
from bci.recordings.recording import Annotation
from bci.trials.checks import check_trials
from bci.trials.checks.design import check_sequence, check_target, cue_history
from bci.trials.checks.rhythms import _lateralization
from bci.trials.checks.source_search import SecondSource
from calibration.trials import cue_table
from tests.calibration import planted
from tests.calibration.planted import held

N_TRIALS, WINDOW_S = 80, (0.5, 2.5)
CHANNELS = (*planted.CHANNELS, "C3", "C4", "T7", "T8")
#: Every run of four sides occurs once, so no cue tells anything about the next.
DE_BRUIJN = "LLLLRLLRRLRLRRRR"


def in_order(order):
    return np.resize([1.0 if cue == "R" else -1.0 for cue in order], N_TRIALS)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def sides():
    return in_order(DE_BRUIJN)


@pytest.fixture
def attending(rng, sides):
    return planted.recording(rng, sides, 0.5 * sides, channels=CHANNELS)


def table_of(*recordings):
    return cue_table(recordings, WINDOW_S, None)


def checked(*recordings):
    setup = FeatureSetup.plain(recordings[0].named("eeg"), recordings[0].named("eog"))
    return check_trials(recordings, table_of(*recordings), setup, WINDOW_S)


def plus(recording, **signals):
    data = recording.data.copy()
    for name, added in signals.items():
        data[:, recording.channels.index(name)] += added
    return replace(recording, data=data)


def without(recording, *names):
    kept = tuple(name for name in recording.channels if name not in names)
    return replace(recording, channels=kept, kinds=("eeg",) * len(kept), data=recording.pick(kept))


def with_eog(recording, name, values):
    channels, kinds = (*recording.channels, name), (*recording.kinds, "eog")
    return replace(recording, channels=channels, kinds=kinds, data=np.c_[recording.data, values])


def with_events(recording, after_s, share=1.0, text="11"):
    cues = recording.cues[: round(share * len(recording.cues))]
    marks = (*recording.annotations, *(Annotation(c.onset_s + after_s, text) for c in cues))
    return replace(recording, annotations=tuple(sorted(marks, key=lambda mark: mark.onset_s)))


def test_attention_alone_passes_every_check(attending):
    assert {check.state for _, check in checked(with_events(attending, 2.8)).checks} == {"passed"}


def test_a_check_without_its_signal_is_not_checked_and_says_what_to_do(attending):
    midline = without(attending, *(name for name in CHANNELS if not name.endswith("z")))
    checks = checked(midline).checks
    assert checks.named("not-checked") == ("eyes", "lateralization", "hands", "target")
    assert "F7 and F8" in checks.eyes.text and "C3 and C4" in checks.hands.text
    few = replace(attending, annotations=attending.annotations[:8])
    assert checked(few).checks.named("not-checked") == tuple(Checks.model_fields)


def test_runs_of_one_side_each_leave_nothing_to_check(rng):
    runs = [planted.recording(rng, np.full(12, side), np.zeros(12)) for side in (-1, 1)]
    assert checked(*runs).checks.named("passed") == ()


@pytest.mark.parametrize("cutoff_hz", [25, 38])
def test_low_passed_eeg_cannot_pass_the_muscle_check(attending, cutoff_hz):
    sos = signal.butter(6, cutoff_hz, fs=planted.SFREQ, output="sos")
    filtered = replace(attending, data=signal.sosfiltfilt(sos, attending.data, axis=0))
    check = checked(filtered).checks.muscle
    assert check.state == "not-checked" and "low-pass" in check.text


def test_alpha_is_not_taken_for_muscle_at_a_low_sampling_rate(attending):
    halved = replace(attending, data=attending.data[::2], sfreq=planted.SFREQ / 2)
    assert checked(halved).checks.muscle.state == "not-checked"


def test_muscle_is_seen_through_the_tone_of_another(rng, sides, attending):
    other = 40 * held(rng.lognormal(0, 0.5, N_TRIALS)) * rng.normal(size=len(attending.data))
    tense = replace(
        attending, data=attending.data + np.outer(other, rng.normal(size=len(CHANNELS)))
    )
    tone = 3 * held(sides > 0) * rng.normal(size=len(other))
    assert checked(plus(tense, PO8=tone)).checks.muscle.state == "failed"


@pytest.mark.parametrize(
    "kind", ["flat", "often lost", "unlabelled", "VEOG", "EOG ch1", "EOG right upper"]
)
def test_a_doubtful_eye_signal_can_fail_the_check_but_not_pass_it(rng, sides, attending, kind):
    def seen_by_it(looks):
        blind, values = without(attending, "F7", "F8"), held(looks)
        values += rng.normal(0, 1, len(values))
        if kind == "unlabelled":
            return replace(blind, unlabelled_gaze=np.c_[np.arange(len(values)), values])
        if "EOG" in kind:
            return with_eog(blind, kind, values)
        values[: len(values) // 7] = 0 if kind == "flat" else np.nan
        return replace(blind, gaze=values)

    assert checked(seen_by_it(0 * sides)).checks.eyes.state == "not-checked"
    assert checked(seen_by_it(60 * sides)).eyes.overt


@pytest.mark.parametrize("tracker", [0.0, 1.0, np.nan], ids=["flat", "noise", "lost"])
def test_a_tracker_never_displaces_the_eog(rng, sides, attending, tracker):
    noise = rng.normal(size=(2, len(attending.data)))
    looking = with_eog(attending, "HEOG", 80 * held(sides) + noise[0])
    found = checked(replace(looking, gaze=tracker * noise[1]))
    assert found.eyes.overt and "HEOG" in found.checks.eyes.text


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(
    ("mean_deg", "spread_deg", "share", "overt"),
    [(0.4, 0.3, 1, False), (0.8, 0.1, 1, False), (2, 2, 1, True), (8, 1, 0.2, True)],
)
def test_looks_are_told_from_a_gaze_bias(
    rng, sides, attending, polarity, mean_deg, spread_deg, share, overt
):
    degrees = rng.normal(mean_deg, spread_deg, N_TRIALS) * (np.arange(N_TRIALS) < share * N_TRIALS)
    found = checked(plus(attending, F8=10 * held(polarity * sides * degrees)))
    assert (found.checks.eyes.state, found.eyes.overt) == ("failed", overt)


@pytest.mark.parametrize("name", ["HEOG", "EOG left", "EOG-R", "LOC", "hEOG2"])
def test_a_horizontal_eog_can_pass(rng, attending, name):
    still = with_eog(without(attending, "F7", "F8"), name, rng.normal(size=len(attending.data)))
    assert checked(still).checks.eyes.state == "passed"


@pytest.mark.parametrize(("centre", "per_degree"), [(960, 40), (0.5, 0.025), (0, 7)])
def test_a_trackers_looks_are_overt_in_any_unit_and_a_bias_on_a_screen_is_not(
    rng, sides, attending, centre, per_degree
):
    def overt(degrees):
        gaze = held(sides * degrees) + rng.normal(0, 0.05, len(attending.data))
        found = checked(replace(without(attending, "F7", "F8"), gaze=centre + per_degree * gaze))
        assert found.checks.eyes.state == "failed"
        return found.eyes.overt

    assert overt(np.resize([8] * 9 + [-8], N_TRIALS))
    assert overt(np.resize([0.5, 0, 0], N_TRIALS)) == (centre == 0)


@pytest.mark.parametrize("offset_deg", [0, 0.4, 0.6])
def test_gaze_in_degrees_with_an_offset_is_not_taken_for_screen_widths(
    rng, sides, attending, offset_deg
):
    gaze = held(0.2 * sides + rng.normal(0, 0.3, N_TRIALS))
    gaze += offset_deg + rng.normal(0, 0.05, len(gaze))
    found = checked(replace(without(attending, "F7", "F8"), gaze=gaze))
    assert (found.checks.eyes.state, found.eyes.overt) == ("failed", False)
    assert "unit is not known" in found.checks.eyes.text


@pytest.mark.parametrize(("centre", "per_degree"), [(960, 48), (0.5, 0.025)])
def test_looks_are_overt_on_a_tracker_as_noisy_as_a_webcam(
    rng, sides, attending, centre, per_degree
):
    wander = np.repeat(rng.normal(0, 3, len(attending.data) // 20), 20)
    gaze = centre + per_degree * (wander + held(4 * sides * (np.arange(N_TRIALS) % 5 < 3)))
    assert checked(replace(without(attending, "F7", "F8"), gaze=gaze)).eyes.overt


def test_looks_that_do_not_follow_the_cue_pass_and_say_what_they_could_hide(sides, attending):
    # Looks of 8°, as often toward each cue as away from it: the mean's 2 SE are 1.8°.
    looks = 8 * (-1) ** np.argsort(np.argsort(sides, kind="stable"))
    check = checked(plus(attending, F8=10 * held(looks))).checks.eyes
    assert looks @ sides == 0 and check.state == "passed"
    assert 1.8 <= float(re.search(r"about (.*)°", check.text)[1]) <= 2.1
    assert re.search(r"about 0\.[1-3]°", checked(attending).checks.eyes.text)


@pytest.mark.parametrize("tense", [["PO8"], ["T7", "T8"], CHANNELS], ids=["neck", "jaw", "all"])
def test_muscle_fails_its_check_only_if_it_follows_the_cue(rng, sides, attending, tense):
    def with_tone(trials):
        tone = held(trials) * rng.normal(0, 3, len(attending.data))
        return checked(plus(attending, **dict.fromkeys(tense, tone))).checks.muscle

    check = with_tone(sides > 0)
    assert check.state == "failed" and (len(tense) > 2 or all(n in check.text for n in tense))
    assert with_tone(rng.permutation(sides) > 0).state == "passed"


@pytest.mark.parametrize(
    ("window_s", "burst_s"),
    [((0.5, 2.5), (0.2, 0.5)), ((0.5, 1.1), (1.0, 1.1)), ((0.0, 3.4), (3.3, 3.4))],
    ids=["before the window", "at the end of a short one", "at the end of a long one"],
)
def test_a_twitch_fails_the_muscle_check_wherever_it_reaches_the_decoder(
    rng, sides, attending, window_s, burst_s
):
    since_cue_s = np.arange(len(attending.data)) / planted.SFREQ - 2
    after_right = sides[(since_cue_s // planted.TRIAL_S).astype(int) % N_TRIALS] > 0
    during = np.digitize(since_cue_s % planted.TRIAL_S, burst_s) == 1
    twitching = plus(attending, PO8=rng.normal(0, 30, len(during)) * during * after_right)
    setup = FeatureSetup.plain(CHANNELS, ())
    found = check_trials([twitching], table_of(twitching), setup, window_s)
    assert found.checks.muscle.state == "failed" and "filtered" not in found.checks.muscle.text
    assert ("before the window" in found.checks.muscle.text) == (burst_s[0] < window_s[0])


def test_a_few_trials_with_lost_samples_do_not_hide_a_twitch(rng, sides, attending):
    since_cue_s = (np.arange(len(attending.data)) / planted.SFREQ - 2) % planted.TRIAL_S
    during = (held(sides) > 0) & (since_cue_s < 0.5)
    twitching = plus(attending, PO8=rng.normal(0, 10, len(during)) * during)
    for cue in twitching.cues[:3]:
        twitching.data[round(cue.onset_s * planted.SFREQ) :][:55] = np.nan
    assert checked(twitching).checks.muscle.state == "failed"


def test_muscle_behind_a_low_pass_filter_fails_with_a_word_of_doubt(rng, sides, attending):
    tense = plus(attending, PO8=held(sides > 0) * rng.normal(0, 10, len(attending.data)))
    low_pass = signal.butter(4, 25, fs=planted.SFREQ, output="sos")
    check = checked(replace(tense, data=signal.sosfilt(low_pass, tense.data, axis=0))).checks.muscle
    assert check.state == "failed" and "low-pass filtered" in check.text


def five_states(rng, sides, sources, lacking=()):
    """`lateralization` of five people, each source a change of log amplitude and a pattern."""

    def participant():
        recording = planted.recording(rng, sides, 0 * sides, left=(), right=(), channels=CHANNELS)
        for change, pattern in sources:
            gain = np.exp(held(change * (sides > 0) + rng.normal(0, 0.15, N_TRIALS)))
            alpha = 8 * gain * planted.rhythm(rng, len(gain))
            recording = plus(recording, **{name: size * alpha for name, size in pattern.items()})
        return without(recording, *lacking)

    return [checked(participant()).checks.lateralization.state for _ in range(5)]


def under(left, right):
    return dict.fromkeys(planted.LEFT, left) | dict.fromkeys(planted.RIGHT, right)


@pytest.mark.parametrize(
    ("sources", "state"),
    [
        pytest.param([(-0.3, under(1, 0)), (0.3, under(0, 1))], "passed", id="attention"),
        pytest.param([(0, under(1, 0)), (0.4, under(0, 1))], "passed", id="one side"),
        pytest.param([(-0.3, under(1, 0)), (-0.3, under(0, 1))], "failed", id="drops"),
        pytest.param([(0.3, under(1, 0)), (0.25, under(0, 1))], "failed", id="rises"),
        pytest.param([(0, under(1, 0)), (0, under(0, 1))], "not-checked", id="no change"),
        pytest.param([(-0.7, under(1, 0)), (-0.2, under(0, 1))], "failed", id="unequal drops"),
        pytest.param([(0.2, under(1, 0)), (0.7, under(0, 1))], "failed", id="unequal rises"),
        pytest.param([(-0.3, under(1, 0.9))], "failed", id="one rhythm across the midline"),
        pytest.param(
            [(-0.7, under(1, 0.3)), (0, under(0.3, 1))], "passed", id="one side, conducted across"
        ),
        pytest.param([(-0.7, under(1, 0)), (0.2, under(0, 1))], "passed", id="unequal attention"),
    ],
)
def test_a_change_in_one_hemisphere_is_lateralized_and_one_in_both_is_not(
    rng, sides, sources, state
):
    # The aim is four in five: chance and volume conduction can make one source look like two.
    assert five_states(rng, sides, sources).count(state) >= 4


def test_several_sources_in_one_hemisphere_are_not_taken_for_both(rng, sides):
    pairs = zip(planted.LEFT, planted.RIGHT, strict=True)
    sources = [(-0.7, under(0, 0.3) | {right: 1, left: 0.3}) for left, right in pairs]
    assert five_states(rng, sides, sources).count("failed") <= 1


@pytest.mark.parametrize("lacking", [["PO8"], ["P3", "P4"]], ids=["uneven", "small"])
@pytest.mark.parametrize(("right", "state"), [(0, "not-checked"), (0.4, "passed")])
def test_a_sparse_cap_passes_only_with_opposite_changes(rng, sides, lacking, right, state):
    sources = [(-0.5, under(1, 0)), (right, under(0, 1))]
    assert five_states(rng, sides, sources, lacking).count(state) >= 4


@pytest.mark.parametrize(
    ("single", "second", "symmetric", "difference", "state"),
    [
        (7, 0, 0, 7, "passed"),
        (7, 3, 0, 7, "failed"),
        (7, 2.5, 0, 7, "not-checked"),
        (7, 0.93, 0, 7, "not-checked"),
        (0, 3, 0, 0, "not-checked"),
        (7, 0, 0, 0.97, "not-checked"),
        (7, 0, 6.5, 4, "failed"),
        (7, 0, 6, 4, "passed"),
        (7, 0, 7, 6, "passed"),
        (0, 0, 0.97, 0, "not-checked"),
    ],
)
def test_the_limits_of_a_bilateral_change(single, second, symmetric, difference, state):
    """Each permuted t is spread evenly from 0 to 1, so a t of 0.93 has p = 0.07.

    A t of 3.5 is left beside the strongest source.
    """

    def among_permutations(t):
        return np.append(t, np.linspace(0, 1, 999))

    found = SimpleNamespace(
        single=among_permutations(single),
        second_source=lambda: SecondSource(among_permutations(second), among_permutations(0), 3.5),
        symmetric=among_permutations(symmetric),
        difference=among_permutations(difference),
    )
    assert _lateralization(found, covered=True).state == state


def test_a_motor_rhythm_fails_the_hands_beside_true_attention(rng, sides, attending):
    mu = {
        name: 6 * np.exp(held(0.25 * sign * sides)) * planted.rhythm(rng, len(attending.data))
        for name, sign in (("C3", -1), ("C4", 1))
    }
    assert checked(plus(attending, **mu)).checks.named("failed") == ("hands",)


def test_a_motor_rhythm_that_falls_and_rebounds_within_the_window_is_found(rng, sides, attending):
    since_cue_s = (np.arange(len(attending.data)) / planted.SFREQ - 2) % planted.TRIAL_S
    gain = np.exp(0.3 * held(sides) * np.sign(since_cue_s - 1.5))
    mu = 6 * gain * planted.rhythm(rng, len(gain))
    assert checked(plus(attending, C3=mu)).checks.hands.state == "failed"


@pytest.mark.parametrize(
    ("after_s", "share", "state"),
    [
        (2.6, 1, "passed"),
        (2.0, 1, "failed"),
        (2.0, 0.15, "failed"),
        (2.6, 0.05, "not-checked"),
        (2.6, 0.3, "not-checked"),
        (2.6, 0.7, "passed"),
        (2.5, 1, "passed"),
    ],
)
def test_targets_must_be_marked_and_come_after_the_window(attending, after_s, share, state):
    marked = with_events(attending, after_s, share)
    assert check_target([marked], table_of(marked), 2.5).state == state


def test_one_recording_s_targets_do_not_vouch_for_another_s(attending):
    recordings = [*[with_events(attending, 2.6)] * 3, attending]
    check = check_target(recordings, table_of(*recordings), 2.5)
    assert check.state == "not-checked" and "80 of the 320" in check.text


@pytest.mark.parametrize(
    ("text", "after_s", "state"),
    [
        ("probe", 0.8, "not-checked"),
        ("stimulus/shown=cw", 0.8, "not-checked"),
        ("target/left", 0.09, "not-checked"),
        ("target/left", 0.0, "not-checked"),
        ("probe", 0.0, "passed"),
        ("probe", 2.5, "passed"),
        ("feedback/hit", 1.5, "passed"),
        ("feedback/left", 1.5, "not-checked"),
        ("trial/probe/left", 1.5, "not-checked"),
        ("response/left", 1.5, "passed"),
    ],
)
def test_a_late_target_does_not_excuse_an_earlier_stimulus(attending, text, after_s, state):
    marked = with_events(with_events(attending, 2.8), after_s, text=text)
    check = check_target([marked], table_of(marked), 2.5)
    assert check.state == state and (text.split("/")[0] in check.text or state == "passed")


@pytest.mark.parametrize(
    ("order", "words", "n_histories"),
    [
        ("LRLRLRRLRLRLL", "the cue before it", 3),
        ("LLRR", "two trials before it", 3),
        ("LLLLLLRRRRRR", "in blocks", 3),
        (DE_BRUIJN, "near random", 1),
    ],
)
def test_a_predictable_order_is_named_and_allowed_for(rng, order, words, n_histories):
    table = table_of(planted.recording(rng, in_order(order), np.zeros(N_TRIALS)))
    check = check_sequence(table)
    assert words in check.text and (check.state == "failed") == (n_histories > 1)
    assert min(cue_history(table).nunique(), 3) == n_histories


def test_trials_without_cues_have_no_order_to_check(attending):
    assert check_sequence(table_of(attending).assign(side="none", cue="")).state == "not-checked"


def test_random_orders_seldom_fail(rng, attending):
    table = table_of(attending)
    orders = (rng.permutation(table["side"]) for _ in range(300))
    states = [check_sequence(table.assign(side=order, cue=order)).state for order in orders]
    # Two tests at 1 % each exceed this once in a hundred.
    assert states.count("failed") <= 12


def test_several_participants_checks_merge_into_the_worst_of_each():
    def of(**states):
        named = {name: Check(state=state, text=state) for name, state in states.items()}
        return Checks(**dict.fromkeys(Checks.model_fields, Check(state="passed", text="")) | named)

    merged = Checks.worst(
        {"ann": of(eyes="not-checked", hands="not-checked"), "bo": of(eyes="failed"), "cy": of()}
    )
    assert (merged.named("failed"), merged.named("not-checked")) == (("eyes",), ("hands",))
    assert merged.eyes.text == "In 1 of 3 (bo). failed"
