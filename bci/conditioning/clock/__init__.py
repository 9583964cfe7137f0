"""Clock repair: from raw time stamps to a time for each sample and marker."""
