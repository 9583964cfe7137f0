"""Stamps are noisy evidence about a steady clock: any mix of packets, noise, drift and loss."""

import numpy as np
import pytest

from bci.core.errors import InputError
from bci.core.inputs import Header, Marker, Samples
from bci.recordings.loading import recording_from
from tests.conditioning.senders import Run, stamped

KINDS = ("counted", "late", "on arrival", "scattered", "sawtooth", "bursts")
#: The clock has settled this long after the start, and this long after a loss.
SETTLED_S, RESETTLED_S = 15, 8


def mixed(kind, seed):
    """A minute of a stream with up to two losses, and a cue every 1.3 s once it has settled."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    sfreq = int(rng.choice([128, 250, 500]))
    size = int(rng.choice([1, 4, 10, 25])) if kind != "sawtooth" else round(0.04 * sfreq)
    noise_s = rng.choice([0.0003, 0.003, 0.01])
    rate = sfreq * (1 + rng.choice([0, 1e-4, -1e-3, 1e-2]))
    true = 1000 + np.arange(60 * sfreq // size * size) / rate
    stamps, kept = stamped(kind, true, size, noise_s, rng, sfreq), np.ones(len(true), bool)
    # A loss must exceed the noise to be seen, and a sender loses whole packets or bursts.
    unit = max(1, round(0.5 * sfreq / size)) * size if kind == "bursts" else size
    least_s = {"counted": 0, "sawtooth": 0.25}.get(kind, 6 * noise_s)
    ends = []
    for at_s in rng.permutation([20, 40])[: rng.integers(3)]:
        first = round((at_s + rng.random()) * sfreq / unit) * unit
        n_lost = unit * int(max(least_s, rng.choice([0.01, 0.1, 0.5, 3])) * sfreq / unit + 1)
        kept[first : first + n_lost] = False
        ends += [first, first + n_lost]
    numbers = np.flatnonzero(kept)
    cued = [
        number
        for number in range(SETTLED_S * sfreq, len(true) - sfreq, round(1.3 * sfreq))
        if kept[number] and not any(-sfreq < number - end < RESETTLED_S * sfreq for end in ends)
    ]
    cues = {int(np.searchsorted(numbers, n)): [Marker("cue/left", true[n], "task")] for n in cued}
    cuts = np.cumsum(rng.choice([1, size, 64], 3000))
    run = Run(stamps[kept], numbers, cuts=cuts[cuts < len(numbers)], extras=cues, sfreq=sfreq)
    return run, sfreq, numbers, int((~kept).sum()), cued, noise_s


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", KINDS)
def test_only_real_loss_is_counted_and_cues_land_within_20_ms(kind, seed):
    run, sfreq, numbers, n_lost, cued, noise_s = mixed(kind, seed)
    np.testing.assert_array_equal(run.values[np.isfinite(run.values)], numbers)
    assert run.kinds == ({"loss"} if n_lost else set())
    # The length of each of the two gaps is known only as well as the stamps are.
    doubt_s = {"counted": 0, "sawtooth": 0.05}.get(kind, 3 * noise_s + 1 / sfreq)
    doubt = 2 * doubt_s * sfreq * bool(n_lost) + 0.011 * n_lost * (kind != "counted")
    assert np.isnan(run.values).sum() == pytest.approx(n_lost, abs=doubt)
    said = sum(int(notice.text.split()[0]) for notice in run.notices)
    assert said == pytest.approx(np.isnan(run.values).sum(), abs=2)
    assert run.landed == pytest.approx(cued, abs=0.02 * sfreq)


def test_a_loss_smaller_than_the_jitter_is_found_once_it_has_lasted():
    true = 1000 + np.arange(10_000) / 250
    stamps = stamped("late", true, 10, 0.012, np.random.default_rng(0), 250)
    kept = np.r_[:5000, 5010:10_000]
    run = Run(stamps[kept], kept, extras={8000: [Marker("cue/left", true[8000], "task")]})
    assert np.isnan(run.values).sum() == pytest.approx(10, abs=2)
    assert run.landed == pytest.approx([8000], abs=5)


def test_frequent_gaps_do_not_bias_the_clock_that_measures_them():
    numbers = np.arange(15_200)
    true, kept = 1000 + numbers / 252.5, numbers[numbers % 750 < 700]
    counts = []
    for seed in range(10):
        stamps = stamped("late", true, 10, 0.003, np.random.default_rng(seed), 250)
        counts.append(np.isnan(Run(stamps[kept], kept).values).sum())
    # 20 gaps of 50 samples, each found to a quarter of a sample on average.
    assert np.mean(counts) == pytest.approx(1000, abs=5)


def test_a_backlog_stamped_on_arrival_gets_the_times_at_which_it_was_taken():
    true = 1000 + np.arange(10_000) / 250
    stamps = true.copy()
    stamps[2000:4500] = true[4499] + np.arange(2500) * 1e-7
    run = Run(stamps)
    assert not run.notices
    np.testing.assert_allclose(run.stamps[:4400], true[:4400], atol=0.01)


def test_gaps_that_would_not_fit_in_memory_are_refused_before_they_are_filled():
    header = Header("amp", 50_000.0, *[("",) * 2048] * 3)
    with pytest.raises(InputError, match="gaps many times longer than the signal"):
        recording_from([header, Samples(np.ones((20, 2048)), 100.0 * np.arange(20))])
