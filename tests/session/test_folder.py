import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from bci.core.errors import InputError
from bci.decoding.outputs import Trial
from bci.decoding.scoring import score
from bci.session.plan import Plan
from bci.session.protocol import Protocol, Step
from bci.session.record.entries import Entry, Fit, Outcome, read_entries
from bci.session.record.folder import Folder
from bci.session.record.history import History, joined
from bci.session.record.journal import Journal
from bci.session.report import write_report
from bci.session.setup.request import Request, set_up
from paradigms.settings.toml import changed, load_settings, preset
from tests.session.driver import CLASSIC, add, plan_of
from tests.support import ROOT

PROTOCOL = Protocol(changed(CLASSIC, session={"calibration_blocks": 2}))
STEPS = PROTOCOL.steps()


def names(steps):
    return " ".join(step.name for step in steps)


def trials(n_right, n_trials, start_s=0.0):
    sides = ["left"] * n_right + ["right"] * (n_trials - n_right)
    return tuple(
        Trial(i, start_s + 6 * i, 0, "left", 0.5, side, side, 1, 1, False)
        for i, side in enumerate(sides)
    )


def test_a_model_follows_each_calibration_block():
    assert names(STEPS) == (
        "rest-1 baseline-1 practice-1 titration-1 calibration-1 model-1 calibration-2 model-2 "
        "online-1 online-2 free-1"
    )


def test_a_given_model_leaves_out_what_only_serves_to_fit_one():
    steps = replace(PROTOCOL, model=Path("model.json")).steps()
    assert names(steps) == "practice-1 titration-1 online-1 online-2 free-1"


def test_a_published_task_is_fitted_once():
    steps = Protocol(preset("thut2006")).steps()
    assert [step for step in steps if step.kind == "model"] == steps[-1:]


@pytest.mark.parametrize(
    "participant",
    ["", "..", "../x", "/tmp/x", "a/b", "a\\b", "C:x", ".x", "x.", "-x", "a\n", "NUL", "x" * 65],
)
def test_an_id_that_is_no_plain_name_makes_nothing(tmp_path, participant):
    with pytest.raises(InputError, match="participant ID"):
        Folder.create(tmp_path / "out", participant, PROTOCOL)
    assert not list(tmp_path.iterdir())


def test_each_session_gets_a_folder_with_its_seed_settings_and_versions(tmp_path):
    first, second = (Folder.create(tmp_path, "Müller_01", PROTOCOL) for _ in range(2))
    assert (first.path.name, second.path.name) == ("session-01", "session-02")
    facts = json.loads((second.path / "session.json").read_text())
    assert facts["seed"] == load_settings(second.settings).session.seed is not None
    assert {"covert-bci", "python", "psychopy-lib"} <= set(facts["versions"])


def test_a_reopened_folder_numbers_its_recordings_on(tmp_path):
    folder = Folder.create(tmp_path, "P01", PROTOCOL)
    folder.next_recording("rest-1").touch()
    (between := folder.next_recording(None)).parent.mkdir()
    between.touch()
    assert Folder.unfinished(tmp_path, "P01").next_recording("x").name == "003_x.xdf"


def test_a_folder_in_use_is_refused_but_not_one_whose_process_died(tmp_path):
    with Folder.create(tmp_path, "P01", PROTOCOL) as folder:
        with pytest.raises(InputError, match="in use"):
            Folder(folder.path).require_idle()
        pid = (folder.path / "running").read_text().split()[0]
    (folder.path / "running").write_text(f"{pid} 1")
    Folder(folder.path).require_idle()


def test_a_session_is_unfinished_until_its_end_and_again_after_a_recalibration(tmp_path):
    folder = Folder.create(tmp_path, "P01", PROTOCOL)
    states = []
    for entry in (Entry(told="x"), Entry(finished=True), Entry(told="y"), Entry(added=(STEPS[4],))):
        add(folder, entry)
        states.append(Folder.unfinished(tmp_path, "P01") is not None)
    assert states == [True, False, False, True]


def test_a_journal_cut_at_any_byte_keeps_its_whole_lines_and_takes_more(tmp_path):
    folder = Folder.create(tmp_path, "P01", PROTOCOL)
    add(folder, Entry(outcome=Outcome(STEPS[0], "done", iaf_hz=10.5)))
    whole = (path := folder.journal).stat().st_size
    add(folder, Entry(outcome=Outcome(STEPS[1], "done")))
    content = path.read_bytes()
    for size in range(whole, len(content) - 1):
        path.write_bytes(content[:size])
        add(folder, Entry(told="more"))
        again = Plan(PROTOCOL, folder.entries())
        assert (again.remaining(), again.rest.iaf_hz, len(again.log)) == (STEPS[1:], 10.5, 1)


def test_a_journal_that_cannot_be_written_says_so_and_catches_up(tmp_path):
    journal = Journal(path := tmp_path / "disk" / "journal.jsonl", History().apply)
    journal.add(Entry(bad=("Oz",)))
    assert "Cannot write" in journal.problem
    path.parent.mkdir()
    journal.flush()
    assert journal.problem is None
    assert History(read_entries(path)).bad == ("Oz",)


def test_an_interrupted_block_comes_again_and_is_not_fitted_on():
    plan = Plan(PROTOCOL, [Entry(outcome=Outcome(step, "skipped")) for step in STEPS[:4]])
    plan.apply(Entry(outcome=Outcome(STEPS[4], "interrupted", recording="a.xdf")))
    assert plan.next_step() == STEPS[4] and not plan.training_recordings()
    plan.apply(Entry(outcome=Outcome(STEPS[4], "done", recording="b.xdf")))
    assert plan.due_fit().blocks == ("b.xdf",) and not plan.needless_fits()


@pytest.mark.parametrize(("verdict", "used"), [("control", "ab"), ("eye-confound", "b")])
def test_recalibrating_drops_earlier_blocks_only_after_an_eye_confound(verdict, used):
    plan, fit = Plan(PROTOCOL), Fit("m", "r", verdict, 1, 9, "", True, "")
    plan.apply(Entry(outcome=Outcome(Step("calibration"), "done", recording="a")))
    plan.apply(Entry(outcome=Outcome(Step("model"), "done", fit=fit)))
    plan.apply(plan.recalibrate())
    plan.apply(Entry(outcome=Outcome(Step("calibration", 3), "done", recording="b")))
    assert plan.training_recordings() == tuple(used)


def test_breaks_between_blocks_do_not_lower_the_bits_a_minute():
    run = joined([trials(10, 10, start_s=40), (), trials(10, 10, start_s=3)])
    assert [trial.onset_s for trial in run] == list(range(0, 120, 6))
    assert score(run).bits_per_min == pytest.approx(10)


def test_the_report_counts_a_stopped_block_and_keeps_text_as_text(tmp_path):
    folder = Folder.create(tmp_path, "P01", PROTOCOL)
    block = Outcome(Step("online"), "done")
    add(folder, Entry(outcome=replace(block, state="interrupted", trials=trials(2, 10))))
    add(folder, Entry(outcome=replace(block, trials=trials(10, 10)), told="<script>"))
    first, second = (write_report(folder, plan_of(folder)) for _ in range(2))
    assert (first.name, second.name) == ("report.html", "report.html")
    page = first.read_text(encoding="utf-8")
    assert "60 % of 20 online trials were decoded correctly, which is not above" in page
    assert "&lt;script&gt;" in page and "<script>" not in page


def test_the_report_links_each_calibration_report_as_a_file_beside_it(tmp_path):
    folder = Folder.create(tmp_path, "P01", PROTOCOL)
    fit = Fit("model-1.json", 'javascript:a #"b.html', "control", 0.8, 40, "", False, "")
    add(folder, Entry(outcome=Outcome(Step("model"), "done", fit=fit)))
    page = write_report(folder, plan_of(folder)).read_text(encoding="utf-8")
    assert '<a href="./javascript%3Aa%20%23%22b.html">javascript:a #&#34;b.html</a>' in page


def test_a_folder_of_format_1_can_be_resumed(tmp_path):
    shutil.copytree(ROOT / "tests/formats/session-1", tmp_path / "P01" / "session-01")
    folder = Folder.unfinished(tmp_path, "P01")
    protocol, plan = folder.protocol(), plan_of(folder)
    assert names(plan.remaining()) == "calibration-2 model-2 online-1"
    assert (protocol.settings.session.seed, protocol.amplifier.options.units, plan.bad) == (
        7,
        "uV",
        ("Oz",),
    )
    assert (plan.fit.model, plan.levels_from().levels) == ("model-1.json", {"both": 0.2})
    assert plan.online_blocks()[0][0].command == "left"


def test_a_sham_folder_of_format_2_can_be_resumed(tmp_path):
    shutil.copytree(ROOT / "tests/formats/session-2", tmp_path / "P01" / "session-03")
    folder = Folder.unfinished(tmp_path, "P01")
    protocol = set_up(Request("P01", tmp_path, Protocol(preset()), resume=True)).protocol
    plan = Plan(protocol, folder.entries())
    assert names(plan.remaining()) == "online-2 choice-1"
    assert protocol.earlier.sessions == ("session-01", "session-02")
    (true,), (shown,) = (plan.online_blocks(as_shown=seen) for seen in (False, True))
    cued = [t.p_right if t.cue == "right" else 1 - t.p_right for t in shown]
    assert cued == pytest.approx([outcome.p_cued for outcome in protocol.sham.outcomes])
    assert len(true) == 6 and true != shown


def test_a_sham_folder_of_format_3_can_be_resumed(tmp_path):
    shutil.copytree(ROOT / "tests/formats/session-3", tmp_path / "P01" / "session-01")
    plan = plan_of(Folder.unfinished(tmp_path, "P01"))
    assert names(plan.remaining()) == "online-2 model-4 choice-1" and plan.model == "model-3.json"
    assert [len(block) for block in plan.online_blocks()] == [2, 1]
    assert [outcome.p_cued for outcome in plan.sham_for(Step("online", 2))][:1] == [0.56]


def test_a_folder_of_a_later_format_is_refused(tmp_path):
    path = Folder.create(tmp_path, "P01", PROTOCOL).path / "session.json"
    path.write_text(path.read_text().replace('"format": 3', '"format": 4'))
    with pytest.raises(InputError, match="--new"):
        Folder.unfinished(tmp_path, "P01")
