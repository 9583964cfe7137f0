"""EEG-BIDS: reading runs, and exporting them."""
