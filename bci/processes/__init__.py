"""Child processes, their pipes, and Ctrl-C."""
