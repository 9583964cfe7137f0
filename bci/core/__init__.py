"""What every part may use: errors, limits, text files, electrodes, markers and input events."""
