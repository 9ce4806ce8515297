"""The scorer, which turns the accounts of a batch of rows into figures."""
