"""Alpha lateralization."""
