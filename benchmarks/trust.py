"""How often the watches warn and looks are flagged when due, and when not.

Run `python -m benchmarks.trust [signal] [noise] [muscle] [accuracy] [gaze]`. Faults are put into
real EEG that is later than the stretch which stands for calibration.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from bci.core import electrodes
from bci.core.inputs import Header, Marker, Samples
from bci.decoding.pipeline import Pipeline
from bci.decoding.watches.accuracy import AccuracyWatch
from bci.decoding.watches.gaze import GazeWatch
from bci.decoding.watches.lasting import Watches
from bci.decoding.watches.muscle import MuscleWatch
from bci.decoding.watches.signal_fit import SignalFit
from bci.features.extractor import FeatureExtractor
from bci.features.setup import FeatureSetup
from bci.features.sites import choose_sites
from bci.recordings.loading import load_recording
from benchmarks.common import print_table
from tests.decoding import mishaps
from tests.decoding.mishaps import gaze_with_looks, shift_matrix
from tests.support import SHARED

#: The limits were set on these people, and on none of the others.
SET_ON = {"p1", "p2", "p3", "S001", "S003", "S004", "S009", "S010", "S011"}
EIGHT = (
    ("P7", "P8", "PO7", "PO8", "O1", "O2", "P3", "P4"),
    ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"),
)
CASES = ("sound", "pair", "neighbours", "connector", "mirror", "shift", "noise")
_SOUND_S = 300


def seconds_of(data: np.ndarray, names: Sequence[str], sfreq: float) -> tuple[np.ndarray, list]:
    """The covariance as calibration takes it, and what the watch is given each second."""
    setup = FeatureSetup(tuple(names), len(names), choose_sites(names), (8.0, 13.0))
    extractor, seconds = FeatureExtractor(setup, sfreq, show=False), []
    extractor.on_second = lambda alpha, bad: seconds.append((alpha, bad))
    rows = np.concatenate([f.frames.alpha for f in extractor.push(data)]).reshape(-1, len(names))
    return rows.T @ rows, seconds


def people() -> Iterator[tuple[str, tuple[str, ...], np.ndarray, list]]:
    """Each person's name, channels, calibration covariance and later seconds."""
    pairs = [
        (p, p.with_name(p.name.replace("calibration", "test")))
        for p in sorted(SHARED.glob("attention/*_calibration.edf"))
    ]
    pairs += [(p, p) for p in sorted(SHARED.glob("lateral/*.edf"))]
    pairs += [
        (p, p.with_name(p.name.replace("R01", "R02"))) for p in sorted(SHARED.glob("rest/*R01.edf"))
    ]
    for first, second in pairs:
        early = load_recording(first)
        late = early if second == first else load_recording(second)
        names, sfreq = early.named("eeg"), early.sfreq
        covariance = seconds_of(early.pick(names)[: int(150 * sfreq)], names, sfreq)[0]
        seconds = seconds_of(late.pick(names)[-int(_SOUND_S * sfreq) :], names, sfreq)[1]
        yield first.stem.split("_")[0][:4], names, covariance, seconds


def reordered(case: str, names: Sequence[str], rng: np.random.Generator) -> np.ndarray:
    order, sites = np.arange(len(names)), electrodes.positions(names)
    first, second = rng.choice(len(names), 2, replace=False)
    if case == "neighbours":
        second = np.argsort(-sites @ sites[first])[1]
    if case in ("pair", "neighbours"):
        order[[first, second]] = second, first
    elif case == "connector":
        start = 8 * rng.integers(len(names) // 8)
        block = order[start : start + 8]
        block[:] = np.roll(block, 1) if rng.random() < 0.5 else block[::-1].copy()
    elif case == "mirror":
        order = np.array([names.index(electrodes.mirror(name)) for name in names])
    return order


def session(case, names, used, covariance, seconds, rng) -> tuple[bool, bool]:
    """Whether a next day with this fault gets a notice, and if that names a moved channel."""
    columns = [names.index(name) for name in used]
    mixing = shift_matrix(names, 18 if case == "shift" else rng.uniform(0, 5), rng)
    mixing *= np.exp(rng.normal(0, 0.15, (len(names), 1)))
    if rng.random() < 0.3:
        mixing -= mixing[rng.choice(len(names), 2)].mean(axis=0)
    order = reordered(case, used, rng)
    mixing = mixing[columns][order]
    poor = rng.integers(len(used)) if case == "sound" and rng.random() < 0.3 else None
    watch = SignalFit(used, covariance[np.ix_(columns, columns)], withhold=True)
    for alpha, bad in seconds if case == "sound" else seconds[:59]:
        today = alpha @ mixing.T
        if case == "noise":
            today = rng.normal(size=(12, len(used)))
        elif poor is not None and len(today):
            today[:, poor] += rng.normal(0, 3 * today.std(), len(today))
        watch.observe(today, bad[columns][order])
        if watch.warning:
            words = watch.warning.replace(",", " ").replace(".", " ").split()
            return True, any(used[i] in words for i in range(len(used)) if order[i] != i)
    return False, False


def really_shifted(names, covariance, seconds) -> list[bool]:
    """Each channel takes the signal of the electrode behind or before it in a 64-channel cap."""
    rows, found = ("F", "FC", "C", "CP", "P"), []
    places = ("5", "3", "1", "z", "2", "4", "6")
    front, back = ([row + at for row in part for at in places] for part in (rows[:-1], rows[1:]))
    for then, now in ((front, back), (back, front)):
        old, new = ([names.index(name) for name in cap] for cap in (then, now))
        watch = SignalFit(then, covariance[np.ix_(old, old)], withhold=True)
        for alpha, bad in seconds[:59]:
            watch.observe(alpha[:, new], bad[new])
        found.append(watch.warning is not None)
    return found


def _count(flags: Sequence[bool]) -> str:
    return f"{sum(flags)} of {len(flags)}"


def signal_table(everyone) -> None:
    rng, found, named, shifted = np.random.default_rng(0), defaultdict(list), [], []
    for person, names, covariance, seconds in everyone:
        for used in (names, names, *EIGHT):
            row = ("32 or 64" if used is names else "8", "set on" if person in SET_ON else "others")
            for case in (*CASES, "sound"):
                warned, moved = session(case, names, used, covariance, seconds, rng)
                found[row, case].append(warned)
                named += [moved] if warned and case in CASES[1:4] else []
        if len(names) == 64:
            shifted += really_shifted(names, covariance, seconds)
    rows = sorted({row for row, _ in found})
    print_table(
        ("Channels", "People", *CASES),
        ((*row, *(_count(found[row, case]) for case in CASES)) for row in rows),
    )
    print(f"Swaps with a moved channel named: {_count(named)}. Real shifts: {_count(shifted)}.")


SMALL = (
    ("P3", "P4", "PO7", "PO8", "O1", "O2"),
    ("Fz", "C3", "C4", "Pz", "O1", "O2"),
    ("P3", "P4", "Pz", "O1", "O2"),
    ("Fp1", "Fp2", "Pz", "PO7", "PO8"),
    ("P3", "P4", "O1", "O2"),
)


def noise_table(everyone) -> None:
    """Single seconds that are taken for noise: of sound EEG, and of white noise that follows it."""
    rng, false, delays = np.random.default_rng(0), defaultdict(list), defaultdict(list)
    for _, names, covariance, seconds in everyone:
        noise = seconds_of(rng.normal(size=(160 * 30, len(names))), names, 160)[1][1:]
        for used in (names, *EIGHT, *SMALL):
            columns, row = [names.index(name) for name in used], min(len(used), 32)
            watch = SignalFit(used, covariance[np.ix_(columns, columns)], withhold=True)
            doubts = []
            for alpha, bad in (*seconds, *noise):
                watch.observe(alpha[:, columns], bad[columns])
                doubts.append(watch.doubts)
            false[row] += doubts[: len(seconds)]
            delays[row].append([*doubts[len(seconds) :], True].index(True) + 1)
    print_table(
        ("Channels", "Sound seconds doubted", "Noise doubted after (s)", "At most"),
        ((n, _count(false[n]), f"{np.median(delays[n]):.0f}", max(delays[n])) for n in false),
    )


class _Powers(list):
    """Stands in for the muscle watch, to keep what it is given."""

    def add(self, names, power, *, right):
        self.append((names, power, right))


def muscle_powers(recording, data, cues) -> list:
    """What the pipeline gives the muscle watch for each of these (time, side)."""
    powers, names = _Powers(), recording.channels
    pipeline = Pipeline(None, updates=False, watches=Watches(muscle=powers))
    pipeline.feed(Header("", recording.sfreq, names, ("uV",) * len(names), ("",) * len(names)))
    for time_s, side in cues:
        pipeline.feed(Marker(f"cue/{side}", time_s))
    pipeline.feed(Samples(data, np.arange(len(data)) / recording.sfreq))
    return powers


def _muscle_news(trials) -> list[float]:
    """The trials after which the watch first warns and then relents, or infinity."""
    watch = MuscleWatch()
    news = [n for n, (*given, right) in enumerate(trials, 1) if watch.add(*given, right=right)]
    return [*news, np.inf, np.inf][:2]


def muscle_false_alarms() -> None:
    """200 trials of real EEG, with the sides drawn in balanced blocks of 20."""
    rng, rows = np.random.default_rng(0), []
    for group in ("attention/p*_test.edf", "lateral/*.edf"):
        warned = []
        for path in sorted(SHARED.glob(group)):
            recording = load_recording(path)
            cues = [(t, "left") for t in np.linspace(2, recording.duration_s - 4, 200)]
            trials = muscle_powers(recording, recording.data, cues)
            for _ in range(60):
                sides = np.concatenate([rng.permutation(20) < 10 for _ in range(10)])
                drawn = [(*t[:2], right) for t, right in zip(trials, sides, strict=False)]
                warned.append(np.isfinite(_muscle_news(drawn)[0]))
        rows.append((group, _count(warned)))
    print_table(("Background", "Sessions with a false muscle warning"), rows)


def muscle_table() -> None:
    """40 trials with muscle, after 100 without. Then the first 40 trials come again."""
    rng, found = np.random.default_rng(0), defaultdict(list)
    ways, places = (
        (mishaps.broadband, mishaps.motor_units),
        {"neck": mishaps.NECK, "jaw": mishaps.JAW},
    )
    for path in sorted(SHARED.glob("attention/p*_test.edf")):
        recording = load_recording(path)
        cues = [(cue.onset_s, cue.cue) for cue in recording.cues]
        clean = muscle_powers(recording, recording.data, cues)
        start = round((cues[99][0] - 5) * recording.sfreq)
        later = [(time_s - start / recording.sfreq, side) for time_s, side in cues[100:140]]
        for place, rms_uv, make in product(places, (5, 10, 40), ways):
            tense = recording.cues[100:140]
            data = mishaps.with_muscle(recording, tense, places[place], rms_uv, rng, make)
            data = data[start : start + round((later[-1][0] + 3) * recording.sfreq)]
            trials = [*clean[:100], *muscle_powers(recording, data, later), *clean[:40]]
            found[place, rms_uv, make.__name__].append(_muscle_news(trials))
    rows = []
    for case, news in found.items():
        began, ended = (np.array(news) - (100, 140)).T
        medians = np.median(began), np.median(ended[np.isfinite(began)])
        rows.append((*case, _count((began > 0) & (began <= 30)), *(f"{m:.0f}" for m in medians)))
    header = ("Muscle", "µV", "Made as", "Found in 30 trials", "Median trials", "To its end")
    print_table(header, rows)
    neck = load_recording(SHARED / "confounds/neck.edf")
    trials = muscle_powers(neck, neck.data, [(cue.onset_s, cue.cue) for cue in neck.cues])
    print(f"neck.edf is warned of after {_muscle_news(trials)[0]} trials.")


def accuracy_table() -> None:
    """The share warned within one, two and five blocks of 20 trials."""
    rng, rows = np.random.default_rng(0), []
    for true in (0.7, 0.8, 0.9):
        cells = []
        for later in (true, 0.5, 1 - true):
            firsts = []
            for _ in range(500):
                watch = AccuracyWatch(rng.binomial(120, true) / 120, 120)
                news = [watch.add(correct=hit) for hit in (rng.random(100) < later).tolist()]
                firsts.append(next((n for n, item in enumerate(news, 1) if item), np.inf))
            shares = " / ".join(f"{np.mean(np.array(firsts) <= n):.1%}" for n in (20, 40, 100))
            cells.append(f"{shares}, median {np.median(firsts):.0f}")
        rows.append((true, *cells))
    print_table(("Accuracy", "Unchanged", "At chance", "Reversed"), rows)


def gaze_table() -> None:
    rows = []
    for sfreq, noise_deg in ((30, 1.0), (30, 0.5), (60, 0.5), (250, 0.1), (1000, 0.02)):
        cues_s = 4.0 + 3.7 * np.arange(80)
        x, times = gaze_with_looks(cues_s[::2] + 0.3, cues_s[-1] + 4, sfreq, noise_deg)
        looks = GazeWatch().push(x, times)
        flags = [any(c < look.time and look.seen <= c + 2.5 for look in looks) for c in cues_s]
        rows.append((sfreq, noise_deg, _count(flags[::2]), _count(flags[1::2])))
    print_table(("Hz", "Noise (°)", "Looks flagged", "False flags"), rows)


if __name__ == "__main__":
    parts = {
        "signal": lambda: signal_table(people()),
        "noise": lambda: noise_table(people()),
        "muscle": lambda: (muscle_false_alarms(), muscle_table()),
        "accuracy": accuracy_table,
        "gaze": gaze_table,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
