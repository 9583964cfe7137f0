"""A plain cueing experiment as a list of timed markers."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from bci.core.blocks import BASELINE, REST
from bci.core.markers.names import FREE_CUE

#: Seconds since the first sample, and the marker's text.
TimedMarker = tuple[float, str]


def endless_cues(
    *,
    seed: int = 0,
    cues: Sequence[str] = ("left", "right"),
    conditions: Sequence[str] = (),
    start_s: float = 2.0,
    attend_s: float = 2.5,
    targets: bool = False,
    valid_share: float = 0.8,
    eases: Sequence[float] = (1.5,),
    gratings: bool = False,
) -> Iterator[list[TimedMarker]]:
    """One trial's markers after another, balanced over cues and conditions in shuffled runs.

    The cue follows 0.6 to 1 s of fixation. `attend_s` later the trial ends, or a target comes
    and leaves 1.5 s to answer. Gratings appear 0.5 s after the cue.
    """
    rng = np.random.default_rng([seed, 6])
    kinds = list(itertools.product(cues, conditions or [""]))
    kinds *= max(10 // len(kinds), 1)
    time_s = start_s
    while True:
        for cue, condition in (kinds[i] for i in rng.permutation(len(kinds))):
            trial = [(time_s, f"trial/start/condition={condition}" if condition else "trial/start")]
            time_s += rng.uniform(0.6, 1.0)
            trial.append((time_s, f"cue/{cue}"))
            left, right, answer = rng.choice(["cw", "ccw"], 3)
            if gratings:
                trial.append((time_s + min(0.5, attend_s), f"stimulus/left={left}/right={right}"))
            time_s += attend_s
            if targets:
                place = str(rng.choice(["left", "right"])) if cue in (FREE_CUE, "neutral") else cue
                place = place if rng.random() < valid_share else _opposite(place)
                ease = f"{rng.choice(eases):g}"
                fields = f"answer={answer}/choices=cw,ccw/level={ease}/ease={ease}"
                trial.append((time_s, f"target/{place}/{fields}"))
                time_s += 1.5
            yield [*trial, (time_s, "trial/end")]
            time_s += 0.4


def _opposite(place: str) -> str:
    return {"left": "right", "right": "left"}.get(place) or f"{(float(place) + 180) % 360:g}"


def cue_schedule(
    n_trials: int, *, rest_s: float = 0.0, baseline_s: float = 0.0, **design: object
) -> list[TimedMarker]:
    """Eyes-closed rest and an eyes-open baseline if asked for, then trials of `endless_cues`."""
    markers: list[TimedMarker] = []
    time_s = 2.0
    for kind, length_s in ((REST.name, rest_s), (BASELINE.name, baseline_s)):
        if length_s:
            markers += [(time_s, f"block/{kind}/start"), (time_s + length_s, f"block/{kind}/end")]
            time_s += length_s + 2
    trials = endless_cues(**{"start_s": time_s, **design})  # type: ignore[arg-type]
    return markers + [marker for trial in itertools.islice(trials, n_trials) for marker in trial]
