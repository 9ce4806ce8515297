"""The portfolios of a command's rows, to which the markets are added one by one."""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.analysis.luck import Assessment, Baseline, assess_leads
from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.analysis.regimes import pooled_figures
from driftrader.backtests.analysis.universe.parts import Part
from driftrader.backtests.analysis.universe.pooling import PooledTiming
from driftrader.backtests.simulation.market.account import Account, Books, known_books
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.simulation.universe.calendar import Calendar, Placed
from driftrader.backtests.simulation.universe.notes import (
    describe_early,
    describe_ended,
    describe_late,
)
from driftrader.backtests.simulation.universe.portfolio import Held, Portfolio
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals.labels import UNLABELLED

_MANY_BILLS = 0.1  # The share of markets from which their interest would decide a Sharpe ratio.


class Window(NamedTuple):
    """`own_start` is that of the market by itself."""

    times: "pd.Index[Any]"
    periods_per_year: float
    own_start: pd.Timestamp

    @classmethod
    def of(cls, market: Market) -> "Window":
        return cls(market.window.index, market.periods_per_year, market.window.index[0])


class _Pool:
    """One row, over the markets so far."""

    def __init__(self, calendar: Calendar) -> None:
        self.portfolio, self.timing = Portfolio(calendar), PooledTiming(len(calendar.times))
        self.tallies = defaultdict[str, Any](float)
        self.bears, self.labelled = np.zeros((2, len(calendar.times)), np.int32)
        self.markets = self.with_bills = 0
        self.adds_cash, self.ready_shares = False, list[float]()

    def add(self, part: Part, placed: Placed) -> None:
        self.portfolio.add(part.sleeve, placed)
        if part.evidence:
            self.timing.add(part.evidence, placed)
        for name, tally in part.tallies.items():
            self.tallies[name] += np.array(tally)
        if part.labels is not None:
            labels = part.labels[placed.rows[placed.rows < len(part.labels)]]
            own = slice(placed.places[0], placed.places[0] + len(labels))
            self.bears[own] += labels == BEAR
            self.labelled[own] += labels != UNLABELLED
        self.markets += 1
        self.with_bills += part.holds_bills
        self.adds_cash |= part.adds_cash
        self.ready_shares += [] if part.ready_share is None else [part.ready_share]


class Pools:
    """Every market gives a part for each row, `BUY_AND_HOLD` among them."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar, self._is_live = calendar, np.zeros(len(calendar.times), bool)
        self._pools = defaultdict[str, _Pool](lambda: _Pool(calendar))
        self._windows: dict[str, tuple[pd.Timestamp, pd.Timestamp, pd.Timestamp]] = {}
        self._places: dict[str, tuple[int, int]] = {}  # Each one's first and last.
        self._longest = 0, math.nan  # That window's bars, and those of its year.
        self._bars = self._years = 0.0

    def add(self, member: Member, window: Window, parts: Mapping[str, Part]) -> Placed:
        placed, bars = self.calendar.place(window.times, member.market), len(window.times)
        self._is_live[placed.places] = True
        for name, part in parts.items():
            self._pools[name].add(part, placed)
        self._windows[member.name] = window.own_start, window.times[0], window.times[-1]
        self._places[member.name] = int(placed.places[0]), placed.last_place
        self._longest = max(self._longest, (bars, window.periods_per_year))
        self._bars, self._years = self._bars + bars, self._years + bars / window.periods_per_year
        return placed

    @property
    def markets(self) -> int:
        return len(self._windows)

    @property
    def is_live(self) -> NDArray[np.bool_]:
        """For each place, whether it is in any market's window."""
        return self._is_live

    @cached_property
    def market(self) -> Market:
        """Once all are added. A market that has every bar also gives the length of a year."""
        count, (bars, year) = int(self._is_live.sum()), self._longest
        with_closes = partial(
            self.calendar.market, self._is_live, year=year if bars == count else None
        )
        empty = with_closes(np.ones(count))
        held = self._held(BUY_AND_HOLD, empty).equity
        books = Books.of_equity(held)
        return replace(with_closes(held), own_benchmark=partial(known_books, books))

    def _held(self, name: str, market: Market) -> Held:
        portfolio = self._pools[name].portfolio
        return portfolio.finish(self._is_live, market.terms.cash, market.cash_returns)

    def is_complete(self, name: str) -> bool:
        return name in self._pools and self._pools[name].markets == self.markets

    def row(self, name: str) -> "PooledRow":
        held = self._held(name, self.market)
        account = Account(self.market, Books.of_equity(held.equity))
        return PooledRow(account, held, self._pools[name], self._is_live, self._bars / self._years)

    def describe(self) -> list[str]:
        first, last = np.flatnonzero(self._is_live)[[0, -1]]
        early, late, ended = {}, {}, {}
        for name, (own_start, start, end) in self._windows.items():
            if own_start < start:
                early[name] = own_start
            if self._places[name][0] > first:
                late[name] = start
            if self._places[name][1] < last:
                ended[name] = end
        opening = self.calendar.times[first]
        of_late = describe_late(late, opening, self.markets, self.calendar.rebalance)
        return of_late + describe_early(early) + describe_ended(ended)


@dataclass(frozen=True, eq=False)
class PooledRow:
    """Its `account` has only equity. `markets_year` is the bars in a year of a typical market."""

    account: Account
    held: Held
    _pool: _Pool
    _is_live: NDArray[np.bool_]
    _markets_year: float

    @cached_property
    def figures(self) -> dict[str, float]:
        return measure(self.account, quickly=True) | self.held.activity

    @property
    def equity(self) -> Floats:
        """It stays at zero after ruin."""
        equity = self.account.equity
        return np.pad(equity, (0, len(self.account.market.window) - len(equity)))

    @property
    def adds_cash(self) -> bool:
        return self._pool.adds_cash

    @property
    def ready_share(self) -> float | None:
        return statistics.fmean(self._pool.ready_shares) if self._pool.ready_shares else None

    @property
    def tested_markets(self) -> int:
        return self._pool.timing.markets

    @property
    def regimes(self) -> list[dict[str, Any]]:
        return pooled_figures(self._pool.tallies, self.held.amounts, self._markets_year)

    @property
    def bear_share(self) -> Floats:
        """At each close, of the markets that have a label. NaN where none has."""
        bears, labelled = self._pool.bears[self._is_live], self._pool.labelled[self._is_live]
        return np.where(labelled > 0, bears / np.maximum(labelled, 1), np.nan)

    def describe(self) -> list[str]:
        tested, markets = self.tested_markets, self._pool.markets
        if tested in (0, markets):
            return []
        return [
            f"The test of timing pools {tested:,} of the {markets:,} markets. The others are as "
            "calm as cash, or have too few bars or labels."
        ]

    def as_baseline(self, name: str) -> Baseline:
        baseline = Baseline(name, self.account, np.zeros((0, 1)), [0])
        return replace(baseline, holdable=baseline.excess[:, None])

    def assess(self, baseline: Baseline) -> Assessment:
        """The leads are those of the portfolio, and the timing is pooled over its markets."""
        pool, market = self._pool, self.account.market
        if pool.adds_cash:
            return Assessment(undefined="it adds cash")
        found = assess_leads(self.account, baseline, market.benchmark)
        if found.mean is None:
            return found
        alpha, direction = pool.timing.test(self._is_live, market.periods_per_year)
        found = replace(found, alpha=alpha, direction=direction, switches=pool.timing.switches)
        if alpha is None:
            found = replace(found, undefined="it has no timing on any market that can be tested")
        if pool.with_bills >= _MANY_BILLS * pool.markets:
            return replace(found, sharpe=None, undefined=found.undefined or "it holds bills")
        return found
