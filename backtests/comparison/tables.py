"""One market's table, from its plan to its notes. For a universe, a worker makes all of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.stress import stress_row
from driftrader.backtests.analysis.universe.parts import Part
from driftrader.backtests.analysis.universe.pools import Window
from driftrader.backtests.analysis.vol_target import VolTarget, vol_target
from driftrader.backtests.comparison.checkpoint import Carried, Checkpoint
from driftrader.backtests.comparison.figures import RowResult
from driftrader.backtests.comparison.notes import describe_table
from driftrader.backtests.comparison.ranking import over, rank
from driftrader.backtests.comparison.result import Ranking
from driftrader.backtests.comparison.sweep import Swept, run_strategies, sweep
from driftrader.backtests.comparison.walk_forward import walk_forward
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Terms
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.rows.lineup import Lineup
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.strategies.built_in import engine_for
from driftrader.backtests.simulation.universe.opening import ends_too_soon, from_the_opening
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.signals.labels import REGIME_NAMES, UNLABELLED

VOL_TARGET_PART = ""  # No row can have this name.


class Tabled(NamedTuple):
    """The `ranking` lacks its rows' `parameters`, which may be a user's own objects. A market
    that is in no portfolio has no `window`."""

    ranking: Ranking
    window: Window | None
    terms: Terms
    parts: dict[str, Part]
    other_brokers: frozenset[str]
    carried: Carried | None


@dataclass(frozen=True)
class TableMaker:
    """
    Attributes:
        workers: For the rows of one market.
        is_several: Whether there are other markets, and `pools` whether they make a portfolio.
    """

    settings: Mapping[str, Any]
    out: str | PathLike[str] | None
    workers: Workers
    is_several: bool
    pools: bool

    def checkpoint(self, member: Member, lineup: Lineup) -> Checkpoint | None:
        if self.out is None or lineup.traded:
            return None
        engine = engine_for(lineup.market, self.settings["engine"])
        return Checkpoint(self.out, lineup.market, engine, member.name if self.is_several else None)

    def __call__(self, plan: Plan, member: Member, carried: Carried | None = None) -> Tabled:
        """`carried` stands in for the checkpoint on another machine."""
        spread = partial(run_strategies, self.workers)
        lineup = line_up(member.market, plan, spread)
        if self.is_several:  # The universe says those once.
            lineup = replace(lineup, notes=[one for one in lineup.notes if one not in plan.notes])
        checkpoint = carried or self.checkpoint(member, lineup)
        swept = sweep(lineup, self.workers, self.settings["luck"], checkpoint, self.pools)
        for benchmark in {BUY_AND_HOLD, lineup.benchmark} & swept.failed.keys():
            raise BacktestError(f"{member.title}: {swept.failed[benchmark]}")
        targeted = vol_target(lineup.market)
        ranking = self._ranking(member.title, swept, targeted)
        window, parts = None, dict[str, Part]()
        if self.pools and not ends_too_soon(member):
            if later := from_the_opening(member, plan, lineup, spread):
                swept = sweep(later, self.workers, self.settings["luck"], pools=True)
                targeted = vol_target(later.market)
            window, parts = _for_the_portfolio(member, swept, targeted)
            window = window._replace(own_start=lineup.market.window.index[0])
        return Tabled(ranking, window, lineup.market.terms, parts, lineup.other_brokers, carried)

    def _ranking(self, name: str, swept: Swept, targeted: VolTarget | None) -> Ranking:
        lineup, market, settings = swept.lineup, swept.lineup.market, self.settings
        ranking = rank(name, swept.standings, settings)
        rows, times = {row.name: row for row in swept.standings.rows}, market.window.index
        leader, found = rows.get(ranking.leader or ""), ranking._findings
        stress = stress_row(leader, lineup) if leader and settings["stress"] else None
        walked = walk_forward(swept, settings["rank_by"]) if settings["walk_forward"] else None
        singled_out = [one.name for one in (found.winner, leader, found.alpha, found.sharpe) if one]
        notes = describe_table(swept, singled_out, settings, has_walked=walked is not None)
        results = ((one, swept.results[one]) for one in ranking.rows.index)
        labels = {one: _with_gaps(result) for one, result in results if len(result.regimes)}
        for row in rows.values():
            if row.signal and row.has_own_holdings:
                held = row.holdings(row.signal.names, list(market.feeds))
                ranking.details[row.name]["holdings"] = held
        return replace(
            ranking,
            regimes=pd.DataFrame(labels, times, copy=False),
            walk_forward=walked,
            left_out=lineup.left_out,
            failed=swept.failed,
            resumed=swept.resumed,
            notes=notes + (stress.notes if stress else []),
            stress=stress.rows if stress else None,
            vol_target=targeted.figures if targeted else None,
            vol_target_equity=over(times, targeted.equity) if targeted else None,
            regime_names={
                one: dict(row.signal.names)
                for one, row in rows.items()
                if row.signal
                and (row.signal.is_given or (row.filter and row.signal.names != REGIME_NAMES))
            },
        )


def _for_the_portfolio(
    member: Member, swept: Swept, targeted: VolTarget | None
) -> tuple[Window, dict[str, Part]]:
    market = swept.lineup.market
    parts = {name: one.part for name, one in swept.results.items() if one.part}
    if market.stop < member.market.stop:  # A ruin ended the table, and its buy-and-hold goes on.
        market = market.until(member.market.stop)
        sleeve = Part.plain(market.benchmark).sleeve
        parts[BUY_AND_HOLD] = replace(parts[BUY_AND_HOLD], sleeve=sleeve)
    elif targeted:
        ready_share = targeted.figures["ready_share"]
        parts[VOL_TARGET_PART] = replace(Part.plain(targeted.account), ready_share=ready_share)
    return Window.of(market), parts


def _with_gaps(result: RowResult) -> Any:
    unknown = result.regimes == UNLABELLED
    return np.where(unknown, np.float32("nan"), result.regimes) if unknown.any() else result.regimes
