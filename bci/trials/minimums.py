"""The numbers of trials that calibration needs. Plans import this, so it loads no library."""

#: No model is fitted on fewer.
MIN_TRIALS = 16
#: The probabilities are calibrated on today's trials alone, and need this many.
MIN_TRIALS_TODAY = 40
#: With fewer, earlier days' included, a flat learning curve or a low accuracy is too often chance.
MIN_TRIALS_TO_STOP = 100
