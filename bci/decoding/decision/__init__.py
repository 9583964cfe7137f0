"""From evidence to commands."""
