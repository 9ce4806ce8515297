"""The commands that make one pass: `run`, `signals`, `inspect` and `list`."""
