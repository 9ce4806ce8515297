"""Watching a run of Backtrader, and making an account of it."""

from array import array
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from driftrader.backtests.simulation.market.account import FILL, ROUND_TRIP, Account, Books
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.signals._backtrader import bt


class Recorder(bt.Analyzer):  # type: ignore[misc]
    """It changes nothing. It counts in steps: Backtrader takes one whenever any feed has a bar."""

    def start(self) -> None:
        self.broker, self.clock = self.strategy.broker, self.strategy.lines.datetime
        self.has_carry = hasattr(self.broker, "interest_earned")
        self.feed_numbers = {feed: number for number, feed in enumerate(self.datas)}
        self.times, self.equity = array("d"), array("d")
        self.interest, self.fees = array("d"), array("d")
        self.fills: list[tuple[float, ...]] = []
        self.trips: list[tuple[float, ...]] = []
        self.opened_at: dict[int, int] = {}
        self.rejected: list[tuple[int, str]] = []
        self.outcomes: Counter[str] = Counter()
        self.shares, self.first_cash, self.cash = self.broker.fundshares, 0.0, 0.0
        self.sets_cash, self.ready_bar = False, 0

    def notify_order(self, order: Any) -> None:
        step = len(self.equity)
        for part in order.executed.iterpending():
            place = step, self.feed_numbers[order.data], 0
            self.fills.append((*place, part.size, part.price, part.comm, part.psize))
        self.outcomes[order.getstatusname()] += 1
        if order.status in (order.Margin, order.Rejected):
            self.rejected.append((step, order.info.get("cause", "not enough cash")))

    def notify_trade(self, trade: Any) -> None:
        step = len(self.equity)
        opened = self.opened_at.setdefault(trade.ref, step)
        if trade.isclosed:
            feed, side = self.feed_numbers[trade.data], 1 if trade.long else -1
            self.trips.append((feed, opened, step, trade.barlen, side, trade.pnlcomm))

    def notify_cashvalue(self, cash: float, value: float) -> None:
        if not self.equity:
            self.first_cash = self.broker.startingcash
        self.cash = self.broker.cash
        self.times.append(self.clock[0])
        self.equity.append(value)
        if self.has_carry:
            self.interest.append(self.broker.interest_earned)
            self.fees.append(self.broker.borrow_fees)

    def next(self) -> None:
        """Only the strategy has had a turn since `notify_cashvalue`, and orders fill later."""
        if abs(self.broker.cash - self.cash) > 0:  # It is NaN after a fill at a missing price.
            self.sets_cash = True

    @property
    def adds_cash(self) -> bool:
        was_reset = self.broker.startingcash != self.first_cash
        return self.sets_cash or was_reset or self.broker.fundshares != self.shares

    @property
    def last_step(self) -> int:
        """The one at which equity reached zero, or else the last of all."""
        ruin = np.flatnonzero(np.array(self.equity) <= 0)
        return int(ruin[0]) if len(ruin) else len(self.equity) - 1

    def account(self, market: Market, times: Floats) -> tuple[Account, Records]:
        """With its round trips. `times` has each step's, on the market's clock."""
        last, first = self.last_step, market.first_bar
        bars = self.bars_of(slice(None), market, times)
        stop, bars = int(bars[last]) + 1, bars - first
        steps = np.minimum(np.searchsorted(bars, np.arange(stop - first), "right") - 1, last)
        equity = np.maximum(np.array(self.equity)[steps], 0.0)
        fills = np.array(sorted(self.fills, key=lambda fill: fill[0]), FILL)
        fills = fills[fills["bar"] <= last]
        for feed, data in enumerate(market.feeds.values()):
            own, stamps = fills["feed"] == feed, day_numbers(data.bars.index)
            fills["row"][own] = np.searchsorted(stamps, times[fills["bar"][own]], "right") - 1
        if not first:  # There is no close before the first bar, so its fills go with the second.
            bars, equity[0] = np.maximum(bars, 1), self.first_cash
        fills["bar"] = bars[fills["bar"]]
        trips = np.array(self.trips, ROUND_TRIP)
        trips = trips[(trips["closed"] <= last) & (bars[trips["closed"]] > 0)]
        trips["opened"], trips["closed"] = (
            np.maximum(bars[trips[n]], 0) for n in ("opened", "closed")
        )

        interest, fees = (
            np.diff(np.array(paid)[steps], prepend=0.0) if self.has_carry else np.zeros(len(steps))
            for paid in (self.interest, self.fees)
        )
        terms = replace(market.terms, cash=float(equity[0]))
        market = replace(market, stop=stop, terms=terms)
        multipliers = np.array(
            [self.broker.getcommissioninfo(one).p.mult for one in self.feed_numbers], float
        )
        books = Books(equity, interest - fees, fees, _carried_in(fills, market), multipliers)
        return Account(market, books), trips

    def bars_of(self, steps: Any, market: Market, times: Floats) -> Any:
        return np.minimum(np.searchsorted(market.clock.times, times[steps]), market.stop - 1)


def _carried_in(fills: Records, market: Market) -> Records:
    """What was traded before the window counts as bought at its first close, for nothing."""
    held = {fill["feed"]: fill["position"] for fill in fills[fills["bar"] <= 0]}
    opening = [
        (0, feed, market.rows[0, feed], units, market.closes[0, feed], 0.0, units)
        for feed, units in held.items()
        if units
    ]
    return np.concatenate([np.array(opening, FILL), fills[fills["bar"] > 0]])
