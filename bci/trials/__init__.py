"""One table of trials from the markers, its guards, and permutation tests within runs."""
