"""Clicks, fits and verdicts that come at awkward moments, and the feedback of a sham session."""

from dataclasses import replace
from pathlib import Path

import pytest

from bci.display.view import MarkChannel
from bci.live.sham import ShamOutcome
from bci.session.console.controls import obey
from bci.session.machine import Phase
from bci.session.protocol import REPORT, SIGNAL, Donor, Protocol, Step
from bci.session.result import SessionResult
from bci.session.setup.earlier import last_model
from bci.session.setup.request import Request, adjustable
from paradigms.plan.messages import BlockDone, Interruption, Pausing, Waiting
from paradigms.settings.toml import changed
from tests.session.lab import SETTINGS, Lab
from tests.session.test_report import lead, table

CALIBRATION, ONLINE, CHOICE = Step("calibration"), Step("online"), Step("choice")


def report(lab):
    return (lab.folder.path / "report.html").read_text("utf-8")


def test_recalibrating_after_a_confound_ends_the_fit_on_the_discarded_blocks(lab):
    lab.run_until(CALIBRATION)
    lab.press("start")
    lab.end_fit("eye-confound")
    lab.end_block()
    outdated = lab.fits[-1]
    assert outdated.seen == ("titration-1", "calibration-1")
    lab.press("recalibrate")
    assert outdated.cancelled and lab.session.model is None
    lab.end_block()
    assert lab.fits[-1].seen == ("calibration-6",) and lab.step == Step("calibration", 2)


def test_recalibrating_without_a_confound_lets_the_fit_go_on(lab):
    lab.run_until(ONLINE)
    lab.press("recalibrate")
    assert not lab.fits[-1].cancelled and lab.step == Step("calibration", 6)


def test_marking_a_channel_starts_the_fit_again_without_it(lab):
    lab.run_until(CALIBRATION)
    obey(lab.session, MarkChannel("O1", True))
    lab.tick()
    assert [(fit.cancelled, fit.order.bad) for fit in lab.fits] == [(True, ()), (False, ("O1",))]


@pytest.mark.parametrize("refitted", [True, False])
def test_after_a_redo_no_online_trial_is_decoded_by_a_model_of_the_replaced_block(lab, refitted):
    lab.run_until(ONLINE)
    lab.end_fit()
    lab.press("redo", "calibration-2")
    lab.end_block()
    assert lab.session.phase is Phase.FITTING
    lab.end_fit() if refitted else lab.fail_fit()
    assert lab.step == ONLINE
    assert lab.plan.model == ("model-9.json" if refitted else "model-2.json")
    assert ("model-2.json is in use" in " ".join(lab.view.alerts)) != refitted


def test_a_skip_that_arrives_as_the_awaited_fit_ends_skips_no_block(lab):
    lab.run_until(CALIBRATION)
    lab.press("skip")
    shown = lab.view.step
    lab.end_fit()
    lab.press("skip", step=shown)
    assert (shown, lab.step) == ("model-1", ONLINE)


def test_redoing_a_block_that_no_model_has_seen_adds_no_fit(lab):
    lab.run_until(Step("calibration", 2))
    lab.fail_fit()
    lab.press("redo", "calibration-1")
    assert sum(step.kind == "model" for step in lab.plan.steps) == 8


def test_a_block_waits_for_its_markers_and_goes_on_at_the_operator_s_word(lab, monkeypatch):
    monkeypatch.setattr(lab.engine, "hears_markers", lambda _: False)
    lab.press("start")
    assert lab.session.phase is Phase.STARTING
    monkeypatch.setattr(lab.engine, "hears_markers", lambda _: True)
    lab.tick()
    task = lab.session.stimulus
    for report, caption in (
        (Waiting(awaited="break"), "Continue"),
        (Pausing(event="paused"), "Resume"),
    ):
        task.reports.append(report)
        lab.tick()
        assert lab.view.actions["resume"] == caption
        lab.press("start")
        lab.press("resume")
    assert task.orders[1:] == [Interruption(do="resume")] * 2


def test_a_crashed_task_s_behavior_table_is_kept(lab):
    lab.press("start")
    Path(lab.session.stimulus.block.table).touch()
    lab.session.stimulus.death = "it was ended by signal 9"
    lab.tick()
    assert lab.plan.outcomes[-1].behaviour == "003_titration-1.tsv"


def test_a_task_that_dies_after_its_last_word_costs_no_block(lab):
    lab.press("start")
    task = lab.session.stimulus
    task.reports.append(BlockDone(kind="titration", number=1, aborted=False))
    task.death = "it was ended by signal 9"
    for _ in range(3):
        lab.tick(1)
    assert lab.plan.outcome_of(Step("titration")).state == "done"
    assert lab.session.stimulus is None and "crashed" in lab.session.trouble


def test_an_unattended_session_without_a_model_gives_up_with_the_reason(tmp_path, monkeypatch):
    alone = changed(SETTINGS, session={"auto_advance": True, "calibration_blocks": 0})
    lab = Lab(tmp_path, monkeypatch, Protocol(alone))
    lab.tick()
    lab.end_block()
    lab.fail_fit()
    assert lab.session.over and "Too few trials" in str(lab.session.failure)


def test_the_signal_check_is_not_passed_unseen_and_flags_a_marked_channel(lab):
    lab.open(check=False)
    lab.tick(1.1)
    lab.press("start")
    lab.tick(5)
    lab.press("start", step="stream-1")
    assert lab.step == SIGNAL
    assert lab.view.actions == {"end": "End session", "start": "Signal is good"}
    obey(lab.session, MarkChannel("PO7", True))
    lab.press("start")
    assert "Flagged: 1 of 4 channels" in lab.told[-1]
    lab.session.write_report()
    rows = table(report(lab), f"Signal check ({lab.plan.outcomes[-1].recording})")
    assert [row["Channel"] for row in rows if row["Flag"] == "marked"] == ["PO7"]


def test_a_redo_after_the_end_makes_report_html_the_newest(lab):
    lab.run_until(ONLINE)
    lab.press("start")
    lab.trial(False)
    lab.end_block()
    while lab.step != REPORT:
        lab.press("skip")
    assert "0 % of 1 online" in lead(report(lab))
    lab.press("redo", "online-1")
    lab.press("start")
    lab.trial(True)
    lab.end_block()
    lab.end_fit()
    assert "50 % of 2 online" in lead(report(lab))
    assert [path.name for path in lab.folder.path.glob("report*")] == ["report.html"]


@pytest.mark.parametrize("verdict", ["control", "no-control", "muscle-confound"])
def test_a_verdict_in_a_choice_block_warns_of_its_choices_and_changes_no_model(lab, verdict):
    lab.run_until(CHOICE)
    lab.press("start")
    model = lab.engine.model
    assert not lab.choose().caution
    lab.end_fit(verdict)
    assert lab.engine.model is model is not lab.session.model
    assert lab.choose().caution == (verdict != "control")
    lab.end_block()
    assert [choice.caution for choice in lab.plan.choices] == [verdict != "control"] * 2


def test_a_mismatch_that_stands_when_a_choice_block_starts_warns_of_its_first_choice(lab):
    lab.run_until(CHOICE)
    lab.engine.warnings = ("The signal no longer fits the model.",)
    lab.press("start")
    lab.tick()
    assert lab.choose().caution


def test_the_session_s_limit_on_late_commands_reaches_the_engine(tmp_path, monkeypatch):
    lab = Lab(tmp_path, monkeypatch, Protocol(changed(SETTINGS, decoder={"max_age_s": 0.9})))
    assert lab.engine.options["max_age_s"] == 0.9
    raised = changed(SETTINGS, decoder={"max_age_s": 2.0})
    lab.open(Request("P01", tmp_path, Protocol(raised), "lab.toml", adjustable(raised)))
    assert lab.folder.path.name == "session-01" and lab.engine.options["max_age_s"] == 2.0


def donor(*blocks):
    """Each block's outcomes are numbered in their probabilities."""
    steps = [step for step, n_trials in blocks for _ in range(n_trials)]
    outcomes = (ShamOutcome(0.5 + number / 100) for number in range(1, len(steps) + 1))
    return Donor("P02/session-01", tuple(outcomes), tuple(steps))


def shown_in_block(lab, n_trials, **how):
    lab.press("start")
    for _ in range(n_trials):
        lab.trial()
    lab.end_block(**how)
    return [t.sham and round(100 * t.sham.p_cued - 50) for t in lab.decoded[-n_trials:]]


def test_sham_feedback_is_yoked_block_by_block_and_never_fakes_an_answer(tmp_path, monkeypatch):
    sham = donor((CALIBRATION, 3), (Step("calibration", 2), 2), (ONLINE, 3))
    lab = Lab(tmp_path, monkeypatch, Protocol(SETTINGS, sham=sham))
    lab.run_until(CALIBRATION)
    lab.end_fit()
    assert shown_in_block(lab, 2) == [1, 2]
    assert shown_in_block(lab, 2) == [4, 5]
    # The donor's calibration ended sooner, so its last block comes first, and then the one before.
    *nearest, further = shown_in_block(lab, 3)
    assert sorted(nearest) == [4, 5] and further in (1, 2, 3)
    lab.press("skip")
    assert shown_in_block(lab, 1, aborted=True) == [6]
    lab.open()
    *own, further = shown_in_block(lab, 3)
    assert own == [7, 8] and further in (4, 5)
    lab.press("skip")
    assert (lab.step, shown_in_block(lab, 1)) == (CHOICE, [None])


def test_a_sham_block_never_loops_a_few_outcomes_or_repeats_another_block_s_sequence():
    sham = donor((CALIBRATION, 2), (Step("calibration", 2), 20), (ONLINE, 20))
    blocks = [sham.outcomes_for(Step("calibration", number))[:20] for number in range(1, 5)]
    assert blocks[0][:2] == sham.outcomes[:2] and blocks[1] == sham.outcomes[2:22]
    assert len(set(blocks)) == 4 and all(len(set(block)) == 20 for block in blocks)
    assert set(blocks[2]) == set(blocks[3]) == set(blocks[1])


def test_a_donor_without_a_kind_of_block_gives_its_nearest_and_an_old_one_goes_in_turn():
    early = donor((CALIBRATION, 1), (Step("calibration", 2), 1))
    late = donor((ONLINE, 1), (Step("online", 2), 1))
    assert early.outcomes_for(ONLINE) == early.outcomes[::-1]
    assert late.outcomes_for(Step("calibration", 3)) == late.outcomes
    assert replace(late, steps=()).outcomes_for(Step("online", 2)) == late.outcomes


def test_a_model_that_is_out_of_use_is_named_and_not_handed_on(lab):
    lab.run_until(CALIBRATION)
    lab.end_fit("no-control")
    lab.end_block()
    lab.end_fit(more=False)
    lab.press("redo", "calibration-1")
    lab.end_block()
    lab.press("skip")
    lab.session.write_report()
    said = lead(report(lab))
    assert "so model-1.json is in use. That one does not decode above chance" in said
    result = SessionResult(lab.folder, lab.plan, None, False, ())
    in_use = lab.folder.path / "model-1.json"
    assert result.files()["last_model"] == last_model(lab.out, "P01") == in_use
