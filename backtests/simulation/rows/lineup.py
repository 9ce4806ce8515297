"""Rows on one market, over one window. `run` lines up one row, and `compare` several."""

import gc
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows import funds
from driftrader.backtests.simulation.rows.filters import apply_filter, filtered_outcome
from driftrader.backtests.simulation.rows.funds import Fund
from driftrader.backtests.simulation.rows.row import Outcome, Row
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.strategies.strategy import Strategy

MOST_KEPT = 64  # Followers' markets. Each takes a few milliseconds to make again.
_WORTH_COLLECTING = 50_000  # Bars.


class Traded(NamedTuple):
    """A strategy's run, and what a filter needs of it if one will follow it."""

    run: Run
    fund: Fund | None

    def for_pickling(self) -> "Traded":
        """Without its parameters, which may be a user's own objects."""
        return self._replace(run=replace(self.run, params=None))


def trade_alone(
    strategy: Strategy,
    market: Market,
    is_followed: bool,
    keeps_start: bool = False,
    lines: SignalLines | None = None,
) -> Traded:
    run = strategy.trade(market, keeps_start, lines)
    fund = funds.as_fund(run) if is_followed else None
    if run.instance is not None:
        run = replace(run, instance=None)
        if market.stop > _WORTH_COLLECTING:  # A Cerebro is full of cycles, which would stay.
            gc.collect()
    return Traded(run, fund)


@dataclass(frozen=True, eq=False)
class Lineup:
    """
    Attributes:
        market: With the window that the rows share.
        rows: Those that take part. One that cannot run has its `error`.
        benchmark: The name of the row that the others stand beside.
        traded: By their rows' names, the strategies that had to run before the window was known.
        left_out: The reason for each signal that could not warm up.
    """

    market: Market
    rows: list[Row]
    benchmark: str
    traded: Mapping[str, Traded] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _fund_markets: dict[str, Market] = field(default_factory=dict, init=False)

    def trade(self, row: Row, lines: SignalLines | None = None) -> Outcome:
        """`lines` are those of the row's signal, if they have been worked out already."""
        if row.base not in self.traded:
            run = trade_alone(row.strategy, self.market, is_followed=False, lines=lines).run
            return Outcome(run, run)
        alone = self.traded[row.base].run
        if row.filter is None or row.signal is None:
            return Outcome(alone, alone)
        fund = self.fund_of(row.base)
        labels = lines or row.signal.lines(self.market)
        market = alone.account.market
        following = apply_filter(row.filter, labels, fund, market, self.fund_market(row.base))
        return filtered_outcome(row.strategy.name, alone, fund, labels, following)

    def takes_lines(self, row: Row) -> bool:
        """Whether `trade` makes use of them, so that rows with one signal can share the work."""
        if row.signal is None:
            return False
        return row.filter is not None or row.strategy.takes_lines(self.market)

    def fund_of(self, base: str) -> Fund:
        fund = self.traded[base].fund
        assert fund is not None
        return fund

    def fund_market(self, base: str) -> Market:
        """In which the filters of that row trade."""
        if base in self._fund_markets:
            return self._fund_markets[base]
        market = funds.market_of([self.fund_of(base)], self.traded[base].run.account.market)
        if len(self._fund_markets) < MOST_KEPT:
            self._fund_markets[base] = market
        return market
