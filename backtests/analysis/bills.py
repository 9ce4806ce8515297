"""Funds of bills have almost no noise, so that their interest would pass for skill."""

import math

import numpy as np

from driftrader.backtests.simulation.market.account import Account

_LEAST_VOLATILITY = 0.01
_DAYS_AT_MOST = 400  # In a year. Shorter bars are not judged.
_FEWEST_RETURNS = 60


def why_too_calm(held: Account) -> str | None:
    """Why a market cannot be tested at all. `held` simply holds it."""
    year = held.market.periods_per_year
    if not (_can_be_judged(len(held.equity) - 1, year) and _is_calm(held.deviation, year)):
        return None
    return f"at a yearly volatility under {_LEAST_VOLATILITY:.0%}, interest would pass for skill"


def bills_held(account: Account) -> list[str]:
    """Those of its several feeds that it traded, and that are as calm as cash but earned more."""
    market, found = account.market, []
    for feed in np.unique(account.fills["feed"]).tolist() if len(market.feeds) > 1 else []:
        closes, is_priced = market.closes[:, feed], market.rows[:-1, feed] >= 0
        with np.errstate(all="ignore"):
            returns = (closes[1:] / closes[:-1] - 1)[is_priced]
            year = market.periods_per_year
            is_calm = _can_be_judged(len(returns), year) and _is_calm(returns.std(ddof=1), year)
        if is_calm and returns.mean() > market.cash_returns[is_priced].mean():
            found.append(list(market.feeds)[feed])
    return found


def _can_be_judged(returns: int, year: float) -> bool:
    return year <= _DAYS_AT_MOST and returns >= _FEWEST_RETURNS


def _is_calm(deviation: float, year: float) -> bool:
    return bool(deviation * math.sqrt(year) < _LEAST_VOLATILITY)
