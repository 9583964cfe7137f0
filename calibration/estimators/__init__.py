"""A researcher's own scikit-learn estimator, on our trials and through our tests."""
