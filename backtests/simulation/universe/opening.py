"""When a portfolio opens.

By itself a short market warms up for less long, and so starts sooner. If it opened the portfolio,
the money would go to those markets that are going to end early.
"""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.first_runs import Spread, in_turn
from driftrader.backtests.simulation.rows.lineup import Lineup
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.window import line_up, slowest_signal
from driftrader.backtests.simulation.universe.calendar import Calendar
from driftrader.backtests.simulation.universe.universe import Member, Universe
from driftrader.data_feeds.times import nanoseconds
from driftrader.signals import NotEnoughBarsError


def open_portfolio(universe: Universe, rebalance: str) -> Calendar:
    """It also tells each member on which of its bars that is."""
    calendar = Calendar(universe.members, universe.title, rebalance, _opening_time(universe))
    universe.members = [
        one._replace(opening_bar=calendar.opening_bar(one.market)) for one in universe.members
    ]
    return calendar


def _opening_time(universe: Universe) -> pd.Timestamp:
    """The first at which any market has had the warm-up of the longest."""
    markets, plan = [one.market for one in universe.members], universe.plans[0]
    copies = map(Market.changed, markets)  # So that the tables that a market works out go with it.
    if plan.team.first.brings_its_market:
        firsts: list[pd.Timestamp] = [one.window.start for one in copies]
        return min(firsts)
    longest = replace(max(markets, key=lambda one: one.stop))
    slowest, starts = None, list[int]()
    with suppress(BacktestError, NotEnoughBarsError):  # Its worker will meet that too, and say so.
        slowest = slowest_signal(longest, plan)
    for market in copies:
        bar = market.first_bar if market.has_fixed_start else longest.first_bar
        bar = max(bar, slowest.bars_needed(market) - 1 if slowest else 0)
        if bar < market.stop - 1:
            starts.append(int(nanoseconds(market.data.times)[bar]))
    return pd.Timestamp(min(starts)) if starts else longest.window.start


def ends_too_soon(member: Member) -> bool:
    return member.opening_bar >= member.market.stop - 1


def from_the_opening(
    member: Member, plan: Plan, own: Lineup, spread: Spread = in_turn
) -> Lineup | None:
    """Its rows as the portfolio holds them. None if those are its `own`."""
    if max(member.market.first_bar, own.market.first_bar) >= member.opening_bar:
        return None
    kept = {row.name for row in own.rows}
    plan = replace(plan, rows=[row for row in plan.rows if row.name in kept])
    return line_up(member.market.from_bar(member.opening_bar), plan, spread)
