"""What the operator sees of a session, and can do to it."""
