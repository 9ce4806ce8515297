"""How often a direction signal was right, and what a trade could cost before the profit is gone."""

import math

import numpy as np

from driftrader.backtests.simulation.market.account import Account
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies.broker import BASIS_POINT

_LARGEST_COST = 0.1


def direction_figures(account: Account, direction: Floats, horizon: int) -> dict[str, float]:
    market = account.market
    if market.signal_series is None:
        closes, rows = market.closes[:, 0], np.arange(len(direction))
    else:  # It is scored on the series that it predicts, once for each of that one's bars.
        closes = market.clock_read.closes
        rows, firsts = np.unique(market.signal_rows[market.first_bar :], return_index=True)
        direction = direction[firsts]
    is_known = (rows >= 0) & (rows + horizon < len(closes))
    moves = np.sign(closes[rows[is_known] + horizon] - closes[rows[is_known]])
    return _hit_rates(moves, direction[is_known]) | {"break_even_bps": _break_even_bps(account)}


def _hit_rates(moves: Floats, direction: Floats) -> dict[str, float]:
    """Over the bars that had a signal, and after which the close changed."""
    scored = (moves != 0) & (np.nan_to_num(direction) != 0)
    if not scored.any():
        return {"predictions": 0, "hit_rate": math.nan, "majority_rate": math.nan}
    ups = float(np.mean(moves[scored] > 0))
    return {
        "predictions": int(scored.sum()),
        "hit_rate": float(np.mean(moves[scored] == direction[scored])),
        "majority_rate": max(ups, 1 - ups),
    }


def _break_even_bps(account: Account) -> float:
    """The cost at which the total return is zero: negative if it loses even when trades are free.

    The weights do not depend on the cost. A trade from weight v to w leaves (1 + c v) / (1 + c w)
    of the equity, with c the cost signed as the trade is, so no second run is needed.
    """
    if not len(account.fills) or account.is_ruined:
        return math.nan
    names = "bar", "units", "price", "cost", "position"
    bar, units, price, paid, position = (account.fills[name] for name in names)
    before = account.at_open[bar - 1]
    old = np.sign(units) * (position - units) * price / before
    new = np.sign(units) * position * price / (before - paid)

    def log_kept(rate: float) -> float:
        return float(np.log((1 + rate * old) / (1 + rate * new)).sum())

    free_growth = math.log(account.equity[-1] / account.equity[0]) - log_kept(account.market.cost)
    limit = min(_LARGEST_COST, 0.5 / np.abs([old, new]).max())
    if not log_kept(limit) <= -free_growth <= log_kept(-limit):
        return math.nan
    from scipy import optimize  # Slow to import.

    return (
        float(optimize.brentq(lambda rate: free_growth + log_kept(rate), -limit, limit))
        / BASIS_POINT
    )
