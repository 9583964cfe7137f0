"""XDF: reading any program's files, and writing ours."""
