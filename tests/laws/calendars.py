"""Trading days, changes of label on them, and the ways in which people write both down."""

import backtrader as bt
import numpy as np
import pandas as pd
from hypothesis import strategies as st

from driftrader.data_feeds import random_walk
from driftrader.signals import LabelSignal

EAST = ["Europe/London", "Europe/Berlin", "Europe/Helsinki", "Asia/Kolkata", "Asia/Tokyo"]
EAST += ["Asia/Hong_Kong", "Australia/Sydney", "Pacific/Auckland"]
WEST = ["America/New_York", "America/Los_Angeles"]
SPACINGS = ["7D", "14D", "W-FRI", "30D", "MS", "ME", "SMS", "QS", "91D", "6MS", "YS"]
NAMES = np.array(["calm", "storm", "fog"])
zones, seeds = st.sampled_from(EAST + WEST), st.integers(0, 9999)


def trading_days(seed, days=1300, weekends=False, holidays=True):
    index = pd.date_range("2015-01-05", periods=days, freq="D" if weekends else "B", unit="ns")
    is_open = np.random.default_rng(seed).random(days) > 0.04 * holidays
    return random_walk([(days, 0, 0.01)], seed=seed).set_axis(index)[is_open]


def changes_in(bars, spacing, is_even, seed):
    """On any day of the calendar. No label repeats the one before."""
    random = np.random.default_rng(seed)
    dates = pd.date_range(bars.index[0], bars.index[-1], freq=spacing, unit="ns")
    if not is_even:
        dates = (dates + pd.to_timedelta(random.integers(0, 6, len(dates)), "D")).unique()
    return pd.Series(NAMES[np.cumsum(random.integers(1, 3, len(dates))) % 3], dates).sort_index()


def on_each_bar(changes, index):
    return changes.reindex(index, method="ffill").dropna()


def as_spans(labels, without=None):
    """From a label for each bar. Each span ends on its last bar."""
    spells = labels.ne(labels.shift()).cumsum()
    rows = [(one.index[0], one.index[-1], one.iloc[0]) for _, one in labels.groupby(spells)]
    spans = pd.DataFrame(rows, columns=["start", "end", "label"])
    return spans[spans["label"] != without].reset_index(drop=True)


def written_in(dated, own, other):
    return dated.tz_localize(own).tz_convert(other)


def labels_in_a_cerebro(feed, labels, mode, **params):
    seen = []

    class Reading(bt.Strategy):
        def __init__(self):
            self.given = LabelSignal(labels=labels, **params)

        def next(self):
            seen.append(self.given.names.get(self.given.regime[0]))

    cerebro = bt.Cerebro(stdstats=False, **mode)
    cerebro.adddata(feed)
    cerebro.addstrategy(Reading)
    cerebro.run()
    return [one for one in seen if one is not None]
