"""`synchrony` on planted and shared data."""

from dataclasses import replace

import pytest

from bci.analysis import synchrony
from bci.core.errors import InputError
from tests.analysis.planted import NOTHING, POSNER, recorded

QUICK = {"n_permutations": 199, "classifiers": False}


@pytest.fixture(scope="module")
def result():
    person = recorded(240, POSNER, strength=0, coupling=1, lapse_share=0, iaf_hz=11.5)
    return synchrony(person, **QUICK)


def test_planted_coupling_is_contralateral_around_cue_and_target_and_with_hjorth(result):
    assert result.p_value == 1 / 200
    for name in ("hjorth", "pretarget", "posttarget", "across_time"):
        assert result.figures[f"{name}_difference"] > 0
        assert result.figures[f"{name}_p_value"] <= 0.05


def test_planted_coupling_lies_at_the_alpha_frequency_among_sixteen(result):
    spectrum = result.tables["spectrum"].query("locked_to == 'cue' and time_s > 0.5")
    by_frequency = spectrum.groupby("frequency_hz")["z"].mean()
    assert len(by_frequency) == 16
    assert by_frequency.index[[0, -1]].tolist() == pytest.approx([2.6, 42])
    assert by_frequency.idxmax() == pytest.approx(11.5, abs=0.1)


@pytest.mark.usefixtures("blank_figures")
def test_the_papers_windows_are_tested_and_drawn(result, tmp_path):
    windows = result.tables["tests"].groupby("locked_to")["window"].unique()
    assert list(windows["target"]) == ["from -0.2 to 0 s", "from 0.2 to 0.4 s"]
    assert list(windows["cue"][[0, 4, 5]]) == ["from 0.5 to 0.7 s", "from 1.3 to 1.5 s", "all"]
    correlations = result.tables["correlations"]
    assert (correlations["p_fdr"] >= correlations["p_value"]).all()
    assert result.write(tmp_path)[0].read_text("utf-8").count("<img") == 5


def test_a_group_with_nothing_planted_shows_nothing_and_early_targets_end_the_bins():
    design = {"attend_s": 1.25, "targets": True}
    people = [recorded(30, design, seed=seed, cap="muse", **NOTHING) for seed in range(4)]
    result = synchrony(people, **QUICK)
    assert result.p_value > 0.05
    tests = result.tables["tests"].query("participant == 'group' and locked_to == 'cue'")
    assert tests["window"].nunique() == 3 + 1
    across = result.tables["correlations"].query("participant == 'group'")
    assert set(across["across"]) == {"participants"} and set(across["n"]) == {4}
    assert sum("Hjorth control" in part for part in result.left_out) == 4


def test_unnamed_channels_work_once_each_region_is_named():
    person = recorded(80, {}, cap=("Fz", "PO3", "PO4"), strength=0, coupling=1)
    person = replace(person, channels=("1", "2", "3"))
    sides = {"left_roi": ["2"], "right_roi": ["3"]}
    with pytest.raises(InputError, match="--frontal-roi"):
        synchrony(person, **sides)
    result = synchrony(person, frontal_roi=["1"], band_hz=(9, 12), **sides, **QUICK)
    assert (
        result.p_value <= 0.05
        and "No cue is followed" in result.left_out["Target-locked synchrony"]
    )


def test_the_shared_person_without_attention_shows_nothing(shared):
    assert synchrony(shared / "attention/no_attention.edf", **QUICK).p_value > 0.05
