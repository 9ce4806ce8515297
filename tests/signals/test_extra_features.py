"""`extra_features` and `horizon`, on the model and on the indicator."""

import math

import numpy as np
import pandas as pd
import pytest
from river import base

from driftrader.data_feeds import random_walk
from driftrader.detectors import ParameterError
from driftrader.signals import DirectionModel, DirectionSignal
from tests.helpers import MODES
from tests.signals.test_history import pandas_feed, seen

BARS = random_walk([(140, 0, 0.01)], seed=1)
CALLS = []


class Recorder(base.Classifier):
    def learn_one(self, x, y):
        CALLS.append(("learn", x, y))

    def predict_proba_one(self, x):
        CALLS.append(("predict", x))
        return {True: 0.6, False: 0.4}


@pytest.fixture(autouse=True)
def _no_calls():
    CALLS.clear()


def predicted():
    return [call[1] for call in CALLS if call[0] == "predict"]


@pytest.mark.parametrize("horizon", [1, 2, 5])
def test_a_bar_is_learned_once_its_horizon_has_passed(horizon):
    model = DirectionModel(Recorder, features="none", extra_features=["bar"], horizon=horizon)
    closes, lessons = BARS["close"].tolist(), {}
    for bar, close in enumerate(closes):
        CALLS.clear()
        model.update(738_000 + bar, close, close, close, bar)
        lessons.update((bar, call[1:]) for call in CALLS if call[0] == "learn")
    assert lessons == {
        bar: ({"bar": bar - horizon}, closes[bar] > closes[bar - horizon])
        for bar in range(35 + horizon, len(closes))
    }


def test_a_missing_value_is_absent_and_not_zero():
    model = DirectionModel(Recorder, extra_features=["odd", "rsi"])
    for bar, close in enumerate(BARS["close"][:38]):
        model.update(738_000 + bar, close, close, close, [math.nan, 7, math.inf][bar % 3], 3)
    assert [one.get("odd") for one in predicted()] == [None, None, 7]
    assert [len(one) for one in predicted()] == [15, 15, 16]


def with_a_second(feed, mode, make=lambda own: [own.data1.close]):
    def signal(own):
        return DirectionSignal(model=Recorder, features=None, extra_features={"x": make(own)[0]})

    seen(signal, [pandas_feed(BARS), pandas_feed(feed)], **mode)
    return [one["x"] for one in predicted()]


@pytest.mark.parametrize("mode", [MODES[name] for name in MODES if name != "exactbars"])
def test_a_month_of_another_feed_counts_once_it_has_ended(mode):
    months = random_walk([(12, 0, 0.05)], start="1999-10-01", freq="MS")
    ended = months["close"].set_axis(months.index + pd.offsets.MonthEnd())
    assert with_a_second(months, mode) == ended.asof(BARS.index[35:]).tolist()


@pytest.mark.parametrize("mode", [MODES[name] for name in MODES if name != "exactbars"])
def test_a_feed_that_starts_late_and_ends_early_is_missing_outside(mode):
    other = random_walk([(140, 0, 0.01)], seed=2)[60:90]
    last = other["close"].iloc[-1]
    assert with_a_second(other, mode) == [*other["close"], *[last] * 5]


def test_only_named_lines_are_used_and_a_second_feed_gets_a_warning():
    feeds = [pandas_feed(BARS), pandas_feed(2 * BARS)]
    with pytest.warns(UserWarning, match="only its first input"):
        seen(lambda own: DirectionSignal(own.data, own.data1, model=Recorder), feeds)
    assert {len(one) for one in predicted()} == {14}
    with pytest.raises(ParameterError, match="must be lines"):
        seen(lambda _: DirectionSignal(extra_features=["volume"]), feeds[:1])


def test_a_line_that_is_the_future_gets_a_warning():
    bars = BARS.assign(volume=BARS["close"].shift(-1))
    with pytest.warns(UserWarning, match="volume tells a rise from a fall in 100%"):
        seen(
            lambda own: DirectionSignal(model=Recorder, extra_features=[own.data.volume]),
            [pandas_feed(bars)],
        )
    np.testing.assert_array_equal([x["volume"] for x in predicted()[:-1]], BARS["close"][36:])


def test_the_future_with_its_sign_turned_gets_the_warning_too():
    bars = BARS.assign(volume=BARS["close"] / BARS["close"].shift(-1))
    with pytest.warns(UserWarning, match="volume tells a rise from a fall in 100%"):
        seen(
            lambda own: DirectionSignal(model=Recorder, extra_features=[own.data.volume]),
            [pandas_feed(bars)],
        )
