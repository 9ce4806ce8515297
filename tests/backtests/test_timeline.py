"""Markets with the same dates share what follows from those, and no others do."""

import pickle
import weakref

import pandas as pd
import pytest

from driftrader.backtests.simulation.market.timeline import Timeline, Timelines
from driftrader.signals.periods import DAY

DAYS = pd.date_range("2020-01-01", periods=10)


def test_only_the_same_index_and_the_same_window_share_a_timeline():
    timelines = Timelines()
    window = timelines.of(DAYS).between(2, 6)
    assert window.ends_as_text == ("2020-01-03", "2020-01-06")
    assert timelines.of(DAYS).between(2, 6) is window
    assert timelines.of(DAYS).between(2, 7).ends_as_text == ("2020-01-03", "2020-01-07")
    assert timelines.of(DAYS.shift(1)).between(2, 6).ends_as_text == ("2020-01-04", "2020-01-07")


def test_each_rate_has_its_own_interest():
    timeline = Timeline(DAYS)
    for rate in (0.05, 0.0, 0.05):
        assert timeline.cash_returns(rate, DAY) == pytest.approx((1 + rate) ** (1 / 365.25) - 1)


def test_a_universe_of_different_dates_keeps_few_timelines():
    timelines = Timelines()
    made = [weakref.ref(timelines.of(DAYS.shift(days))) for days in range(50)]
    assert 0 < sum(timeline() is not None for timeline in made) <= 4


def test_timelines_do_not_travel_to_another_process():
    timelines = Timelines()
    timelines.of(DAYS)
    assert pickle.dumps(timelines) == pickle.dumps(Timelines())
