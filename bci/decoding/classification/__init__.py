"""From features to evidence for a side or an angle."""
