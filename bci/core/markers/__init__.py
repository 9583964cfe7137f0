"""Markers: our names, other programs' codes, and what streams and trigger channels send."""
