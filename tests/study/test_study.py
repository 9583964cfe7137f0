"""`bci report`, on session folders with planted results."""

import csv
import json
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from bci.core.errors import InputError
from bci.reports.estimates import Estimate, participant_trend
from bci.study import page
from bci.study.findings import summary
from bci.study.results import read_study
from tests.session.planted import FORMATS, TRIAL_S, Planted, choice, trials_with, undecoded
from tests.support import bci, bci_json


def only_day(folder):
    (day,) = read_study(folder).days
    return day


def plant_days(root, participant, counts, n_trials=40, **facts):
    for number, n_correct in enumerate(counts):
        Planted(root, participant, 1 + 3 * number, **facts).fit().online(
            n_correct, n_trials, shown=trials_with(n_trials, n_trials) if facts else []
        )


def test_a_day_pools_its_sessions_and_keeps_calibration_apart(tmp_path):
    Planted(tmp_path, "P01", 9).fit().online(5, 10)
    Planted(tmp_path, "P01", 2, hour=15).fit("control", 0.95, 60).online(18, 20).add(finished=True)
    Planted(tmp_path, "P01", 2).fit("no-control", 0.5).online(12, 20)
    first, second = read_study(tmp_path / "P01").days
    assert (first.day, first.date, first.sessions) == (1, "2026-03-02", "session-03, session-02")
    assert (first.verdict, first.n_unfinished) == ("no-control, control", 1)
    # Wilson's interval of 30 in 40, by hand.
    assert vars(first.online_accuracy) == approx(
        {"value": 0.75, "low": 0.5981, "high": 0.8581, "n": 40}, abs=1e-4
    )
    assert first.chance_level == stats.binom.ppf(0.95, 40, 0.5) / 40
    assert first.bits_per_min == approx((1 - stats.entropy([0.75, 0.25], base=2)) * 60 / TRIAL_S)
    assert (first.calibration_accuracy.value, first.calibration_accuracy.n) == (0.95, 60)
    assert (first.above_chance, second.above_chance, second.day) == (True, False, 2)


def test_stopped_and_redone_blocks_count_but_withdrawn_and_free_trials_do_not(tmp_path):
    session = Planted(tmp_path, "P01", 1).fit("eye-confound").online(1, 4, state="interrupted")
    session.online(6, 10, withdrawn=(0, 8, 9)).add(redo={"kind": "online"}).fit().online(9, 10)
    session.block("free", trials_with(6, 6))
    day = only_day(session.path)
    assert (day.online_accuracy.value, day.online_accuracy.n) == (15 / 21, 21)
    assert day.verdict == "eye-confound, control"
    assert "eye-confound on 1 of 1 day" in summary(read_study(session.path))


def test_a_given_model_shows_its_verdict_but_is_no_calibration_of_that_day(tmp_path):
    model = FORMATS / "model-2" / "default.json"
    Planted(tmp_path, "P01", 1, given_model=model).online(8, 10)
    day = only_day(tmp_path)
    assert day.verdict == f"{json.loads(model.read_text())['verdict']} (earlier model)"
    assert day.calibration_accuracy == Estimate()


@pytest.mark.parametrize("kind", ["online", "calibration"])
def test_the_planted_index_is_found_without_spoiled_trials(tmp_path, kind):
    trials = trials_with(20, 24)
    indices = np.tile([0.1, 0.4], 12) + np.random.default_rng(0).normal(0, 0.1, 24)
    indices[20:] = 1.9
    trials[20]["saccade"], trials[21]["usable"] = True, 0.3
    answers = [(1, 1, 0.5)] * 24
    session = Planted(tmp_path, "P01", 1)
    if kind == "calibration":
        session.block(kind, trials, indices=-indices).add(redo={"kind": kind})
    session.block(kind, trials, indices=indices, answers=answers, withdrawn=(22, 23))
    found = getattr(only_day(tmp_path), f"{kind}_lateralization")
    right, left = indices[1:20:2], indices[:20:2]
    interval = stats.ttest_ind(right, left, equal_var=False).confidence_interval()
    assert (found.value, found.low, found.high, found.n) == approx(
        (right.mean() - left.mean(), *interval, 20), abs=1e-6
    )


def test_the_index_is_from_the_window_in_the_settings(tmp_path):
    session = Planted(tmp_path, "P01", 1).online(4, 4, indices=[-0.1, 0.1] * 2)
    (session.path / "settings-2.toml").write_text(
        "[decoder]\nwindow_s = [3.0, 4.0]\n[timing]\nhold_s = [4.0]\n"
    )
    assert only_day(tmp_path).online_lateralization.value == approx(-0.2)


def test_behavior_is_from_the_trials_that_stood(tmp_path):
    valid = [(1, 1, 0.4), (1, 1, 0.5), (1, 1, 0.9), (1, 0, 0.1), (1, 0, "n/a")]
    answers = [*valid, (0, 1, 0.58), (0, 0, 0.2), ("n/a", "n/a", "n/a"), (1, 1, 3.0)]
    session = Planted(tmp_path, "P01", 1).block("practice", trials_with(5, 5), answers=valid)
    session.block("calibration", trials_with(9, 9), answers=answers, withdrawn=(8,))
    with (session.path / "002_calibration-1.tsv").open("a") as table:
        table.write("left\t1\t0.")
    day = only_day(tmp_path)
    assert (day.answer_accuracy.value, day.answer_accuracy.n, day.level) == (0.6, 5, 0.2)
    assert (day.rt_s, day.validity_rt_s, day.validity_accuracy) == approx((0.5, 0.08, 0.1))
    assert (day.online_accuracy, day.above_chance, day.verdict) == (Estimate(), None, None)
    assert summary(read_study(tmp_path)) == "There were no online trials."


def test_group_intervals_and_the_trend_are_over_people(tmp_path):
    counts = {"A": [20, 25, 30], "B": [24, 28, 36], "C": [18, 24]}
    for participant, own in counts.items():
        plant_days(tmp_path, participant, own)
    plant_days(tmp_path, "D", [180], n_trials=200)
    study = read_study(tmp_path)
    first, _, third = study.by_day("online_accuracy").values()
    shares = [0.5, 0.6, 0.45, 0.9]
    interval = stats.ttest_1samp(shares, 0).confidence_interval()
    assert (first.value, first.low, first.high, first.n) == approx((0.6125, *interval, 4))
    assert (third.value, third.high, third.n) == approx((0.825, 1.0, 2))
    assert study.group_accuracy().value == approx(np.mean([75 / 120, 88 / 120, 42 / 80, 0.9]))
    slopes, trend = [0.125, 0.15, 0.15], study.trend()
    assert (trend.slope, trend.n) == approx((np.mean(slopes), 3))
    assert trend.p_value == approx(stats.ttest_1samp(slopes, 0).pvalue)


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([20, 25, 29, 33, 38], "rose"),
        ([38, 33, 29, 25, 20], "fell"),
        ([20, 21, 22], "no significant trend over days"),
        ([16, 39, 22, 38], "no significant trend over days"),
        ([40, 40, 40], "no significant trend over days"),
        ([20, 40], "No trend was tested"),
    ],
)
def test_a_trend_is_claimed_only_if_days_and_trials_both_show_it(tmp_path, counts, words):
    plant_days(tmp_path, "P01", counts)
    assert words in summary(read_study(tmp_path))


def test_days_on_a_line_get_the_p_value_of_the_trials():
    trend = participant_trend({n: Estimate(0.4 + n / 10, n=20) for n in (1, 2, 3)})
    z = (14 - 10) / math.sqrt(0.6 * 0.4 * 40)
    assert (trend.slope, trend.p_value) == approx((0.1, 2 * stats.norm.sf(z)))


@pytest.mark.parametrize("spread", [0.0, 0.12])
def test_people_who_do_not_change_are_seldom_given_a_trend(spread):
    rng = np.random.default_rng(1)
    shares = rng.binomial(20, rng.normal(0.65, spread, (600, 3)).clip(0, 1)) / 20
    trends = [participant_trend({n: Estimate(s, n=20) for n, s in enumerate(p)}) for p in shares]
    assert np.mean([trend.p_value < 0.05 for trend in trends]) <= 0.05


def test_useless_folders_are_named_and_a_lost_file_costs_only_its_columns(tmp_path):
    good = Planted(tmp_path, "P01", 2).online(7, 8, indices=[0.1] * 8, answers=[(1, 1, 0.5)] * 8)
    (good.path / "001_online-1.xdf").write_bytes(b"not a recording")
    (good.path / "001_online-1.tsv").unlink()
    with (good.path / "journal.jsonl").open("a") as journal:
        journal.write('{"time": "2026')
    shutil.copytree(good.path, good.path.with_name("session-01 copy"))
    Planted(tmp_path, "P01", 1, name="empty")
    (Planted(tmp_path, "P01", 3, name="facts").online(1, 8).path / "session.json").write_text("{")
    (Planted(tmp_path, "P01", 4, name="journal").path / "journal.jsonl").write_bytes(b"\xff\0")
    Planted(tmp_path, "demo", 1).block("calibration", [], note="generated").online(8, 8)
    (tmp_path / "photos" / "caps").mkdir(parents=True)
    study = read_study(tmp_path)
    assert [(day.day, day.online_accuracy.value) for day in study.days] == [(1, 7 / 8)]
    reasons = {"P01/session-01 copy": "a copy", "P01/empty": "no online trial"}
    reasons |= {"P01/facts": "session.json", "P01/journal": "journal.jsonl is damaged"}
    reasons |= {"demo/session-01": "simulated", "photos": "not a session folder"}
    assert set(study.left_out) == set(reasons)
    assert all(why in study.left_out[name] for name, why in reasons.items())
    for name in ("journal.jsonl", "001_online-1.xdf", "001_online-1.tsv"):
        assert name in " ".join(study.notices)
    assert "simulated" in summary(read_study(tmp_path / "demo"))
    for wrong, words in (("photos", "holds no session"), ("absent", "Cannot read")):
        with pytest.raises(InputError, match=words):
            read_study(tmp_path / wrong)


def test_sessions_that_only_share_their_start_are_no_copies(tmp_path):
    for n_correct in (5, 9):
        Planted(tmp_path, "P01", 1).online(n_correct, 10)
    assert only_day(tmp_path).online_accuracy.value == 0.7


def test_a_format_1_session_is_reported_and_nothing_is_overwritten(tmp_path):
    study = read_study(FORMATS / "session-1")
    (day,) = study.days
    assert (day.participant, day.date, day.verdict) == ("P01", "2026-01-05", "no-control")
    assert (day.online_accuracy.n, day.above_chance, day.n_unfinished) == (1, False, 1)
    assert day.calibration_accuracy.value == 0.55
    (tmp_path / "progress.tsv").write_text("mine")
    written = page.write(study, tmp_path)
    assert [path.name for path in written] == ["progress-2.html", "progress-2.tsv"]
    assert (tmp_path / "progress.tsv").read_text() == "mine"
    assert "not above the 95 % chance level" in written[0].read_text("utf-8")


def test_real_and_sham_groups_are_kept_apart_and_accuracy_is_the_true_one(tmp_path):
    plant_days(tmp_path, "A", [24, 28, 32])
    plant_days(tmp_path, "B", [28, 32, 36])
    plant_days(tmp_path, "C", [20, 22, 18], sham_from="A/session-01")
    result = bci_json("report", tmp_path)
    assert [day["feedback"] for day in result["days"]] == ["real"] * 6 + ["sham"] * 3
    real, sham = (result["group_by_feedback"][feedback] for feedback in ("real", "sham"))
    assert (real["online_accuracy"]["value"], sham["online_accuracy"]["value"]) == approx(
        (0.75, 0.5)
    )
    assert [group["by_day"]["online_accuracy"]["3"]["n"] for group in (real, sham)] == [2, 1]
    assert result["group"] == real and result["trends"]["C"]["slope"] == approx(-0.025)
    assert "over 2 participants was 75 %" in result["summary"].split("Sham feedback")[0]
    assert "The group by day, sham feedback" in Path(result["report"]).read_text("utf-8")


def test_one_participant_s_real_and_sham_sessions_are_not_pooled_even_on_one_date(tmp_path):
    Planted(tmp_path, "P01", 1).online(24, 40)
    Planted(tmp_path, "P01", 2, sham_from="x").fit("no-control").online(4, 40)
    Planted(tmp_path, "P01", 2, hour=15).fit("no-control").online(32, 40)
    study = read_study(tmp_path)
    assert [(day.day, day.feedback, day.online_accuracy.value) for day in study.days] == [
        (1, "real", 0.6),
        (2, "sham", 0.1),
        (2, "real", 0.8),
    ]
    assert study.conditions["real"].trend().slope == approx(0.2)
    assert "no-control on 1 of 2 days" in summary(study)


def test_choices_are_counted_by_day_and_scored_where_the_answer_is_known(tmp_path):
    choices = [choice("yes", "yes", n_trials=3), choice("no", "yes", caution=True)]
    choices += [choice("no", "no"), choice(None, "no", caution=True), choice("no", n_trials=4)]
    Planted(tmp_path, "P01", 1).fit("no-control").block("choice", [], choices=choices).fit()
    day = only_day(tmp_path)
    assert (day.n_questions, day.n_choices, day.n_warned_choices) == (5, 4, 1)
    assert (day.choice_accuracy.value, day.choice_accuracy.n) == (2 / 3, 3)
    assert (day.trials_per_choice, day.choice_s, day.verdict) == (4.5, 31, "no-control, control")
    assert "1 of 4 choices may be no better than a guess" in summary(read_study(tmp_path))


@pytest.mark.parametrize(
    ("began_with", "verdicts"),
    [("model-3.json", "control"), ("model-2.json", "eye-confound, control")],
)
def test_a_day_lists_the_models_that_decoded_online_trials(tmp_path, began_with, verdicts):
    session = Planted(tmp_path, "P01", 1).fit("no-control")
    trials = undecoded(trials_with(8, 12), 2)
    session.block("calibration", trials, decoded=True, model="model-1.json", withdrawn=(10, 11))
    session.fit("eye-confound").fit("control").online(8, 10, model=began_with)
    day = only_day(tmp_path)
    assert day.verdict == verdicts and day.online_accuracy.n == 10
    assert (day.calibration_feedback_accuracy.value, day.calibration_feedback_accuracy.n) == (
        0.75,
        8,
    )


def test_the_command_writes_a_group_page_and_table_in_which_names_stay_text(tmp_path):
    plant_days(tmp_path / "data", "A", [20, 30])
    facts = Planted(tmp_path / "data", "B", 1).fit().online(36, 40).path / "session.json"
    facts.write_text(facts.read_text().replace('"B"', '"=1+1<b>$x^$"'))
    result = bci_json("report", tmp_path / "data", "--out", tmp_path / "out")
    assert Path(result["report"]) == tmp_path / "out" / "progress.html"
    text = Path(result["report"]).read_text("utf-8")
    assert "=1+1&lt;b&gt;$x^$" in text and "<b>" not in text
    with Path(result["table"]).open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert [(r["participant"], r["online_accuracy"], r["above_chance"]) for r in rows] == [
        ("'=1+1<b>$x^$", "0.9", "1"),
        ("A", "0.5", "0"),
        ("A", "0.75", "1"),
    ]
    assert list(rows[0]) == list(result["days"][0]) and rows[0]["rt_s"] == "n/a"
    assert result["group"]["by_day"]["online_accuracy"]["1"]["value"] == approx(0.7)
    assert result["group"]["trend"]["p_value"] is None


def plant_slopes(root, gains, first_day=1, **facts):
    """Two days each: 20 of 40 trials correct, and then so many more. The slope is gain / 40."""
    for participant, gain in gains.items():
        for day, n_correct in enumerate((20, 20 + gain), first_day):
            Planted(root, participant, day, **facts).fit().online(n_correct, 40)


def test_the_groups_trends_are_compared_without_a_participant_who_is_in_both(tmp_path):
    plant_slopes(tmp_path, {"A": 6, "B": 8, "C": 10, "X": 20})
    plant_slopes(tmp_path, {"D": -2, "E": 0, "F": 2, "X": -20}, 3, sham_from="x")
    result = bci_json("report", tmp_path)
    # Each group's slopes have a standard deviation of 0.05, so there are 4 degrees of freedom.
    error, found = 0.05 * math.sqrt(2 / 3), result["trend_difference"]
    assert [found[key] for key in ("value", "low", "high", "p_value")] == approx(
        [0.2, *stats.t.interval(0.95, 4, 0.2, error), 2 * stats.t.sf(0.2 / error, 4)]
    )
    assert (found["n"], found["paired"], found["left_out"]) == (6, False, ["X"])
    top = Path(result["report"]).read_text("utf-8").split("<table")[0]
    for text in (top, result["summary"], bci("report", tmp_path).stdout):
        assert "real minus sham was 20.0 percentage points per day (95 % CI 8.7 to 31.3" in text
        assert "without X" in text and "may come from a better model" in text
    assert top.count("<span>") == 4


def test_participants_who_had_both_conditions_are_compared_with_themselves(tmp_path):
    plant_slopes(tmp_path, {"A": 1, "B": 10, "C": 19, "X": 5})
    plant_slopes(tmp_path, {"C": 16, "B": 8, "A": 0}, 3, sham_from="x")
    found, test = read_study(tmp_path).trend_difference(), stats.ttest_rel([1, 10, 19], [0, 8, 16])
    assert (found.value, found.low, found.high, found.p_value) == approx(
        (0.05, *np.divide(test.confidence_interval(), 40), test.pvalue)
    )
    assert (found.n, found.paired, found.left_out) == (3, True, ("X",))


@pytest.mark.parametrize(
    ("real", "sham"),
    [
        ({"A": 8}, {"A": 0}),
        ({"A": 6, "B": 8, "C": 10}, {"D": 0, "E": 2}),
        ({"A": 6, "B": 8, "C": 10}, {"C": 0, "D": 1, "E": 2}),
        ({"A": 8, "B": 8, "C": 8}, {"D": 0, "E": 0, "F": 0}),
    ],
)
def test_too_few_or_identical_slopes_are_said_to_allow_no_comparison(tmp_path, real, sham):
    plant_slopes(tmp_path, real)
    assert read_study(tmp_path).trend_difference() is None
    plant_slopes(tmp_path, sham, 3, sham_from="x")
    study = read_study(tmp_path)
    assert study.trend_difference().p_value is None and "cannot be compared" in summary(study)


def test_the_group_s_table_has_each_count_in_a_column_of_its_own(tmp_path):
    plant_days(tmp_path, "A", [20, 30])
    Planted(tmp_path, "B", 1).online(20, 40)
    text = page.write(read_study(tmp_path), tmp_path)[0].read_text("utf-8")
    rows = re.findall("<tr>(.*)</tr>", text.split("<h2>")[1])
    header, *days = (re.findall("<t[hd]>(.*?)</t", row) for row in rows)
    assert header[:3] == ["Day", "Participants", "Online accuracy (%)"]
    assert header[4:] == ["Cross-validated accuracy (%)", "n"]
    assert [day[:3] + day[4:] for day in days] == [
        ["1", "2", "50", "80", "1"],
        ["2", "1", "75", "80", "1"],
    ]
