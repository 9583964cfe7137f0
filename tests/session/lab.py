"""The real session logic, with stand-ins for the engine, the task, the fits and the clock.

The stand-ins write real recordings and model files, and keep their own account of the truth.
"""

import json
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np

from bci.core.inputs import Header, Samples
from bci.core.jsontext import plain, to_json
from bci.decoding.choice import Choice
from bci.decoding.outputs import Trial
from bci.display.view import Click
from bci.live.engine import Status
from bci.live.sham import Shown
from bci.recordings.xdf import chunks as xdf
from bci.recordings.xdf.encoder import XdfEncoder
from bci.session import engine_client, machine
from bci.session.console.controls import obey
from bci.session.console.guide import view_of
from bci.session.protocol import Protocol
from bci.session.record.entries import Fit, Outcome
from bci.session.setup.request import Request, set_up
from bci.session.stimulus import Stimulus
from paradigms.plan import messages
from paradigms.settings.toml import changed, preset
from tests.session.planted import FORMATS, stream_xml

MODEL = json.loads((FORMATS / "model-3" / "default.json").read_text())
SETTINGS = changed(preset(), session={"rest_s": 0.0, "baseline_s": 0.0, "practice_blocks": 0})
ADVICE = "Go on to online blocks."
SFREQ, CHANNELS = 100.0, ("O1", "O2", "PO7", "PO8")
_EEG, _MARKERS, _TRIALS = 1, 2, 3


@dataclass
class Decoded:
    """A trial as it really went."""

    file: str
    step: object
    correct: bool
    repeated: bool
    #: The recordings behind the model that decoded it; None without a model.
    trained_on: tuple | None
    sham: object


class Engine:
    """Writes each segment's EEG, markers and trials as they come."""

    def __init__(self, options, segment, *, on_output, **more):
        self.options = more
        self._tell, self.segment, self.model = on_output, segment, segment.model
        self.unsaved, self.warnings, self.connected = [], (), True
        self._rng, self._n_samples = np.random.default_rng(0), 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def status(self):
        path, warnings = self.segment.record, self.warnings
        health = self.connected, self._n_samples, None, path, None, (), 0, {}
        return Status("amp", "eeg", *health, warnings=warnings, in_doubt=bool(warnings))

    def switch(self, segment):
        self.segment, self.model, self._encoder = segment, segment.model, XdfEncoder(print)
        self._n_trials, self._n_shown, self._start_s = 0, 0, self._now_s
        segment.record.parent.mkdir(exist_ok=True)
        segment.record.write_bytes(self._encoder.opening())
        self._write(
            (xdf.STREAM_HEADER, _EEG, stream_xml("amp", "float32", SFREQ, CHANNELS, "EEG"), None),
            (xdf.STREAM_HEADER, _MARKERS, stream_xml("bci-markers", "string", 0, ["text"]), None),
            (xdf.STREAM_HEADER, _TRIALS, stream_xml("bci-trials", "string", 0, ["text"]), None),
        )
        self.wait(1)

    def use_model(self, model):
        self.model = model

    def recent_eeg(self, duration_s):
        n, units = round(duration_s * SFREQ), ("uV",) * len(CHANNELS)
        samples = Samples(10 * self._rng.standard_normal((n, len(CHANNELS))), np.arange(n) / SFREQ)
        return Header("amp", SFREQ, CHANNELS, units, ("EEG",) * len(CHANNELS)), samples

    def hears_markers(self, _):
        return True

    def use_markers(self, _):
        pass

    mark_bad = log_control = use_markers

    def wait(self, duration_s):
        _, samples = self.recent_eeg(duration_s)
        self._write((xdf.SAMPLES, _EEG, np.float32(samples.data), self._now_s + samples.stamps))
        self._n_samples += len(samples.stamps)

    def mark(self, text):
        self._write((xdf.SAMPLES, _MARKERS, [[text]], [self._now_s]))

    def decode(self, cue, correct):
        """Gives the sham outcome that was shown in its place, if any."""
        self.mark(f"cue/{cue}")
        stamp, sham = self._now_s, None
        trial = Trial(self._n_trials, stamp - self._start_s, stamp, cue, *[None] * 4, 1.0, False)
        self._n_trials += 1
        self.wait(1)
        shown = trial
        if self.model:
            shown = trial = _with(trial, 0.9 if correct else 0.1)
            if outcomes := self.segment.sham:
                sham, self._n_shown = outcomes[self._n_shown % len(outcomes)], self._n_shown + 1
                shown = _with(trial, sham.p_cued)
        stored = plain(trial) | ({"shown": shown} if self.segment.sham else {})
        self._write((xdf.SAMPLES, _TRIALS, [[to_json(stored)]], [self._now_s]))
        self._tell(trial)
        if self.segment.sham:
            self._tell(Shown(shown))
        return sham

    @property
    def _now_s(self):
        return 500 + self._n_samples / SFREQ

    def _write(self, *calls):
        with self.segment.record.open("ab") as file:
            file.write(self._encoder.encode(calls))


def _with(trial, p_cued):
    p_right = p_cued if trial.cue == "right" else 1 - p_cued
    side = "right" if p_right > 0.5 else "left"
    return replace(trial, p_right=p_right, side=side, command=side, decided_s=1.0)


class Task(Stimulus):
    """Says what the test puts in `reports`."""

    def __init__(self, _, engine):
        super().__init__(engine)
        self.reports, self.orders = [messages.Ready(markers="task")], []

    def send(self, order):
        self.orders.append(order)

    def _receive(self):
        reports, self.reports = self.reports, []
        return reports

    def close(self, grace_s=0):
        pass

    @property
    def block(self):
        return next(o for o in self.orders[::-1] if isinstance(o, messages.RunBlock))


@dataclass
class Fitting:
    order: object
    result: Outcome | None = None
    cancelled: bool = False
    seen: tuple = field(init=False)

    def __post_init__(self):
        #: The steps whose recordings it was given.
        self.seen = tuple(name.partition("_")[2].removesuffix(".xdf") for name in self.order.blocks)

    def outcome(self):
        return self.result

    def cancel(self):
        self.cancelled = True


class Lab:
    """A session past its signal check, whose trials, blocks and fits end when a test says so."""

    def __init__(self, out, monkeypatch, protocol=None):
        self.out, self.told, self.fits, self.decoded, self.now_s = out, [], [], [], 0.0
        monkeypatch.setattr(engine_client, "Engine", self._new_engine)
        monkeypatch.setattr(machine, "time", SimpleNamespace(monotonic=lambda: self.now_s))
        self.open(Request("P01", out, protocol or Protocol(SETTINGS), resume=False))

    def open(self, request=None, *, check=True):
        """Without a request, resume as after a crash: the earlier session is told nothing."""
        setup = set_up(request or Request("P01", self.out, Protocol(preset()), resume=True))
        self.folder = setup.open_folder(self.told.append)
        protocol, tell = self.folder.protocol(), self.told.append
        client = engine_client.EngineClient(protocol, None, tell, None)
        self.session = machine.Session(self.folder, protocol, client, tell, Task, self._new_fit)
        self.plan, self.journal = self.session.plan, self.session.journal
        if check:
            self.tick(3)
            self.press("start")

    def _new_engine(self, *arguments, **options):
        self.engine = Engine(*arguments, **options)
        return self.engine

    def _new_fit(self, order, *_):
        self.fits.append(Fitting(order))
        return self.fits[-1]

    @property
    def step(self):
        return self.session.step

    @property
    def view(self):
        return view_of(self.session)

    def tick(self, after_s=0.0):
        self.now_s += after_s
        self.session.tick()

    def press(self, action, choice=None, *, step=None):
        """`step` is the name of the one that the console showed, if not the present one."""
        was_running = self.session.phase is machine.Phase.RUNNING
        obey(self.session, Click(action, step or self.step.name, choice))
        self.tick()
        if self.session.phase is machine.Phase.RUNNING and not was_running:
            self.engine.mark(f"block/{self.step.kind}/start")
            self.n_kept = 0

    def trial(self, correct=True, *, repeated=False):
        cue = ("left", "right")[len(self.decoded) % 2] if self.step.block.cued else "free"
        model, file = self.engine.model, self.engine.segment.record.name
        sham = self.engine.decode(cue, correct)
        self.engine.mark("trial/repeat" if repeated else "trial/end")
        self.engine.wait(0.5)
        self.n_kept += not repeated
        trained_on = model and tuple(r["name"] for r in model.provenance["recordings"])
        self.decoded.append(Decoded(file, self.step, correct, repeated, trained_on, sham))
        self.tick()

    def choose(self):
        """Answer a question, with the warning that the real task would give it."""
        task = self.session.stimulus
        since = task.orders[task.orders.index(task.block) :]
        doubt = any(isinstance(order, messages.Doubt) and order.holds for order in since)
        made = Choice(
            "Cold?", ("No", "Yes"), "Yes", None, 0.97, 5, 9.0, task.block.caution or doubt
        )
        task.reports.append(messages.ChoiceMade(**vars(made)))
        self.tick()
        return made

    def end_block(self, *, aborted=False, **more):
        """Start it first if it is not running."""
        if self.session.phase is not machine.Phase.RUNNING:
            self.press("start")
        task, step = self.session.stimulus, self.step
        self.engine.mark(f"block/{step.kind}/end")
        self.engine.wait(0.5)
        done = messages.BlockDone(kind=step.kind, number=step.number, aborted=aborted, **more)
        task.reports.append(replace(done, choices=tuple(task.choices)))
        self.tick()
        self.tick(1)
        self.tick()

    def end_fit(self, verdict="control", *, more=True):
        order = self.fits[-1].order
        name, listed = f"{order.step.name}.json", [{"name": name} for name in order.blocks]
        provenance = {"recordings": listed, "rest": [{"name": name} for name in order.rest]}
        model = MODEL | {"verdict": verdict, "provenance": provenance}
        (self.folder.path / name).write_text(json.dumps(model))
        found = verdict, 0.83, 24, "Summary.", more, ADVICE, order.recordings, order.alpha
        self.fits[-1].result = Outcome(order.step, "done", fit=Fit(name, "m.html", *found))
        self.tick()
        self.tick()

    def fail_fit(self):
        self.fits[-1].result = Outcome(self.fits[-1].order.step, "failed", "Too few trials.")
        self.tick()
        self.tick()

    def run_until(self, step):
        """Up to this step, with the model before it still being fitted."""
        self.end_block(thresholds={"level": 0.2})
        while self.step != step:
            if self.session.fitter.running:
                self.end_fit()
            if self.step != step and self.step.block.task:
                self.end_block()
