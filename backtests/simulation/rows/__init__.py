"""The row: a strategy, a signal and what to hold under each label, on a market."""
