"""Filtering a strategy without touching it: its account is an asset, which a second account holds.

So any number of filters cost one pass through Backtrader.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.account import FILL, Account, Books
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import as_prices
from driftrader.backtests.simulation.signals.lines import Lines
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.signals.periods import judge_period
from driftrader.strategies.holdings import holdings

NOTABLE_SCALE = 1.25
_WORTHLESS = 1e-13  # Of the starting equity. A price of zero could not be divided by.


class Asset(NamedTuple):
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

    def later(self, bars: int) -> "Asset":
        """From a later bar on. What was held by then is bought at the next open."""
        fills = self.books.fills[self.books.fills["bar"] > bars].copy()
        fills["bar"] -= bars
        equity, carry, fees = (one[bars:] for one in self.books[:3])
        books = Books(equity, carry, fees, fills, self.books.multipliers)
        parts: tuple[Any, ...] = self[1:]
        return Asset(books, *(one[bars:] for one in parts))


def as_asset(account: Account, market: Market, broker: Any = None) -> Asset:
    """`market` may go on after the account has ended. Without a `broker`, it sets the costs."""
    books, bars = account.books, len(market.window)
    lasting = np.pad(books.equity, (0, bars - len(books.equity)), "edge")
    carry, fees = (np.pad(one, (0, bars - len(one))) for one in (books.carry, books.fees))
    account = Account(market, books._replace(equity=lasting, carry=carry, fees=fees))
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
    opens = lasting - made - (carried * sizes * (market.closes - prices)).sum(axis=1)
    if account.is_ruined:  # Its last close says zero, and not how much less.
        ruin = len(books.equity) - 1
        opens[ruin], opens[ruin + 1 :] = account.at_open[ruin - 1], 0.0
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
    opens[1] = lasting[0] * (1 + market.cash_returns[0]) - paid[1]
    can_switch = (market.is_fresh | (carried == 0)).all(axis=1) & (opens > 0)
    can_switch[1] = True
    rates = np.divide(paid, opens, out=np.zeros(bars), where=opens > 0)
    return Asset(account.books, carried, prices, opens, costs, rates, can_switch)


def account_of(asset: Asset, market: Market) -> Account:
    return Account(market, _until_ruin(asset.books, 0.0))


def _until_ruin(books: Books, least: float) -> Books:
    if not len(gone := np.flatnonzero(books.equity <= least)):
        return books
    equity, carry, fees = (
        one[: gone[0] + 1].copy() for one in (books.equity, books.carry, books.fees)
    )
    equity[-1] = 0.0
    return Books(equity, carry, fees, books.fills[books.fills["bar"] <= gone[0]], books.multipliers)


def trade_cost(broker: Any, feed: Any, units: float, price: float) -> float:
    """The commission and slippage of a market order."""
    scheme, terms = broker.getcommissioninfo(feed), broker.p
    slip = (terms.slip_perc * price or terms.slip_fixed) * bool(terms.slip_open)
    return float(scheme.getcommission(abs(units), price) + abs(units) * slip * scheme.p.mult)


def _fills_at_open(fills: Records, market: Market) -> NDArray[np.bool_]:
    """The others were on a feed's bars between two of the first feed's, and so before a switch."""
    return np.asarray(fills["row"] == market.rows[fills["bar"], fills["feed"]])


def market_of(assets: Sequence[Asset], market: Market) -> Market:
    """In which the second account trades. Its benchmark is the first asset, left alone."""
    feeds, rates = {}, np.column_stack([one.rates for one in assets])
    for number, asset in enumerate(assets):
        least = _WORTHLESS * market.terms.cash
        opens, closes = (np.maximum(one, least) for one in (asset.opens, asset.books.equity))
        bars = pd.DataFrame({"open": opens, "close": closes}, market.window.index)
        feeds[str(number)] = as_prices(bars, str(number))
    terms, year = replace(market.terms, cost_bps=0.0), market.periods_per_year
    return Market(feeds, 0, len(market.window), terms, year, market.rates, own_costs=rates)


def require_weights(trading: Mapping[str, Any], names: Mapping[int, str]) -> dict[int, float]:
    """How much of the strategy to hold in each regime."""
    if any(isinstance(one, Mapping) for one in (trading.get("hold") or {}).values()):
        raise BacktestError("With a filter, --hold takes a weight of the strategy, as bear=0.5.")
    weights = {regime: weight for regime, (weight,) in holdings(trading, names, [""]).items()}
    if min(weights.values()) < 0:
        raise BacktestError("A strategy cannot be held short: its costs would count as profit.")
    return weights


def filter_weights(market: Market, trading: Mapping[str, Any], lines: Lines) -> Floats:
    """How much of the strategy to hold after each close. It is 1 until the detector is ready."""
    weights = np.ones(len(market.window))
    for regime, weight in require_weights(trading, lines.names).items():
        np.putmask(weights, lines.values["regime"] == regime, weight)
    return market.delayed(weights, 1.0)


def hold(assets: Sequence[Asset], holding: Market, wanted: Floats) -> tuple[Account, Floats]:
    """The second account, and the targets that it could act on. `holding` is their `market_of`."""
    wanted = wanted.reshape(-1, len(assets)) * np.column_stack([a.books.equity > 0 for a in assets])
    can_switch = np.append(np.all([one.can_switch[1:] for one in assets], axis=0), True)
    targets = wanted[np.maximum.accumulate(np.where(can_switch, np.arange(len(wanted)), 0))]
    books = run_ledger(holding, targets).books
    return Account(holding, _until_ruin(books, 1e3 * _WORTHLESS * books.equity[0])), targets


def looked_through(holder: Account, assets: Sequence[Asset], market: Market) -> Account:
    """The second account, as the trades and positions that it comes to in the market's feeds."""
    lived, parts = len(holder.equity), []
    carry, fees = holder.books.carry.copy(), np.zeros(lived)
    for asset, shares in zip(assets, holder.units.T, strict=True):
        before = np.append(0.0, shares[:-1])
        carry += before * asset.books.carry[:lived]
        fees += before * asset.books.fees[:lived]
        own = asset.books.fills[
            (asset.books.fills["bar"] < lived) & (asset.books.fills["bar"] > 0)
        ].copy()
        at_open = _fills_at_open(own, market)
        scale = np.where(at_open, shares[own["bar"]], before[own["bar"]])
        for name in ("units", "cost", "position"):
            own[name] *= scale
        change = shares - before
        bars, feeds = np.nonzero((change != 0)[:, None] & (asset.carried[:lived] != 0))
        switches = np.zeros(len(bars), FILL)
        switches["bar"], switches["feed"], switches["row"] = bars, feeds, market.rows[bars, feeds]
        switches["units"] = change[bars] * asset.carried[bars, feeds]
        switches["position"] = shares[bars] * asset.carried[bars, feeds]
        switches["price"] = asset.prices[bars, feeds]
        switches["cost"] = np.abs(change[bars]) * asset.costs[bars, feeds]
        # Within a bar: fills before its open, switches out, switches in, and the other fills.
        parts += [(own[scale != 0], 3 * at_open[scale != 0]), (switches, 1 + (change[bars] > 0))]
    fills, turns = (np.concatenate(one) for one in zip(*parts, strict=True))
    fills = fills[np.lexsort((turns, fills["bar"]))]
    return Account(market, Books(holder.equity, carry, fees, fills, assets[0].books.multipliers))


def largest_scale(holder: Account, asset: Asset) -> float:
    """The most times the strategy's own units that the second account holds."""
    return float((holder.units[:, 0] * asset.carried[: len(holder.equity)].any(axis=1)).max())


def describe_scale(largest: float) -> list[str]:
    return [
        "A filter holds the same share of equity as the strategy alone, not the same units. Here "
        f"that came to as much as {largest:,.2f} times its units."
    ] * (largest > NOTABLE_SCALE)
