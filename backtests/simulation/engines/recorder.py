"""Watching a run of Backtrader."""

from array import array
from collections import Counter
from typing import Any

from driftrader.backtests.simulation.engines.following.tape import Taper
from driftrader.backtests.simulation.engines.journal import Entry, Journal, bars_of, fills_of
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.signals._backtrader import bt


class Recorder(bt.Analyzer):  # type: ignore[misc]
    """It changes nothing. It counts in steps: Backtrader takes one whenever any feed has a bar."""

    tapes = True

    def start(self) -> None:
        self.broker, self.clock = self.strategy.broker, self.strategy.lines.datetime
        self.has_carry = hasattr(self.broker, "interest_earned")
        self.feed_numbers = {feed: number for number, feed in enumerate(self.datas)}
        self.times, self.equity = array("d"), array("d")
        self.interest, self.fees = array("d"), array("d")
        self.fills: list[Entry] = []
        self.trips: list[Entry] = []
        self.opened_at: dict[int, int] = {}
        self.rejected: list[tuple[int, str]] = []
        self.outcomes: Counter[str] = Counter()
        self.shares, self.first_cash, self.cash = self.broker.fundshares, 0.0, 0.0
        self.sets_cash, self.ready_bar = False, 0
        self.taper = Taper.of(self.broker, self.datas) if self.tapes else None

    def notify_order(self, order: Any) -> None:
        step = len(self.equity)
        self.fills += fills_of(order, step, self.feed_numbers[order.data])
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
    def journal(self) -> Journal:
        multipliers = [self.broker.getcommissioninfo(one).p.mult for one in self.feed_numbers]
        sums = self.equity, self.interest, self.fees
        return Journal(self.first_cash, *sums, multipliers, self.fills, self.trips)

    @property
    def last_step(self) -> int:
        return self.journal.last_step

    def account(self, market: Market, times: Floats) -> tuple[Account, Records]:
        return self.journal.account(market, times)

    def bars_of(self, steps: Any, market: Market, times: Floats) -> Any:
        return bars_of(times[steps], market)

    def stop(self) -> None:
        if self.taper:
            self.taper.detach()
