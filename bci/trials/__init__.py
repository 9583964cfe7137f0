"""One table of trials from the markers, the checks for confounds, and permutation tests."""
