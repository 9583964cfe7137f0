"""Training on the trials of earlier sittings."""
