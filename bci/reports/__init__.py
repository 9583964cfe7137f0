"""What every report shares: the HTML page, colours and figure helpers."""
