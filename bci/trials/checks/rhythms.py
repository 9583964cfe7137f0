"""Where alpha and beta power differ between the cues: in which hemispheres, and over the hand area.

The limits were chosen on effects planted in the backgrounds of `benchmarks/checks.py`, held-out
ones included. Its `--seed` measures them on new effects.
"""

import numpy as np
import pandas as pd

from bci.core import electrodes
from bci.decoding.checks import Check
from bci.features.setup import FeatureSetup
from bci.trials.checks.association import p_text
from bci.trials.checks.source_search import SourceSearch
from bci.trials.head_model import hemisphere_patterns
from bci.trials.permutation import p_above
from bci.trials.spectra import Spectra

_SECOND_ALPHA, _SYMMETRIC_ALPHA, _LATERALIZED_ALPHA, _HANDS_ALPHA = 0.05, 0.01, 0.02, 0.02
#: A second source that is this near to significant keeps `lateralization` from passing.
_DOUBT_ALPHA = 0.1
#: Further sources beside the strongest reach the other hemisphere too, with under this share of
#: their t.
_OF_OWN_SIDE = 0.75
#: A symmetric pattern also picks up a lateral source. So its t must be nearly that of the best
#: single source, and well over that of the hemispheres' difference.
_OF_SINGLE, _OF_DIFFERENCE = 0.9, 1.3
#: A change in one hemisphere alone can pass only with so many electrodes on each side from the
#: parietal row backward, and this share of the other side's number.
_LEAST_PER_HEMISPHERE, _LEAST_BALANCE, _POSTERIOR_Y = 3, 0.8, -0.5
#: Volume conduction copies a source to other places, but with less than this share of its t.
_OWN_SOURCE = 0.6
#: The width of a hand area's pattern around C3 or C4, in head radii, and its least size at the
#: nearest electrode, which is that at 1.5 times the width.
_HAND_WIDTH, _HAND_COVERED = 0.3, np.exp(-(1.5**2) / 2)


def check_rhythms(
    spectra: Spectra, trials: pd.DataFrame, setup: FeatureSetup, labellings: np.ndarray
) -> tuple[Check, Check]:
    """The checks `lateralization` and `hands`."""
    text = "There is no pair of left and right posterior electrodes. Record PO7 and PO8."
    lateralization, posterior_t = Check(state="not-checked", text=text), 0.0
    if setup.sites.index_left:
        covariance = spectra.mean_covariance(setup.band_hz, setup.pick(setup.decoded))
        sources = hemisphere_patterns(setup, covariance)
        posterior = SourceSearch(spectra, trials, setup, labellings, sources)
        lateralization = _lateralization(posterior, covered=_covers_both_hemispheres(setup))
        posterior_t = posterior.single[0]
    if (patterns := _hand_patterns(setup)) is None:
        text = "There are no electrodes over both hand areas. Record C3 and C4."
        return lateralization, Check(state="not-checked", text=text)
    return lateralization, _hands(
        SourceSearch(spectra, trials, setup, labellings, patterns), posterior_t
    )


def _covers_both_hemispheres(setup: FeatureSetup) -> bool:
    """Whether a source that shows on one side of the cap would also have shown on the other."""
    x, y, _ = electrodes.positions(electrodes.sited(setup.decoded)).T
    fewer, more = sorted(np.sum((y < _POSTERIOR_Y) & (side * x > 0.05)) for side in (-1, 1))
    return bool(fewer >= max(_LEAST_PER_HEMISPHERE, _LEAST_BALANCE * more))


def _lateralization(found: SourceSearch, *, covered: bool) -> Check:
    """Attention changes the hemispheres in opposite ways, or one alone.

    A change in both is either of two sources, or of one rhythm that spans the midline.
    """
    second = found.second_source()
    p_second = float(max(p_above(found.single), p_above(second.alike)))
    conducted = second.alike[0] < _OF_OWN_SIDE * second.own_side
    p_value = p_second if p_second <= _SECOND_ALPHA and not conducted else None
    lateral_t = max(_OF_SINGLE * found.single[0], _OF_DIFFERENCE * found.difference[0])
    p_symmetric = float(p_above(found.symmetric))
    if found.symmetric[0] >= lateral_t and p_symmetric <= _SYMMETRIC_ALPHA:
        p_value = p_symmetric
    if p_value is not None:
        text = (
            "The effect is not lateralized: posterior power changes the same way in both "
            f"hemispheres ({p_text(p_value)}), as with effort or arousal. Check that the two cues "
            "look alike, and that the participant attends to a side after each."
        )
        return Check(state="failed", text=text)
    p_value = float(p_above(found.difference))
    if p_value > _LATERALIZED_ALPHA or p_second <= _DOUBT_ALPHA:
        text = "No posterior effect is clear enough to tell whether it is lateralized. Record more."
        return Check(state="not-checked", text=text)
    if not covered and p_above(second.opposite) > _SECOND_ALPHA:
        text = (
            "Posterior power changes in one hemisphere, and too few electrodes show whether the "
            "other changes alike. Record the same three or more posterior sites on each side."
        )
        return Check(state="not-checked", text=text)
    text = f"The cue shifts posterior power between the hemispheres ({p_text(p_value)})."
    return Check(state="passed", text=text)


def _hand_patterns(setup: FeatureSetup) -> np.ndarray | None:
    """Gaussians (n_decoded, 2, 1) around C3 and C4; None if the cap has no electrode near each."""
    patterns = electrodes.patches(setup.decoded, ["C3", "C4"], _HAND_WIDTH)
    return patterns[:, :, None] if (patterns.max(axis=0) >= _HAND_COVERED).all() else None


def _hands(found: SourceSearch, posterior_t: float) -> Check:
    largest = np.maximum(found.single, found.difference)
    if (p_value := float(p_above(largest))) > _HANDS_ALPHA:
        text = f"There is no evidence that sensorimotor rhythms follow the cue ({p_text(p_value)})."
        return Check(state="passed", text=text)
    remedy = (
        "Keep the responding hand independent of the cued side, and both hands at rest until the "
        "target."
    )
    if largest[0] < _OWN_SOURCE * posterior_t:
        text = (
            f"Posterior alpha spreads to the central sites, and may hide a motor rhythm. {remedy}"
        )
        return Check(state="not-checked", text=text)
    text = (
        f"Rhythms over the sensorimotor cortex follow the cue ({p_text(p_value)}): hand movement "
        f"or its preparation may explain the result. {remedy}"
    )
    return Check(state="failed", text=text)
