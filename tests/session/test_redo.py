"""Redone blocks, as the journal holds them. Each look is at the file, as on resuming."""

from dataclasses import replace

import pytest

from bci.cli._session_checks import protocol_of
from bci.decoding.outputs import Trial
from bci.session import wording
from bci.session.entries import Entry, Fit, Outcome
from bci.session.fitting import significance_level
from bci.session.folder import Folder
from bci.session.journal import Journal
from bci.session.report import write_report
from bci.session.steps import Amplifier, Step
from tests.session.driver import CLASSIC

TITRATION, FIRST, SECOND = Step("titration"), Step("calibration"), Step("calibration", 2)
REST, ONLINE = Step("rest"), Step("online")
PROTOCOL = replace(
    protocol_of(CLASSIC, Amplifier()), blocks=(REST, TITRATION, FIRST, SECOND, ONLINE)
)
FIT = Fit("m.json", "m.html", "no-control", 0.5, 40, "", True, "")


class Record:
    def __init__(self, path):
        self.folder = Folder.create(path, "P01", PROTOCOL, None)

    @property
    def journal(self):
        return Journal(self.folder.journal, PROTOCOL.steps(model_given=False))

    def end_next(self, state="done", **more):
        step = self.journal.remaining()[0]
        more = ({"fit": FIT} if step.kind == "model" else {}) | more
        self.journal.add(Entry(outcome=Outcome(step, state, **{"recording": step.name} | more)))


@pytest.fixture
def record(tmp_path):
    """A session that has come as far as its online block."""
    made = Record(tmp_path)
    made.end_next(iaf_hz=10.0)
    made.end_next(levels={"level": 0.3})
    while made.journal.remaining() != [ONLINE]:
        made.end_next()
    return made


def test_a_redone_calibration_block_replaces_the_old_one_in_a_new_fit(record):
    record.journal.redo(FIRST)
    record.end_next("interrupted", recording="stopped")
    assert record.journal.remaining() == [FIRST, Step("model", 3), ONLINE]
    assert record.journal.to_fit_on() == ["calibration-1", "calibration-2"]
    record.end_next(recording="again")
    assert record.journal.to_fit_on() == ["calibration-2", "again"]
    assert record.journal.has_unfitted_trials
    # The first look beyond the plan, shared between the two blocks that could have been picked.
    assert significance_level(PROTOCOL, False, record.journal) == pytest.approx(0.01 / 3 / 2)


def test_a_cancelled_redo_changes_nothing(record):
    record.journal.redo(FIRST)
    record.end_next("skipped")
    journal = record.journal
    assert journal.outcome_of(FIRST).state == "done" and not journal.has_unfitted_trials
    assert journal.to_fit_on() == ["calibration-1", "calibration-2"]
    assert "was not redone" in wording.outcome_text(journal.outcomes[-1], journal)


def test_a_redone_rest_gives_the_alpha_peak_and_a_new_fit(record):
    record.journal.redo(REST)
    record.end_next(recording="again")
    journal = record.journal
    assert journal.iaf_hz is None and journal.recordings("rest") == ["again"]
    assert journal.has_unfitted_trials and journal.remaining()[0].kind == "model"


def test_a_redone_titration_starts_afresh_and_gives_the_new_level(record):
    record.journal.redo(TITRATION)
    record.end_next("interrupted", levels={"level": 0.7})
    assert record.journal.levels_for(TITRATION) is None
    assert record.journal.levels == {"level": 0.3}
    record.end_next(levels={"level": 0.125})
    assert record.journal.levels_for(ONLINE) == {"level": 0.125}
    assert "Threshold: 0.125." in wording.outcome_text(record.journal.outcomes[-1])


def test_redoing_an_online_block_hides_no_trial_and_reopens_the_session(record, tmp_path):
    def trials(side):
        return tuple(Trial(i, 4 * i, 0, "left", 0.5, side, side, 1, 1, False) for i in range(10))

    record.end_next(trials=trials("right"))
    record.journal.add(Entry(finished=True))
    record.journal.redo(ONLINE)
    assert Folder.unfinished(tmp_path, "P01")
    record.end_next(trials=trials("left"))
    page = write_report(record.folder, record.journal, None).read_text(encoding="utf-8")
    assert "50 % of 20 online trials" in page
    assert "<td>Online 1 (redone later)</td><td>10</td><td>0 %</td>" in page
