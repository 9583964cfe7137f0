"""Where, in which band and when the EEG differs between left and right cues.

It is measured on the trials themselves, so it is the same for every decoder. Power is that of
Hjorth's surface Laplacian, in half-second Hann windows. A site's *lateralization* is its log power
less that of its mirror site, which cancels what both hemispheres share.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import get_window

from bci.core import electrodes
from bci.features.hjorth import hjorth_matrix
from bci.features.setup import MIN_CHANNELS_TO_REFERENCE, FeatureSetup
from bci.trials.checks.association import t_values
from calibration.trials import Trials

Region = Literal["posterior", "central", "temporal"]

FREQS_HZ = np.arange(4.0, 31.0)
_SEGMENT_S, _STEP_S = 0.5, 0.125
#: Besides the person's alpha band and its halves.
_BETA_BANDS_HZ = ((15.0, 20.0), (20.0, 28.0), (15.0, 28.0))
_N_PERMUTATIONS, _ALPHA = 999, 0.05


@dataclass(frozen=True)
class Difference:
    """The clearest difference between the cues."""

    region: Region | None
    #: A right and a left site, for their lateralization, or one site, for its power.
    channels: tuple[str, ...]
    band_hz: tuple[float, float]
    time_s: tuple[float, float]
    #: Cue right less cue left, and its t value.
    difference_db: float
    t: float
    #: Corrected for the search over sites, bands and times, by the permutations' largest |t|.
    p_value: float

    @property
    def significant(self) -> bool:
        return self.p_value <= _ALPHA


@dataclass(frozen=True)
class Contrast:
    peak: Difference
    channels: tuple[str, ...]
    #: t values of each channel (n_channels,) in the peak's band and time.
    scalp: np.ndarray
    #: t values (n_freqs, n_times) at the peak's channels.
    time_frequency: np.ndarray
    times_s: np.ndarray


def region_of(name: str, setup: FeatureSetup) -> Region | None:
    """Central takes in the FC, C and CP rows, which lie over the sensorimotor cortex."""
    if name not in electrodes.sited(setup.eeg):
        return None
    _, front, up = electrodes.positions([name])[0]
    return "posterior" if front < -0.5 else "central" if up > 0.35 else "temporal"


def _power(trials: Trials, channels: tuple[str, ...], times_s: np.ndarray) -> np.ndarray:
    """(n_trials, n_channels, n_freqs, n_times). Lost samples count as a segment's mean."""
    eeg = trials.setup.eeg
    enough = len(electrodes.sited(eeg)) >= MIN_CHANNELS_TO_REFERENCE
    reference = (hjorth_matrix(eeg) if enough else np.eye(len(eeg)))[list(map(eeg.index, channels))]
    power, kernels = [], {}
    for item in trials.cued:
        recording, sfreq = item.run.recording, item.run.recording.sfreq
        lags = np.arange(round(_SEGMENT_S * sfreq))
        if sfreq not in kernels:
            waves = np.exp(2j * np.pi * np.outer(FREQS_HZ, lags) / sfreq)
            kernels[sfreq] = waves * get_window("hann", len(lags)) / len(lags)
        starts = np.round((item.cue.onset_s + times_s - _SEGMENT_S / 2) * sfreq).astype(int)
        rows = (starts[:, None] + lags).clip(0, len(recording.data) - 1)
        segments = recording.data[rows][..., list(map(recording.channels.index, eeg))].astype(float)
        segments -= np.ma.masked_invalid(segments).mean(axis=1, keepdims=True).filled(0.0)
        spectra = kernels[sfreq] @ (np.nan_to_num(segments) @ reference.T)
        power.append(np.abs(spectra.transpose(2, 1, 0)) ** 2)
    return np.array(power) + 1e-12


def _sites(setup: FeatureSetup) -> tuple[list[tuple[str, ...]], np.ndarray]:
    """Each channel and each mirrored pair, with their weights (n_sites, n_channels)."""
    names, sited = setup.decoded, electrodes.sited(setup.decoded)
    sites: list[tuple[str, ...]] = [(name,) for name in names]
    for name, (rightward, _, _) in zip(sited, electrodes.positions(sited), strict=True):
        if rightward > 0.01 and electrodes.mirror(name) in names:
            sites.append((name, electrodes.mirror(name)))
    weights = np.zeros((len(sites), len(names)))
    for row, site in zip(weights, sites, strict=True):
        row[list(map(names.index, site))] = (1, -1)[: len(site)]
    return sites, weights


def find_contrast(trials: Trials) -> Contrast:
    """Search sites, bands and parts of the window for the largest |t| between the two cues."""
    setup, (start_s, end_s) = trials.setup, trials.window_s
    # No segment reaches past the window's end, where a target may appear.
    times_s = np.arange(end_s - _SEGMENT_S / 2, -0.3, -_STEP_S)[::-1]
    power = _power(trials, setup.decoded, times_s)
    low, high = setup.band_hz
    bands = [(low, high), (low, (low + high) / 2), ((low + high) / 2, high), *_BETA_BANDS_HZ]
    middle_s = (start_s + end_s) / 2
    spans = [(start_s, end_s)] + [(start_s, middle_s), (middle_s, end_s)] * (end_s - start_s >= 1)
    in_band = np.array([np.abs(FREQS_HZ - (a + b) / 2) <= (b - a) / 2 for a, b in bands], float)
    in_span = np.array([(times_s > a) & (times_s < b) for a, b in spans], float)
    level_db = 10 * np.log10(in_band @ power @ in_span.T)
    sites, weights = _sites(setup)
    values = np.einsum("sc,ncbt->nsbt", weights, level_db)
    null = t_values(values, trials.labellings(_N_PERMUTATIONS))
    largest, right = np.abs(null).max(axis=(1, 2, 3)), trials.right
    sizes, differences_db = np.abs(null[0]), values[right].mean(0) - values[~right].mean(0)
    _, band, span = np.unravel_index(sizes.argmax(), sizes.shape)
    # The Laplacian gives neighbours a fainter copy of a source, with nearly the same t.
    critical = np.quantile(largest, 1 - _ALPHA, method="higher") + 1e-9
    tied = sizes[:, band, span] >= np.clip(critical, 0.8 * sizes.max(), sizes.max())
    site = np.argmax(tied * np.abs(differences_db[:, band, span]))
    peak = Difference(
        region=region_of(sites[site][0], setup),
        channels=sites[site],
        band_hz=bands[band],
        time_s=spans[span],
        difference_db=float(differences_db[site, band, span]),
        t=float(null[0, site, band, span]),
        p_value=float(np.mean(largest >= sizes[site, band, span])),
    )
    at_peak = np.einsum("c,ncft->nft", weights[site], np.log(power))
    return Contrast(
        peak=peak,
        channels=setup.decoded,
        scalp=null[0, : len(setup.decoded), band, span],
        time_frequency=t_values(at_peak, right[None])[0],
        times_s=times_s,
    )
