"""Adaptive random forests: `classifier` is the Python side, and `kernel` the compiled one."""
