"""One market of a universe, traded by a worker, and all that the portfolio's result needs of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from driftrader.backtests.analysis import trades
from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.analysis.rows import baseline_of, rival_in_words, sees_the_future
from driftrader.backtests.analysis.universe.parts import Part
from driftrader.backtests.analysis.universe.pools import Window
from driftrader.backtests.options import Tuning
from driftrader.backtests.simulation.market.account import across
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Outcome
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.backtests.single.notes import describe_request
from driftrader.backtests.single.summary import About, describe_run, regimes_of
from driftrader.detectors.toolkit.arrays import Floats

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


@dataclass(frozen=True)
class Traded:
    """`figures` has the metrics of each of its `parts`, as the market's own run gives them."""

    window: Window
    parts: dict[str, Part]
    figures: dict[str, dict[str, float]]
    positions: Positions
    about: About
    rival: str
    saw_the_future: bool
    orders: dict[str, int]
    due: list[dict[str, Any]]
    is_ruined: bool
    notes: list[str]


def trade_member(
    tuning: Tuning, engine: str, known: list[About], plan: Plan, member: Member
) -> Traded:
    """Only the first market's `About` is used, so one that is `known` serves the rest."""
    (row,), lineup = plan.rows, line_up(member.market, plan)
    outcome = lineup.trade(row)
    run, alone, account = outcome.run, outcome.alone, outcome.run.account
    regimes = regimes_of(row, outcome)
    labels = regimes.values["regime"], regimes.names
    # A ruin ends a market's own run. In the portfolio, its buy-and-hold goes on.
    whole = account.market.until(member.market.stop)
    parts = {
        STRATEGY: Part.of(outcome, *labels, baseline_of(row, outcome)),
        BUY_AND_HOLD: Part.plain(whole.benchmark),
    }
    accounts = {STRATEGY: account, BUY_AND_HOLD: account.market.benchmark}
    if row.filter:
        unfiltered = Outcome(alone, alone)
        baseline = baseline_of(row.parts[0], unfiltered)
        parts[UNFILTERED] = Part.of(
            unfiltered, np.zeros(len(alone.account.equity)), {0: ""}, baseline
        )
        accounts[UNFILTERED] = alone.account
    trips = trades.round_trips_of(account) if run.round_trips is None else run.round_trips
    notes = [note for note in lineup.notes if note not in plan.notes]
    notes += describe_request(row, outcome, tuning, engine, is_stressed=False)
    if not known:
        known.append(About.of(row, outcome, regimes).for_pickling())
    return Traded(
        window=Window.of(whole),
        parts=parts,
        figures={name: measure(one, quickly=True) for name, one in accounts.items()},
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
        is_ruined=account.is_ruined,
        notes=describe_run(row, outcome, notes),
    )
