"""The conformal martingale. `detector` is plain Python; the rest is compiled."""
