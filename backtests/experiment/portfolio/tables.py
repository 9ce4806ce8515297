"""The trades and the round trips of all a portfolio's markets, each joined into one table."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.trades import SIDES, TRIP_SIDES, DatedTrips, regime_words
from driftrader.backtests.experiment.portfolio.stakes import Stake
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Ints, Records

_CAUSES = ("strategy", "rebalance")


def joined_trades(trades: Records, stakes: Sequence[Stake], counts: Sequence[int]) -> pd.DataFrame:
    """Return the table of `trades`, among which each stake in turn has its count."""
    owners = np.arange(len(stakes)).repeat(counts)
    columns = {
        "side": _as_they_come(trades["units"] > 0, SIDES),
        **{name: trades[name] for name in ("units", "price", "value", "cost", "position")},
        "asset": _of_each_market(trades["feed"], [stake.feeds for stake in stakes], owners),
        "market": pd.Categorical([stake.name for stake in stakes]).take(owners),
        "cause": pd.Categorical(_CAUSES).take(trades["is_reset"]),
    }
    return _by_time(trades["time"].view("datetime64[ns]"), columns)


def joined_round_trips(markets: Sequence[DatedTrips], stakes: Sequence[Stake]) -> pd.DataFrame:
    """Return the table of the round trips that each stake's market made by itself."""
    owners = np.arange(len(markets)).repeat([len(own.trips) for own in markets])
    trips = np.concatenate([own.trips for own in markets], dtype=markets[0].trips.dtype)
    labels = np.concatenate([own.labels for own in markets]).astype(np.intp) - BEAR
    columns = {
        "exit": np.concatenate([own.exits for own in markets]),
        "asset": _of_each_market(trips["feed"], [stake.feeds for stake in stakes], owners),
        "side": _as_they_come(trips["side"] > 0, TRIP_SIDES),
        "bars": trips["bars"],
        "profit": trips["profit"],
        "regime": _of_each_market(labels, [regime_words(own.names) for own in markets], owners),
        "market": pd.Categorical([stake.name for stake in stakes]).take(owners),
    }
    return _by_time(np.concatenate([own.entries for own in markets]), columns)


def _by_time(times: Any, columns: Mapping[str, Any]) -> pd.DataFrame:
    order = np.argsort(times.view(np.int64), kind="stable")
    in_order = {name: column.take(order) for name, column in columns.items()}
    return pd.DataFrame(in_order, pd.DatetimeIndex(times.take(order), name="time"), copy=False)


def _of_each_market(codes: Ints, words: Sequence[Sequence[str]], owners: Ints) -> Any:
    """Return the words for codes which each market counts among its own words."""
    starts = np.array([0, *accumulate(map(len, words))])
    return _as_they_come(starts[owners] + codes, [word for own in words for word in own])


def _as_they_come(codes: Any, words: Sequence[str]) -> Any:
    """Return the words as categories, since they are few and their rows are many. The categories
    are in the order in which they first occur."""
    places, used = pd.factorize(codes.astype(np.intp))
    numbers, distinct = pd.factorize(np.array(words, object)[used])
    categories: Any = pd.Index(distinct)
    return pd.Categorical.from_codes(numbers[places], categories, validate=False)
