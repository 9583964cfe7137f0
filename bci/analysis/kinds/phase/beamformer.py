"""Virtual channels, one a hemisphere. Places are metres in MNE's head frame: right, front, up."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import signal as scipy_signal
from scipy import stats

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.study import Unsupported
from bci.core import electrodes
from bci.core.montage import SCALP_M, template_montage

#: Each region is taken to lie under this left-hemisphere site, or under its mirror image.
REGIONS = {"occipital": "POO3", "parietal": "P3", "fef": "FC3"}

_CORTEX_M, _GRID_M, _REGION_M = 0.068, 0.01, 0.018
_CENTRE = np.array([0.0, 0.0, 0.04])
#: Van Es regularizes with 100 % of the mean sensor power.
_REGULARIZATION = 1.0
_MIN_CHANNELS = 16
_BASELINE_S = (-0.6, 0.0)


@dataclass(frozen=True)
class SourceModel:
    """A forward model, and the signal of the channels that it covers."""

    signal: CleanedRuns
    info: Any
    forward: Any
    centre: np.ndarray

    @property
    def places(self) -> np.ndarray:
        """The sources (n_sources, 3), from the centre of the head."""
        return np.asarray(self.forward["source_rr"] - self.centre)


def under(site: str, side: int) -> np.ndarray:
    """The unit vector toward a site on the left (side −1), or toward its mirror image (1)."""
    return np.asarray(electrodes.positions([site])[0] * [-side, 1, 1])


def sensor_directions(info: Any, names: tuple[str, ...]) -> np.ndarray:
    """Unit vectors from the centre of the head to these MEG sensors."""
    places = np.array([info["chs"][info.ch_names.index(name)]["loc"][:3] for name in names])
    if info["dev_head_t"] is not None:
        places = mne.transforms.apply_trans(info["dev_head_t"], places) - _CENTRE
    return np.asarray(places / np.linalg.norm(places, axis=1, keepdims=True).clip(1e-9))


def head_model(signal: CleanedRuns, meg_info: Any, forward: Any) -> SourceModel:
    """The user's forward model, or else a spherical template with sources a centimetre apart."""
    if forward is not None:
        spell = electrodes.standard_name if meg_info is None else str
        forward = forward.copy()
        mne.rename_channels(forward["info"], spell)
        forward["sol"]["row_names"] = [spell(name) for name in forward["sol"]["row_names"]]
        names = [name for name in forward["sol"]["row_names"] if name in signal.channels]
    else:
        names = list(signal.channels) if meg_info else electrodes.sited(signal.channels)
    if len(names) < _MIN_CHANNELS:
        raise Unsupported(
            f"A beamformer needs {_MIN_CHANNELS} good channels with positions in the head model, "
            f"and there are {len(names)}. Use --source sensors, or give a matching --forward "
            "model."
        )
    signal, centre = signal.pick(names), _CENTRE
    if meg_info is not None:
        # CTF's reference sensors are part of its forward model, and are dropped only afterwards.
        if forward is None:
            forward = _template(meg_info, None)
        info = mne.pick_info(meg_info, [meg_info.ch_names.index(name) for name in names])
        info["bads"] = []
    else:
        signal = signal.average_referenced()
        raw = mne.io.RawArray(
            np.zeros((len(names), 1)), mne.create_info(names, signal.sfreq, "eeg")
        )
        if forward is None:
            raw.set_montage(template_montage(names, _CENTRE))
            forward = _template(raw.info, SCALP_M)
        else:
            sites = np.array(
                [c["loc"][:3] for c in forward["info"]["chs"] if c["ch_name"] in names]
            )
            design = np.column_stack([2 * sites, np.ones(len(sites))])
            centre = np.linalg.lstsq(design, np.sum(sites**2, axis=1))[0][:3]
        info = raw.set_eeg_reference(projection=True).info
    return SourceModel(
        signal, info, mne.pick_channels_forward(forward, names, ordered=True), centre
    )


def _template(info: Any, scalp_m: float | None) -> Any:
    if scalp_m is None and info["dev_head_t"] is None:
        raise Unsupported(
            "The file has no head position (device-to-head transform). Give a --forward model."
        )
    steps = np.arange(-7.5, 8) * _GRID_M
    grid = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    radii = np.linalg.norm(grid, axis=1)
    grid = grid[(radii > 0.045) & (radii < 0.078) & (grid[:, 2] > -0.02)]
    sources = mne.setup_volume_source_space(pos={"rr": grid + _CENTRE, "nn": grid})
    sphere = mne.make_sphere_model(_CENTRE, scalp_m)
    return mne.make_forward_solution(
        info, None, sources, sphere, meg=not scalp_m, eeg=bool(scalp_m)
    )


def _weights(head: SourceModel, rows: np.ndarray, end_s: float) -> np.ndarray:
    """LCMV filters (n_sources, n_channels), from 100 ms before the stimulus to the window's end."""
    epochs = head.signal.epochs(rows, (-0.1, end_s))
    baseline = epochs[:, : round(0.1 * head.signal.sfreq)].mean(axis=1, keepdims=True)
    samples = (epochs - baseline).reshape(-1, epochs.shape[2])
    covariance = mne.Covariance(np.cov(samples.T), head.info.ch_names, [], [], len(samples) - 1)
    filters = mne.beamformer.make_lcmv(head.info, head.forward, covariance, **_filter_options(head))
    return np.asarray(filters["weights"] @ filters["whitener"])


def _filter_options(head: SourceModel) -> dict[str, Any]:
    free = not mne.forward.is_fixed_orient(head.forward)
    # MEG is blind to radial sources, or nearly so.
    return {
        "reg": _REGULARIZATION,
        "pick_ori": "max-power" if free else None,
        "reduce_rank": free and "eeg" not in head.info,
        "rank": None,
    }


def first_component(data: np.ndarray) -> np.ndarray:
    """The first principal component of (n_samples, n), with the sign of its largest weight."""
    weights = np.linalg.eigh(np.atleast_2d(np.cov(np.diff(data[::5], axis=0).T)))[1][:, -1]
    return np.asarray(data @ (weights * np.sign(weights[np.abs(weights).argmax()])))


def region_channels(head: SourceModel, region: str, rows: np.ndarray, end_s: float) -> np.ndarray:
    """(n_samples, 2): the first component of the sources in the left and in the right region."""
    weights, channels = _weights(head, rows, end_s), []
    for side in (-1, 1):
        distances = np.linalg.norm(head.places - _CORTEX_M * under(REGIONS[region], side), axis=1)
        near = weights[distances <= distances.min() + _REGION_M]
        _, sizes, patterns = np.linalg.svd(near, full_matrices=False)
        channels.append(first_component(head.signal.data @ (patterns.T * sizes)))
    return np.column_stack(channels)


@dataclass(frozen=True)
class GammaMaximum:
    """Where a stimulus raises gamma power most, in the left and in the right hemisphere."""

    channels: np.ndarray
    hz: float
    #: (2, 3), from the centre of the head.
    places: np.ndarray
    t_values: np.ndarray


def gamma_maximum(
    head: SourceModel, rows: np.ndarray, window_s: tuple[float, float]
) -> GammaMaximum:
    """The peak frequency from the sensors, its place by DICS, and its time course by LCMV."""
    sfreq = head.signal.sfreq
    before = head.signal.epochs(rows, _BASELINE_S)
    during = head.signal.epochs(rows, (window_s[0], window_s[0] + 0.7))[:, : before.shape[1]]
    both = np.stack([before, during])
    freqs, power = scipy_signal.periodogram(both, sfreq, "hann", round(sfreq), "linear", axis=2)
    gamma = (freqs >= 30) & (freqs <= min(100, 0.42 * sfreq))
    # Medians over trials, because a few bursts of muscle outweigh all the brain's gamma.
    baseline, stimulus = np.median(power[:, :, gamma], axis=1)
    rise = np.sort(stimulus / baseline, axis=1)[:, -4:].mean(axis=1)
    hz = float(freqs[gamma][np.convolve(rise, np.hanning(7), "same").argmax()])

    tapers = scipy_signal.windows.dpss(before.shape[1], 3, 5)
    waves = tapers * np.exp(-2j * np.pi * hz * np.arange(before.shape[1]) / sfreq)
    fourier = waves @ scipy_signal.detrend(both, axis=2)
    flat = fourier.reshape(-1, fourier.shape[-1])
    upper = (flat.T @ flat.conj() / len(flat))[np.triu_indices(flat.shape[1])]
    density = mne.time_frequency.CrossSpectralDensity(upper, head.info.ch_names, hz, len(waves.T))
    filters = mne.beamformer.make_dics(
        head.info, head.forward, density, real_filter=True, **_filter_options(head)
    )
    weights = (filters["weights"][0] @ filters["whitener"]).T
    power = np.array(
        [[np.log(np.sum(np.abs(t @ weights) ** 2, axis=0)) for t in f] for f in fourier]
    )
    t_values = stats.ttest_rel(power[1], power[0]).statistic
    best = [np.where(side * head.places[:, 0] > 0, t_values, -np.inf).argmax() for side in (-1, 1)]
    channels = head.signal.data @ _weights(head, rows, window_s[1])[best].T
    return GammaMaximum(channels, hz, head.places[best], t_values[best])
