"""How accuracy and reaction time vary with the phase of each frequency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import signal as scipy_signal

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.kinds.phase import decoding
from bci.analysis.kinds.phase.gratings import Condition
from bci.analysis.methods import spectra
from bci.analysis.study import Study, Unsupported
from bci.trials import permutation

_MIN_REACTIONS = 20
_FINE_HZ = 0.1
_N_RESAMPLES = 999
#: Seconds of the phase signal, ending at the target, from which a rhythm's frequency is judged.
_BEFORE_TARGET_S = 1.0


@dataclass(frozen=True)
class Modulation:
    """One cue's values by frequency and phase bin, and the null array of their cosine's size."""

    by_phase: np.ndarray
    null: np.ndarray
    #: The cross-spectrum of the measure with the phase signal, at `fine_freqs`.
    cross: np.ndarray
    #: For decoding: see `_resampled_power`.
    power: np.ndarray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class PhaseEffect:
    p_value: float = np.nan
    frequency_hz: float = np.nan
    amplitude: float = np.nan
    phase_deg: float = np.nan
    #: Of a t-test of each participant's z-score, averaged over all frequencies.
    p_across_people: float = np.nan


def fine_freqs(freqs: np.ndarray) -> np.ndarray:
    return np.arange(freqs[0], freqs[-1] + 1e-6, _FINE_HZ)


def _hemisphere(provider: CleanedRuns, cue: str, ipsilateral: bool) -> CleanedRuns:
    """The hemisphere opposite the cued side, or on it. With no cue, the left counts as opposite."""
    return provider.pick(["right" if (cue == "left") != ipsilateral else "left"])


def _phases(provider: CleanedRuns, rows: np.ndarray, times: np.ndarray, hz: float) -> np.ndarray:
    """(n_trials, n_times), from a Hann window of two cycles."""
    span_s = (times[0] - 1 / hz - 0.05, times[-1] + 1 / hz + 0.05)
    kernel = spectra.hann_kernel(provider.sfreq, hz, 2 / hz)
    at = provider.nearest(span_s, times)
    return np.angle(spectra.filtered_at(provider.epochs(rows, span_s), kernel, at)[..., 0])


def _fourier(values: np.ndarray, sfreq: float, freqs: np.ndarray) -> np.ndarray:
    """Of each row of (n_trials, n_times), tapered, at `fine_freqs`."""
    n_times = values.shape[1]
    waves = np.exp(-2j * np.pi * np.outer(np.arange(n_times) / sfreq, fine_freqs(freqs)))
    return np.asarray(scipy_signal.detrend(values) * np.hanning(n_times) @ waves)


def of_decoding(
    study: Study,
    provider: CleanedRuns,
    condition: Condition,
    window_s: tuple[float, float],
    freqs: np.ndarray,
    train_by_bin: bool,
    ipsilateral: bool = False,
) -> Modulation:
    """Accuracy by phase, against each trial's phases circularly shifted by a random angle."""
    cue, labels = condition.cue, condition.labels("attended")
    provider = _hemisphere(provider, cue, ipsilateral)
    rows, rng = provider.rows(condition.trials, "stimulus"), study.rng("turns", cue)
    folds = decoding.Folds.of(rng, condition.data, labels)
    evidence = folds.evidence(rng, labels)
    # The same shifts at every frequency preserve the correlation between neighbouring ones.
    turns = rng.uniform(0, 2 * np.pi, (1 + study.n_permutations, len(rows), 1)).astype(np.float32)
    turns[0] = 0

    phases = {hz: _phases(provider, rows, provider.times(window_s), hz) for hz in freqs}

    def by_phase(hz: float) -> np.ndarray:
        own = study.rng(cue, hz)
        binnings = (decoding.phase_bins(phases[hz] + turn) for turn in turns)
        if train_by_bin:
            return np.array([folds.accuracy_trained_by_bin(own, labels, b) for b in binnings])
        return np.array([folds.accuracy(own, labels, evidence, bins) for bins in binnings])

    step = f"Decoding by {provider.channels[0]}-hemisphere phase, cue {cue}"
    accuracy = np.stack(study.map(step, by_phase, freqs), axis=1)
    # Centring each stimulus removes the rhythm itself, which pushes both alike toward one class.
    for label in (False, True):
        evidence[labels == label] -= evidence[labels == label].mean()
    rhythm = _fourier(provider.epochs(rows, window_s)[..., 0], provider.sfreq, freqs)
    cross = _fourier(evidence, provider.sfreq, freqs) * rhythm.conj()
    cross = cross[labels].mean(axis=0) + cross[~labels].mean(axis=0)
    power = _resampled_power(study.rng("resamples", cue), evidence, labels, list(phases.values()))
    return Modulation(accuracy[0], np.abs(decoding.cosine_fit(accuracy)), np.abs(cross), power)


def _resampled_power(
    rng: np.random.Generator, evidence: np.ndarray, labels: np.ndarray, phases: list[np.ndarray]
) -> np.ndarray:
    """|mean(evidence × e^(i × phase))|², averaged over frequencies, with evidence of variance 1.

    Row 0 is of the trials as they are, and each other row of a bootstrap sample of them.
    """
    evidence = evidence / max(evidence.std(), 1e-30)
    by_trial = np.column_stack([np.mean(evidence * np.exp(1j * p), axis=1) for p in phases])
    weights = np.zeros((1 + _N_RESAMPLES, len(labels)))
    for own in (labels, ~labels):
        n_trials = own.sum()
        counts = rng.multinomial(n_trials, np.full(n_trials, 1 / n_trials), _N_RESAMPLES)
        weights[:, own] = np.vstack([np.ones(n_trials), counts]) / (2 * n_trials)
    return np.asarray(np.mean(np.abs(weights @ by_trial) ** 2, axis=1))


def p_contralateral(
    people: Sequence[tuple[Mapping[str, Modulation], Mapping[str, Modulation]]],
) -> float:
    """Whether contralateral phase modulates decoding more than ipsilateral phase does.

    A one-tailed, paired percentile bootstrap over trials, of each participant's (contralateral,
    ipsilateral) results by cue. Shifting phases would test that neither modulates, not that both
    do so equally.
    """
    differences = [
        np.mean([contra[cue].power - ipsi[cue].power for cue in ipsi], axis=0)
        for contra, ipsi in people
        if ipsi
    ]
    if not differences:
        return np.nan
    return float((1 + np.sum(np.mean(differences, axis=0)[1:] <= 0)) / (1 + _N_RESAMPLES))


def of_reaction_times(
    study: Study,
    provider: CleanedRuns,
    trials: pd.DataFrame,
    freqs: np.ndarray,
    ipsilateral: bool = False,
) -> dict[str, Modulation]:
    """Reaction time by the phase at the target, against shuffled reaction times."""
    found = {}
    for cue, own in trials.groupby("side"):
        if len(own) < _MIN_REACTIONS:
            continue
        channel, rows = _hemisphere(provider, cue, ipsilateral), provider.rows(own, "target")
        orders = permutation.orders(study.rng("rt", cue), study.n_permutations, own["run"])
        rt_s = own["rt_s"].to_numpy()
        # The window ends at the target, whose response would otherwise leak into the phase. Its
        # centre lies one whole cycle earlier, where the phase is the same.
        phases = [_phases(channel, rows, np.array([-1 / hz]), hz)[:, 0] for hz in freqs]
        by_phase = np.stack([rt_s[orders] @ decoding.near_bins(p) for p in phases], axis=1)
        before = channel.epochs(rows, (-_BEFORE_TARGET_S, 0))[..., 0]
        cross = (rt_s - rt_s.mean()) @ _fourier(before, channel.sfreq, freqs)
        found[cue] = Modulation(by_phase[0], np.abs(decoding.cosine_fit(by_phase)), np.abs(cross))
    if not found:
        raise Unsupported(f"No cue has {_MIN_REACTIONS} correct responses to validly cued targets.")
    return found


def _mean_null(by_cue: Mapping[str, Modulation]) -> np.ndarray:
    return np.asarray(np.mean([one.null for one in by_cue.values()], axis=0))


def p_value(by_cue: Mapping[str, Modulation]) -> float:
    return permutation.clusters(_mean_null(by_cue)).p_value


def _add_spectrum(study: Study, name: str, cue: str, null: np.ndarray, freqs: np.ndarray) -> None:
    study.add(
        "modulation",
        measure=name,
        cue=cue,
        frequency_hz=freqs,
        amplitude=null[0],
        chance_mean=null[1:].mean(axis=0),
        chance_bound=np.quantile(null[1:], 0.95, axis=0),
        cluster_p_value=permutation.clusters(null).p_values,
    )


def add_tables(
    study: Study, name: str, by_cue: Mapping[str, Modulation], freqs: np.ndarray
) -> None:
    # The best phase is that of the highest accuracy, or of the shortest reaction time.
    best = -1 if name.endswith("rt_s") else 1
    _add_spectrum(study, name, "all", _mean_null(by_cue), freqs)
    for cue, one in by_cue.items():
        _add_spectrum(study, name, cue, one.null, freqs)
        study.add(
            "by_phase",
            measure=name,
            cue=cue,
            frequency_hz=np.repeat(freqs, decoding.N_BINS),
            phase_deg=np.tile(np.degrees(decoding.BIN_CENTRES), len(freqs)),
            value=one.by_phase.ravel(),
        )
        study.add(
            "best_phases",
            measure=name,
            cue=cue,
            frequency_hz=freqs,
            best_phase_deg=np.angle(best * decoding.cosine_fit(one.by_phase), deg=True),
            amplitude=one.null[0],
        )


def summarize(
    study: Study, name: str, people: Sequence[Mapping[str, Modulation]], freqs: np.ndarray
) -> PhaseEffect:
    """The test over everyone, and the frequency, size and best phase of its largest cluster."""
    several = len(people) > 1
    people = [by_cue for by_cue in people if by_cue]
    if not people:
        return PhaseEffect()
    null = np.mean([_mean_null(by_cue) for by_cue in people], axis=0)
    if several:
        _add_spectrum(study, name, "all", null, freqs)
        for cue in sorted({cue for by_cue in people for cue in by_cue}):
            own = np.mean([by_cue[cue].null for by_cue in people if cue in by_cue], axis=0)
            _add_spectrum(study, name, cue, own, freqs)
    found = permutation.clusters(null)
    inside = found.largest if found.largest.any() else np.ones(len(freqs), bool)

    # Two cycles cannot resolve neighbouring frequencies, so one rhythm makes a wide cluster.
    # The cross-spectrum over the whole window finds the rhythm within it.
    every = [one for by_cue in people for one in by_cue.values()]
    fine = fine_freqs(freqs)
    near = (fine >= freqs[inside][0] - 1) & (fine <= freqs[inside][-1] + 1)
    cross = np.mean([one.cross / one.cross.mean() for one in every], axis=0)
    hz = float(fine[near][cross[near].argmax()])
    nearest = np.abs(freqs - hz).argmin()
    cosine = np.mean([decoding.cosine_fit(one.by_phase[nearest]) for one in every])
    phase_deg = np.nan if several else float(np.angle(cosine, deg=True))
    scores = [permutation.standardized(_mean_null(by_cue))[0].mean() for by_cue in people]
    p_across_people = permutation.across_people(scores, "greater")
    return PhaseEffect(found.p_value, round(hz, 3), null[0, nearest], phase_deg, p_across_people)
