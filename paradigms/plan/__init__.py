"""Trial orders, staircases, markers and wording, with no screen or stream."""
