"""The statistical jump model: its features, its fit, and the detector."""
