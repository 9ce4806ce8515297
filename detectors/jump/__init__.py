"""The statistical jump model: its features, its fit, and the detector.

A bar has nine features: the exponentially weighted mean return, the logarithm of the downside
deviation, and the first over the second, each at half-lives of 5, 20 and 60 bars. They are clipped
at three deviations and standardised, both by the training window. A fit finds two centres and a
state for each bar that minimise

    the sum of half the squared distances to the state's centre + penalty (50) x the switches

by alternating means with a dynamic programme. It is fitted after 500 returns, and then twice a year
on up to 3,000. In between only the forward pass runs: today's state ends the cheapest path so far.
"""
