import datetime

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.data_feeds import DataError, PriceFeed, random_walk
from driftrader.data_feeds.frequency import bar_size, periods_per_year
from tests.helpers import MODES

BARS = random_walk([(60, 0, 0.01)], freq="7h")


class Watcher(bt.Strategy):
    def __init__(self):
        self.seen = []

    def next(self):
        feed = self.data
        prices = feed.open[0], feed.high[0], feed.low[0], feed.close[0], feed.volume[0]
        self.seen.append((len(feed), feed.datetime.datetime(0).isoformat()[:16], *prices))
        self.seen.append(self.broker.getvalue())
        self.order_target_size(target=len(self) % 3)


def seen(feed, **options):
    cerebro = bt.Cerebro(**options)
    cerebro.adddata(feed)
    cerebro.addstrategy(Watcher)
    return cerebro.run()[0].seen


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "limits",
    [{}, {"fromdate": datetime.datetime(2000, 1, 5, 1), "todate": datetime.date(2000, 1, 12)}],
)
def test_a_strategy_sees_what_it_would_on_pandas_data(mode, limits):
    stock = bt.feeds.PandasData(dataname=BARS, timeframe=bt.TimeFrame.Minutes, **limits)
    expected = seen(stock, **MODES[mode])
    assert len(expected) > 40
    assert seen(PriceFeed(dataname=BARS, **limits), **MODES[mode]) == expected


def test_a_tokyo_bar_stays_in_its_own_month():
    bars = random_walk([(3, 0, 0.01)], start="2021-02-01").tz_localize("Asia/Tokyo")
    assert seen(PriceFeed(dataname=bars))[0][1] == "2021-02-01T00:00"


def test_newest_first_is_put_in_order():
    assert seen(PriceFeed(dataname=BARS[::-1])) == seen(PriceFeed(dataname=BARS))


def test_bars_closer_than_backtraders_clock_are_refused():
    with pytest.raises(DataError, match="10 microseconds"):
        PriceFeed(dataname=random_walk([(9, 0, 0.01)], freq="us"))


@pytest.mark.parametrize(
    ("freq", "count", "size", "timeframe", "year"),
    [
        ("s", 600, (1, "second"), ("Seconds", 1), None),
        ("15min", 2000, (15, "minute"), ("Minutes", 15), 96 * 365),
        ("4h", 3000, (4, "hour"), ("Minutes", 240), 6 * 365.25),
        ("B", 40, (1, "day"), ("Days", 1), 252),
        ("B", 900, (1, "day"), ("Days", 1), 365.25 * 5 / 7),
        ("D", 40, (1, "day"), ("Days", 1), 365),
        ("W", 27, (1, "week"), ("Weeks", 1), 365.25 / 7),
        ("ME", 40, (1, "month"), ("Months", 1), 12),
        ("QE", 40, (3, "month"), ("Months", 3), 4),
    ],
)
def test_the_bars_give_their_own_size_and_year(freq, count, size, timeframe, year):
    bars = random_walk([(count, 0, 0.01)], freq=freq)
    feed = PriceFeed(dataname=bars)
    assert bar_size(bars.index) == size
    assert (feed.p.timeframe, feed.p.compression) == (
        getattr(bt.TimeFrame, timeframe[0]),
        timeframe[1],
    )
    assert year is None or periods_per_year(bars.index) == pytest.approx(year, rel=0.002)


def test_a_year_of_minutes_counts_the_bars_of_a_session():
    days = pd.bdate_range("2021-03-01 09:30", periods=8, normalize=False)
    index = pd.DatetimeIndex(
        np.concatenate([pd.date_range(day, periods=390, freq="min") for day in days])
    )
    assert periods_per_year(index[100:-100]) == 390 * 252
