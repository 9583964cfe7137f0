"""Stimulus decoding and reaction time by phase."""
