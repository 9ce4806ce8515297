"""The statement of one row's account: its trades and positions, which a table does not keep."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import trades
from driftrader.backtests.analysis.direction import direction_figures
from driftrader.backtests.experiment.description import Description, lines_shown
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.models import Classifier
from driftrader.detectors.toolkit.arrays import Floats, Ints, across


@dataclass(frozen=True, kw_only=True, eq=False)
class Statement:
    """`BacktestResult` has attributes of the same names, and explains them.

    Attributes:
        settings: Those that are known only after the row has been traded.
        labels_name: The name of the user's labels, if its regimes are those.
        markets: For a portfolio, a record of each market as it is alone.
    """

    name: str
    settings: dict[str, Any]
    labels_name: str | None
    holdings: dict[str, dict[str, float]] | None
    bars: pd.DataFrame
    trades: pd.DataFrame
    round_trips: pd.DataFrame
    assets: pd.DataFrame
    weights: pd.DataFrame
    held: list[dict[str, Any]]
    due: list[dict[str, Any]]
    orders: dict[str, int]
    shortfall: float | None
    direction: dict[str, float] | None = None
    markets: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, row: Row, run: Run, regimes: SignalLines, description: Description) -> "Statement":
        """Return the statement of a row on one market."""
        account = run.account
        market = account.market
        lines = lines_shown(run, regimes)
        direction = None
        if "direction" in lines.values and not row.filter:
            horizon = row.labeller.horizon if isinstance(row.labeller, Classifier) else 1
            direction = direction_figures(account, lines.values["direction"], horizon)
        return cls(
            name=description.name,
            settings=description.settings(market),
            labels_name=description.labels_name,
            holdings=description.holdings,
            bars=market.bars.iloc[market.first_bar :][["open", "close"]].assign(
                **lines.shown(),
                target=np.nan if run.targets is None else run.targets[:, 0],
                equity=account.equity,
                benchmark=market.benchmark.equity,
                units=account.units[:, 0],
            ),
            trades=trades.trade_table(account),
            round_trips=_round_trips(run, regimes).table(list(market.feeds)),
            assets=trades.asset_table(account),
            weights=pd.DataFrame(account.weights, market.times, list(market.feeds)),
            held=_held(account),
            due=run.due,
            orders=run.orders,
            shortfall=run.shortfall,
            direction=direction,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Positions:
    """What one market sends for the statement of a portfolio.

    Attributes:
        units, prices: A row for each close, and a column for each of `feeds`.
        worth: The value of all its positions at each close.
        fill_times: The time of each of its account's fills, in nanoseconds.
    """

    description: Description
    feeds: list[str]
    units: Floats
    prices: Floats
    worth: Floats
    fill_times: Ints
    round_trips: trades.DatedTrips
    orders: dict[str, int]
    due: list[dict[str, Any]]

    @classmethod
    def of(cls, run: Run, regimes: SignalLines, description: Description) -> "Positions":
        account = run.account
        return cls(
            description=description,
            feeds=list(account.market.feeds),
            units=account.units,
            prices=account.market.closes[: len(account.equity)],
            worth=np.ascontiguousarray(across(account.holdings)),
            fill_times=trades.fill_times(account),
            round_trips=_round_trips(run, regimes),
            orders=run.orders,
            due=run.due,
        )


def _round_trips(run: Run, regimes: SignalLines) -> trades.DatedTrips:
    trips = trades.round_trips_of(run.account) if run.round_trips is None else run.round_trips
    return trades.DatedTrips.of(run.account.market, trips, regimes.values["regime"], regimes.names)


def _held(account: Account) -> list[dict[str, Any]]:
    if account.is_ruined:
        return []
    last = zip(
        account.market.feeds, account.units[-1].tolist(), account.weights[-1].tolist(), strict=True
    )
    return [
        {"asset": name, "units": units, "weight": weight} for name, units, weight in last if units
    ]
