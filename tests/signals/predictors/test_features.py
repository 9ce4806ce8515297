import numpy as np
import pandas as pd
import pytest
import talib

from driftrader.data_feeds import random_walk
from driftrader.data_feeds.times import day_numbers
from driftrader.signals.predictors.examples import Examples
from driftrader.signals.predictors.features import FEATURE_NAMES
from tests.helpers import bars_of

BARS = random_walk([(400, 0, 0.01)])
PRICE_UNITS = ["sma5", "sma10", "sma20", "wma5", "wma10", "wma20"]


def steps_of(bars, **options):
    examples = Examples(**options)
    columns = day_numbers(bars.index), bars["high"], bars["low"], bars["close"]
    return [examples.update(*bar) for bar in zip(*columns, strict=True)]


def features_of(bars, form):
    return pd.DataFrame([step.features for step in steps_of(bars, features=form)[35:]])


def test_the_indicators_agree_with_ta_lib():
    high, low, close = (BARS[name].to_numpy() for name in ("high", "low", "close"))
    expected = {
        f"{name.lower()}{n}": getattr(talib, name)(close, n)
        for name in ("SMA", "WMA")
        for n in (5, 10, 20)
    }
    expected |= dict(
        zip(("stochastic_k", "stochastic_d"), talib.STOCHF(high, low, close, 10), strict=True)
    )
    expected |= {
        "momentum": talib.MOM(close, 10),
        "rsi": talib.RSI(close, 10),
        "macd": talib.MACD(close)[0],
        "williams_r": talib.WILLR(high, low, close, 10),
        "cci": talib.CCI(high, low, close, 10),
        "ad": (high - np.roll(close, 1)) / (high - low),
    }
    expected = pd.DataFrame(expected)[FEATURE_NAMES][35:].reset_index(drop=True)
    pd.testing.assert_frame_equal(features_of(BARS, "raw"), expected, rtol=1e-9)

    scaled = [*PRICE_UNITS, "momentum", "macd"]
    expected[scaled] = expected[scaled].div(close[35:], axis=0)
    expected[PRICE_UNITS] -= 1
    pd.testing.assert_frame_equal(features_of(BARS, "relative"), expected, atol=1e-4)
    np.testing.assert_allclose(features_of(BARS, "relative")[scaled], expected[scaled], atol=1e-10)


@pytest.mark.parametrize("price", [0.1, 123.456])
def test_a_flat_window_gives_zeros(price):
    assert (features_of(bars_of([price] * 60), "relative") == 0).all(axis=None)
    after_moves = features_of(bars_of([*BARS["close"][:40], *[price] * 9000]), "raw")
    assert np.isfinite(after_moves).all(axis=None)


@pytest.mark.parametrize(
    ("form", "labels"), [("paper", [True, False, False]), ("raw", [True, None, False])]
)
def test_an_unchanged_close_is_not_up_for_the_paper_and_no_lesson_for_trading(form, labels):
    steps = steps_of(bars_of([*range(1, 38), 37, 36]), features=form)
    assert [step.lesson and step.lesson[1] for step in steps[36:]] == labels
    assert steps[38].lesson[0] == steps[37].features is not None


def sessions(freq, bars):
    days = (
        random_walk([(bars, 0, 0.001)], start=f"2021-03-0{day} 09:30", freq=freq) for day in (1, 2)
    )
    return pd.concat(days)


@pytest.mark.parametrize(
    ("bars", "restart", "restarts"),
    [
        (sessions("s", 60), None, True),
        (sessions("min", 60), None, True),
        (sessions("min", 60), False, False),
        (sessions("5min", 60), None, False),
        (sessions("5min", 60), True, True),
        (random_walk([(120, 0, 0.001)], start="2021-03-01 23:00", freq="min"), None, False),
    ],
)
def test_sessions_restart_only_on_short_bars_with_a_real_gap(bars, restart, restarts):
    steps = steps_of(bars, restart=restart)
    assert [step.features is None for step in steps[60:96]] == [restarts] * 35 + [False]
    assert (steps[60].lesson is None) == restarts
