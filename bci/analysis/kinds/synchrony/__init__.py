"""Fronto-parietal phase synchrony."""
