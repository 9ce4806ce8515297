"""The statement of a portfolio of one row: its trades, its weights, and each market's profit."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.trades import DatedTrips
from driftrader.backtests.experiment.description import Description
from driftrader.backtests.experiment.one_row import STRATEGY
from driftrader.backtests.experiment.portfolio.pools import Pools
from driftrader.backtests.experiment.portfolio.stakes import TRADE, Stake
from driftrader.backtests.experiment.portfolio.tables import joined_round_trips, joined_trades
from driftrader.backtests.experiment.statement import Statement
from driftrader.backtests.experiment.trial import Trial
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.simulation.universe.calendar import Placed
from driftrader.backtests.simulation.universe.naming import (
    for_every_market,
    signal_source,
    with_source,
)
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.data_feeds.times import nanoseconds
from driftrader.detectors.toolkit.arrays import Floats


class Bookkeeper:
    """It keeps the little of each market's account that the portfolio's statement needs."""

    def __init__(self, pools: Pools) -> None:
        self._pools = pools
        self._markets = [member.market for member in pools.calendar.members]
        self._first: tuple[Market, Description] | None = None
        self._stakes: list[Stake] = []
        self._records: list[dict[str, Any]] = []
        self._round_trips: list[DatedTrips] = []
        self._due: list[list[dict[str, Any]]] = []
        self._orders = Counter[str]()

    def add(self, member: Member, trial: Trial, placed: Placed) -> None:
        positions = trial.positions
        sleeve = trial.scores[STRATEGY].sleeve
        assert positions is not None
        assert sleeve is not None
        self._first = self._first or (member.market, positions.description)
        self._stakes.append(Stake(member.name, sleeve, positions, placed))
        self._records.append(trial.report)
        self._round_trips.append(positions.round_trips)
        self._due.append(positions.due)
        self._orders.update(positions.orders)

    @property
    def description(self) -> Description:
        """That of the first market, in words that hold for every market."""
        assert self._first is not None
        market, first = self._first
        holdings = first.holdings and {
            label: for_every_market(weights, market) for label, weights in first.holdings.items()
        }
        signal = with_source(first.signal, signal_source(self._markets))
        return replace(first, signal=signal, holdings=holdings)

    def statement(self) -> Statement:
        """Return the statement, once every market has been added."""
        assert self._first is not None
        pools = self._pools
        description = self.description
        times = pd.DatetimeIndex(pools.market.times)
        equity = self._equity(STRATEGY)
        for stake in self._stakes:
            stake.scale(pools.held(STRATEGY))
        weights = np.empty((len(self._stakes), len(times)))
        for stake, weight in zip(self._stakes, weights, strict=True):
            stake.write_weights(pools.calendar, pools.is_live, equity, weight)
        trades, assets = self._trades_and_assets(times, weights, equity)
        held, due = self._held_and_due(float(equity[-1]))
        bars = {
            "equity": equity,
            "benchmark": self._equity(BUY_AND_HOLD),
            "bear_share": pools.bear_share(STRATEGY),
        }
        return Statement(
            name=description.name,
            settings=description.settings(self._first[0]),
            labels_name=description.labels_name,
            holdings=description.holdings,
            bars=pd.DataFrame(bars, times),
            trades=trades,
            round_trips=joined_round_trips(self._round_trips, self._stakes),
            assets=assets,
            weights=pd.DataFrame(weights.T, times, list(assets.index), copy=False),
            held=held,
            due=due,
            orders=dict(self._orders),
            shortfall=0.0 if equity[-1] == 0 else None,
            markets=self._records,
        )

    def _equity(self, name: str) -> Floats:
        """Return a row's equity at every close. It stays at zero after ruin."""
        equity = self._pools.held(name).equity
        return np.pad(equity, (0, self._pools.market.length - len(equity)))

    def _trades_and_assets(
        self, times: pd.DatetimeIndex, weights: Floats, equity: Floats
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        periods = self._pools.calendar.periods
        lasts = np.searchsorted(periods[self._pools.is_live], np.unique(periods), "right") - 1
        reset_times = nanoseconds(times)[lasts]
        trades = np.empty(sum(stake.most_trades for stake in self._stakes), TRADE)
        written = 0
        counts = []
        profits = []
        for stake in self._stakes:
            count, profit = stake.write_trades(reset_times, trades[written:])
            written += count
            counts.append(count)
            profits.append(profit)
        assets = pd.DataFrame(
            {"trades": counts, "mean_weight": weights[:, 1:].mean(axis=1), "pnl": profits},
            pd.Index([stake.name for stake in self._stakes], name="asset"),
        )
        whole = equity[-1] - equity[0]
        assets["share"] = assets["pnl"] / whole if whole else np.nan
        return joined_trades(trades[:written], self._stakes, counts), assets

    def _held_and_due(self, equity: float) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        """Return the positions at the last close, and the orders for the next open."""
        last_place = np.flatnonzero(self._pools.is_live)[-1]
        held = []
        due = []
        for stake, orders in zip(self._stakes, self._due, strict=True):
            if equity > 0 and stake.last_place >= last_place:
                held += stake.held(equity)
                due += stake.due(orders, equity)
        return held, due
