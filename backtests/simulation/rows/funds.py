"""A strategy's account as a fund: its price at each open and close, and what a switch costs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.simulation.engines.broker import trade_cost
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import FILL, Account, Books
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import as_prices
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.signals.periods import judge_period

_WORTHLESS = 1e-13  # Of the starting equity. A price of zero could not be divided by.


class Fund(NamedTuple):
    """A strategy's account, with a value for each bar of the window, or a row of its feeds'.

    Attributes:
        carried, prices: The positions before the fills of that bar's open, and that open.
        opens: The account's value then.
        costs: What it costs to sell or buy each of those positions.
        rates: What it costs to sell or buy the account, as a share of its value.
        can_switch: Whether each feed that is held has a fresh open.
    """

    books: Books
    carried: Floats
    prices: Floats
    opens: Floats
    costs: Floats
    rates: Floats
    can_switch: NDArray[np.bool_]

    def later(self, bars: int) -> "Fund":
        """From a later bar on. What was held by then is bought at the next open."""
        books = self.books
        fills = books.fills[books.fills["bar"] > bars].copy()
        fills["bar"] -= bars
        books = books._replace(
            equity=books.equity[bars:],
            carry=books.carry[bars:],
            fees=books.fees[bars:],
            fills=fills,
            stopped=None if books.stopped is None else max(books.stopped - bars, 0),
        )
        tables: tuple[Any, ...] = self[1:]
        return Fund(books, *(one[bars:] for one in tables))

    def lasting(self, bars: int) -> "Fund":
        """For that many bars. After its ruin it is worth nothing, and holds up no switch."""

        def padded(table: NDArray[Any], value: float = 0.0) -> NDArray[Any]:
            return np.concatenate([table, np.full((bars - len(table), *table.shape[1:]), value)])

        books = self.books._replace(
            equity=padded(self.books.equity),
            carry=padded(self.books.carry),
            fees=padded(self.books.fees),
        )
        figures = self.carried, self.prices, self.opens, self.costs, self.rates
        carried, prices, opens, costs, rates = map(padded, figures)
        return Fund(books, carried, prices, opens, costs, rates, padded(self.can_switch, True))


def as_fund(run: Run) -> Fund:
    """The costs are those of the run's broker, or without one the market's."""
    account, broker = run.account, None if run.instance is None else run.instance.broker
    market, equity, bars = account.market, account.equity, len(account.equity)
    fills, sizes = account.fills, account.multipliers
    # A longer bar opened before the decision, so it is switched at its close.
    periods = [judge_period(day_numbers(one.bars.index)).days for one in market.feeds.values()]
    at_an_open = market.is_fresh & (np.array(periods) <= periods[0])
    prices = np.where(at_an_open, market.prices("open", market.rows), market.closes)
    place = fills["bar"], fills["feed"]
    at_open = _fills_at_open(fills, market)
    carried, made = account.units.copy(), np.zeros(bars)
    np.subtract.at(carried, place, fills["units"] * at_open)
    carried[np.abs(carried) < 1e-12 * np.abs(account.units).max(axis=0)] = 0.0
    gains = fills["units"] * sizes[fills["feed"]] * (market.closes[place] - fills["price"])
    np.add.at(made, fills["bar"], (gains - fills["cost"]) * at_open)
    opens = equity - made - (carried * sizes * (market.closes - prices)).sum(axis=1)
    if account.is_ruined:  # Its last close says zero, and not how much less.
        opens[-1] = account.at_open[-1]
    costs = np.abs(carried) * prices * sizes * market.cost
    if broker is not None:
        feeds = broker.cerebro.datas
        for bar, feed in np.argwhere(carried).tolist():
            costs[bar, feed] = trade_cost(
                broker, feeds[feed], carried[bar, feed], prices[bar, feed]
            )
    # Whoever holds it from the start pays for its first trades, and has just what it has.
    paid, costs[1] = costs.sum(axis=1), 0.0
    paid[1] = fills["cost"][fills["bar"] == 1].sum()
    opens[1] = equity[0] * (1 + market.cash_returns[0]) - paid[1]
    can_switch = (market.is_fresh | (carried == 0)).all(axis=1) & (opens > 0)
    can_switch[1] = True
    rates = np.divide(paid, opens, out=np.zeros(bars), where=opens > 0)
    return Fund(account.books, carried, prices, opens, costs, rates, can_switch)


def until_worthless(books: Books) -> Books:
    """A follower's, which never quite reach zero, since no fund's price does."""
    gone = np.flatnonzero(books.equity <= 1e3 * _WORTHLESS * books.equity[0])
    if not len(gone):
        return books
    last = gone[0]
    equity = np.append(books.equity[:last], 0.0)
    fills = books.fills[books.fills["bar"] <= last]
    return Books(equity, books.carry[: last + 1], books.fees[: last + 1], fills)


def _fills_at_open(fills: Records, market: Market) -> NDArray[np.bool_]:
    """The others were on a feed's bars between two of the first feed's, and so before a switch."""
    return np.asarray(fills["row"] == market.rows[fills["bar"], fills["feed"]])


def market_of(funds: Sequence[Fund], market: Market) -> Market:
    """In which the follower trades. Its benchmark is the first fund, left alone."""
    feeds, rates = {}, np.column_stack([one.rates for one in funds])
    for number, fund in enumerate(funds):
        least = _WORTHLESS * market.terms.cash
        opens, closes = (np.maximum(one, least) for one in (fund.opens, fund.books.equity))
        bars = pd.DataFrame({"open": opens, "close": closes}, market.window.index)
        feeds[str(number)] = as_prices(bars, str(number))
    terms, year = replace(market.terms, cost_bps=0.0), market.periods_per_year
    return Market(feeds, 0, len(market.window), terms, year, market.rates, own_costs=rates)


def looked_through(follower: Account, funds: Sequence[Fund], market: Market) -> Account:
    """The follower, as the trades and positions that it comes to in the market's feeds."""
    lived, parts = len(follower.equity), []
    carry, fees = follower.books.carry.copy(), np.zeros(lived)
    for fund, shares in zip(funds, follower.units.T, strict=True):
        before = np.append(0.0, shares[:-1])
        carry += before * fund.books.carry[:lived]
        fees += before * fund.books.fees[:lived]
        own = fund.books.fills[
            (fund.books.fills["bar"] < lived) & (fund.books.fills["bar"] > 0)
        ].copy()
        at_open = _fills_at_open(own, market)
        scale = np.where(at_open, shares[own["bar"]], before[own["bar"]])
        for name in ("units", "cost", "position"):
            own[name] *= scale
        change = shares - before
        bars, feeds = np.nonzero((change != 0)[:, None] & (fund.carried[:lived] != 0))
        switches = np.zeros(len(bars), FILL)
        switches["bar"], switches["feed"], switches["row"] = bars, feeds, market.rows[bars, feeds]
        switches["units"] = change[bars] * fund.carried[bars, feeds]
        switches["position"] = shares[bars] * fund.carried[bars, feeds]
        switches["price"] = fund.prices[bars, feeds]
        switches["cost"] = np.abs(change[bars]) * fund.costs[bars, feeds]
        # Within a bar: fills before its open, switches out, switches in, and the other fills.
        parts += [(own[scale != 0], 3 * at_open[scale != 0]), (switches, 1 + (change[bars] > 0))]
    fills, turns = (np.concatenate(one) for one in zip(*parts, strict=True))
    fills = fills[np.lexsort((turns, fills["bar"]))]
    first = funds[0].books
    stopped = first.stopped if len(funds) == 1 and (first.stopped or 0) < lived - 1 else None
    return Account(market, Books(follower.equity, carry, fees, fills, first.multipliers, stopped))
