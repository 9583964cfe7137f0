"""Whatever the operator does, and whenever fits end or the session dies, its promises hold.

The expected values come from the stand-ins' own account, and from the recordings as pyxdf reads
them. None comes from the plan.
"""

import json
import random
import re
import shutil
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

import hypothesis
import pytest
import pyxdf
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from bci.core.errors import InputError
from bci.display.view import AddNote, MarkChannel, ModelView
from bci.live.sham import ShamOutcome
from bci.reports import pages
from bci.session.console.controls import obey
from bci.session.machine import Phase
from bci.session.protocol import Donor, Protocol, Step
from bci.session.report import feedback
from bci.session.setup.request import Request
from paradigms.settings.toml import changed, parse_settings, preset
from tests.session.lab import SETTINGS, Lab
from tests.session.test_report import lead

N_TRIALS = 2
BLOCKS = {"titration_trials": 16, "calibration_blocks": 2, "online_blocks": 2}
BLOCKS |= {"calibration_trials": N_TRIALS, "online_trials": N_TRIALS}
DONOR_STEPS = (Step("calibration"), Step("calibration", 2), Step("online"), Step("online", 2))
P_DONOR = dict(zip(DONOR_STEPS, (0.61, 0.62, 0.63, 0.64), strict=True))
VERDICTS = ("control", "control", "eye-confound", "no-control", None)
WARNING = "The signal no longer fits the model."
_parsed = cache(parse_settings)


class SessionMachine(RuleBasedStateMachine):
    @initialize(seed=st.integers(0, 2**32))
    def begin(self, seed):
        """Some blocks are run first. Their number is drawn evenly, to reach the later steps."""
        rng = random.Random(seed)
        coadaptive, sham = rng.random() < 0.7, rng.random() < 0.5
        self.out, self.patch = Path(tempfile.mkdtemp()), pytest.MonkeyPatch()
        # Figures, threshold lines and reading the same settings again would take most of the time.
        self.patch.setattr("bci.display.link.decoder_of", lambda *_: ModelView())
        self.patch.setattr("paradigms.settings.toml.parse_settings", lambda text, _: _parsed(text))
        self.patch.setattr(feedback, "Section", lambda *a: pages.Section(*a[:2], None, *a[3:]))
        self.patch.setattr(feedback, "sham_section", lambda *_: pages.Section("Sham"))
        steps = tuple(step for step in P_DONOR for _ in range(100))
        donor = Donor(self.out, tuple(ShamOutcome(P_DONOR[step]) for step in steps), steps)
        self.donor, self.sham = donor, donor if sham else None
        chosen = changed(SETTINGS, session=BLOCKS | {"coadaptive": coadaptive})
        self.lab = Lab(self.out, self.patch, Protocol(chosen, sham=self.sham))
        #: The test's own account: each block's last complete file, and the files given up.
        self.complete, self.discarded = {}, set()
        self.spent, self.verdicts, self.shown_steps = 0.0, {}, ["stream-1"]
        self.confounded_on = ()
        for verdict in rng.choices(VERDICTS, k=rng.randrange(9)):
            if self.lab.session.fitter.running:
                self.fit_ends(verdict, more=True)
            if self.can_run():
                self.whole_block()
            if self.confounded_on and rng.random() < 0.5:
                self.click(["recalibrate"], 0)
                self.no_model_has_learned_from_its_trial_or_from_a_discarded_block()

    def teardown(self):
        if hasattr(self, "patch"):
            self.patch.undo()
            shutil.rmtree(self.out)

    def running(self):
        return self.lab.session.phase is Phase.RUNNING

    def can_run(self):
        return self.running() or "start" in self.lab.view.actions

    @rule(
        actions=st.permutations(["recalibrate", "redo", "skip", "start"]), which=st.integers(0, 9)
    )
    def click(self, actions, which):
        lab, view = self.lab, self.lab.view
        action = next((action for action in actions if action in view.actions), actions[0])
        choice = view.redoable[which % len(view.redoable)].key if view.redoable else None
        if action == "recalibrate" and action in view.actions:
            still_used = set(self.confounded_on) - self.discarded
            self.discarded |= set(self.training()) if still_used else set()
        lab.press(action, choice)

    def training(self):
        kinds = ("calibration", "titration", "online") if self.coadaptive else ("calibration",)
        return [file for step, file in self.complete.items() if step.kind in kinds]

    @property
    def coadaptive(self):
        return self.lab.plan.protocol.settings.session.coadaptive

    @rule(action=st.sampled_from(["start", "skip", "recalibrate", "stop"]), ago=st.integers(1, 3))
    def late_click(self, action, ago):
        lab, shown = self.lab, self.shown_steps[-ago:][0]
        if shown != lab.step.name:
            before = lab.step, lab.session.phase, len(lab.plan.entries)
            lab.press(action, step=shown)
            assert (lab.step, lab.session.phase, len(lab.plan.entries)) == before

    @rule(bad=st.booleans(), note=st.booleans())
    def mark_or_note(self, bad, note):
        obey(self.lab.session, AddNote("Cap moved") if note else MarkChannel("O1", bad))
        self.lab.tick()

    @precondition(can_run)
    @rule(correct=st.booleans(), repeated=st.booleans())
    def trial(self, correct, repeated):
        self.lab.press("start")
        if self.lab.step.kind == "choice":
            self.decoder_warns(holds=repeated)
            made, newest = self.lab.choose(), self.lab.session.model
            assert made.caution or not (self.lab.engine.warnings or newest.verdict != "control")
        else:
            # Only `whole_block` gives a block all of its trials.
            self.lab.trial(correct, repeated=repeated or self.lab.n_kept == N_TRIALS - 1)

    @precondition(can_run)
    @rule()
    def whole_block(self):
        lab = self.lab
        lab.press("start")
        step, file = lab.step, lab.engine.segment.record.name
        if step.kind == "choice":
            self.trial(True, repeated=len(lab.decoded) % 4 == 0)
        while step.kind in ("calibration", "online") and lab.n_kept < N_TRIALS:
            lab.trial(len(lab.decoded) % 3 > 0)
        self.discarded |= {self.complete[step]} if step in self.complete else set()
        self.complete[step] = file
        lab.end_block(thresholds={"level": 0.2})

    @precondition(running)
    @rule(crashes=st.booleans())
    def block_is_cut_short(self, crashes):
        if crashes:
            self.lab.session.stimulus.death = "it was ended by signal 9"
            self.lab.tick()
        else:
            self.lab.press("stop")
            self.lab.end_block(aborted=True)

    @precondition(lambda self: self.lab.session.fitter.running)
    @rule(verdict=st.sampled_from(VERDICTS), more=st.booleans())
    def fit_ends(self, verdict, more):
        order = self.lab.fits[-1].order
        if verdict is None:
            self.lab.fail_fit()
            return
        self.spent += order.alpha
        self.verdicts[order.blocks] = verdict
        self.confounded_on = order.blocks if verdict == "eye-confound" else ()
        self.lab.end_fit(verdict, more=more)

    @rule(holds=st.booleans())
    def decoder_warns(self, holds):
        self.lab.engine.warnings = (WARNING,) if holds else ()
        self.lab.tick()

    @precondition(lambda self: self.lab.session.phase is not Phase.FINISHED)
    @rule(killed=st.booleans(), asks_for_sham=st.booleans(), damaged=st.none() | st.integers(0, 20))
    def stop_and_resume(self, killed, asks_for_sham, damaged):
        lab = self.lab
        if not killed:
            lab.press("end")
            if self.running():
                lab.end_block(aborted=True)
            assert lab.session.over
            lab.session.write_report()
            self.assert_report_agrees()
        lab.session.close()
        if damaged is not None:
            self.damage_an_outcome(damaged)
        protocol = Protocol(preset(), sham=self.donor if asks_for_sham else None)
        try:
            lab.open(Request("P01", self.out, protocol, resume=True))
        except InputError as error:
            assert asks_for_sham and not self.sham and "feedback condition" in str(error)
            lab.open()

    def damage_an_outcome(self, which):
        """Of a fit, or of a block with trials."""
        lines = self.lab.folder.journal.read_text().splitlines(keepends=True)
        places = [i for i, line in enumerate(lines) if re.search(r'"(trials": \[|fit": ){', line)]
        if places:
            lines[places[which % len(places)]] = "damaged\n"
            self.lab.folder.journal.write_text("".join(lines))

    @invariant()
    def no_finished_trial_is_lost_or_counted_twice(self):
        lab = self.lab
        self.shown_steps += [lab.step.name] * (lab.step.name != self.shown_steps[-1])
        open_file = lab.engine.segment.record.name
        online = [t for t in lab.decoded if t.step.kind == "online" and not t.repeated]
        true = Counter((t.file, t.correct) for t in online if t.file != open_file)
        counted = Counter(
            (outcome.recording, trial.side == trial.cue)
            for outcome in lab.plan.outcomes
            if outcome.step.kind == "online"
            for trial in outcome.scored_trials
        )
        assert counted == true

    @invariant()
    def no_model_has_learned_from_its_trial_or_from_a_discarded_block(self):
        lab = self.lab
        for trial in lab.decoded:
            assert trial.trained_on or trial.step.kind != "online"
            assert trial.file not in (trial.trained_on or ())
        for model in filter(None, (lab.session.model, self.running() and lab.engine.model)):
            assert self.discarded.isdisjoint(r["name"] for r in model.provenance["recordings"])
        live = [fit for fit in lab.fits if not fit.cancelled and fit.result is None]
        assert len(live) <= 1
        assert all(set(fit.order.blocks) <= set(self.training()) - self.discarded for fit in live)
        assert all(fit.order.bad == lab.plan.bad for fit in live)

    @invariant()
    def the_alpha_spent_stays_within_the_limit(self):
        assert self.spent <= 0.05

    @invariant()
    def the_feedback_condition_never_changes(self):
        for trial in self.lab.decoded:
            if self.sham and trial.trained_on and trial.step.kind in ("calibration", "online"):
                nearest = Step(trial.step.kind, min(trial.step.number, 2))
                assert trial.sham == ShamOutcome(P_DONOR[nearest])
            else:
                assert trial.sham is None

    @invariant()
    def every_warning_that_holds_is_shown(self):
        lab, alerts = self.lab, " ".join(self.lab.view.alerts)
        assert (WARNING in alerts) == bool(lab.engine.warnings)
        if model := lab.session.model:
            verdict = self.verdicts[tuple(r["name"] for r in model.provenance["recordings"])]
            assert "eye-confound" in alerts or verdict != "eye-confound"
            if lab.step.kind in ("online", "choice", "report") and model.verdict == "no-control":
                assert "no-control" in alerts

    @invariant()
    def the_session_can_go_on_and_its_report_agrees_with_the_recordings(self):
        lab = self.lab
        assert lab.session.phase is not Phase.FITTING or lab.session.fitter.running
        assert lab.step.kind != "model" or lab.session.phase is Phase.FITTING
        if lab.session.phase is Phase.FINISHED:
            self.assert_report_agrees()

    def assert_report_agrees(self):
        hits = []
        for path in self.lab.folder.path.glob("*_online-*.xdf"):
            found = {
                s["info"]["name"][0]: s["time_series"]
                for s in pyxdf.load_xdf(path, synchronize_clocks=False)[0]
            }
            ends = [text for (text,) in found["bci-markers"] if text.startswith("trial/")]
            trials = [json.loads(text) for (text,) in found["bci-trials"]]
            kept = (t for t, end in zip(trials, ends, strict=True) if end == "trial/end")
            hits += [trial["side"] == trial["cue"] for trial in kept]
        (report,) = self.lab.folder.path.glob("report*")
        said = re.search(r"(\d+) % of (\d+) online trials", lead(report.read_text("utf-8")))
        expected = (round(100 * sum(hits) / len(hits)), len(hits)) if hits else None
        assert (said and tuple(map(int, said.groups()))) == expected


SessionMachine.TestCase.settings = settings(
    max_examples=100,
    stateful_step_count=25,
    derandomize=True,
    database=None,
    deadline=None,
    # Shrinking a failure takes minutes. Take this line out to get its shortest form.
    phases=[hypothesis.Phase.generate],
    suppress_health_check=list(HealthCheck),
)
TestSession = SessionMachine.TestCase
