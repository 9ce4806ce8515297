"""The steps behind `study`."""
