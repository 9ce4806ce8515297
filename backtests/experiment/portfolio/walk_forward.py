"""Following, each year and on every market, the row whose portfolio had done best until then."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from driftrader.backtests.experiment.portfolio.pools import Pools
from driftrader.backtests.experiment.portfolio.trial import PortfolioTrial
from driftrader.backtests.experiment.request import Procedure
from driftrader.backtests.experiment.scoring.inputs import Context, Entry
from driftrader.backtests.experiment.scoring.scorer import score_accounts
from driftrader.backtests.experiment.scoring.scores import Score, Scores
from driftrader.backtests.experiment.sweep import sweep
from driftrader.backtests.experiment.trial import Window
from driftrader.backtests.experiment.walk_forward import WalkForward, follow_picks, yearly_picks
from driftrader.backtests.parallel.markets import each_market
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.universe.universe import Member, Universe

_UNTESTED = Procedure(is_table=True, luck=False, walk_forward=True)


def walk_portfolio(
    trial: PortfolioTrial, scores: Scores, universe: Universe, workers: Workers, rank_by: str
) -> WalkForward | None:
    """Trade the markets again, so that each switch is paid for. Return None without a year's
    record, or if a market cannot follow the picks."""
    chosen = yearly_picks(scores, trial.other_brokers, rank_by)
    if not chosen:
        return None
    picks = pd.Series(list(chosen.values()), scores.market.times[list(chosen)])
    if workers.scheduler is not None and any(row.filter for row in scores.rows):
        workers = Workers()
    calendar = replace(trial.pools.calendar, opening=picks.index[0])
    pools = Pools(calendar)
    again = replace(universe, skipped={})
    follow = partial(_follow, picks.rename(calendar.earliest_stamp))
    for member, followed in each_market(again, workers, follow, may_all_fail=True):
        if followed:
            pools.add(member, *followed)
    if again.skipped:
        return None
    entries = [pools.entry("strategy"), pools.entry("benchmark")]
    sides = score_accounts(entries, Context(pools.market, _UNTESTED, is_judged=False))
    return WalkForward(
        picks=picks,
        equity=pd.DataFrame({side.name: side.equity for side in sides}, pools.market.times),
        summary=pd.DataFrame({side.name: side.figures for side in sides}),
    )


def _follow(
    picks: "pd.Series[str]", plan: Plan, member: Member
) -> tuple[Window, dict[str, Score]] | None:
    """Follow the picks on one market. Each is acted on at its first close that is no earlier."""
    lineup = line_up(member.market, plan)
    times = lineup.market.times
    present = {row.name for row in lineup.rows}
    rivals = {row.name: row.has_to_beat(plan.benchmark) for row in plan.rows}
    own = {
        bar: name if name in present else rivals[name]
        for bar, name in zip(np.searchsorted(times, picks.index).tolist(), picks, strict=True)
        if bar < len(times) - 1
    }
    if not own:
        return None
    wanted = {BUY_AND_HOLD, lineup.benchmark, *own.values()}
    lineup = replace(lineup, rows=[row for row in lineup.rows if row.name in wanted])
    scores = sweep(lineup, Context(lineup.market, _UNTESTED), Workers(1))
    later = lineup.market.later(min(own))
    accounts = follow_picks(lineup, scores, own) | {BUY_AND_HOLD: later.benchmark}
    entries = [Entry(name, account=account) for name, account in accounts.items()]
    sides = score_accounts(
        entries, Context(later, _UNTESTED, is_judged=False, joins_portfolio=True)
    )
    return Window.of(later), {side.name: side for side in sides}
