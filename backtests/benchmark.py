"""Buy-and-hold under the trading rules, worked out directly."""

import numpy as np
import pandas as pd

from driftrader.backtests.account import Account, Fill
from driftrader.data_feeds.times import nanoseconds
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies.broker import DAYS_PER_YEAR


def years_between(index: "pd.Index[pd.Timestamp]") -> Floats:
    return np.diff(nanoseconds(index)) / (DAYS_PER_YEAR * 86_400e9)


def cash_returns(index: "pd.Index[pd.Timestamp]", risk_free: float) -> Floats:
    """What cash earns from each bar to the next."""
    return np.asarray((1 + risk_free) ** years_between(index) - 1, dtype=np.float64)


def buy_and_hold(window: pd.DataFrame, cash: float, cost: float, risk_free: float) -> Account:
    """Decide on the first bar of `window`, and buy at the open of the second."""
    carry = np.zeros(len(window))
    carry[1] = cash * cash_returns(window.index[:2], risk_free)[0]
    price = float(window["open"].iloc[1])
    bought = (cash + carry[1]) / (price * (1 + cost))
    units = np.r_[0.0, np.full(len(window) - 1, bought)]
    equity = np.r_[cash, bought * window["close"].to_numpy()[1:]]
    return Account(equity, units, carry, [Fill(1, bought, price, bought * price * cost, bought)])
