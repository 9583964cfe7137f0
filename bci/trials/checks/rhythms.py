"""Where alpha and beta power differ between the cues: in which hemispheres, and over the hand area.

Power is read behind LCMV beamformers, in several bands and parts of the window. Each test takes
the largest t of that search, and compares it with the largest of each permutation.
`benchmarks/checks.py` measures what the limits give.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bci.core import electrodes
from bci.decoding.checks import Check
from bci.features.setup import FeatureSetup
from bci.trials.checks.association import correlations, detrended_by_run, p_text, t_of
from bci.trials.head_model import hemisphere_patterns, lcmv_filters
from bci.trials.permutation import p_above
from bci.trials.spectra import Spectra

_BETA_BANDS_HZ = (16.0, 24.0), (22.0, 28.0)
_BILATERAL_ALPHA, _HANDS_ALPHA, _LATERALIZED_ALPHA = 0.01, 0.02, 0.05
#: Volume conduction copies a source to other places, but with less than this share of its t.
_OWN_SOURCE = 0.6
#: The t of the hemispheres' sum over that of their difference is about 1 for a change in one alone.
#: Where both seem to change, under the first ratio is lateralized, and over the second bilateral.
_LATERALIZED_RATIO, _BILATERAL_RATIO = 0.85, 1.05
#: With this t in the weaker hemisphere too, the change is bilateral whatever that ratio.
_CLEAR_T = 5.0
#: The width of a hand area's pattern around C3 or C4, in head radii, and its least size at the
#: nearest electrode, which is that at 1.5 times the width.
_HAND_WIDTH, _HAND_COVERED = 0.3, np.exp(-(1.5**2) / 2)


@dataclass(frozen=True)
class _Search:
    """The largest t of each labelling, for pairs of a left and a right source."""

    #: Of each hemisphere (n_labellings, n_bands × n_spans × 2 signs, 2).
    each: np.ndarray
    #: Of the hemispheres' difference (n_labellings,), and of their sum as observed.
    difference: np.ndarray
    sum: float


def _search(
    spectra: Spectra,
    trials: pd.DataFrame,
    setup: FeatureSetup,
    labellings: np.ndarray,
    patterns: np.ndarray,
) -> _Search:
    """`patterns` are (n_decoded, 2, n_pairs)."""
    reference = setup.averaged(setup.decoded, setup.decoded)
    # In the reference's own range, where no covariance is singular.
    patterns = setup.pick(setup.decoded).T @ reference @ patterns.reshape(len(patterns), -1)
    (low, high), half = setup.band_hz, spectra.coefficients.shape[1] // 2
    middle = (low + high) / 2
    spans = [slice(None), slice(half), slice(half, None)] if half else [slice(None)]
    each, differences, sums = [], [], []
    for band_hz in ((low, high), (low, middle + 0.5), (middle - 0.5, high), *_BETA_BANDS_HZ):
        covariance = spectra.mean_covariance(band_hz, reference)
        filters = reference @ lcmv_filters(covariance, patterns, 1.0)
        for span in spans:
            power = spectra.log_power(band_hz, filters, span).astype(np.float32)
            power = detrended_by_run(power, trials).reshape(len(trials), 2, -1)
            r = correlations(power, labellings)
            each += [r.max(axis=2), -r.min(axis=2)]
            r = correlations(power[:, 1] - power[:, 0], labellings)
            differences.append(np.abs(r).max(axis=1))
            sums.append(np.abs(correlations(power.sum(axis=1), labellings[:1])).max())
    return _Search(
        t_of(np.stack(each, axis=1), len(trials)),
        t_of(np.max(differences, axis=0), len(trials)),
        float(t_of(np.max(sums), len(trials))),
    )


def check_rhythms(
    spectra: Spectra, trials: pd.DataFrame, setup: FeatureSetup, labellings: np.ndarray
) -> tuple[Check, Check]:
    """The checks `lateralization` and `hands`."""
    text = "There is no pair of left and right posterior electrodes. Record PO7 and PO8."
    lateralization, posterior_t = Check(state="not-checked", text=text), 0.0
    if setup.sites.index_left:
        covariance = spectra.mean_covariance(setup.band_hz, setup.pick(setup.decoded))
        sources = hemisphere_patterns(setup, covariance)
        posterior = _search(spectra, trials, setup, labellings, sources)
        lateralization, posterior_t = _lateralization(posterior), posterior.each[0].max()
    if (patterns := _hand_patterns(setup)) is None:
        text = "There are no electrodes over both hand areas. Record C3 and C4."
        return lateralization, Check(state="not-checked", text=text)
    return lateralization, _hands(
        _search(spectra, trials, setup, labellings, patterns), posterior_t
    )


def _lateralization(found: _Search) -> Check:
    """Attention changes the hemispheres in opposite ways, or one alone."""
    weaker = found.each.min(axis=2).max(axis=1)
    in_both = weaker[0] >= _OWN_SOURCE * found.each[0].max()
    ratio = found.sum / (found.difference[0] + 1e-12) if in_both else 0.0
    bilateral = in_both and (ratio >= _BILATERAL_RATIO or weaker[0] >= _CLEAR_T)
    if bilateral and (p_value := float(p_above(weaker))) <= _BILATERAL_ALPHA:
        text = (
            "The effect is not lateralized: posterior power changes the same way in both "
            f"hemispheres ({p_text(p_value)}), as with effort or arousal. Check that the two cues "
            "look alike, and that the participant attends to a side after each."
        )
        return Check(state="failed", text=text)
    p_value = float(p_above(found.difference))
    if ratio < _LATERALIZED_RATIO and p_value <= _LATERALIZED_ALPHA:
        text = f"The cue shifts posterior power between the hemispheres ({p_text(p_value)})."
        return Check(state="passed", text=text)
    text = "No posterior effect is clear enough to tell whether it is lateralized. Record more."
    return Check(state="not-checked", text=text)


def _hand_patterns(setup: FeatureSetup) -> np.ndarray | None:
    """Gaussians (n_decoded, 2, 1) around C3 and C4; None if the cap has no electrode near each."""
    patterns = electrodes.patches(setup.decoded, ["C3", "C4"], _HAND_WIDTH)
    return patterns[:, :, None] if (patterns.max(axis=0) >= _HAND_COVERED).all() else None


def _hands(found: _Search, posterior_t: float) -> Check:
    largest = np.maximum(found.each.max(axis=(1, 2)), found.difference)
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
