"""A session with a simulated participant."""
