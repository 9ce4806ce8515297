"""One dated example of when a value is traded, by which a user can check how a file was read."""

import numpy as np
import pandas as pd

from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.periods import DAY_OF_1970


def dated_example(what: str, stamps: Floats, rows: Ints, market: Market) -> list[Note]:
    """`rows` has, for each bar, the latest of `stamps` that is known at its close."""
    wait = market.lag + market.delay + (0 if market.fills_at_close else 1)
    news = np.flatnonzero(np.diff(rows, prepend=-1) > 0)
    news = news[news + wait < market.stop]
    if not len(news):
        return []
    in_the_window = news[news > market.first_bar]
    bar = int(in_the_window[0] if len(in_the_window) else news[-1])
    traded = max(bar, market.first_bar) + wait
    if traded >= market.stop:
        return []
    stamp, time = as_index(stamps[rows[[bar]]])[0], market.bars.index[traded]
    at_close = market.fills_at_close or _lacks_open(market, time)
    return [
        Note.routine(
            "first_traded",
            f"{what} {format_time(stamp)} is first traded at the "
            f"{'close' if at_close else 'open'} of {format_time(time)}.",
        )
    ]


def _lacks_open(market: Market, time: pd.Timestamp) -> bool:
    row = market.data.bars.index.searchsorted(time)
    return bool(market.without_open[0].take(row, mode="clip"))


def as_index(stamps: Floats) -> pd.DatetimeIndex:
    milliseconds = np.rint((stamps - DAY_OF_1970) * 86_400_000).astype("datetime64[ms]")
    return pd.DatetimeIndex(milliseconds).as_unit("ns")
