"""The books of buying one feed as soon as that can be done, and holding it to the end."""

from typing import TYPE_CHECKING

import numpy as np

from driftrader.backtests.simulation.market.account import FILL, Books

if TYPE_CHECKING:
    from driftrader.backtests.simulation.market.market import Market


def bought_and_held(market: "Market", feed: int, cash: float) -> Books:
    """Return the books of buying at the feed's first open after a close of the window."""
    bar = _first_chance_to_buy(market, feed)
    in_cash = market.length if bar is None else bar + 1
    equity = np.empty(market.length)
    equity[:in_cash] = cash
    carry = fees = market.zeros
    if market.pays_interest:
        equity[1:in_cash] *= (1 + market.cash_returns[: in_cash - 1]).cumprod()
        carry = np.zeros(market.length)
        carry[1:in_cash] = equity[1:in_cash] - equity[: in_cash - 1]
    if bar is None:
        return Books(equity, carry, fees, np.zeros(0, FILL))
    price = market.opens[bar, feed]
    bought = equity[bar] / (price * (1 + market.cost))
    row = int(market.rows[bar - 1, feed]) + 1
    fill = bar, feed, row, bought, price, bought * price * market.cost, bought
    np.multiply(bought, market.closes[bar:, feed], out=equity[bar:])
    return Books(equity, carry, fees, np.array([fill], FILL))


def _first_chance_to_buy(market: "Market", feed: int) -> int | None:
    if market.is_plain:
        return 1 if market.length > 1 else None
    chances = np.flatnonzero((market.rows[:-1, feed] >= 0) & market.is_fresh[1:, feed])
    return int(chances[0]) + 1 if len(chances) else None
