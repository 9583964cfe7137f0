"""The person whom every fault befalls, and ways to decode them."""

from contextlib import contextmanager
from functools import cache

import numpy as np
import pyxdf

from bci.core.inputs import ReadOptions
from bci.core.notice import Notice
from bci.decoding.outputs import Command, Trial, Update
from bci.decoding.pipeline import Pipeline
from bci.live.engine import Engine, Segment
from bci.live.replay import replay
from bci.recordings.reading import read_events
from bci.simulation import Participant, Traits, cue_schedule, simulate_events, simulate_recording

SITES = ("Fp1", "Fp2", "F7", "F8", "Fz", "P7", "P8", "P3", "P4", "PO7", "PO8", "O1", "O2")
SFREQ = 250
CUES = cue_schedule(32, seed=1)
CODES = {"left": ("1",), "right": ("2",)}
NO_OPTIONS = ReadOptions()


def participant(day=1, sfreq=SFREQ):
    traits = Traits(seed=3, day=day, strength=3, lapse_share=0, muscle_per_min=0, blinks_per_min=0)
    return Participant(traits, cap=SITES, sfreq=sfreq)


def events(sfreq=SFREQ):
    return simulate_events(participant(sfreq=sfreq), CUES, chunk_s=0.2, start_stamp=5000.0)


@cache
def recording():
    return simulate_recording(participant(), CUES)


class Heard(list):
    """A decoder's outputs."""

    def _of(self, kind):
        return [output for output in self if isinstance(output, kind)]

    updates = property(lambda self: self._of(Update))
    trials = property(lambda self: self._of(Trial))
    commands = property(lambda self: self._of(Command))

    def notices(self, kind):
        return [notice.text for notice in self._of(Notice) if notice.kind == kind]

    def p_right(self, start_s=0, end_s=np.inf):
        return np.array([u.p_right for u in self.updates if start_s <= u.time_s < end_s])


def decoded(source, model, options=NO_OPTIONS, **pipeline_options):
    return Heard(replay(source, Pipeline(model, options=options, **pipeline_options)))


def replayed(path, model, options=NO_OPTIONS):
    return decoded(read_events(path, options), model, options)


@contextmanager
def running(model, path, options=NO_OPTIONS, **engine_options):
    """A recording engine, and the list that its outputs go to."""
    heard = Heard()
    engine_options = {"on_output": heard.append, "wait_s": 60} | engine_options
    with Engine(options, Segment(model, record=path), **engine_options) as engine:
        yield engine, heard


def assert_identical(live, again):
    """Replay gave the same commands and trials, and probabilities within 1e-9."""
    for kind, fields in (("commands", ("command", "trial")), ("trials", ("side", "command"))):
        ours, theirs = getattr(live, kind), getattr(again, kind)
        for field in fields:
            assert [getattr(o, field) for o in ours] == [getattr(o, field) for o in theirs]
        p_live, p_again = (np.array([o.p_right for o in part], float) for part in (ours, theirs))
        np.testing.assert_allclose(p_live, p_again, rtol=0, atol=1e-9)
    np.testing.assert_allclose(live.p_right(), again.p_right(), rtol=0, atol=1e-9)


def recorded_eeg(path):
    """Each EEG stream's samples, as pyxdf reads them."""
    raw = {"synchronize_clocks": False, "dejitter_timestamps": False}
    streams = pyxdf.load_xdf(path, **raw)[0]
    return [s["time_series"] for s in streams if s["info"]["type"][0].upper() == "EEG"]
