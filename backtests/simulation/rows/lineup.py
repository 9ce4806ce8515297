"""Rows on one market, over one window. `run` lines up one row, and `compare` several."""

import gc
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines.following.checking import why_unfollowable
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.filter_notes import describe_refusal
from driftrader.backtests.simulation.rows.filters import filtered_outcome, labels_of
from driftrader.backtests.simulation.rows.holder import market_of_holdings
from driftrader.backtests.simulation.rows.row import Outcome, Row
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.backtests.simulation.user_code.sizing import sizes_by_equity
from driftrader.data_feeds.notes import Note

MOST_KEPT = 64  # Followers' markets. Each takes a few milliseconds to make again.
_WORTH_COLLECTING = 50_000  # Bars.


def trade_alone(
    strategy: Strategy,
    market: Market,
    is_followed: bool,
    keeps_start: bool = False,
    lines: SignalLines | None = None,
) -> Run:
    """Only a run that `is_followed` keeps its tape, which has then been checked."""
    run = (strategy.taped() if is_followed else strategy).trade(market, keeps_start, lines)
    if run.instance is None:
        return run
    if is_followed:
        assert run.tape is not None
        if why := why_unfollowable(run.tape, run.account.market):
            raise BacktestError(f"{strategy.name}: {describe_refusal(why)}")
        run = replace(run, sizes_by_equity=sizes_by_equity(run.instance, run.account.fills))
    run = replace(run, instance=None, tape=run.tape if is_followed else None)
    if market.stop > _WORTH_COLLECTING:  # A Cerebro is full of cycles, which would stay.
        gc.collect()
    return run


@dataclass(frozen=True, eq=False)
class Lineup:
    """The rows of a plan on one market, with the window on which they can all be traded.

    Attributes:
        market: With the window that the rows share.
        rows: Those that take part. One that cannot run has its `error`.
        benchmark: The name of the row that the others stand beside.
        traded: By their rows' names, the strategies that had to run before the window was known.
        other_brokers: The names of those whose broker is not like the benchmark's.
        left_out: The reason for each signal that could not warm up.
    """

    market: Market
    rows: list[Row]
    benchmark: str
    traded: Mapping[str, Run] = field(default_factory=dict)
    other_brokers: frozenset[str] = frozenset()
    left_out: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    _of_holdings: dict[tuple[str, ...], Market] = field(default_factory=dict, init=False)

    def trade(self, row: Row, lines: SignalLines | None = None) -> Outcome:
        """`lines` are those of the row's signal, if they have been worked out already."""
        if row.base not in self.traded:
            run = trade_alone(row.strategy, self.market, is_followed=False, lines=lines)
            return Outcome(run, run)
        runs = self.runs_of(row)
        if row.filter is None or row.signal is None:
            return Outcome(runs[0], runs[0])
        labels = labels_of(row, lines or row.signal.lines(self.market), self.market)
        return filtered_outcome(row, runs, labels, market_of(runs), self.of_holdings(row))

    def takes_lines(self, row: Row) -> bool:
        """Whether `trade` makes use of them, so that rows with one signal can share the work."""
        if row.signal is None:
            return False
        return row.filter is not None or row.strategy.takes_lines(self.market)

    def runs_of(self, row: Row) -> list[Run]:
        return [self.traded[part.name] for part in row.parts]

    def of_holdings(self, row: Row) -> Market:
        """The `market_of_holdings` of a row that has a filter."""
        runs, names = self.runs_of(row), [part.name for part in row.parts]
        feeds = row.assets(list(self.market.feeds))[len(runs) :]
        if (key := (*names, *feeds)) in self._of_holdings:
            return self._of_holdings[key]
        accounts = {name: run.account for name, run in zip(names, runs, strict=True)}
        market = market_of_holdings(accounts, feeds, market_of(runs))
        if len(self._of_holdings) < MOST_KEPT:
            self._of_holdings[key] = market
        return market


def market_of(runs: list[Run]) -> Market:
    """In which a follower of them trades. It ends where any of them is ruined."""
    return runs[0].account.market.until(min(one.account.market.stop for one in runs))
