"""A co-adaptive session's state machine, with stand-ins for the EEG, the task and the fits."""

import json
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from bci.cli._session_checks import protocol_of
from bci.decoding.model import CONFOUNDED, load_model
from bci.decoding.outputs import Trial
from bci.session import guide, learner, machine
from bci.session.blocks import needs_caution
from bci.session.conductor import journal_of
from bci.session.controls import actions_of, obey
from bci.session.earlier import find_earlier
from bci.session.entries import Entry, Fit, Outcome
from bci.session.folder import Folder
from bci.session.rig import RecordedSegment
from bci.session.steps import Amplifier, Step
from paradigms.settings.toml import changed, preset, settings_text
from tests.session.planted import FORMATS, trials_with, undecoded

SETTINGS = changed(preset(), session={"rest_s": 0.0, "baseline_s": 0.0, "practice_blocks": 0})
PROTOCOL = protocol_of(SETTINGS, Amplifier())
MODEL = json.loads((FORMATS / "model-3" / "default.json").read_text())
ADVICE = "Go on to online blocks."


def trials(n_correct, n_trials, n_undecoded=0):
    return tuple(Trial(**t) for t in undecoded(trials_with(n_correct, n_trials), n_undecoded))


class Lab:
    """A session past its signal check, whose blocks and fits end when a test says so."""

    def __init__(self, out, monkeypatch):
        self.out, self.told, self.fits = out, [], []
        self.folder = Folder.create(out, "P01", PROTOCOL, None)
        monkeypatch.setattr(learner, "Fitting", self._fitting)
        monkeypatch.setattr(machine, "Stimulus", lambda *_: Mock(death=None, done=None))
        self.open()

    def open(self):
        rig = Mock(silent_s=0.0, current=RecordedSegment(None), ended=RecordedSegment(None))
        rig.status = SimpleNamespace(
            connected=True, recording_problem=None, warnings=(), in_doubt=False, outputs={}
        )
        rig.check_signal.return_value = None
        self.journal = journal_of(self.folder, PROTOCOL)
        self.session = machine.Session(PROTOCOL, self.folder, self.journal, rig, self.told.append)
        self.press("start")

    def _fitting(self, step, protocol, folder, journal):
        self.fits.append(fitting := Mock(step=step, seen=tuple(journal.to_fit_on())))
        fitting.outcome.return_value = None
        return fitting

    def press(self, action, **more):
        obey(self.session, {"action": action, **more})
        self.session.tick()

    def end_block(self, recording=None, **more):
        step = self.session.step
        (self.folder.path / (recording := recording or step.name)).touch()
        self.session._advance(Outcome(step, "done", recording=recording, **more))
        self.session.tick()

    def end_fit(self, verdict="control", *, more=True):
        fitting = self.fits[-1]
        name = f"{fitting.step.name}.json"
        (self.folder.path / name).write_text(json.dumps(MODEL | {"verdict": verdict}))
        fit = Fit(name, "m.html", verdict, 0.83, 24, "Summary.", more, ADVICE, fitting.seen, 0.001)
        fitting.outcome.return_value = Outcome(fitting.step, "done", fit=fit)
        self.session.tick()

    def run_until(self, step):
        """Up to this block, with the model before it still being fitted."""
        self.end_block(levels={"level": 0.2})
        while self.session.step != step:
            self.end_fit()
            self.end_block()


@pytest.fixture
def lab(tmp_path, monkeypatch):
    return Lab(tmp_path, monkeypatch)


def test_early_stopping_skips_the_rest_in_one_line_and_drops_a_click_meant_for_them(
    lab, monkeypatch
):
    lab.run_until(Step("calibration", 3))
    lab.end_fit(more=False)
    assert lab.told[-2] == "Model 3: Summary."
    assert lab.told[-1].startswith("Calibration blocks 3, 4 and 5 were skipped. More calibration")
    lab.press("skip")
    lab.press("start")
    assert (lab.session.step, lab.session.phase) == (Step("online"), machine.Phase.READY)
    monkeypatch.setattr(machine, "_REACTION_S", 0.0)
    assert actions_of(lab.session)["start"] == "Start online 1"
    assert len(lab.fits) == 3


def test_early_stopping_lets_the_running_block_finish_with_the_new_model(lab):
    lab.run_until(Step("calibration", 3))
    lab.press("start")
    lab.end_fit(more=False)
    lab.session.rig.use_model.assert_called_once_with(lab.session.model)
    assert lab.told[-1].startswith("Calibration blocks 4 and 5 were skipped.")
    lab.end_block()
    assert lab.session.step == Step("online") and lab.fits[-1].seen[-1] == "calibration-3"


def test_an_early_model_is_no_failure_and_no_advice_is_given_after_the_online_blocks(lab):
    lab.run_until(Step("calibration"))
    lab.end_fit("no-control")
    assert lab.told[-1].startswith("Model 1 is ready: 83 %") and "not yet" in lab.told[-1]
    while lab.session.step.kind != "report":
        lab.end_block()
        if lab.session.learner.step:
            lab.end_fit(more=lab.session.step.kind == "calibration")
    assert ADVICE not in " ".join(lab.told) + lab.session.report.read_text("utf-8")


@pytest.mark.parametrize("verdict", CONFOUNDED)
def test_a_confound_keeps_the_planned_blocks_and_recalibrating_sets_its_trials_aside(lab, verdict):
    lab.run_until(Step("calibration", 2))
    lab.end_fit(verdict, more=False)
    assert lab.told[-1].endswith(ADVICE) and "confounded" in guide._model_warnings(lab.session)[0]
    assert find_earlier(lab.out, "P01", settings_text(SETTINGS)) is None
    assert lab.session.step == Step("calibration", 2)
    lab.press("recalibrate")
    assert lab.journal.to_fit_on() == [] and not lab.journal.has_unfitted_trials
    lab.end_block("fixating")
    assert "recalibrate" not in actions_of(lab.session)
    # While the old verdict still stands, a further added block must not cost the new one.
    lab.journal.add(Entry(added=(lab.journal.next_of("calibration"),)))
    assert lab.fits[-1].seen == ("fixating",) and lab.journal.to_fit_on() == ["fixating"]


def test_a_block_that_is_redone_during_the_last_fit_is_not_left_in_the_model(lab):
    lab.run_until(Step("choice"))
    outdated = lab.fits[-1]
    lab.press("redo", choice="calibration-2")
    outdated.stop.assert_called_once()
    lab.end_block("again")
    assert "again" in lab.fits[-1].seen and "calibration-2" not in lab.fits[-1].seen


def test_a_failed_fit_leaves_the_previous_model_in_use(lab):
    lab.run_until(Step("calibration", 2))
    lab.fits[-1].outcome.return_value = Outcome(lab.fits[-1].step, "failed", "Too few trials.")
    lab.session.tick()
    assert lab.told[-1].endswith("Too few trials. The previous model stays in use.")
    assert lab.session.learner.path.name == "model-1.json" and "start" in actions_of(lab.session)


def test_a_fit_that_the_end_of_the_session_stopped_is_run_again_on_resuming(lab):
    lab.run_until(Step("calibration", 2))
    lab.press("end")
    assert lab.session.over
    lab.session.close()
    lab.open()
    stopped, again = lab.fits[-2:]
    stopped.stop.assert_called_once()
    assert (again.step, again.seen) == (stopped.step, stopped.seen)
    assert lab.session.step == Step("calibration", 2)


def test_skipping_calibration_waits_for_the_first_model(lab):
    lab.run_until(Step("calibration"))
    lab.press("skip")
    assert lab.told[-1] == "Calibration blocks 1, 2, 3, 4 and 5 were skipped."
    assert lab.session.phase is machine.Phase.FITTING
    lab.end_fit()
    assert lab.session.step == Step("online") and len(lab.fits) == 1


def test_the_accuracy_panel_gets_the_trials_with_feedback_as_they_were_shown(lab):
    lab.run_until(Step("calibration"))
    lab.end_fit()
    lab.end_block(trials=trials(0, 10, 4), shown=trials(10, 10, 4))
    lab.session.rig.current.trials += trials(0, 2)
    assert [t.side == t.cue for t in guide.accuracy_trials(lab.session)] == [True] * 6 + [False] * 2
    lab.session.rig.current = RecordedSegment(None)
    lab.press("skip")
    assert guide.accuracy_trials(lab.session) == []


@pytest.mark.parametrize(
    ("online", "warned"), [((0, 0), True), ((12, 20), True), ((17, 20), False)]
)
def test_another_sessions_model_gives_a_warning_until_todays_trials_confirm_it(lab, online, warned):
    model = load_model(FORMATS / "model-3" / "default.json").model_copy(
        update={"verdict": "control"}
    )
    lab.journal.add(Entry(outcome=Outcome(Step("online"), "done", trials=trials(*online))))
    assert needs_caution(model, lab.journal, ()) == warned


def test_the_task_hears_of_a_doubt_that_begins_during_a_choice_block(lab):
    lab.run_until(Step("choice"))
    lab.press("start")
    lab.session.tick()
    stimulus = lab.session.stimulus
    stimulus.set_doubt.assert_called_with(False)
    lab.session.rig.status.in_doubt = True
    lab.session.tick()
    stimulus.set_doubt.assert_called_with(True)


def test_earlier_sessions_give_what_still_applies(lab):
    def found(**tables):
        return find_earlier(lab.out, "P01", settings_text(changed(SETTINGS, **tables)))

    assert found() is None
    lab.run_until(Step("calibration", 2))
    earlier = found()
    assert (earlier.model, earlier.levels) == ("session-01/model-1.json", {"level": 0.2})
    assert earlier.recordings == ("session-01/titration-1", "session-01/calibration-1")
    assert found(target={"size_deg": 2.0}) == replace(earlier, levels=None)
    assert found(places={"x_deg": 6.0}) is None
    (lab.folder.path / "titration-1").unlink()
    Folder.create(lab.out, "P01", PROTOCOL, None).path.joinpath("session.json").write_text("{")
    assert found() == replace(earlier, recordings=("session-01/calibration-1",))
    lab.end_fit("eye-confound")
    assert found() is None
