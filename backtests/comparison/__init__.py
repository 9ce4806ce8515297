"""The command `compare`: a ranked table for each market, and for their portfolio."""
