"""From recordings to a validated model."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from bci.core.errors import InputError
from bci.decoding.classification.readouts import PowerReadout
from bci.decoding.decision.rules import prior_scale_for
from bci.decoding.front_end import require_decodable_rate
from bci.decoding.model import Model, StoredReadOptions
from bci.decoding.window import window_frames
from bci.features.setup import FeatureSetup
from bci.recordings.alpha_peak import AlphaPeak, find_alpha_peak
from bci.recordings.recording import Recording
from calibration.encoding import fit_angle
from calibration.free_running import free_running_fields
from calibration.learners import LEARNERS
from calibration.montage import Montage, choose_montage
from calibration.options import Options
from calibration.probabilities import checkpoints, fit_slopes
from calibration.provenance import described
from calibration.sittings.earlier import Earlier, EarlierFile, earlier_trials, same_eeg
from calibration.trials import Run, Trials, cut_trials, require_cues
from calibration.validation import CrossValidation, Validation
from calibration.verdict import Judgement, judge

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Calibration:
    """A model, with all that was found on the way to it."""

    model: Model
    montage: Montage
    peak: AlphaPeak
    trials: Trials
    rejected_trials: Counter[str]
    validation: Validation
    #: Held-out scores (n_trials, n_lengths) after `lengths` frames of the window.
    lengths: list[int]
    scores: np.ndarray
    judgement: Judgement
    rest_s: float
    angle_error_deg: float | None
    earlier: Earlier

    @property
    def uses_plv(self) -> bool:
        readout = self.model.readout
        return (
            readout.plv_weights is not None
            if isinstance(readout, PowerReadout)
            else readout.n_bins > 1
        )


class Prepared(NamedTuple):
    montage: Montage
    peak: AlphaPeak
    runs: list[Run]
    #: The usable trials, those of them that have a side, and why the others were left out.
    every: Trials
    trials: Trials
    rejected: Counter[str]


def prepare(
    recordings: Sequence[Recording], options: Options, rest: Sequence[Recording]
) -> Prepared:
    """Choose the channels and the band, and cut the trials."""
    for recording in (*recordings, *rest):
        require_decodable_rate(recording.sfreq, recording.name)
    require_cues(recordings)
    _require_distinct(recordings)
    montage = choose_montage(recordings, options)
    peak = _alpha_peak(recordings, rest, montage)
    setup = FeatureSetup(
        (*montage.eeg, *montage.eog),
        len(montage.eeg),
        montage.sites,
        peak.band_hz,
        options.plv_reference,
        options.plv_measure,
    )
    runs = [Run.of(recording, setup) for recording in recordings]
    every, rejected = cut_trials(runs, setup, options.window_s, options.max_trials)
    return Prepared(montage, peak, runs, every, every.sided(), rejected)


def no_progress(_step: str, _done: float) -> None:
    """No progress is shown."""


def calibrate(
    recordings: Sequence[Recording],
    options: Options,
    *,
    rest: Sequence[Recording] = (),
    earlier: Sequence[EarlierFile] = (),
    provenance: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
) -> Calibration:
    """Fit and validate a model on recordings in the order that they were made.

    The trials of `earlier` sittings train it too, but all that is measured is of `recordings`.
    """
    progress("Computing features", 0.1)
    montage, peak, runs, every, trials, rejected = prepare(recordings, options, rest)
    setup = trials.setup
    before, origin = earlier_trials(earlier, recordings, trials), dict(provenance or {})
    if before.trials:
        origin["earlier"] = [described(recording) for recording in before.recordings]
        origin["n_earlier_trials"] = before.n_trials

    progress("Cross-validating", 0.3)
    kind, lengths = LEARNERS[options.decoder], checkpoints(window_frames(options.window_s))
    folds = CrossValidation(kind, trials, before.trials)
    scores = folds.scores(lengths)
    validation = folds.validate(
        scores[:, -1], options.alpha, lambda f: progress("Cross-validating", 0.35 + f / 5)
    )
    progress("Checking for confounds", 0.55)
    judgement = judge(recordings, options, trials, validation)

    progress("Fitting the model", 0.65)
    training = trials.after(before.trials)
    readout = kind(training).fit(training.right)
    slopes = fit_slopes(scores, trials.right, lengths)
    held_out = slopes[-1] * validation.scores
    rest_runs = [Run.of(r, setup) for r in rest if set(setup.channels) <= set(r.channels)]
    free_running = free_running_fields(folds, runs, rest_runs, readout, slopes)
    angle = fit_angle(every, readout) if isinstance(readout, PowerReadout) else None
    read = options.read
    model = Model(
        decoder=options.decoder,
        verdict=judgement.verdict,
        checks=judgement.confounds.checks,
        accuracy=validation.accuracy,
        p_value=validation.p_value,
        n_trials=len(trials),
        iaf_hz=peak.iaf_hz,
        band_hz=peak.band_hz,
        window_s=options.window_s,
        channels=montage.eeg,
        eog_channels=montage.eog,
        sites=montage.sites,
        plv_reference=options.plv_reference,
        plv_measure=options.plv_measure,
        told=StoredReadOptions(
            events=dict(read.events), channels=read.channels, units=read.units, markers=read.markers
        ),
        provenance=origin,
        readout=angle.source if angle else readout,
        angle=angle.readout if angle else None,
        slopes=slopes,
        score_spread=float(validation.scores.std()),
        held_out=held_out,
        prior_scale=prior_scale_for(len(montage.eeg)),
        covariance=mean_covariance(every),
        **free_running,
    )
    return Calibration(
        model=model,
        montage=montage,
        peak=peak,
        trials=trials,
        rejected_trials=rejected,
        validation=validation,
        lengths=lengths,
        scores=scores,
        judgement=judgement,
        rest_s=model.rest_s or 0.0,
        angle_error_deg=angle.error_deg if angle else None,
        earlier=before,
    )


def _require_distinct(recordings: Sequence[Recording]) -> None:
    """A trial given twice would be tested on itself."""
    for one, other in combinations(recordings, 2):
        if same_eeg(one, other):
            raise InputError(f"{one.name} and {other.name} hold the same EEG. Give it only once.")


def _alpha_peak(
    recordings: Sequence[Recording], rest: Sequence[Recording], montage: Montage
) -> AlphaPeak:
    """From rest where that has a clear peak, else from the trials."""
    posterior = montage.sites.posterior
    if rest:
        alike = all(set(posterior) <= set(recording.channels) for recording in rest)
        peak = find_alpha_peak(rest, posterior if alike else ())
        if peak.iaf_hz is not None:
            return peak
    return find_alpha_peak(recordings, posterior)


def mean_covariance(trials: Trials) -> np.ndarray:
    n_eeg = trials.setup.n_eeg
    covariance = trials.covariances.mean(axis=0)[:n_eeg, :n_eeg]
    # Re-referenced or bridged channels would leave it singular.
    return covariance + 1e-7 * np.trace(covariance) / n_eeg * np.eye(n_eeg)
