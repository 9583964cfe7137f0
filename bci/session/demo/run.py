"""A simulated participant, calibrated on generated EEG, who then does a real session over LSL."""

import uuid
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from bci.core.blocks import CALIBRATION
from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.display.screens import Area, require_screen
from bci.processes.children import Child
from bci.session.conductor import Conductor
from bci.session.demo.lab import SPEED, SimulatedAmplifier, SimulatedTask
from bci.session.protocol import Amplifier, Protocol, Step
from bci.session.record.entries import Entry, Outcome
from bci.session.record.folder import Folder
from bci.session.record.history import History
from bci.session.record.journal import Journal
from bci.session.result import SessionResult
from bci.session.setup.request import Request, Setup
from bci.session.wording import SIMULATED
from bci.simulation import Participant, Traits, simulate_events
from bci.simulation.xdf import write_xdf
from paradigms.plan.markers import block_markers
from paradigms.settings.toml import changed, preset

_CAP, _SFREQ = "32", 250.0
_STRENGTH, _LAPSE_SHARE = 2.5, 0.03
_SETTINGS: dict[str, dict[str, Any]] = {
    "session": {
        "auto_advance": True,
        "coadaptive": False,
        "build_on_earlier": False,
        "rest_s": 0.0,
        "baseline_s": 0.0,
        "practice_blocks": 0,
        "titration_blocks": 0,
        "calibration_blocks": 1,
        "calibration_trials": 60,
        "online_blocks": 1,
        "online_trials": 20,
    },
    "choices": {
        "ask": (
            {
                "question": "Which is a fruit?",
                "options": ("Bread", "Apple", "Cheese", "Tea"),
                "answer": "Apple",
            },
        ),
        "confidence": 0.9,
        "question_s": 1.5,
        "options_s": 0.6,
        "per_option_s": 0.1,
    },
    "decoder": {"window_s": (0.5, 2.0)},
    "timing": {"fixation_s": (0.6, 0.8), "hold_s": (2.05, 2.15), "gap_s": 0.3},
    "feedback": {"continuous": True, "max_repeats": 0.1, "duration_s": 0.6},
    # A small monitor, so that the stimuli are large in the miniature.
    "monitor": {"width_cm": 24.0},
}


def side_by_side(room: Area) -> tuple[Area, Area]:
    """Where the console and the stimulus window go. The margin is for title bars."""
    left, top, width, height = room
    top, height = top + 32, max(200, min(height - 32, 900))
    stimulus_width = min(max(width - 1280, 310), 800)
    console_width = min(width - stimulus_width - 8, 1600)
    return (
        (left, top, console_width, height),
        (left + console_width + 8, top, stimulus_width, height),
    )


def _participant(seed: int, day: int) -> Participant:
    traits = Traits(seed=seed, day=day, strength=_STRENGTH, lapse_share=_LAPSE_SHARE)
    return Participant(traits, cap=_CAP, sfreq=_SFREQ)


def _calibrated(out: Path, protocol: Protocol) -> Setup:
    """A new session whose calibration block is already done."""
    folder, step = Folder.create(out, "demo", protocol), Step(CALIBRATION.name)
    timed = block_markers(protocol.settings, step.kind, step.number, seed := folder.facts.seed)
    path = write_xdf(
        folder.next_recording(step.name), simulate_events(_participant(seed, 0), timed)
    )
    outcome = Outcome(step, "done", "generated", recording=folder.name_of(path))
    Journal(folder.journal, History().apply).add(Entry(outcome=outcome))
    return Setup(Request("demo", out, protocol), protocol, resumed=folder)


def run_demo(
    out: Path, seed: int, say: Callable[[str], None], *, headless: bool
) -> SessionResult | None:
    """With windows it runs in real time, and the participant answers the targets."""
    settings, console = changed(changed(preset(), **_SETTINGS), session={"seed": seed}), None
    try:
        if not headless:
            console, stimulus = side_by_side(require_screen())
            place = {"position_px": stimulus[:2], "size_px": stimulus[2:]}
            settings = changed(settings, window={"full_screen": False, "miniature": True} | place)
    except InputError as error:
        say(f"{error} The demo runs headless instead.")
    say(SIMULATED)
    # The name is its own, so that a real amplifier or another simulator is never taken.
    name = f"demo-{uuid.uuid4().hex[:6]}"
    protocol = Protocol(settings, Amplifier(ReadOptions(stream=name)), simulated=True)
    conductor, person = Conductor(_calibrated(out, protocol), say), partial(_participant, seed)
    if console is None:
        say(f"The blocks are streamed over LSL at up to {SPEED:g} times real time.")
        with closing(SimulatedAmplifier(name, person(1))) as amplifier:
            return conductor.run(
                headless=True,
                start_stimulus=lambda _, engine: SimulatedTask(engine, amplifier, settings, person),
            )
    flags: dict[str, object] = {
        "seed": seed,
        "day": 1,
        "strength": _STRENGTH,
        "lapses": _LAPSE_SHARE,
    }
    flags |= {"cap": _CAP, "sfreq": _SFREQ, "name": name}
    simulator = Child(["bci", "simulate", *(f"--{k}={v}" for k, v in flags.items()), "--until-eof"])
    try:
        return conductor.run(geometry=console)
    finally:
        simulator.stop()
