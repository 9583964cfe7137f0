"""Simulated people, and recordings pushed through the decoder, for tests and benchmarks."""

from dataclasses import replace
from functools import cache

import numpy as np

from bci import DecisionSettings, Decoder, Trial, Update
from bci.core.markers.names import side_of
from bci.simulation import Participant, Traits, cue_schedule, simulate_recording
from calibration.options import Options
from calibration.training import calibrate

STRONG = {"strength": 2.5, "lapse_share": 0.0}


def person(
    n_trials, *, seed=0, day=0, cap="32", sfreq=160, design=None, eog=False, gaze=False, **traits
):
    """A recording of one day of a simulated person."""
    participant = Participant(Traits(seed=seed, day=day, **traits), cap=cap, sfreq=sfreq, eog=eog)
    markers = cue_schedule(n_trials, seed=1000 * day + seed, **(design or {}))
    return simulate_recording(participant, markers, gaze=gaze)


@cache
def strong_model(decoder="default", cap="32"):
    return calibrate([person(40, cap=cap, **STRONG)], Options(decoder=decoder)).model


def stretch(recording, start_s, end_s=np.inf):
    """Part of a recording, with the cues whose windows lie inside it."""
    first = round(start_s * recording.sfreq)
    last = round(min(end_s, recording.duration_s) * recording.sfreq)
    start_s, end_s = first / recording.sfreq, last / recording.sfreq
    annotations = tuple(
        replace(a, onset_s=a.onset_s - start_s)
        for a in recording.annotations
        if start_s <= a.onset_s < end_s - (2.6 if a.cue else 0)
    )
    return replace(recording, data=recording.data[first:last], annotations=annotations)


def decode(model, recording, *, data=None, cuts=(), **settings):
    """Every output for a recording, or for other `data` with its cues, pushed in pieces."""
    decoder = Decoder(
        model,
        sfreq=recording.sfreq,
        channels=recording.channels,
        settings=DecisionSettings(**settings),
    )
    outputs = [o for cue in recording.cues for o in decoder.mark(f"cue/{cue.cue}", cue.onset_s)]
    for chunk in np.split(recording.data if data is None else data, list(cuts)):
        outputs += decoder.push(chunk)
    return outputs + decoder.finish()


def only(kind, outputs):
    return [output for output in outputs if isinstance(output, kind)]


def column(outputs, name):
    return np.array([getattr(update, name) for update in only(Update, outputs)])


def accuracy(outputs):
    return float(
        np.mean([t.side == side_of(t.cue) for t in only(Trial, outputs) if side_of(t.cue)])
    )
