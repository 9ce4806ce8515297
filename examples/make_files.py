"""Writes made-up price files and a file of labels, for trying the manual's commands.

python examples/make_files.py
"""

from pathlib import Path

import pandas as pd

from driftrader.data_feeds import random_walk

# Each spell has its bars, and the mean and the deviation of a day's return.
CALM, STORM = (400, 0.0007, 0.007), (120, -0.0015, 0.02)

random_walk([CALM, STORM] * 4, seed=1).to_csv("shares.csv")
random_walk([(2080, 0.0001, 0.003)], seed=2).to_csv("bonds.csv")
random_walk([(2080, 0.0002, 0.009)], seed=3).to_csv("gold.csv")

# Labels from a model of your own: a storm, while the last month's returns were volatile.
closes = pd.read_csv("shares.csv", index_col="time")["close"]
volatility = closes.pct_change().rolling(21).std().dropna() * 252**0.5
(volatility > 0.2).map({True: "storm", False: "calm"}).rename("label").to_csv("weather.csv")

# A folder of markets, each of which is partly the shares and partly its own walk.
Path("markets").mkdir(exist_ok=True)
for seed, name in enumerate(["banks", "energy", "food", "health", "mines", "tech"], 4):
    own = random_walk([(2080, 0.0001, 0.008)], seed=seed)["close"].to_numpy()
    (closes**0.8 * own).round(2).to_csv(f"markets/{name}.csv")
