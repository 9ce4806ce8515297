"""The follower: a second account, kept by a copy of a strategy's own broker.

A run is taped once. Any number of followers can then be played on that tape, each with its own
weights, and none of them is seen by the strategy.
"""
