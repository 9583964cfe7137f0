"""The accuracy benchmark's plantings hold an effect, and nothing else that tells the cue."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import planted
from benchmarks.accuracy import summary
from benchmarks.planting_ways import WAYS


@pytest.mark.parametrize("way", WAYS)
def test_the_oracle_finds_a_planted_effect_and_nothing_without_one(shared, way):
    design = replace(planted.designs()[0], way=way, balance="both", target=0.85)
    real = planted.background(design.background)
    one, null = (planted.plant(real, design, scale=scale) for scale in (1, 0))
    # 240 test trials have a standard error of about 0.03.
    assert 0.72 < one.oracle < 0.92
    assert null.oracle == pytest.approx(0.5, abs=0.1)
    np.testing.assert_array_equal(null.tests[0].data, null.tests[1].data)
    assert len(one.calibration.data) + len(one.tests[0].data) == len(real.data)
    right = [cue.cue == "right" for cue in one.calibration.cues]
    assert (len(right), sum(right), sum(right[:40])) == (120, 60, 20)


def test_development_people_share_no_background_with_the_held_out_and_lack_a_way():
    seen, unseen = planted.designs(), planted.designs(held_out=True)
    assert not {d.background for d in seen} & {d.background for d in unseen}
    assert {d.way for d in unseen} - {d.way for d in seen} == {planted.HELD_OUT_WAY}


def test_more_plantings_in_the_same_backgrounds_do_not_narrow_the_interval():
    rows = [[0.5, 0.6, 0.5, 0.5, ours, np.nan] for ours in (0.6, 0.7, 0.8)]
    for repeats in (1, 4):
        # Student's t with two degrees of freedom: 4.303 × 0.1 / √3 = 0.248.
        assert summary([[row] * repeats for row in rows])[-2] == "+0.100 [-0.148, +0.348]"
