"""One market of a universe, traded by a worker, and all that the portfolio's result needs of it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import trades
from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.analysis.rows import baseline_of, rival_in_words, sees_the_future
from driftrader.backtests.analysis.universe.parts import Part
from driftrader.backtests.analysis.universe.pools import Window
from driftrader.backtests.options import Tuning
from driftrader.backtests.simulation.market.account import across
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Outcome, Row
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.universe.opening import ends_too_soon, from_the_opening
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.backtests.single.notes import describe_request
from driftrader.backtests.single.summary import About, describe_run, regimes_of
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals import NotEnoughBarsError

STRATEGY, UNFILTERED = "strategy", "unfiltered"


@dataclass(frozen=True)
class Positions:
    """Each table has a row for each close, and a column for each of `feeds`. `fills` and `trips`
    have the columns of a run's `trades` and `round_trips`, with their `time`."""

    feeds: list[str]
    units: Floats
    prices: Floats
    multipliers: Floats
    fill_bars: Any
    fills: dict[str, Any]
    trips: dict[str, Any]

    @property
    def worth(self) -> Floats:
        return across(self.units * self.prices * self.multipliers)


class Alone(NamedTuple):
    """The market's own run. `figures` has the metrics of each of its parts."""

    start: pd.Timestamp
    end: pd.Timestamp
    figures: dict[str, dict[str, float]]
    is_ruined: bool
    notes: list[str]


@dataclass(frozen=True)
class Traded:
    alone: Alone
    window: Window
    parts: dict[str, Part]
    positions: Positions
    about: About
    rival: str
    saw_the_future: bool
    orders: dict[str, int]
    due: list[dict[str, Any]]


def trade_member(
    tuning: Tuning, engine: str, known: list[About], plan: Plan, member: Member
) -> Traded:
    """Only the first market's `About` is used, so one that is `known` serves the rest."""
    (row,), lineup = plan.rows, line_up(member.market, plan)
    if ends_too_soon(member):
        raise NotEnoughBarsError("It ends before the portfolio opens, once all have warmed up.")
    outcome = lineup.trade(row)
    notes = [note for note in lineup.notes if note not in plan.notes]
    notes += describe_request(row, outcome, tuning, engine, is_stressed=False)
    own = _alone(row, outcome, notes)
    if later := from_the_opening(member, plan, lineup):
        outcome = later.trade(row)
    run, alone, account = outcome.run, outcome.alone, outcome.run.account
    regimes = regimes_of(row, outcome)
    labels = regimes.values["regime"], regimes.names
    # A ruin ends a market's own run. In the portfolio, its buy-and-hold goes on.
    whole = account.market.until(member.market.stop)
    parts = {
        STRATEGY: Part.of(outcome, *labels, baseline_of(row, outcome)),
        BUY_AND_HOLD: Part.plain(whole.benchmark),
    }
    if row.filter:
        unfiltered = Outcome(alone, alone)
        baseline = baseline_of(row.parts[0], unfiltered)
        parts[UNFILTERED] = Part.of(
            unfiltered, np.zeros(len(alone.account.equity)), {0: ""}, baseline
        )
    trips = trades.round_trips_of(account) if run.round_trips is None else run.round_trips
    if not known:
        known.append(About.of(row, outcome, regimes).for_pickling())
    return Traded(
        alone=own,
        window=Window.of(whole)._replace(own_start=own.start),
        parts=parts,
        positions=Positions(
            feeds=list(account.market.feeds),
            units=account.units,
            prices=account.market.closes[: len(account.equity)],
            multipliers=account.multipliers,
            fill_bars=account.fills["bar"],
            fills=trades.trade_columns(account),
            trips=trades.round_trip_columns(account, trips, *labels),
        ),
        about=known[0],
        rival=rival_in_words(row, account.market),
        saw_the_future=sees_the_future(row, account.market),
        orders=run.orders,
        due=run.due,
    )


def _alone(row: Row, outcome: Outcome, notes: list[str]) -> Alone:
    account = outcome.run.account
    accounts = {STRATEGY: account, BUY_AND_HOLD: account.market.benchmark}
    if row.filter:
        accounts[UNFILTERED] = outcome.alone.account
    figures = {name: measure(one, quickly=True) for name, one in accounts.items()}
    times = account.market.window.index
    start, end = times[0], times[len(account.equity) - 1]
    return Alone(start, end, figures, account.is_ruined, describe_run(row, outcome, notes))
