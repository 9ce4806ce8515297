"""The steps behind `read_factors`: files of returns or of fund prices, to monthly series."""
