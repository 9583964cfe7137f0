"""Whether a second day gains from the first: `python -m benchmarks.next_day [--held-out]`.

Day 1 is 120 semi-synthetic trials. Day 2 is the same person's later EEG, under a turned cap and
with other gains. It is decoded as in a session: by the live decoding path, with its adaptation,
and with a refitted model after each block, so that each trial is scored before it is learned from.
In brackets are paired 95 % t intervals over backgrounds, as people planted in the same EEG are
not independent.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from unittest import mock
from zlib import crc32

import numpy as np
from scipy import stats

from bci import DecisionSettings, Trial
from bci.core.inputs import Control
from bci.decoding.decoder import Feeder
from bci.decoding.model import Model
from bci.decoding.pipeline import Pipeline
from bci.features.setup import FeatureSetup
from bci.recordings.recording import Recording
from benchmarks import planted
from benchmarks.cache import cached
from benchmarks.common import SHARED_PEOPLE, print_table, shared_person
from calibration.learners import LEARNERS
from calibration.options import Options
from calibration.sittings.alignment import aligned
from calibration.training import calibrate, mean_covariance, prepare
from calibration.trials import Run, Trials, cut_trials
from tests.decoding.mishaps import shift_matrix
from tests.people import only, stretch

#: The cap is turned by about a centimetre on the scalp. The gains' logarithms have this spread.
SHIFT_DEG, GAIN_SD = 7.0, 0.2
#: A model is fitted after so many of day 2's trials.
REFITS = (24, 52, 80)
#: Seconds after a block's last cue at which its window is over, and the next cue still to come.
_BLOCK_END_S = 2.8
_MODEL_CODE = (*planted.CODE, "calibration/**/*.py", "bci/features/*.py", "bci/decoding/*.py")


@dataclass(frozen=True)
class Person:
    name: str
    #: The person of `shared/data/lateral` whose EEG is behind it; None for `data/attention`.
    background: str | None
    #: The calibration, and then one or more plantings in the later EEG.
    recordings: Callable[[], Sequence[Recording]]

    def model(self) -> Model:
        """The first day's. Permutations set only the verdict, and are skipped."""
        with mock.patch("calibration.validation._max_permutations", lambda _alpha: 1):
            return cached(
                f"model-{self.name}",
                _MODEL_CODE,
                lambda: calibrate(self.recordings()[:1], Options()).model,
            )


def _planted(design: planted.Design) -> tuple[Recording, ...]:
    one = planted.person(design)
    return one.calibration, *one.tests


def people_from_arguments(description: str | None) -> list[Person]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--held-out", action="store_true", help="the unseen planted people, and data/attention"
    )
    held_out = parser.parse_args().held_out
    if not SHARED_PEOPLE:
        parser.exit(message="Skipped, as ../shared/data is absent.\n")
    designs = planted.designs(held_out=held_out)
    return [
        *(Person(d.name, d.background, partial(_planted, d)) for d in designs),
        *(Person(f"p{n}", None, partial(shared_person, n)) for n in SHARED_PEOPLE if held_out),
    ]


def decoded(
    model: Model, recording: Recording, changes: Iterable[tuple[float, Model]] = ()
) -> list[Trial]:
    """Every trial, with the model changed at the given times."""
    pipeline = Pipeline(model, DecisionSettings(), updates=False)
    feeder = Feeder(pipeline, recording.sfreq, recording.channels, "uV")
    events = sorted([*((c.onset_s, c) for c in recording.cues), *changes], key=lambda e: e[0])
    outputs, start = [], 0
    for time_s, event in events:
        end = round(time_s * recording.sfreq)
        outputs += feeder.push(recording.data[start:end])
        start = end
        if isinstance(event, Model):
            outputs += pipeline.feed(Control({"model": event}))
        else:
            outputs += feeder.mark(f"cue/{event.cue}", time_s)
    trials = only(Trial, outputs + feeder.push(recording.data[start:]) + feeder.finish())
    assert len(trials) == len(recording.cues)
    return trials


def _trials(recording: Recording, setup: FeatureSetup) -> Trials:
    return cut_trials([Run.of(recording, setup)], setup, Options.window_s, None)[0].detached()


def _refitted(
    old: Model, day_1: Callable[[FeatureSetup], Trials], so_far: Recording
) -> list[Model]:
    """Without and with day 1. The old slopes stay: they scale the evidence, and keep its side."""
    montage, peak, _, _, today, _ = prepare([so_far], Options(), ())
    earlier = aligned(day_1(today.setup), today)
    fields = {"channels": montage.eeg, "sites": montage.sites, "band_hz": peak.band_hz}
    fields["covariance"] = mean_covariance(today)
    return [
        old.model_copy(update=fields | {"readout": LEARNERS["default"](some).fit(some.right)})
        for some in (today, today.after(earlier))
    ]


def measure(person: Person) -> np.ndarray:
    """Whether each trial's side was correct (3, n_trials): old model, anew, building on."""
    day_1, day_2, *_ = person.recordings()
    rng = np.random.default_rng(crc32(person.name.encode()))
    mixing = shift_matrix(day_2.channels, SHIFT_DEG, rng)
    mixing *= np.exp(rng.normal(0, GAIN_SD, (len(mixing), 1)))
    day_2, old = replace(day_2, data=day_2.data @ mixing.T), person.model()
    earlier = cache(partial(_trials, day_1))
    ends_s = [day_2.cues[n - 1].onset_s + _BLOCK_END_S for n in REFITS]
    anew, building = zip(
        *(_refitted(old, earlier, stretch(day_2, 0, t)) for t in ends_s), strict=True
    )
    arms = [
        decoded(old, day_2),
        # Starting anew has no model in the first block. These trials are not counted.
        decoded(anew[0], day_2, zip(ends_s, anew, strict=True)),
        decoded(old, day_2, zip(ends_s, building, strict=True)),
    ]
    correct = np.array([[trial.side == trial.cue for trial in arm] for arm in arms], float)
    correct[1, : REFITS[0]] = np.nan
    return correct


def _points(differences: np.ndarray) -> str:
    if np.isnan(differences).any() or not differences.any():
        return ""
    mean = 100 * differences.mean()
    half = 100 * stats.t.ppf(0.975, len(differences) - 1) * stats.sem(differences)
    return f"{mean:+.1f} [{mean - half:+.1f}, {mean + half:+.1f}]"


def _rows(by_background: Mapping[str, list[np.ndarray]]) -> Iterable[list[object]]:
    for first, last in (*pairwise((0, *REFITS, None)), (REFITS[0], None)):
        old, anew, building = np.transpose(
            [
                np.mean([correct[:, first:last].mean(axis=1) for correct in people], axis=0)
                for people in by_background.values()
            ]
        )
        means = ["no model" if np.isnan(arm).any() else arm.mean() for arm in (old, anew, building)]
        leads = _points(building - old), _points(building - anew)
        yield [f"{first + 1} to {last or 'the end'}", *means, *leads]


def main() -> None:
    groups: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for person in people_from_arguments(__doc__):
        effect = "varied effects" if person.background else "the textbook effect"
        groups[effect][person.background or person.name].append(measure(person))
    for effect, by_background in groups.items():
        n_cases = sum(map(len, by_background.values()))
        print(f"\n## Semi-synthetic, {effect}: {n_cases} cases in {len(by_background)} backgrounds")
        header = "Old model", "Anew", "Building on", "Lead over old, in points", "Lead over anew"
        print_table(("Trials of day 2", *header), _rows(by_background))
    print(f"\n{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
