"""The market: feeds, window, costs and rates, and an account in it."""
