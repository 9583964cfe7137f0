from bci.cli._session_checks import protocol_of
from bci.decoding.outputs import Trial
from bci.session import fitting
from bci.session.entries import Entry, Fit, Outcome
from bci.session.folder import Folder
from bci.session.journal import Journal
from bci.session.report import write_report
from bci.session.steps import Amplifier, Step
from bci.simulation import Participant, Traits, simulate_events
from bci.simulation.xdf import write_xdf
from tests.session.driver import CLASSIC

PROTOCOL = protocol_of(CLASSIC, Amplifier())


def new_session(path):
    folder = Folder.create(path, "P01", PROTOCOL, None)
    return folder, Journal(folder.journal, PROTOCOL.steps(model_given=False))


def test_each_verdict_spends_its_part_of_the_level_also_after_resuming(tmp_path):
    folder, journal = new_session(tmp_path)
    fit, levels = Fit("m.json", "m.html", "no-control", 0.5, 40, "", True, ""), []
    for number in range(1, 7):
        resumed = Journal(folder.journal, journal.steps)
        levels.append(round(fitting.significance_level(PROTOCOL, False, resumed), 4))
        journal.add(Entry(outcome=Outcome(Step("model", number), "done", fit=fit)))
    assert levels == [0.004, 0.008, 0.012, 0.016, 0.0033, 0.0022]


def test_a_trial_that_the_task_repeated_or_aborted_is_not_scored(tmp_path):
    folder, journal = new_session(tmp_path)
    markers = [(2, "cue/left"), (6, "cue/left"), (9, "trial/repeat"), (10, "cue/left")]
    markers += [(14, "cue/left"), (17, "trial/abort")]
    events = simulate_events(Participant(Traits(), cap="openbci", sfreq=125), markers)
    path = write_xdf(folder.next_recording("online-1"), events)
    trials = tuple(
        Trial(number, 4 * number - 2, 0, "left", 0.5, side, side, 1, 1, False)
        for number, side in enumerate(["left", "right", "left", "right"], 1)
    )
    withdrawn = fitting.withdrawn_trials(path, Amplifier(), trials)
    assert withdrawn == (2, 4)
    journal.add(Entry(outcome=Outcome(Step("online"), "done", trials=trials, withdrawn=withdrawn)))
    resumed = Journal(folder.journal, journal.steps)
    assert resumed.online_blocks() == [trials[::2]]
    assert "not scored: 2 here" in write_report(folder, resumed, None).read_text(encoding="utf-8")
