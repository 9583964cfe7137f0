"""A co-adaptive session's state machine, with stand-ins for the EEG, the task and the fits."""

from dataclasses import replace

import pytest

from bci.decoding.model import CONFOUNDED
from bci.live.sham import ShamOutcome
from bci.session.console.guide import results_of
from bci.session.machine import Phase
from bci.session.protocol import REPORT, Donor, Protocol, Step
from bci.session.record.entries import Entry
from bci.session.record.folder import Folder
from bci.session.setup.earlier import find_earlier
from bci.session.setup.request import Request
from paradigms.plan.messages import Doubt
from paradigms.settings.toml import changed
from tests.session.lab import ADVICE, SETTINGS, Lab


def test_early_stopping_skips_the_rest_in_one_line_and_drops_a_click_meant_for_them(lab):
    lab.run_until(Step("calibration", 3))
    lab.end_fit(more=False)
    assert lab.told[-2] == "Model 3: Summary."
    assert lab.told[-1].startswith("Calibration blocks 3, 4 and 5 were skipped. More calibration")
    lab.press("skip", step="calibration-3")
    lab.press("start", step="calibration-3")
    assert (lab.step, lab.session.phase) == (Step("online"), Phase.READY)
    assert lab.view.actions["start"] == "Start online 1"
    assert len(lab.fits) == 3


def test_early_stopping_lets_the_running_block_finish_with_the_new_model(lab):
    lab.run_until(Step("calibration", 3))
    lab.press("start")
    before = lab.engine.model
    lab.end_fit(more=False)
    assert before is not lab.engine.model is lab.session.model
    assert lab.told[-1].startswith("Calibration blocks 4 and 5 were skipped.")
    lab.end_block()
    assert lab.step == Step("online") and lab.fits[-1].seen[-1] == "calibration-3"


def test_an_early_model_is_no_failure_and_no_advice_is_given_after_the_online_blocks(lab):
    lab.run_until(Step("calibration"))
    lab.end_fit("no-control")
    assert lab.told[-1].startswith("Model 1 is ready: 83 %") and "not yet" in lab.told[-1]
    while lab.step != REPORT:
        lab.end_block()
        if lab.session.fitter.running:
            lab.end_fit(more=lab.step.kind == "calibration")
    assert ADVICE not in " ".join(lab.told) + lab.session.report.read_text("utf-8")


@pytest.mark.parametrize("verdict", CONFOUNDED)
def test_a_confound_keeps_the_planned_blocks_and_recalibrating_sets_its_trials_aside(lab, verdict):
    lab.run_until(Step("calibration", 2))
    lab.end_fit(verdict, more=False)
    assert lab.told[-1].endswith(ADVICE) and "confounded" in lab.view.alerts[0]
    assert find_earlier(lab.out, "P01", SETTINGS, print) is None
    assert lab.step == Step("calibration", 2)
    lab.press("recalibrate")
    assert lab.plan.training_recordings() == ()
    lab.end_block()
    assert "recalibrate" not in lab.view.actions
    # While the old verdict still stands, a further added block must not cost the new one.
    lab.journal.add(Entry(added=(Step("calibration", 7),)))
    assert lab.fits[-1].seen == ("calibration-6",) and len(lab.plan.training_recordings()) == 1


def test_a_block_that_is_redone_during_the_last_fit_is_not_left_in_the_model(lab):
    lab.run_until(Step("choice"))
    outdated, old = lab.fits[-1], lab.plan.outcome_of(Step("calibration", 2)).recording
    lab.press("redo", "calibration-2")
    assert outdated.cancelled
    lab.end_block()
    assert lab.fits[-1].seen[-1] == "calibration-2" and old not in lab.fits[-1].order.blocks


def test_a_failed_fit_leaves_the_previous_model_in_use(lab):
    lab.run_until(Step("calibration", 2))
    lab.fail_fit()
    assert lab.told[-1].endswith("Too few trials. The previous model stays in use.")
    assert lab.plan.model == "model-1.json" and "start" in lab.view.actions


def test_a_fit_that_the_end_of_the_session_stopped_is_run_again_on_resuming(lab):
    lab.run_until(Step("calibration", 2))
    lab.press("end")
    assert lab.session.over
    lab.session.close()
    lab.open()
    stopped, again = lab.fits[-2:]
    assert stopped.cancelled and not again.cancelled and again.order == stopped.order
    assert lab.step == Step("calibration", 2)


def test_skipping_calibration_waits_for_the_first_model(lab):
    lab.run_until(Step("calibration"))
    lab.press("skip")
    assert lab.told[-1] == "Calibration blocks 1, 2, 3, 4 and 5 were skipped."
    assert lab.session.phase is Phase.FITTING
    lab.end_fit()
    assert lab.step == Step("online") and len(lab.fits) == 1


def test_the_accuracy_panel_gets_the_trials_with_feedback_as_they_were_shown(tmp_path, monkeypatch):
    donor = Donor(tmp_path, (ShamOutcome(0.8), ShamOutcome(0.8), ShamOutcome(0.3)))
    lab = Lab(tmp_path, monkeypatch, Protocol(SETTINGS, sham=donor))
    lab.run_until(Step("calibration"))
    lab.press("start")
    lab.trial(False)
    lab.end_fit()
    for _ in range(2):
        lab.trial(False)
    lab.end_block()
    lab.press("start")
    lab.trial(True)
    assert [t.side == t.cue for t in results_of(lab.session).trials] == [True, True, False]
    lab.end_block()
    lab.press("skip")
    assert results_of(lab.session).trials == ()


@pytest.mark.parametrize(
    ("online", "warned"), [((0, 0), True), ((12, 20), True), ((17, 20), False)]
)
def test_another_sessions_model_gives_a_warning_until_todays_trials_confirm_it(lab, online, warned):
    lab.run_until(Step("calibration"))
    lab.end_fit()
    steps = {"titration_blocks": 0, "online_blocks": 1}
    given = Protocol(changed(SETTINGS, session=steps), model=lab.folder.path / "model-1.json")
    lab.open(Request("P01", lab.out, given, resume=False))
    lab.press("start")
    for number in range(online[1]):
        lab.trial(number < online[0])
    lab.end_block()
    lab.press("start")
    assert lab.choose().caution == warned


def test_the_task_hears_of_a_doubt_that_begins_during_a_choice_block(lab):
    lab.run_until(Step("choice"))
    lab.press("start")
    assert not lab.choose().caution
    lab.engine.warnings = ("The signal no longer fits the model.",)
    lab.tick()
    assert lab.session.stimulus.orders[-1] == Doubt(holds=True)


def test_earlier_sessions_give_what_still_applies(lab):
    def found(**tables):
        return find_earlier(lab.out, "P01", changed(SETTINGS, **tables), print)

    assert found() is None
    lab.run_until(Step("calibration", 2))
    earlier = found()
    assert (earlier.model, earlier.levels) == ("session-01/model-1.json", {"level": 0.2})
    titration, calibration = earlier.recordings
    assert titration == "session-01/003_titration-1.xdf" and "calibration-1" in calibration
    assert found(target={"size_deg": 2.0}) == replace(earlier, levels=None)
    assert found(places={"x_deg": 6.0}) is None
    (lab.out / "P01" / titration).unlink()
    Folder.create(lab.out, "P01", Protocol(SETTINGS)).path.joinpath("session.json").write_text("{")
    assert found() == replace(earlier, recordings=(calibration,))
    lab.end_fit("eye-confound")
    assert found() is None
