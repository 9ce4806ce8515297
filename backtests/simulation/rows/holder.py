"""A follower as the tests of luck see it: a holder of strategies, as if each were a fund."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from driftrader.backtests.simulation.engines.following.brief import Followed
from driftrader.backtests.simulation.market.account import Account, Books, known_books
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import as_prices
from driftrader.data_feeds import PriceData

_WORTHLESS = 1e-13  # Of the starting equity. A price of zero could not be divided by.


def market_of_holdings(
    strategies: Mapping[str, Account], feeds: Sequence[str], market: Market
) -> Market:
    """Its feeds are all that a row can hold, and its benchmark is the first strategy alone."""
    times, held = market.times, dict[str, PriceData]()
    for name, account in strategies.items():
        opens = np.append(account.equity[0], account.at_open)
        if held:  # Its first return is taken from this open, and must be the account's own.
            opens[1] = opens[0]
        else:  # Whoever holds it from the start pays for its first trades.
            opens[1] -= account.fills["cost"][account.fills["bar"] == 1].sum()
        prices = {"open": opens[: len(times)], "close": account.equity[: len(times)]}
        bars = pd.DataFrame(prices, times).clip(lower=_WORTHLESS * account.equity[0])
        held[name] = as_prices(bars, name)
    equity = next(iter(strategies.values())).equity[: len(times)]
    return Market(
        held | {name: market.feeds[name] for name in feeds},
        0,
        len(times),
        replace(market.terms, cost_bps=0.0),
        market.periods_per_year,
        market.rates,
        fills_at_close=market.fills_at_close,
        own_benchmark=partial(known_books, Books.of_equity(equity)),
    )


def holder_account(followed: Followed, multipliers: Sequence[float], market: Market) -> Account:
    """In a `market_of_holdings`. Its fills say only what is held after each switch."""
    by_bar = {max(one.bar, 1): one.amounts for one in followed.switches}
    fills, held = [], [0.0] * len(multipliers)
    for bar, amounts in by_bar.items():
        changes = enumerate(zip(held, amounts, strict=True))
        fills += [
            (bar, n, bar, new - old, 0.0, 0.0, new) for n, (old, new) in changes if new != old
        ]
        held = amounts
    books = Books.of_equity(followed.account.equity, fills)
    return Account(market, books._replace(multipliers=np.array(multipliers)))
