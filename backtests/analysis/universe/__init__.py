"""From the accounts of several markets to the figures of their portfolio."""
