"""The steps behind `evaluate`."""
