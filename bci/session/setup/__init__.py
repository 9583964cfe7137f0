"""From what the form or the command line asks for to a session that can start."""
