"""The steps behind `run_factors`."""
