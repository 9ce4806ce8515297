"""The hidden Markov model: its fit, and the detector."""
