import pytest

from bci.core.inputs import Samples
from bci.decoding.outputs import Trial
from bci.decoding.pipeline import Pipeline
from bci.decoding.settings import DecisionSettings
from bci.live.replay import replay
from bci.session.protocol import Amplifier, Protocol, Step
from bci.session.record.entries import Entry, Fit, Outcome
from bci.session.record.folder import Folder
from bci.session.record.outcomes import with_findings
from bci.session.report import write_report
from bci.simulation import Participant, Traits, simulate_events
from bci.simulation.xdf import write_xdf
from tests.session.driver import CLASSIC, add, plan_of

PROTOCOL = Protocol(CLASSIC)


def test_each_verdict_spends_its_part_of_the_level_also_after_resuming(tmp_path):
    folder = Folder.create(tmp_path, "P01", PROTOCOL)
    fit, levels = Fit("m.json", "m.html", "no-control", 0.5, 40, "", True, ""), []
    while len(levels) < 6:
        if not (plan := plan_of(folder)).remaining():
            add(folder, plan.recalibrate())
        elif order := plan.due_fit():
            levels.append(round(order.alpha, 4))
            add(folder, Entry(outcome=Outcome(order.step, "done", fit=fit)))
        else:
            add(folder, Entry(outcome=Outcome(plan.next_step(), "done")))
    assert levels == [0.004, 0.008, 0.012, 0.016, 0.0033, 0.0022]


def test_a_trial_that_the_task_repeated_or_aborted_is_not_scored(tmp_path):
    folder = Folder.create(tmp_path, "P01", PROTOCOL)
    markers = [(2, "cue/left"), (6, "cue/left"), (9, "trial/repeat"), (10, "cue/left")]
    markers += [(14, "cue/left"), (17, "trial/abort")]
    events = simulate_events(Participant(Traits(), cap="openbci", sfreq=125), markers)
    path = write_xdf(folder.next_recording("online-1"), events)
    trials = tuple(
        Trial(number, 4 * number - 2, 4 * number - 2, "left", 0.5, side, side, 1, 1, False)
        for number, side in enumerate(["left", "right", "left", "right"], 1)
    )
    outcome = Outcome(Step("online"), "done", recording=path.name, trials=trials)
    outcome = with_findings(outcome, path, Amplifier())
    assert outcome.withdrawn == (2, 4)
    add(folder, Entry(outcome=outcome))
    resumed = plan_of(folder)
    assert resumed.online_blocks() == [trials[::2]]
    assert "not scored: 2 here" in write_report(folder, resumed).read_text(encoding="utf-8")


@pytest.mark.parametrize("outage_s", [20, 60])
def test_repeated_trials_are_found_during_and_after_a_long_outage(tmp_path, outage_s):
    markers = [(5, "cue/left"), (15, "cue/right"), (19, "trial/repeat")]
    markers += [(22 + outage_s + 6 * k, "cue/left") for k in range(3)]
    markers += [(31 + outage_s, "trial/repeat")]
    events = [
        event
        for event in simulate_events(Participant(Traits(), cap="openbci", sfreq=125), markers)
        if not (isinstance(event, Samples) and 14 < event.stamps[0] < 14 + outage_s)
    ]
    outputs = replay(events, Pipeline(None, DecisionSettings()))
    trials = tuple(output for output in outputs if isinstance(output, Trial))
    outcome, path = Outcome(Step("online"), "done", trials=trials), tmp_path / "r.xdf"
    assert with_findings(outcome, write_xdf(path, events), Amplifier()).withdrawn == (1, 3)
