"""The follower: a second account, kept by a copy of a strategy's own broker.

A run is taped once. Any number of followers can then be played on that tape, each with its own
weights, and none of them is seen by the strategy.

`Taper` stands between Backtrader and the strategy's broker. It takes down fills, deposits and
changes of terms, and copies the broker before its first step. `follow` then takes a copy of that
copy through the market's steps, on feeds that play the recorded prices back. So a filter can be
worked out in any fork. A walk forward, a stress test, buy-and-hold and a table's `vol-target` are
followers with other weights.
"""
