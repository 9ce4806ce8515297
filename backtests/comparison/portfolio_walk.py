"""Following, each year and on every market, the row whose portfolio had done best until then."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.universe.parts import Part
from driftrader.backtests.analysis.universe.pools import Pools, Window
from driftrader.backtests.comparison.portfolio import rival_row
from driftrader.backtests.comparison.result import Ranking
from driftrader.backtests.comparison.sweep import sweep
from driftrader.backtests.comparison.walk_forward import WalkForward, follow_picks, yearly_picks
from driftrader.backtests.parallel.markets import each_market
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.universe.universe import Member, Universe


def walk_portfolio(
    ranking: Ranking,
    pools: Pools,
    universe: Universe,
    workers: Workers,
    other_brokers: Collection[str],
    rank_by: str,
) -> WalkForward | None:
    """The markets are traded again, so that each switch is paid for. None without a year's record,
    or if a market cannot follow."""
    plan, times = universe.plans[0], ranking.equity.index
    rows = [row for row in plan.rows if row.name in ranking.details]
    equity = {row.name: ranking.equity[row.name].to_numpy() for row in rows}
    with_cash = {name for name, one in ranking.details.items() if one["adds_cash"]}
    chosen = yearly_picks(
        pools.market, rows, equity, ranking.benchmark, with_cash, other_brokers, rank_by
    )
    if not chosen:
        return None
    picks = pd.Series(list(chosen.values()), times[list(chosen)])
    if workers.scheduler is not None and any(row.filter for row in rows):
        workers = Workers()
    again, calendar = replace(universe, skipped={}), replace(pools.calendar, opening=picks.index[0])
    walked, follow = Pools(calendar), partial(_follow, picks.rename(calendar.earliest_stamp))
    for member, found in each_market(again, workers, follow, may_all_fail=True):
        if found:
            walked.add(member, *found)
    if again.skipped:
        return None
    sides = {"strategy": walked.row("strategy"), "benchmark": walked.row("benchmark")}
    return WalkForward(
        picks=picks,
        equity=pd.DataFrame(
            {side: one.equity for side, one in sides.items()}, walked.market.window.index
        ),
        summary=pd.DataFrame({side: one.figures for side, one in sides.items()}),
    )


def _follow(
    picks: "pd.Series[str]", plan: Plan, member: Member
) -> tuple[Window, Mapping[str, Part]] | None:
    """Each pick is acted on at the market's first close that is no earlier."""
    lineup = line_up(member.market, plan)
    times, present = lineup.market.window.index, {row.name for row in lineup.rows}
    rivals = {row.name: rival_row(row, plan) for row in plan.rows}
    own = {
        bar: name if name in present else rivals[name]
        for bar, name in zip(np.searchsorted(times, picks.index).tolist(), picks, strict=True)
        if bar < len(times) - 1
    }
    if not own:
        return None
    wanted = {BUY_AND_HOLD, lineup.benchmark, *own.values()}
    lineup = replace(lineup, rows=[row for row in lineup.rows if row.name in wanted])
    sides = follow_picks(sweep(lineup, Workers(1), tests_luck=False), own)
    later = lineup.market.later(min(own))
    parts = {side: Part.plain(one) for side, one in sides.items()}
    return Window.of(later), parts | {BUY_AND_HOLD: Part.plain(later.benchmark)}
