"""What every learner offers."""

from abc import ABC, abstractmethod

import numpy as np

from bci.decoding.classification.readouts import TINY, Readout
from calibration.effect import Effect
from calibration.trials import Trials


class Learner(ABC):
    #: Whether it can be refitted for hundreds of labellings while the participant waits.
    quick = False

    def __init__(self, train: Trials) -> None:
        self.train = train

    @abstractmethod
    def fit(self, right: np.ndarray) -> Readout:
        """The readout for these labels of the training trials."""

    def predict(self, labellings: np.ndarray, test: Trials) -> np.ndarray:
        """Test scores (n_labellings, n_test) after fitting each row of training labels."""
        return np.array([test.scores(self.fit(right))[:, 0] for right in labellings])

    def effect(self, right: np.ndarray) -> Effect | None:
        """What `fit` finds for these labels; None for a decoder that learns no such thing."""
        return None


def unit_power(filters: np.ndarray, trials: Trials) -> np.ndarray:
    """The filters (n_channels, n_filters), scaled to a mean power of 1 over these trials."""
    power = ((trials.covariances.mean(axis=0) @ filters) * filters).sum(axis=0)
    return filters / np.sqrt(np.maximum(power, 1e-12))


def log_power(trials: Trials, filters: np.ndarray) -> np.ndarray:
    """(n_trials, n_filters), as the LogPower readout computes it."""
    power = np.einsum("ncf,cf->nf", trials.covariances @ filters, filters)
    return np.log(np.maximum(power, 0.0) + TINY)
