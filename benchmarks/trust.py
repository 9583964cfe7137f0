"""How often `mismatch` notices and flagged looks are given when due, and when not.

Run `python -m benchmarks.trust`. Faults are put into real EEG that is later than the stretch
which stands for calibration.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from bci.core import electrodes
from bci.decoding.watches.accuracy import AccuracyWatch
from bci.decoding.watches.gaze import GazeWatch
from bci.decoding.watches.signal_fit import SignalFit
from bci.features.extractor import FeatureExtractor
from bci.features.setup import FeatureSetup
from bci.features.sites import choose_sites
from bci.recordings.loading import load_recording
from benchmarks.common import print_table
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


def accuracy_table() -> None:
    rng, rows = np.random.default_rng(0), []
    for true in (0.7, 0.8, 0.9):
        cells = []
        for later in (true, 0.5, 1 - true):
            firsts = []
            for _ in range(500):
                watch = AccuracyWatch(rng.binomial(120, true) / 120, 120)
                news = [watch.add(correct=hit) for hit in (rng.random(100) < later).tolist()]
                firsts.append(next((n for n, item in enumerate(news, 1) if item), np.inf))
            cells.append(f"{np.isfinite(firsts).mean():.1%}, median {np.median(firsts):.0f}")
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
    signal_table(people())
    accuracy_table()
    gaze_table()
