"""Where, in which band and when the side shows, in numbers and in a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci.decoding.checks import Checks
from calibration.effect import Effect
from calibration.report.contrast import Contrast, Difference, Region, find_contrast, region_of
from calibration.trials import Trials

_N_NAMED = 3
#: The trials' clearest difference confirms a central pattern if it is central too, at this p.
_CONFIRMING_P = 0.25


@dataclass(frozen=True)
class Found:
    #: What the decoder relies on, if it can tell, and what the trials show without any decoder.
    effect: Effect | None
    contrast: Contrast
    #: The main place, bands and times: the decoder's, or else the trials'.
    channels: tuple[str, ...]
    region: Region | None
    bands_hz: list[tuple[float, float]]
    times_s: list[tuple[float, float]]
    text: str
    #: Whether the check `hands` failed.
    movement: bool

    def as_dict(self) -> dict[str, Any]:
        effect, contrast = self.effect, self.contrast
        channels = effect.channels if effect else contrast.channels
        pattern = effect.pattern if effect else contrast.scalp / max(*abs(contrast.scalp), 1e-12)
        return {
            "text": self.text,
            "channels": self.channels,
            "region": self.region,
            "bands_hz": self.bands_hz,
            "times_s": self.times_s,
            "pattern": dict(zip(channels, pattern.round(3).tolist(), strict=True)),
            "movement_may_explain": self.movement,
            "clearest_difference": vars(contrast.peak),
        }


def what_was_found(
    trials: Trials, effect: Effect | None, checks: Checks, *, above_chance: bool
) -> Found:
    contrast = find_contrast(trials)
    peak = contrast.peak
    if effect is None:
        channels, region = peak.channels, peak.region
        bands_hz, times_s, text = [peak.band_hz], [peak.time_s], difference_text(peak)
    else:
        sizes = np.abs(effect.pattern)
        strong = [effect.channels[i] for i in np.argsort(-sizes) if sizes[i] >= sizes.max() / 2]
        regions = [region_of(name, trials.setup) for name in strong]
        # The average reference of a mostly posterior cap copies posterior sources to the centre.
        confirmed = peak.region == "central" and peak.p_value <= _CONFIRMING_P
        region = next((r for r in regions if confirmed or r != "central"), regions[0])
        channels = tuple(n for n, r in zip(strong, regions, strict=True) if r == region)[:_N_NAMED]
        bands_hz = _main_spans(effect.bands_hz, effect.band_weights)
        times_s = _main_spans(effect.bins_s, effect.bin_weights)
        text = (
            f"The decoder uses power mainly {_place(', '.join(channels), region)}, at "
            f"{_spans_text(bands_hz)} Hz, {_spans_text(times_s)} s after the cue."
        )
        if not above_chance:
            text += (
                " Its accuracy is not significantly above chance, so this may reflect its prior "
                "or noise."
            )
        elif regions[0] == "central" and not confirmed:
            text += (
                " Its spatial pattern peaks at central sites, but the surface Laplacian shows no "
                "central effect, so the peak may come from the average reference."
            )
    movement = checks.hands.state == "failed"
    return Found(effect, contrast, channels, region, bands_hz, times_s, text, movement)


def difference_text(peak: Difference) -> str:
    test = f"permutation test, p = {peak.p_value:.2g}, corrected over sites, bands and times"
    where = (
        f"{_place(' minus '.join(peak.channels), peak.region)}, at "
        f"{_spans_text([peak.band_hz])} Hz, {_spans_text([peak.time_s])} s after the cue"
    )
    if not peak.significant:
        return (
            "Power does not differ significantly between the cues at any single site, band and "
            f"time. The largest difference is {where} ({test})."
        )
    return (
        f"Power differs most clearly between the cues {where}: {peak.difference_db:+.1f} dB for "
        f"right minus left cues ({test})."
    )


def _place(names: str, region: Region | None) -> str:
    return f"over {region} sites ({names})" if region else f"at {names}"


def _main_spans(
    spans: Sequence[tuple[float, float]], weights: np.ndarray
) -> list[tuple[float, float]]:
    """Those with at least half the largest weight, joined where they touch."""
    joined: list[tuple[float, float]] = []
    for start, end in sorted(
        s for s, w in zip(spans, weights, strict=True) if w >= max(weights) / 2
    ):
        if joined and start <= joined[-1][1] + 1e-6:
            joined[-1] = joined[-1][0], max(float(end), joined[-1][1])
        else:
            joined.append((float(start), float(end)))
    return joined


def _spans_text(spans: Sequence[tuple[float, float]]) -> str:
    return " and ".join(f"{round(start, 1):g}–{round(end, 1):g}" for start, end in spans)
