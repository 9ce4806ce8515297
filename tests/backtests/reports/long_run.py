"""A very long and busy result, without the minutes that Backtrader would take over it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from driftrader.backtests import run
from driftrader.data_feeds import random_walk


def busy_run(count):
    """Minute bars. The regime is drawn afresh on each, so nearly half have a trade."""
    prices = random_walk([(count, 0.0, 0.0005)], freq="min")
    random = np.random.default_rng(0)
    regimes = random.integers(-1, 2, count).astype(float)
    held = pd.Series(regimes >= 0, prices.index, dtype=float).shift(fill_value=0.0)
    growth = prices["close"].pct_change().fillna(0.0)
    bars = prices[["open", "close"]].assign(
        regime=regimes,
        drift=random.random(count) < 0.2,
        evidence=random.normal(size=count),
        equity=1e5 * (1 + held * growth).cumprod(),
        benchmark=1e5 * (1 + growth).cumprod(),
    )
    changes = held.diff().fillna(0.0)
    trades = pd.DataFrame({"side": np.where(changes > 0, "buy", "sell"), "price": bars["open"]})
    return replace(run(prices[:500]), bars=bars, trades=trades[changes != 0])
