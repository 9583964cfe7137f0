"""A test of whether the EEG tells the side beyond what a confound tells."""

import numpy as np
from scipy import special, stats


def p_beyond(scores: np.ndarray, covariates: np.ndarray, labels: np.ndarray) -> float:
    """Tests whether held-out EEG scores are higher where `labels` is true, given a confound.

    This is the generalised covariance measure (Shah and Peters, 2020), one-sided. With scores x,
    labels y and a few covariates z, shaped (n_trials,) or (n_trials, n_covariates):

        r = (x − E[x | z]) (y − E[y | z]),    T = √n mean(r) / sd(r),    p = 1 − Φ(T)

    E[y | z] is a logistic regression on z, as it is and clipped against blinks. E[x | z] is a
    linear regression on the same and on E[y | z]. A z that predicts every label leaves nothing to
    test, and p is 1. What z does not show of the confound is not controlled for.
    """
    from sklearn.linear_model import LogisticRegression

    labels = np.asarray(labels, bool)
    z = np.asarray(covariates, float).reshape(len(labels), -1)
    clipped = z.clip(*np.quantile(z, [0.1, 0.9], axis=0))
    basis = np.column_stack([z, clipped])
    basis = (basis - basis.mean(axis=0)) / np.where(np.ptp(basis, axis=0) > 0, basis.std(axis=0), 1)
    n_free = len(labels) - basis.shape[1] - 2
    if n_free < 2 or labels.all() or not labels.any() or np.ptp(scores) == 0:
        return 1.0
    log_odds = LogisticRegression(C=10, max_iter=1000).fit(basis, labels).decision_function(basis)
    if np.array_equal(log_odds > 0, labels):
        return 1.0
    expected = special.expit(log_odds)
    design = np.column_stack([np.ones(len(labels)), basis, expected])
    residuals = scores - design @ np.linalg.lstsq(design, scores)[0]
    if residuals.std() <= 1e-9 * np.std(scores):
        return 1.0
    products = residuals * (labels - expected)
    # The regression's degrees of freedom, in place of n and the normal, hold with few trials.
    return float(stats.t.sf(np.sqrt(n_free) * products.mean() / products.std(), n_free))
