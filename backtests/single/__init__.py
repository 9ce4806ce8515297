"""The command `run`: one strategy beside buy-and-hold, on one market or on a portfolio."""
