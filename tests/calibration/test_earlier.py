"""Earlier sittings train today's model, and today's trials alone test it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

import calibration
from bci import InputError
from bci.decoding.model import load_model
from calibration.learners import LEARNERS
from calibration.options import Options
from calibration.request import load_request
from calibration.sittings.alignment import aligned
from calibration.sittings.earlier import EarlierFile, earlier_trials
from calibration.training import prepare
from calibration.validation import CrossValidation
from tests.calibration.planted import CHANNELS, random_sides, recording
from tests.support import bci_json


def sitting(seed, n_trials, effect=0.6):
    rng = np.random.default_rng(seed)
    sides = random_sides(rng, n_trials)
    made = recording(rng, sides, effect * sides + rng.normal(0, 0.2, n_trials))
    return replace(made, name=f"sitting-{seed}")


def trials_of(one):
    return prepare([one], Options(), ()).trials


def as_files(*recordings):
    return [EarlierFile(r.name, r.name, lambda r=r: r) for r in recordings]


def saved(one, path):
    path.parent.mkdir(exist_ok=True)
    one.to_raw().save(path, verbose="error")
    return path


def without(one, *names):
    kept = tuple(name for name in one.channels if name not in names)
    return replace(one, channels=kept, kinds=("eeg",) * len(kept), data=one.pick(kept))


@pytest.fixture(scope="module")
def today():
    one = sitting(0, 20)
    return [one], trials_of(one)


def test_alignment_undoes_gains_and_a_mixing_of_channels_without_labels(today):
    (one,), trials = today
    rng, n = np.random.default_rng(1), len(CHANNELS)
    mixing = (np.eye(n) + 0.2 * np.eye(n, k=1)) * np.exp(rng.normal(0, 0.3, n))
    other_day = replace(one, data=one.data @ mixing)
    moved = prepare([other_day], Options(), ()).trials.detached()
    reference = trials.setup.averaged(CHANNELS, CHANNELS)

    def error(some):
        mine, true = (reference.T @ t.covariances.mean(axis=0) @ reference for t in (some, trials))
        return np.linalg.norm(mine - true) / np.linalg.norm(true)

    assert error(aligned(moved, trials)) < error(moved) / 3
    recued = tuple(replace(item, cue=moved.cued[0].cue) for item in moved.cued)
    np.testing.assert_array_equal(
        aligned(replace(moved, cued=recued), trials).covariances, aligned(moved, trials).covariances
    )


def test_alignment_undoes_gains_before_the_mixing_that_they_followed(today):
    (one,), trials = today
    n, reference = len(CHANNELS), trials.setup.averaged(CHANNELS, CHANNELS)
    # Gains this uneven are far from commuting with the mixing.
    mixing = (np.eye(n) + 0.5 * np.eye(n, k=1)) * np.resize([2, 0.5], n)
    moved = trials_of(replace(one, data=one.data @ mixing)).detached()
    found, true = (
        reference.T @ t.covariances.mean(axis=0) @ reference
        for t in (aligned(moved, trials), trials)
    )
    found *= np.trace(true) / np.trace(found)
    assert np.linalg.norm(found - true) < 0.2 * np.linalg.norm(true)


@pytest.mark.parametrize("decoder", ["default", "lda"])
def test_earlier_trials_train_every_fold(today, decoder):
    recordings, trials = today
    opposite = earlier_trials(as_files(sitting(1, 100, effect=-0.6)), recordings, trials).trials
    alone, misled = (
        np.mean((CrossValidation(LEARNERS[decoder], trials, e).scores()[:, 0] > 0) == trials.right)
        for e in (None, opposite)
    )
    assert alone >= 0.85 and misled <= 0.3


def test_control_on_an_earlier_day_leaves_today_s_false_positive_rate_at_its_level(monkeypatch):
    monkeypatch.setattr("calibration.validation._max_permutations", lambda _alpha: 19)
    idle = sitting(2, 20, effect=0.0)
    trials, rng = trials_of(idle), np.random.default_rng(0)
    earlier = earlier_trials(as_files(sitting(3, 40)), [idle], trials).trials
    folds, p_values = CrossValidation(LEARNERS["default"], trials, earlier), []
    # Learners see no label until they are fitted, so the same ones serve for new random cues.
    for _ in range(40):
        pairs = zip(trials.cued, rng.permutation(idle.cues), strict=True)
        folds.trials = replace(trials, cued=tuple(replace(item, cue=cue) for item, cue in pairs))
        p_values.append(folds.validate(folds.scores()[:, 0]).p_value)
    # At the nominal rate, over 6 of 40 has a probability of 0.003.
    assert np.sum(np.array(p_values) <= 0.05) <= 6 and np.mean(p_values) > 0.4


def test_the_p_value_is_that_of_every_permutation_run_through_every_fold(monkeypatch):
    monkeypatch.setattr("calibration.validation._max_permutations", lambda _alpha: 40)
    weak = sitting(4, 20, effect=0.05)
    trials, kind = trials_of(weak), LEARNERS["default"]
    earlier = earlier_trials(as_files(sitting(5, 20)), [weak], trials).trials
    labellings, hits = trials.labellings(40), np.zeros(41)
    for test in np.split(np.arange(20), 10):
        train = np.setdiff1d(np.arange(20), test)
        labels = np.hstack([np.tile(earlier.right, (41, 1)), labellings[:, train]])
        scores = kind(trials[train].after(earlier)).predict(labels, trials[test])
        hits += ((scores > 0) == labellings[:, test]).sum(axis=1)
    folds = CrossValidation(kind, trials, earlier)
    assert 1 < np.sum(hits >= hits[0]) < 41
    assert folds.validate(folds.scores()[:, 0]).p_value == np.mean(hits >= hits[0])


def test_only_the_newest_trials_are_used_and_older_files_are_not_read(today, monkeypatch):
    monkeypatch.setattr("calibration.sittings.earlier.MAX_EARLIER_TRIALS", 32)
    older, newer = sitting(1, 20), sitting(2, 20)
    unread = EarlierFile("oldest", "oldest", lambda: pytest.fail("It was read."))
    found = earlier_trials([unread, *as_files(older, newer)], *today)
    assert [item.cue for item in found.trials.cued] == [*older.cues[8:], *newer.cues]


def test_another_rate_and_a_lacking_or_flat_channel_are_made_up_for(today):
    one = sitting(1, 30)
    faster = replace(one, name="faster", sfreq=200, data=resample_poly(one.data, 2, 1))
    flat = replace(one, data=one.data * (np.array(CHANNELS) != "P4"))
    for earlier, lacking in ((faster, []), (without(one, "O1"), ["O1"]), (flat, ["P4"])):
        found = earlier_trials(as_files(earlier), *today)
        readout = LEARNERS["default"](found.trials).fit(found.trials.right)
        assert np.mean((today[1].scores(readout)[:, 0] > 0) == today[1].right) >= 0.85
        assert found.n_trials == 30
        assert found.notices == [
            f"sitting-1: Interpolated from the other channels: {name}." for name in lacking
        ]


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda r: replace(r, annotations=()), "no cue"),
        (lambda r: replace(r, data=r.data * np.nan), "no usable"),
        (lambda r: replace(r, data=r.data * 0), "absent or bad"),
        (lambda r: replace(r, data=r.data[:1]), "too short|no usable"),
        (lambda r: replace(r, sfreq=20), "sampling rate of 20 Hz"),
        (lambda r: replace(r, annotations=r.annotations[:4]), "4 usable trials"),
        (lambda r: without(r, "O1", "PO7", "P3"), "absent or bad"),
        (lambda r: replace(r, channels=tuple("abcdefghijk")), "absent or bad"),
        (lambda r: replace(sitting(2, 20), name=r.name), "given twice"),
    ],
)
def test_an_unusable_earlier_recording_is_left_out_with_a_notice(today, spoil, why):
    found = earlier_trials(as_files(spoil(sitting(1, 20)), sitting(2, 20)), *today)
    (notice,) = found.notices
    assert found.n_trials == 20 and "sitting-1 is left out" in notice
    assert any(text in notice for text in why.split("|"))


def test_a_recording_given_as_today_s_and_as_earlier_is_refused(today, tmp_path):
    path = saved(today[0][0], tmp_path / "today_raw.fif")
    with pytest.raises(InputError, match="both as today's and with --earlier"):
        load_request(path, {"earlier": tmp_path / "." / path.name})
    with pytest.raises(InputError, match="both as today's and with --earlier"):
        calibration.calibrate(path, earlier=saved(today[0][0], tmp_path / "copy_raw.fif"))


def test_the_command_counts_lists_and_reports_earlier_trials(today, tmp_path):
    # Neither block is enough to align by, but they share a folder and so a sitting.
    blocks = [saved(sitting(n, 8), tmp_path / "day-1" / f"block-{n}_raw.fif") for n in (1, 2)]
    (damaged := tmp_path / "damaged.xdf").write_bytes(b"not a recording")
    (empty := tmp_path / "empty").mkdir()
    unusable = [damaged, empty, tmp_path / "absent.edf"]
    options = [part for path in (*blocks, *unusable) for part in ("--earlier", path)]
    path, model = saved(today[0][0], tmp_path / "today_raw.fif"), tmp_path / "model.json"
    result = bci_json("calibrate", path, *options, "-o", model)
    assert (result["n_trials"], result["n_earlier_trials"]) == (20, 16)
    assert "% in 20 trials" in result["summary"] and "16 trials of earlier" in result["summary"]
    assert sum("is left out" in notice for notice in result["notices"]) == 3
    listed = load_model(model).provenance["earlier"]
    assert [entry["name"] for entry in listed] == [block.name for block in blocks]
    assert "Earlier recordings: block-1_raw.fif" in model.with_suffix(".html").read_text("utf-8")
