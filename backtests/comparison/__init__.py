"""The steps behind `compare`."""
