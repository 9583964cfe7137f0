"""Behavior: validity effects and psychometric functions."""
