"""The cued side of single trials, classified from connectivity (Esparza-Iaizzo et al. 2023)."""

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.model_selection import StratifiedKFold, train_test_split
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from bci.analysis.study import Study, Unsupported
from bci.trials import permutation

CLASSIFIERS = ("svm", "lda", "mdm")
#: The values tried for the SVM's regularization parameter C, and for gamma.
_GRID = 10.0 ** np.arange(-6, 4)
_N_FOLDS = 10
_MIN_EACH = 20
_RIDGE = 0.01


def _balanced_accuracy(right: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """The mean of both sides' hit rates, for labels (…, n_trials)."""
    rates = [(side & (predicted == right)).sum(-1) / side.sum(-1) for side in (~right, right)]
    return np.asarray(np.mean(rates, axis=0))


def _svm(
    train: np.ndarray, right: np.ndarray, test: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Predictions, and the accuracy (n_margins, n_gammas) on a fifth of the training trials."""
    fitted, checked = train_test_split(
        np.arange(len(right)), test_size=0.2, stratify=right, random_state=seed
    )
    distances = euclidean_distances(train, train[fitted], squared=True)
    weights = 0.5 / np.where(right, right.mean(), 1 - right.mean())[fitted]
    grid = np.empty((len(_GRID), len(_GRID)))
    for column, gamma in enumerate(_GRID):
        kernel = np.exp(-gamma * distances)
        for row, margin in enumerate(_GRID):
            svm = SVC(C=margin, kernel="precomputed").fit(kernel[fitted], right[fitted], weights)
            grid[row, column] = _balanced_accuracy(right[checked], svm.predict(kernel[checked]))
    # Among equals, the pair nearest the usual C = 1 and gamma = 1 / n_features wins.
    best = _GRID[np.argwhere(grid == grid.max())]
    margin, gamma = best[np.abs(np.log(best * [1, train.shape[1]])).sum(axis=1).argmin()]
    svm = SVC(C=margin, gamma=gamma, class_weight="balanced").fit(train, right)
    return svm.predict(test), grid


def fold(
    plv: np.ndarray, matrices: np.ndarray, right: np.ndarray, test: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The predictions (n_classifiers, n_test) of models of all other trials, and the SVM's grid."""
    from pyriemann.classification import MDM

    train = np.setdiff1d(np.arange(len(right)), test)
    features = StandardScaler().fit(plv[train]).transform(plv)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        by_svm, grid = _svm(features[train], right[train], features[test], seed)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[0.5, 0.5])
    by_lda = lda.fit(features[train], right[train]).predict(features[test])
    matrices = matrices + _RIDGE * np.eye(matrices.shape[1])
    by_mdm = MDM().fit(matrices[train], right[train]).predict(matrices[test])
    return np.array([by_svm, by_lda, by_mdm]), grid


def classify(study: Study, trials: pd.DataFrame, plv: np.ndarray, matrices: np.ndarray) -> None:
    """Ten-fold cross-validation on `plv` (n_trials, n_features), and for MDM on `matrices`."""
    right = (trials["side"] == "right").to_numpy()
    if (fewest := min(right.sum(), (~right).sum())) < _MIN_EACH:
        raise Unsupported(f"It needs {_MIN_EACH} trials of each side, and one has {fewest}.")
    rng = study.rng("classification")
    seed = int(rng.integers(2**31))
    folds = StratifiedKFold(_N_FOLDS, shuffle=True, random_state=seed).split(plv, right)
    tests = [test for _, test in folds]
    found = study.map("Classifiers", lambda test: fold(plv, matrices, right, test, seed), tests)
    predictions = np.empty((len(CLASSIFIERS), len(right)), bool)
    predictions[:, np.concatenate(tests)] = np.hstack([predicted for predicted, _ in found])
    labels = right[permutation.orders(rng, 1000, trials["run"])]
    for name, predicted in zip(CLASSIFIERS, predictions, strict=True):
        accuracy = _balanced_accuracy(labels, predicted)
        study.add(
            "classification",
            classifier=name,
            accuracy=accuracy[0],
            chance_level=np.quantile(accuracy[1:], 0.95),
            left_as_left=(~right & ~predicted).sum(),
            left_as_right=(~right & predicted).sum(),
            right_as_left=(right & ~predicted).sum(),
            right_as_right=(right & predicted).sum(),
        )
    study.add(
        "svm_grid",
        margin=np.repeat(_GRID, len(_GRID)),
        gamma=np.tile(_GRID, len(_GRID)),
        validation_accuracy=np.mean([grid for _, grid in found], axis=0).ravel(),
    )
