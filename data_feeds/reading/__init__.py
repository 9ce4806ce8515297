"""The steps behind `read_prices`: bytes, table, columns, times and numbers, repairs."""
