"""What happened to an account, bar by bar. Both engines give one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from driftrader.backtests.simulation.market.activity import Activity, plain_activity, quick_activity
from driftrader.detectors.toolkit.arrays import Floats, Records, across

if TYPE_CHECKING:
    from driftrader.backtests.simulation.market.market import Market

# `bar` is the first of the window at whose close the fill shows, and `row` the feed's own bar.
# `units` are negative for a sale, and `position` is what is held of that feed afterwards.
FILL = np.dtype(
    [(name, "i8") for name in ("bar", "feed", "row")]
    + [(name, "f8") for name in ("units", "price", "cost", "position")]
)
# From no position to none. `opened` and `closed` are bars of the window, and `bars` the feed's own.
ROUND_TRIP = np.dtype(
    [(name, "i8") for name in ("feed", "opened", "closed", "bars", "side")] + [("profit", "f8")]
)


class Books(NamedTuple):
    """Each array but `fills` has a value for each close of the window, or up to ruin."""

    equity: Floats
    carry: Floats  # Interest less `fees`, since the close before.
    fees: Floats  # For borrowing what is sold short.
    fills: Records
    multipliers: Floats | None = None  # For each feed, what a unit gains when its price gains 1.
    stopped: int | None = None  # The bar at whose close the strategy gave up, and all became cash.

    @classmethod
    def of_equity(cls, equity: Floats, fills: Sequence[tuple[float, ...]] = ()) -> "Books":
        nothing = np.zeros(len(equity))
        return cls(equity, nothing, nothing, np.array(list(fills), FILL))

    @classmethod
    def total(cls, parts: "Sequence[Books]") -> "Books":
        """Of accounts that trade different feeds, and last equally long."""
        if len(parts) == 1:
            return parts[0]
        equity, carry, fees = np.sum([(one.equity, one.carry, one.fees) for one in parts], axis=0)
        fills = np.sort(np.concatenate([one.fills for one in parts]), order=["bar", "feed"])
        return cls(equity, carry, fees, fills, parts[0].multipliers)


@dataclass(frozen=True, eq=False)
class Account:
    market: "Market"
    books: Books
    equity: Floats = field(init=False)
    fills: Records = field(init=False)

    def __post_init__(self) -> None:
        vars(self).update(equity=self.books.equity, fills=self.books.fills)

    @property
    def is_ruined(self) -> bool:
        return bool(self.equity[-1] == 0)

    @cached_property
    def returns(self) -> Floats:
        returns = self.equity[1:] / self.equity[:-1]
        returns -= 1
        return returns

    @cached_property
    def deviation(self) -> float:
        """The standard deviation of its returns."""
        offsets = self.returns - np.add.reduce(self.returns) / len(self.returns)
        offsets *= offsets
        return math.sqrt(np.add.reduce(offsets) / (len(offsets) - 1))

    @property
    def multipliers(self) -> Floats:
        given = self.books.multipliers
        return _ones(len(self.market.feeds)) if given is None else given

    @cached_property
    def fill_values(self) -> Floats:
        fills = self.fills
        values: Floats = fills["units"] * fills["price"] * self.multipliers[fills["feed"]]
        return values

    @cached_property
    def units(self) -> Floats:
        """With a column for each feed."""
        units = np.empty((len(self.equity), len(self.market.feeds)), order="F")
        for feed, column in enumerate(units.T):
            own = self.fills if units.shape[1] == 1 else self.fills[self.fills["feed"] == feed]
            edges = np.concatenate(([0], own["bar"], [len(column)]))
            positions = np.concatenate(([0.0], own["position"]))
            column[:] = positions.repeat(edges[1:] - edges[:-1])
        if self.books.stopped is not None:
            units[self.books.stopped + 1 :] = 0.0
        return units

    @property
    def holdings(self) -> Floats:
        """The value of each position at each close."""
        return self._worth(self.market.closes)

    @cached_property
    def weights(self) -> Floats:
        equity = np.append(self.equity[:-1], np.inf) if self.is_ruined else self.equity
        return self.holdings / equity[:, None]

    @cached_property
    def activity(self) -> Activity:
        market = self.market
        is_quick = market.is_compiled and market.is_plain and 1 < len(self.equity) <= market.length
        # A user's own feeds may lack prices.
        quick = quick_activity(self) if is_quick and not market.is_users else None
        return quick or plain_activity(self)

    @cached_property
    def at_open(self) -> Floats:
        """From the second bar on: the equity when each feed has next opened, before any fill."""
        gaps = across(self._worth(self.market.gaps)[: len(self.equity) - 1])
        if self.books.stopped is not None:
            gaps[self.books.stopped :] = 0.0
        values: Floats = self.equity[:-1] + (gaps + self.books.carry[1:])
        if self.is_ruined:  # No more is lost than there was.
            values[-1] = max(values[-1], 0.0)
        return values

    def in_cash_until(self, stop: int) -> "Account":
        """For a strategy that stopped the run. What it held becomes cash at its last close."""
        market, books, last = self.market.until(stop), self.books, len(self.equity) - 1
        later = self.equity[-1] * np.cumprod(1 + market.cash_returns[last:])
        interest = np.diff(later, prepend=self.equity[-1])
        books = books._replace(
            equity=np.append(books.equity, later),
            carry=np.append(books.carry, interest),
            fees=np.append(books.fees, np.zeros(len(later))),
            stopped=last,
        )
        return Account(market, books)

    def _worth(self, prices: Floats) -> Floats:
        count, sizes = min(len(prices), len(self.equity)), self.books.multipliers
        worth = self.units[:count] * prices[:count]
        return worth if sizes is None else worth * sizes


@cache
def _ones(count: int) -> Floats:
    return np.ones(count)


def known_books(books: Books, market: "Market", feed: int, cash: float) -> Books:
    """With its first argument given, a market's `own_benchmark`."""
    return books
