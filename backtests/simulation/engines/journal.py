"""What a broker did, step by step, and the account that this comes to on a market's bars."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from driftrader.backtests.simulation.market.account import FILL, ROUND_TRIP, Account, Books
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats, Records

Entry = tuple[float, ...]  # A `FILL` or a `ROUND_TRIP`, with steps in the place of bars.


@dataclass(frozen=True, eq=False)
class Journal:
    """
    Attributes:
        equity, interest, fees: After each step. The last two are sums so far, or else empty.
    """

    first_cash: float
    equity: Sequence[float]
    interest: Sequence[float]
    fees: Sequence[float]
    multipliers: Sequence[float]
    fills: Sequence[Entry]
    trips: Sequence[Entry] = ()

    @property
    def last_step(self) -> int:
        """The one at which equity reached zero, or else the last of all."""
        ruin = np.flatnonzero(np.array(self.equity) <= 0)
        return int(ruin[0]) if len(ruin) else len(self.equity) - 1

    def account(self, market: Market, times: Floats) -> tuple[Account, Records]:
        """With its round trips. `times` has each step's, on the market's clock."""
        last, first = self.last_step, market.first_bar
        bars = bars_of(times, market)
        stop, bars = int(bars[last]) + 1, bars - first
        steps = np.minimum(np.searchsorted(bars, np.arange(stop - first), "right") - 1, last)
        equity = np.maximum(np.array(self.equity)[steps], 0.0)
        fills = np.array(sorted(self.fills, key=lambda fill: fill[0]), FILL)
        fills = fills[fills["bar"] <= last]
        for feed, data in enumerate(market.feeds.values()):
            if (own := fills["feed"] == feed).any():
                stamps = day_numbers(data.bars.index)
                fills["row"][own] = np.searchsorted(stamps, times[fills["bar"][own]], "right") - 1
        if not first:  # There is no close before the first bar, so its fills go with the second.
            bars, equity[0] = np.maximum(bars, 1), self.first_cash
        fills["bar"] = bars[fills["bar"]]
        trips = np.array(list(self.trips), ROUND_TRIP)
        trips = trips[(trips["closed"] <= last) & (bars[trips["closed"]] > 0)]
        trips["opened"], trips["closed"] = (
            np.maximum(bars[trips[n]], 0) for n in ("opened", "closed")
        )

        interest, fees = (
            np.diff(np.array(paid)[steps], prepend=0.0) if paid else np.zeros(len(steps))
            for paid in (self.interest, self.fees)
        )
        if equity[0] != market.terms.cash:
            market = replace(market, terms=replace(market.terms, cash=float(equity[0])))
        market, multipliers = market.until(stop), np.array(self.multipliers, float)
        books = Books(equity, interest - fees, fees, _carried_in(fills, market), multipliers)
        return Account(market, books), trips


def bars_of(times: Any, market: Market) -> Any:
    """For each step's time, the first bar whose close has seen it."""
    return np.minimum(np.searchsorted(market.clock.times, times), market.stop - 1)


def fills_of(order: Any, step: int, feed: int) -> list[Entry]:
    """Those that a broker's notice of `order` is the first to show."""
    parts = order.executed.iterpending()
    return [(step, feed, 0, part.size, part.price, part.comm, part.psize) for part in parts]


def _carried_in(fills: Records, market: Market) -> Records:
    """What was traded before the window counts as bought at its first close, for nothing."""
    held = {fill["feed"]: fill["position"] for fill in fills[fills["bar"] <= 0]}
    opening = [
        (0, feed, market.rows[0, feed], units, market.closes[0, feed], 0.0, units)
        for feed, units in held.items()
        if units
    ]
    return np.concatenate([np.array(opening, FILL), fills[fills["bar"] > 0]])
