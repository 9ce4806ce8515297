"""The command `list`: every registered name, with its parameters."""
