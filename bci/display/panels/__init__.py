"""The panels of the console's window."""
