"""The signal: a label for each bar, from a detector, a classifier, a forecaster or a file."""
