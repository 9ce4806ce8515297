"""The command `inspect`: how a file of prices, labels or rates was read."""
