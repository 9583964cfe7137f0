"""What a crash or a damaged journal would cost is rebuilt from the session's files."""

import json
import shutil

import pytest

from bci.session.protocol import REPORT, Protocol, Step
from bci.study.results import read_study
from paradigms.settings.toml import changed
from tests.session.driver import journal, plan_of
from tests.session.lab import SETTINGS, Lab
from tests.session.test_report import lead
from tests.session.test_returning import next_day

TRIALS = {"calibration_trials": 2, "online_trials": 3, "baseline_s": 2.0}
CALIBRATION, ONLINE = Step("calibration"), Step("online")


@pytest.fixture
def lab(tmp_path, monkeypatch):
    return Lab(tmp_path, monkeypatch, Protocol(changed(SETTINGS, session=TRIALS)))


def run(lab, *correct, **how):
    lab.press("start")
    for hit in correct:
        lab.trial(hit)
    lab.end_block(**how)


def damage(lab, step, how=lambda line: line[:40]):
    """Spoil the line with this step's outcome, and give its number."""
    lines = lab.folder.journal.read_text().splitlines()
    steps = [json.loads(line).get("outcome", {}).get("step") for line in lines]
    at = steps.index(vars(step))
    lines[at] = how(lines[at])
    lab.folder.journal.write_text("\n".join(lines) + "\n")
    return at + 1


def test_the_finished_trials_of_a_killed_block_count_as_after_ctrl_c(lab):
    lab.run_until(ONLINE)
    lab.press("start")
    lab.trial(False)
    lab.trial(True, repeated=True)
    lab.trial(True)
    assert read_study(lab.out).days[0].online_accuracy.n == 2
    for _ in range(2):
        lab.open()
    (killed,) = (o for e in journal(lab.folder.path) if (o := e.get("outcome")) and o["trials"])
    assert (killed["state"], killed["withdrawn"]) == ("interrupted", [1])
    assert (lab.step, killed["model"]) == (ONLINE, "model-5.json")
    run(lab, True, True, True)
    lab.session.write_report()
    said = lead(lab.session.report.read_text("utf-8"))
    assert "80 % of 5 online trials" in said and "rebuilt from files: Online 1" in said


def test_the_choices_of_a_killed_block_are_kept(lab):
    lab.run_until(Step("choice"))
    lab.press("start")
    made = lab.choose()
    lab.open()
    assert lab.plan.choices == [made] and lab.step == Step("choice")


@pytest.mark.parametrize(("n_asked", "state"), [(2, "interrupted"), (3, "done")])
def test_a_choice_block_is_complete_only_with_all_its_questions(lab, n_asked, state):
    lab.run_until(Step("choice"))
    lab.press("start")
    for number in range(n_asked):
        lab.choose()
        lab.engine.mark(f"choice/end/question={number + 1}/option=2")
    lab.end_block()
    damage(lab, Step("choice"))
    plan = plan_of(lab.folder)
    assert (plan.outcomes[-1].state, len(plan.choices)) == (state, n_asked)
    lab.end_fit()
    assert plan_of(lab.folder).models_in_use(None) == [f"model-{n}.json" for n in (7, 8)]


def test_a_killed_block_keeps_its_warnings(lab):
    lab.run_until(Step("choice"))
    lab.press("start")
    lab.choose()
    lab.end_fit("no-control")
    lab.engine.warnings = ("The signal no longer fits the model.",)
    lab.tick()
    lab.tick()
    killed = plan_of(lab.folder).outcomes[-1]
    assert killed.choices[0].caution and killed.warnings == lab.engine.warnings


def test_a_damaged_recalibrate_puts_no_confounded_block_back(lab):
    lab.run_until(Step("calibration", 2))
    lab.end_fit("eye-confound")
    lab.press("recalibrate")
    run(lab, True, True)
    lab.end_fit()
    path = lab.folder.journal
    path.write_text(path.read_text().replace('"added"', '"addec"'))
    (recording,) = plan_of(lab.folder).training_recordings()
    assert recording.endswith("_calibration-6.xdf")
    assert "Damaged lines" in next_day(lab.out).warnings()[0]


@pytest.mark.parametrize(
    "how", [lambda line: line[:40], lambda line: line.replace('"outcome"', '"outcomf"'), "\0".join]
)
def test_a_block_whose_line_is_damaged_is_named_and_stays_in_training(lab, how):
    lab.run_until(CALIBRATION)
    run(lab, True, True)
    lab.end_fit()
    run(lab, True, False)
    before = lab.plan.training_recordings()
    number = damage(lab, CALIBRATION, how)
    lab.open()
    assert (lab.plan.training_recordings(), lab.step) == (before, Step("calibration", 3))
    told = " ".join(lab.told)
    assert f"journal.jsonl: {number}." in told and "files: Calibration 1." in told


@pytest.mark.parametrize(("n_trials", "state"), [(2, "interrupted"), (3, "done")])
def test_a_stopped_block_is_not_taken_for_a_complete_one(lab, n_trials, state):
    lab.run_until(ONLINE)
    run(lab, *[True] * n_trials, aborted=state != "done")
    damage(lab, ONLINE)
    (rebuilt,) = (outcome for outcome in plan_of(lab.folder).outcomes if outcome.recovered)
    assert (rebuilt.state, len(rebuilt.trials)) == (state, n_trials)


@pytest.mark.parametrize(("length_s", "state"), [(1, "interrupted"), (2, "done")])
def test_a_timed_block_is_complete_only_at_its_full_length(lab, length_s, state):
    lab.run_until(Step("baseline"))
    lab.press("start")
    lab.engine.wait(length_s)
    lab.end_block()
    damage(lab, Step("baseline"))
    assert plan_of(lab.folder).outcomes[-1].state == state


@pytest.mark.parametrize("later_levels", [None, {"level": 0.3}])
def test_a_titration_is_run_again_only_if_its_threshold_is_lost(lab, later_levels):
    run(lab, *[True] * 24, thresholds={"level": 0.2})
    run(lab)
    run(lab, True, True, thresholds=later_levels)
    damage(lab, Step("titration"))
    assert (Step("titration") in plan_of(lab.folder).remaining()) == (later_levels is None)


def test_a_verdict_whose_line_is_damaged_still_counts_and_has_spent_its_alpha(lab):
    lab.run_until(CALIBRATION)
    lab.end_fit("eye-confound")
    run(lab, True, True)
    due = lab.plan.due_fit()
    damage(lab, Step("model"))
    plan = plan_of(lab.folder)
    assert plan.due_fit() == due and plan.is_confounded and plan.model == "model-1.json"


def test_a_confound_and_its_recalibration_are_rebuilt_after_the_journal_could_not_be_written(lab):
    lab.run_until(Step("calibration", 2))
    written = lab.folder.journal.read_bytes()
    lab.end_fit("eye-confound")
    lab.press("recalibrate")
    run(lab, True, True)
    lab.end_fit()
    lab.folder.journal.write_bytes(written)
    plan = plan_of(lab.folder)
    assert (plan.training_recordings(), plan.model) == (
        lab.plan.training_recordings(),
        lab.plan.model,
    )
    assert [o.fit.verdict for o in plan.outcomes if o.fit] == ["control", "eye-confound", "control"]


@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_killed_block_is_read_from_the_file_that_it_moved_to(lab, monkeypatch, elsewhere):
    (rescue := lab.out / "rescue").mkdir()
    monkeypatch.setattr("bci.session.record.recovery.default_rescue_folders", lambda: [rescue])
    lab.run_until(ONLINE)
    lab.press("start")
    lab.trial()
    stub = (path := lab.engine.segment.record).read_bytes()
    lab.trial()
    moved = path.rename(rescue / path.name if elsewhere else path.with_stem(f"{path.stem}-2"))
    path.write_bytes(stub)
    # Another session's block of the same name.
    (rescue / f"{path.stem}-3.xdf").write_bytes(moved.read_bytes().replace(b"amp", b"amq") * 2)
    killed = plan_of(lab.folder).outcomes[-1]
    assert (lab.folder.path / killed.recording, len(killed.scored_trials)) == (moved, 2)


def test_a_trial_that_a_kill_cut_short_is_not_scored(lab):
    lab.run_until(ONLINE)
    lab.press("start")
    lab.trial()
    lab.engine.decode("left", True)
    assert plan_of(lab.folder).outcomes[-1].withdrawn == (1,)


def test_beside_a_whole_journal_an_unknown_model_is_not_taken_up(lab):
    lab.run_until(CALIBRATION)
    lab.end_fit()
    shutil.copy(lab.folder.path / "model-1.json", lab.folder.path / "model-20.json")
    assert plan_of(lab.folder).model == "model-1.json"


def test_a_session_whose_model_is_lost_resumes_and_says_so(lab):
    lab.run_until(ONLINE)
    lab.end_fit()
    (lab.folder.path / lab.plan.model).write_text("{")
    lab.open()
    assert "is damaged" in " ".join(lab.view.alerts)
    assert "start" not in lab.view.actions and "recalibrate" in lab.view.actions
    while lab.step != REPORT:
        lab.press("skip")
