"""What a session keeps: its folder, and the journal of what has happened."""
