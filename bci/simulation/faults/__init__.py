"""Faults of real amplifiers and marker programs, for rehearsal and for tests."""
