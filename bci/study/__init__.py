"""Results by day over many sessions, for one participant or a group: `bci report`."""
