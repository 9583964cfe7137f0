"""Redone blocks, as the journal holds them. Each look is at the file, as on resuming."""

import pytest

from bci.decoding.outputs import Trial
from bci.session import wording
from bci.session.protocol import Protocol, Step
from bci.session.record.entries import Entry, Fit, Outcome
from bci.session.record.folder import Folder
from bci.session.report import write_report
from paradigms.settings.toml import changed
from tests.session.driver import CLASSIC, add, plan_of

TITRATION, FIRST, SECOND = Step("titration"), Step("calibration"), Step("calibration", 2)
REST, ONLINE = Step("rest"), Step("online")
_BLOCKS = {"calibration_blocks": 2, "online_blocks": 1, "practice_blocks": 0, "free_blocks": 0}
PROTOCOL = Protocol(changed(CLASSIC, session=_BLOCKS | {"baseline_s": 0.0}))
FIT = Fit("m.json", "m.html", "no-control", 0.5, 40, "", True, "")


class Record:
    def __init__(self, path):
        self.folder = Folder.create(path, "P01", PROTOCOL)

    @property
    def plan(self):
        return plan_of(self.folder)

    def redo(self, step):
        add(self.folder, self.plan.redo(step))

    def end_next(self, state="done", **more):
        step = self.plan.remaining()[0]
        more = ({"fit": FIT} if step.kind == "model" else {}) | more
        add(self.folder, Entry(outcome=Outcome(step, state, **{"recording": step.name} | more)))


@pytest.fixture
def record(tmp_path):
    """A session that has come as far as its online block."""
    made = Record(tmp_path)
    made.end_next(iaf_hz=10.0)
    made.end_next(levels={"level": 0.3})
    while made.plan.remaining() != [ONLINE]:
        made.end_next()
    return made


def test_a_redone_calibration_block_replaces_the_old_one_in_a_new_fit(record):
    record.redo(FIRST)
    record.end_next("interrupted", recording="stopped")
    assert record.plan.remaining() == [FIRST, Step("model", 3), ONLINE]
    assert record.plan.training_recordings() == ("calibration-1", "calibration-2")
    record.end_next(recording="again")
    assert record.plan.due_fit().blocks == ("calibration-2", "again")
    assert not record.plan.needless_fits()
    # The first look beyond the plan, shared between the two blocks that could have been picked.
    assert record.plan.due_fit().alpha == pytest.approx(0.01 / 3 / 2)


def test_a_cancelled_redo_changes_nothing(record):
    record.redo(FIRST)
    record.end_next("skipped")
    plan = record.plan
    assert plan.outcome_of(FIRST).state == "done" and len(plan.needless_fits()) == 1
    assert plan.training_recordings() == ("calibration-1", "calibration-2")
    assert "was not redone" in wording.outcome_text(plan.outcomes[-1], plan)


def test_a_redone_rest_gives_the_alpha_peak_and_a_new_fit(record):
    record.redo(REST)
    record.end_next(recording="again")
    plan = record.plan
    assert plan.rest.iaf_hz is None and plan.due_fit().rest == ("again",)
    assert not plan.needless_fits()


def test_a_redone_titration_starts_afresh_and_gives_the_new_level(record):
    record.redo(TITRATION)
    record.end_next("interrupted", levels={"level": 0.7})
    assert record.plan.levels_from(TITRATION) is None
    assert record.plan.levels_from().levels == {"level": 0.3}
    record.end_next(levels={"level": 0.125})
    assert record.plan.levels_from(ONLINE).levels == {"level": 0.125}
    assert "Threshold: 0.125." in wording.outcome_text(record.plan.outcomes[-1], record.plan)


def test_redoing_an_online_block_hides_no_trial_and_reopens_the_session(record, tmp_path):
    def trials(side):
        return tuple(Trial(i, 4 * i, 0, "left", 0.5, side, side, 1, 1, False) for i in range(10))

    record.end_next(trials=trials("right"))
    add(record.folder, Entry(finished=True))
    record.redo(ONLINE)
    assert Folder.unfinished(tmp_path, "P01")
    record.end_next(trials=trials("left"))
    page = write_report(record.folder, record.plan).read_text(encoding="utf-8")
    assert "50 % of 20 online trials" in page
    assert "<td>Online 1 (redone later)</td><td>10</td><td>0 %</td>" in page
