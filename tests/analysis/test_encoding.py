"""`encoding` on planted data."""

import pytest

from bci.analysis import encoding
from bci.core.errors import InputError
from tests.analysis.planted import CUEING, NOTHING, SEARCH, recorded

QUICK = {"n_permutations": 19}
STRONG = {"strength": 4, "lapse_share": 0}
ONSETS = {"easy": 0.2, "hard": 0.45}


@pytest.fixture(scope="module")
def cueing():
    return encoding(recorded(240, CUEING, onset_s=0.5, iaf_hz=10.5, **STRONG), **QUICK)


def test_tuning_peaks_at_each_cued_location_with_either_basis(cueing):
    assert cueing.p_value == 0.05 and cueing.figures["slope"] > 0.15
    tuning = cueing.tables["tuning"]
    for _, rows in tuning.groupby("basis"):
        assert rows.groupby("offset_deg")["response"].mean().idxmax() == 0
    for _, rows in tuning.query("basis == 'graded'").groupby("location_deg"):
        assert abs(rows.set_index("offset_deg")["response"].idxmax()) <= 45


def test_tuning_starts_when_planted_and_lies_in_the_alpha_band(cueing):
    # The simulator's change is half done 0.1 s after it begins.
    assert cueing.figures["onset_s"] == pytest.approx(0.6, abs=0.07)
    assert cueing.figures["peak_frequency_hz"] == pytest.approx(10.5, abs=1)
    slope = cueing.tables["slope"]
    found = slope["time_s"][slope["cluster_p_value"] <= 0.05]
    assert found.min() > 0.25 and found.max() > 1.2
    assert {"Onsets by condition", "Onsets by reaction time"} == set(cueing.left_out)


def test_onset_differences_are_recovered_within_50_ms(tmp_path):
    design = SEARCH | {"targets": True, "valid_share": 1}
    person = recorded(640, design, condition_onsets_s=ONSETS, onset_spread_s=0.2, **STRONG)
    result = encoding(person, frequency_map=False, **QUICK)
    assert result.figures["onset_difference_s"] == pytest.approx(0.25, abs=0.05)
    assert result.figures["rt_onset_difference_s"] > 0.05
    assert max(result.figures["onset_p_value"], result.figures["rt_onset_p_value"]) < 0.05
    assert result.write(tmp_path)[0].read_text("utf-8").count("<img") == 6


def test_a_group_is_jackknifed_over_its_participants():
    design = SEARCH | {"attend_s": 0.9}
    people = [recorded(128, design, seed=s, condition_onsets_s=ONSETS, **STRONG) for s in range(3)]
    result = encoding(people, frequency_map=False, **QUICK)
    (onsets,) = result.tables["onsets"].to_dict("records")
    assert onsets["jackknife_over"] == "participants"
    assert onsets["difference_s"] == pytest.approx(0.25, abs=0.08)


def test_nothing_planted_gives_no_tuning_and_no_onset():
    result = encoding(recorded(96, CUEING, **NOTHING), frequency_map=False, n_permutations=99)
    assert result.p_value > 0.05 and result.figures["onset_s"] is None
    assert "No tuning" in result.left_out["Onset differences"]


def test_many_angles_are_sorted_into_eight_sectors():
    design = CUEING | {"cues": [str(angle) for angle in range(0, 360, 10)]}
    result = encoding(recorded(108, design, **STRONG), frequency_map=False, **QUICK)
    assert result.tables["participants"]["n_locations"][0] == 8 and result.p_value == 0.05


def test_left_and_right_cues_alone_are_refused():
    with pytest.raises(InputError, match="three or more angles"):
        encoding(recorded(10, {}, cap="muse"))
