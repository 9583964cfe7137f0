"""What `synchrony` leaves out, what it says can explain a result, and its classifiers."""

import numpy as np
import pytest

from bci.analysis import synchrony
from bci.analysis.kinds.synchrony import classification
from bci.core.errors import InputError
from tests.analysis.sinusoids import HELD, TIMES, recording, rhythm

QUICK = {"n_permutations": 99, "classifiers": False}
THREE = ("Fz", "P3", "P4")
NINETEEN = (*THREE, *"Fp1 Fp2 F7 F3 F4 F8 T7 C3 Cz C4 T8 P7 Pz P8 O1 O2".split())


def person(n_trials, effect=None, *, seed=0, channels=THREE, share=0.5, **extras):
    rng = np.random.default_rng(seed)
    right = rng.permutation(n_trials) < share * n_trials
    epochs = 10 * rhythm(rng, n_trials, len(channels))
    trials, opposite = np.arange(n_trials), np.where(right, 1, 2)
    if effect == "coupling":
        epochs[trials, :, opposite] = np.roll(epochs[:, :, 0], 2, axis=1)
    elif effect == "power":
        for at, name in enumerate(channels):
            if name[0] in "PO" and name[-1].isdigit():
                epochs[right == int(name[-1]) % 2, :, at] *= np.where(HELD, 0.4, 1)
        epochs += 8 * rhythm(rng, n_trials, 1)
    elif effect in ("P3", "P4"):
        epochs[:, :, channels.index(effect)] = np.roll(epochs[:, :, 0], 2, axis=1)
    cues = np.where(right, "right", "left")
    if accuracy := extras.pop("accuracy", None):
        extras["markers"] = list(answers(cues, *accuracy))
    return recording(rng, epochs, channels, cues, **extras)


def answers(cues, after_valid, after_invalid):
    """Every other cue is valid, and the shares of correct answers are exact."""
    for trial, cue in enumerate(cues):
        side = {"left": "right", "right": "left"}[cue] if trial % 2 else cue
        correct = trial < len(cues) * (after_invalid if trial % 2 else after_valid)
        yield trial, 1.6, f"target/{side}"
        yield trial, 2.4, f"response/cw/correct={correct:d}"


@pytest.mark.parametrize("channels", [THREE, NINETEEN])
def test_lateral_power_under_a_noisy_reference_is_said_to_explain_the_plv(channels):
    result = synchrony(person(100, "power", channels=channels), **QUICK)
    assert result.p_value <= 0.05 and result.figures["power_difference_db"] < -2
    assert "power can explain" in result.summary
    if channels == THREE:
        assert "Hjorth Laplacian could not be run" in result.summary
    else:
        # The reference is common to all sites, so a Laplacian takes it away.
        assert abs(result.figures["hjorth_difference"]) < result.figures["plv_difference"] / 3


@pytest.fixture(scope="module")
def coupled():
    return synchrony(person(60, "coupling", accuracy=(1, 0.4)), n_permutations=99)


def test_coupling_at_equal_power_is_not_put_down_to_power(coupled):
    assert coupled.p_value == 0.01 and abs(coupled.figures["power_difference_db"]) < 0.3
    assert "power can explain" not in coupled.summary


def test_each_classifier_reads_coupling_and_the_svms_whole_grid_is_drawn(coupled, tmp_path):
    assert min(coupled.figures[f"{name}_accuracy"] for name in ("svm", "lda", "mdm")) > 0.9
    assert (coupled.tables["classification"].filter(like="_as_").sum(axis=1) == 60).all()
    grid = coupled.tables["svm_grid"].set_index(["margin", "gamma"])["validation_accuracy"]
    assert len(grid) == 100 and grid[1, 0.1] > 0.9 and grid[1, 1000] < 0.6
    page = coupled.write(tmp_path)[0].read_text("utf-8")
    assert all(name in page for name in ("Figs. 2B and 4A", "Fig. 3A", "Fig. 4B"))


def test_no_classifier_learns_from_its_test_trials():
    rng = np.random.default_rng(0)
    plv, roots = rng.random((60, 10)), rng.normal(size=(60, 3, 5))
    matrices, right, test = roots @ roots.swapaxes(1, 2), np.arange(60) % 2 == 0, np.arange(20)
    predicted, grid = classification.fold(plv, matrices, right, test, 0)
    right[test], plv[10:20], matrices[10:20] = ~right[test], 100, 100 * np.eye(3)
    again, grid_again = classification.fold(plv, matrices, right, test, 0)
    assert (again[:, :10] == predicted[:, :10]).all() and (grid == grid_again).all()


def test_saccades_are_left_out_and_counted():
    eog = np.zeros((120, len(TIMES)))
    eog[:96:3] = 320 * HELD
    result = synchrony(person(120, eog=eog), **QUICK)
    assert result.figures["n_trials"] == 88
    assert any("32" in notice and "saccade" in notice for notice in result.notices)


def test_eog_over_50_microvolts_is_rejected_unless_the_limit_is_raised():
    eog = np.zeros((40, len(TIMES)))
    blink = np.exp(-(((TIMES - 1) / 0.05) ** 2))
    eog[:7], eog[7:14] = 70 * blink, 35 * blink
    result = synchrony(person(40, eog=eog), **QUICK)
    assert result.figures["n_trials"] == 33
    assert any("7 of 40 trials have EOG over 50 µV" in notice for notice in result.notices)
    assert synchrony(person(40, eog=eog), eog_limit_uv=100, **QUICK).figures["n_trials"] == 40
    with pytest.raises(InputError, match="raise --eog-limit"):
        synchrony(person(40, eog=eog), eog_limit_uv=1, **QUICK)


def test_people_without_a_validity_effect_are_named_and_left_out_unless_nobody_is_left():
    people = {"with": person(48, accuracy=(0.9, 0.4)), "without": person(48, accuracy=(0.7, 0.7))}
    result = synchrony(people, **QUICK)
    assert result.figures["n_participants"] == 1
    assert result.figures["without_validity_effect"] == ["without"]
    assert "validity effect: without." in result.summary
    assert synchrony(people, all_participants=True, **QUICK).figures["n_participants"] == 2
    alone = synchrony(people["without"], **QUICK)
    assert any("No validity effect" in notice for notice in alone.notices)


def test_a_change_between_runs_with_unequal_cues_is_not_coupling():
    runs = [person(60, "P4", share=0.25), person(60, "P3", share=0.75, seed=1)]
    result = synchrony({"one": runs}, **QUICK)
    assert result.figures["plv_difference"] > 0.3 and result.p_value > 0.05
