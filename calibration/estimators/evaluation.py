"""Any scikit-learn classifier through calibration's folds, permutation test and checks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci.core.notice import Notice
from calibration.estimators.epochs import epochs_of
from calibration.estimators.live import DecodedTrial, FittedEstimator, TrialDecoder, listen
from calibration.estimators.scores import (
    fitted_copy,
    has_frozen_step,
    require_classifier,
    score_of,
)
from calibration.probabilities import fit_slopes
from calibration.report.findings import check_notes, left_out_notes, summary_text
from calibration.report.found import what_was_found
from calibration.request import Sources, known_options, load_request
from calibration.result import Result, verdict_fields
from calibration.validation import Validation, folds, forward_p_value, require_mixed_sides
from calibration.verdict import judge

_FROZEN = (
    "A step of the estimator is frozen, so it may have been fitted on the held-out trials. Give "
    "it unfrozen, to be fitted inside each fold."
)
_IGNORES_LABELS = (
    "The estimator predicts the same sides when left and right are swapped in its training trials. "
    "It ignores its labels, or knows the held-out ones from elsewhere: fit every step in `fit`."
)


@dataclass(kw_only=True, repr=False, eq=False)
class Evaluation(Result):
    """How an estimator did on held-out trials, with a copy of it that is fitted on all."""

    #: Each trial's held-out score (n_trials,), positive for right.
    scores: np.ndarray
    _fitted: FittedEstimator

    @property
    def estimator(self) -> Any:
        """The fitted copy. It takes the `X` of `load_trials`."""
        return self._fitted.estimator

    def decoder(
        self, *, sfreq: float, channels: Sequence[str], units: str = "uV", error_rate: float = 0.2
    ) -> TrialDecoder:
        """Decodes trials from the samples and markers that you push, as `bci.Decoder` does."""
        return TrialDecoder(self._fitted, sfreq, channels, units, error_rate)

    def listen(
        self,
        stream: str | None = None,
        *,
        markers: str | None = None,
        duration_s: float | None = None,
        wait_s: float = 10.0,
        error_rate: float = 0.2,
    ) -> Iterator[DecodedTrial | Notice]:
        """Decodes trials from an LSL stream, until `duration_s` is over or the loop is left."""
        given = {"stream": stream, "markers": markers}
        return listen(self._fitted, given, duration_s, wait_s, error_rate)


def evaluate(estimator: Any, recordings: Sources, **options: Any) -> Evaluation:
    """Cross-validate and test copies of a classifier on the `X` and `y` of `load_trials`.

    It is fitted at most 22 times, whatever the number of permutations.
    """
    require_classifier(estimator)
    given = known_options(options, "evaluate", "band", "alpha")
    request = load_request(recordings, given)
    epochs, chosen = epochs_of(request, given), request.options
    trials, X = epochs.trials, epochs.data.X
    right = trials.right
    require_mixed_sides(right)

    def predict(train: np.ndarray, test: np.ndarray, labels: np.ndarray = right) -> np.ndarray:
        fitted = fitted_copy(estimator, X[train], labels[train])
        return np.array([score_of(fitted, trial) for trial in X[test]])

    # First, while not even an estimator that remembers across copies has seen a later trial.
    p_value = forward_p_value(trials, predict, chosen.alpha)
    scores = np.concatenate([predict(train, test) for train, test in folds(len(X))])
    fault = _FROZEN if has_frozen_step(estimator) else _label_fault(predict, right)
    validation = Validation(right, scores, 1.0 if fault else p_value, chosen.alpha)
    judgement = judge(request.recordings, chosen, trials, validation)
    checks = judgement.confounds.checks
    found = what_was_found(trials, None, checks, above_chance=validation.above_chance)
    summary = summary_text(judgement, validation)
    slope = float(fit_slopes(scores[:, None], right, [1])[-1])
    return Evaluation(
        **verdict_fields(judgement, validation),
        n_rejected=epochs.rejected_trials.total(),
        summary=f"The estimator cannot be tested. {fault}" if fault else summary,
        notes=[
            *filter(None, [fault]),
            *left_out_notes(epochs.rejected_channels, epochs.rejected_trials),
            *check_notes(judgement),
        ],
        effect=found.as_dict(),
        notices=request.notices,
        scores=scores,
        _fitted=FittedEstimator(
            fitted_copy(estimator, X, right), epochs.form, chosen.read, slope, slope * scores
        ),
    )


def _label_fault(predict: Callable[..., np.ndarray], right: np.ndarray) -> str | None:
    """A negative control: trained on swapped sides, a learner predicts the opposite sides."""
    everything = np.arange(len(right))
    train = np.concatenate([np.flatnonzero(right == side)[::2] for side in (False, True)])
    train, test = np.sort(train), np.setdiff1d(everything, train)
    plain, swapped = (predict(train, test, labels) > 0 for labels in (right, ~right))
    return _IGNORES_LABELS if np.mean(plain == swapped) >= 0.5 else None
