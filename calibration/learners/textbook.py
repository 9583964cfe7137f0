"""The published decoders that are offered beside the default."""

import numpy as np

from bci.core.errors import InputError
from bci.decoding.classification.readouts import (
    IndexThreshold,
    LogPower,
    MinimumDistance,
    PlvSvm,
    locking,
    phasor_terms,
)
from calibration.learners.base import Learner, log_power, unit_power
from calibration.trials import Trials

_MDM_DIMENSIONS = 12
_MDM_RIDGE = 0.05
_SVM_GRID = 10.0 ** np.arange(-6, 4)


def _posterior(train: Trials) -> np.ndarray:
    return train.setup.averaged(train.setup.sites.posterior, train.setup.decoded)


class IndexLearner(Learner):
    """Thut's median split."""

    quick = True

    def fit(self, right: np.ndarray) -> IndexThreshold:
        indices = self.train.scores(IndexThreshold(threshold=0.0))
        return IndexThreshold(threshold=float(np.median(indices)))

    def predict(self, labellings: np.ndarray, test: Trials) -> np.ndarray:
        return np.tile(super().predict(labellings[:1], test), (len(labellings), 1))


class LdaLearner(Learner):
    """Ledoit-Wolf shrinkage LDA on each posterior channel's log power."""

    def fit(self, right: np.ndarray) -> LogPower:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        filters = unit_power(_posterior(self.train), self.train)
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[0.5, 0.5])
        lda.fit(log_power(self.train, filters), right)
        return LogPower(filters=filters, weights=lda.coef_[0], bias=float(lda.intercept_[0]))


class MdmLearner(Learner):
    """Minimum distance to the Riemannian mean, in the posterior covariance's leading components."""

    def fit(self, right: np.ndarray) -> MinimumDistance:
        from pyriemann.geometry.mean import mean_riemann

        posterior = _posterior(self.train)
        power, axes = np.linalg.eigh(posterior.T @ self.train.covariances.mean(axis=0) @ posterior)
        projection = posterior @ axes[:, -_MDM_DIMENSIONS:] / np.sqrt(power.mean())
        covariances = projection.T @ self.train.covariances @ projection
        covariances += _MDM_RIDGE * np.eye(projection.shape[1])
        left_mean, right_mean = (
            mean_riemann(covariances[side], tol=1e-5) for side in (~right, right)
        )
        return MinimumDistance(
            projection=projection, ridge=_MDM_RIDGE, mean_left=left_mean, mean_right=right_mean
        )


class PlvSvmLearner(Learner):
    """Margin and gamma each go from 1e-6 to 1e3, chosen on the training trials' last fifth."""

    def fit(self, right: np.ndarray) -> PlvSvm:
        from sklearn import config_context
        from sklearn.svm import SVC

        train, imaginary = self.train, self.train.setup.plv_measure == "imaginary"
        if not train.setup.sites.frontal:
            raise InputError("plv-svm needs a frontal electrode. Choose another --decoder.")
        means = train.means(phasor_terms(train.frames), PlvSvm.n_bins)
        bins = locking(means, imaginary).reshape(len(train), -1)
        centre, per_spread = bins.mean(axis=0), 1 / (bins.std(axis=0) + 1e-9)
        features = np.where(bins > 0, bins - centre, 0.0) * per_spread
        checked = np.zeros(len(right), bool)
        for side in (np.flatnonzero(right), np.flatnonzero(~right)):
            checked[side[max(1, round(0.8 * len(side))) :]] = True

        def svm(margin: float, gamma: float) -> SVC:
            return SVC(C=margin, gamma=gamma, class_weight="balanced")

        def hits(choice: tuple[float, float]) -> int:
            fitted = svm(*choice).fit(features[~checked], right[~checked])
            return int(np.sum(fitted.predict(features[checked]) == right[checked]))

        # Among equals, the choice nearest the usual C = 1 and gamma = 1 / n_features wins.
        grid = [(margin, gamma) for margin in _SVM_GRID for gamma in _SVM_GRID]
        grid.sort(key=lambda choice: abs(np.log10(choice[0])) + abs(np.log10(choice[1]) + 1))
        with config_context(assume_finite=True, skip_parameter_validation=True):
            margin, gamma = max(grid, key=hits) if checked.any() else grid[0]
        fitted = svm(margin, gamma).fit(features, right)
        # Scores of all grid points are brought to one size, so that folds can be pooled.
        size = fitted.decision_function(features).std() + 1e-12
        return PlvSvm(
            imaginary=imaginary,
            centre=centre,
            per_spread=per_spread,
            support=fitted.support_vectors_,
            duals=fitted.dual_coef_[0] / size,
            gamma=float(gamma),
            bias=float(fitted.intercept_[0] / size),
        )
