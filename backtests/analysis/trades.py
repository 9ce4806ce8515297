"""An account's trades: its fills, its round trips, and what each asset came to."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.regimes import acted_on
from driftrader.backtests.simulation.market.account import ROUND_TRIP, Account
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.signals.labels import UNLABELLED_NAME


def trade_table(account: Account) -> pd.DataFrame:
    """With several feeds, the last column is the `asset`."""
    columns = trade_columns(account)
    if len(account.market.feeds) == 1:
        del columns["asset"]
    return _by_time(columns)


def trade_columns(account: Account) -> dict[str, Any]:
    fills, feeds = account.fills, account.market.feeds
    times = np.empty(len(fills), "datetime64[ns]")
    for number, data in enumerate(feeds.values()):
        own = fills["feed"] == number
        times[own] = data.bars.index.values[fills["row"][own]]
    return {
        "time": times,
        "side": sides_of(fills["units"]),
        "units": fills["units"],
        "price": fills["price"],
        "value": account.fill_values,
        "cost": fills["cost"],
        "position": fills["position"],
        "asset": np.array(list(feeds), object)[fills["feed"]],
    }


def sides_of(units: Floats) -> Any:
    return np.array(["sell", "buy"], object)[(units > 0).astype(np.intp)]


def _by_time(columns: dict[str, Any]) -> pd.DataFrame:
    times = pd.DatetimeIndex(columns.pop("time"), name="time")
    return pd.DataFrame(columns, times)


def asset_table(account: Account) -> pd.DataFrame:
    """Each feed's `trades`, `mean_weight`, `pnl` after costs, and `share` of the whole profit."""
    fills, count = account.fills, len(account.market.feeds)
    spent = np.bincount(fills["feed"], account.fill_values + fills["cost"], count)
    last_held = -1 if account.books.stopped is None else account.books.stopped
    profit, whole = account.holdings[last_held] - spent, account.equity[-1] - account.equity[0]
    columns = {
        "trades": np.bincount(fills["feed"], minlength=count),
        "mean_weight": account.usual_weights,
        "pnl": profit,
        "share": profit / whole if whole else np.nan,
    }
    return pd.DataFrame(columns, pd.Index(list(account.market.feeds), name="asset"))


def round_trips_of(account: Account) -> Records:
    """As Backtrader counts them. A fill that reverses a position ends one and begins the next."""
    trips, running = [], {}  # type: ignore[var-annotated]
    names = "bar", "feed", "row", "units", "cost", "position"
    columns = (
        one.tolist() for one in (*map(account.fills.__getitem__, names), account.fill_values)
    )
    for bar, feed, row, units, cost, position, value in zip(*columns, strict=True):
        opened, first_row, side, profit = running.pop(feed, (bar, row, 1 if units > 0 else -1, 0.0))
        if position * side > 0:
            running[feed] = opened, first_row, side, profit - value - cost
            continue
        beyond = position / units  # The share of the fill that goes past zero.
        trips.append(
            (feed, opened, bar, row - first_row, side, profit - (value + cost) * (1 - beyond))
        )
        if position:
            running[feed] = bar, row, -side, -(value + cost) * beyond
    return np.array(trips, ROUND_TRIP)


def round_trip_table(
    account: Account, trips: Records, regimes: Floats, names: Mapping[int, str]
) -> pd.DataFrame:
    """On the times of their entries. Each has the regime under which its entry was decided."""
    return _by_time(round_trip_columns(account, trips, regimes, names))


def round_trip_columns(
    account: Account, trips: Records, regimes: Floats, names: Mapping[int, str]
) -> dict[str, Any]:
    market, times = account.market, account.market.window.index.values
    codes = acted_on(market, regimes)[np.maximum(trips["opened"] - 1, 0)]
    return {
        "time": times[trips["opened"]],
        "exit": times[trips["closed"]],
        "asset": np.array(list(market.feeds), object)[trips["feed"]],
        "side": np.array(["short", "long"], object)[(trips["side"] > 0).astype(np.intp)],
        "bars": trips["bars"],
        "profit": trips["profit"],
        "regime": np.array([names.get(code, UNLABELLED_NAME) for code in codes.tolist()], object),
    }


def round_trip_figures(trips: pd.DataFrame) -> dict[str, Any]:
    """One that breaks even counts as won, as in Backtrader."""
    profits, count = trips["profit"].to_numpy(), len(trips)
    lost = -profits[profits < 0].sum()
    return {
        "count": count,
        "win_rate": np.mean(profits >= 0) if count else math.nan,
        "profit_factor": profits[profits > 0].sum() / lost if lost else math.nan,
        "mean_profit": profits.mean() if count else math.nan,
        "mean_bars": trips["bars"].mean() if count else math.nan,
    }
