"""How often a direction signal was right, and what a trade could cost before the profit is gone."""

import math

import numpy as np
import pandas as pd
from scipy import optimize

from driftrader.backtests.account import Account
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies.broker import BASIS_POINT

_LARGEST_COST = 0.1


def hit_rates(window: pd.DataFrame, direction: Floats) -> dict[str, float]:
    """Over the bars that had a signal, and after which the close changed."""
    moves = np.sign(np.diff(window["close"].to_numpy()))
    scored = (moves != 0) & (np.nan_to_num(direction[:-1]) != 0)
    if not scored.any():
        return {"predictions": 0, "hit_rate": math.nan, "majority_rate": math.nan}
    ups = float(np.mean(moves[scored] > 0))
    return {
        "predictions": int(scored.sum()),
        "hit_rate": float(np.mean(moves[scored] == direction[:-1][scored])),
        "majority_rate": max(ups, 1 - ups),
    }


def break_even_bps(window: pd.DataFrame, account: Account, cost: float) -> float:
    """The cost at which the total return is zero: negative if it loses even when trades are free.

    The weights do not depend on the cost. A trade from weight v to w leaves (1 + c v) / (1 + c w)
    of the equity, with c the cost signed as the trade is, so no second run is needed.
    """
    if not account.fills or account.equity[-1] == 0:
        return math.nan
    bar, units, price, paid, position, _ = (
        np.array(column) for column in zip(*account.fills, strict=True)
    )
    gap = account.units[bar - 1] * (price - window["close"].to_numpy()[bar - 1])
    before = account.equity[bar - 1] + gap + account.carry[bar]
    old = np.sign(units) * (position - units) * price / before
    new = np.sign(units) * position * price / (before - paid)

    def log_kept(rate: float) -> float:
        return float(np.log((1 + rate * old) / (1 + rate * new)).sum())

    free_growth = math.log(account.equity[-1] / account.equity[0]) - log_kept(cost)
    limit = min(_LARGEST_COST, 0.5 / np.abs([old, new]).max())
    if not log_kept(limit) <= -free_growth <= log_kept(-limit):
        return math.nan
    return (
        float(optimize.brentq(lambda rate: free_growth + log_kept(rate), -limit, limit))
        / BASIS_POINT
    )
