"""An account's fills as a table."""

import numpy as np
import pandas as pd

from driftrader.backtests.simulation.account import Account


def trade_table(account: Account, feed_column: str | None = None) -> pd.DataFrame:
    fills, market = pd.DataFrame(account.fills), account.market
    bars, feeds = (fills.pop(name).to_numpy() for name in ("bar", "feed"))
    trades = fills.set_axis(market.window.index[bars])
    trades.insert(0, "side", np.where(trades["units"] > 0, "buy", "sell"))
    trades.insert(3, "value", trades["units"] * trades["price"])
    if feed_column:
        trades.insert(0, feed_column, np.array(list(market.feeds), object)[feeds])
    return trades
