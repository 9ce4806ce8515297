"""An account's trades: its fills, its round trips, and what each asset came to."""

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.analysis.tallies import acted_on
from driftrader.backtests.simulation.market.account import ROUND_TRIP, Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.times import nanoseconds
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.signals.labels import UNLABELLED, UNLABELLED_NAME

SIDES = ("sell", "buy")
TRIP_SIDES = ("short", "long")
_WORTH_COMPILING = 20_000  # Fills.


def trade_table(account: Account) -> pd.DataFrame:
    """With several feeds, the last column is the `asset`."""
    fills = account.fills
    columns = {
        "side": _spelled(fills["units"] > 0, SIDES),
        "units": fills["units"],
        "price": fills["price"],
        "value": account.fill_values,
        "cost": fills["cost"],
        "position": fills["position"],
    }
    if len(account.market.feeds) > 1:
        columns["asset"] = _spelled(fills["feed"], list(account.market.feeds))
    times = fill_times(account).view("datetime64[ns]")
    return pd.DataFrame(columns, pd.DatetimeIndex(times, name="time"))


def fill_times(account: Account) -> Ints:
    """Return the time of the bar of its own feed on which each fill was made, in nanoseconds."""
    fills = account.fills
    market = account.market
    if len(market.feeds) == 1:
        return np.asarray(nanoseconds(market.data.times)[fills["row"]])
    times = np.empty(len(fills), np.int64)
    for number, data in enumerate(market.feeds.values()):
        own = fills["feed"] == number
        times[own] = nanoseconds(data.bars.index)[fills["row"][own]]
    return times


def _spelled(codes: NDArray[Any], words: Sequence[str]) -> NDArray[np.object_]:
    return np.array(words, object)[codes.astype(np.intp)]


def asset_table(account: Account) -> pd.DataFrame:
    """Each feed's `trades`, `mean_weight`, `pnl` after costs, and `share` of the whole profit."""
    fills, count = account.fills, len(account.market.feeds)
    spent = np.bincount(fills["feed"], account.fill_values + fills["cost"], count)
    last_held = -1 if account.books.stopped is None else account.books.stopped
    profit, whole = account.holdings[last_held] - spent, account.equity[-1] - account.equity[0]
    columns = {
        "trades": np.bincount(fills["feed"], minlength=count),
        "mean_weight": account.activity.usual_weights,
        "pnl": profit,
        "share": profit / whole if whole else np.nan,
    }
    return pd.DataFrame(columns, pd.Index(list(account.market.feeds), name="asset"))


def round_trips_of(account: Account) -> Records:
    """As Backtrader counts them. A fill that reverses a position ends one and begins the next."""
    fills = account.fills
    trips = np.empty(len(fills), ROUND_TRIP)
    running = np.zeros(len(account.market.feeds), ROUND_TRIP)
    is_quick = account.market.is_compiled or len(fills) > _WORTH_COMPILING
    find = _find_round_trips if is_quick else inspect.unwrap(_find_round_trips)
    return trips[: find(fills, account.multipliers, running, trips)]


@entry_point
def _find_round_trips(fills: Records, multipliers: Floats, running: Records, trips: Records) -> int:
    """Fill `trips`, and return their number. `running` has the open one of each feed, with no
    `side` if there is none, and with its first row in place of its `bars`."""
    count = 0
    for number in range(len(fills)):
        fill = fills[number]
        own = running[fill["feed"]]
        if not own["side"]:
            own["opened"] = fill["bar"]
            own["bars"] = fill["row"]
            own["side"] = 1 if fill["units"] > 0 else -1
            own["profit"] = 0.0
        spent = fill["units"] * fill["price"] * multipliers[fill["feed"]] + fill["cost"]
        if fill["position"] * own["side"] > 0:
            own["profit"] -= spent
            continue
        beyond = fill["position"] / fill["units"]  # The share of the fill that goes past zero.
        trip = trips[count]
        trip["feed"] = fill["feed"]
        trip["opened"] = own["opened"]
        trip["closed"] = fill["bar"]
        trip["bars"] = fill["row"] - own["bars"]
        trip["side"] = own["side"]
        trip["profit"] = own["profit"] - spent * (1 - beyond)
        count += 1
        own["opened"] = fill["bar"]
        own["bars"] = fill["row"]
        own["side"] = -own["side"] if fill["position"] else 0
        own["profit"] = -spent * beyond
    return count


class DatedTrips(NamedTuple):
    """An account's round trips, with the times of their entries and exits.

    Attributes:
        labels: The regime under which each one's entry was decided.
        names: What each label stands for.
    """

    trips: Records
    entries: NDArray[np.datetime64]
    exits: NDArray[np.datetime64]
    labels: NDArray[np.int8]
    names: Mapping[int, str]

    @classmethod
    def of(
        cls, market: Market, trips: Records, regimes: NDArray[Any], names: Mapping[int, str]
    ) -> "DatedTrips":
        times = market.window.stamps.view("datetime64[ns]")
        opened = trips["opened"]
        labels = acted_on(market, regimes).take(opened - 1, mode="clip")
        return cls(trips, times[opened], times[trips["closed"]], labels, names)

    def table(self, feeds: Sequence[str]) -> pd.DataFrame:
        """Return a table of them, on the times of their entries."""
        trips = self.trips
        columns = {
            "exit": self.exits,
            "asset": _spelled(trips["feed"], feeds),
            "side": _spelled(trips["side"] > 0, TRIP_SIDES),
            "bars": trips["bars"],
            "profit": trips["profit"],
            "regime": _spelled(self.labels.astype(np.intp) - BEAR, regime_words(self.names)),
        }
        return pd.DataFrame(columns, pd.DatetimeIndex(self.entries, name="time"))


def regime_words(names: Mapping[int, str]) -> list[str]:
    """Return the name of each label from `BEAR` upwards."""
    return [names.get(code, UNLABELLED_NAME) for code in range(BEAR, max([UNLABELLED, *names]) + 1)]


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
