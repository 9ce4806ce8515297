"""What must hold for every registered detector."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import run
from driftrader.data_feeds import random_walk
from driftrader.detectors import DETECTORS, make_detector
from driftrader.signals import RegimeModel
from tests.helpers import bars_of, boom_and_crash, model_output, quick

pytestmark = pytest.mark.parametrize("name", DETECTORS)
OPTIONS = {"start": "2000-11-01", "short": True, "risk_free": 0.03, "borrow_bps": 50}

TREND_TURNS = [(600, 0.002, 0.004), (300, -0.008, 0.004)]
MEAN_FALLS = [(600, 0.002, 0.01), (300, -0.008, 0.01)]
VOLATILITY_RISES = [(600, 0.0, 0.01), (300, 0.0, 0.04)]
CRASH_RETURNS = [(200, 0.002, 0.01), (150, -0.008, 0.03), (250, 0.002, 0.01), (300, -0.008, 0.03)]
BUILT_FOR = {
    "mytandd": TREND_TURNS,
    "sma": TREND_TURNS,
    "kswin": VOLATILITY_RISES,
    "icm": VOLATILITY_RISES,
    "jump": CRASH_RETURNS,
    "hmm": CRASH_RETURNS,
    "volatility": CRASH_RETURNS,
}


def lines_of(closes, name):
    return model_output(closes, name, **quick(name))


@pytest.mark.quick_cases("360-mytandd", "360-icm", "360-jump")
@pytest.mark.parametrize("cut", [360, 451])
def test_later_bars_change_nothing_earlier(name, cut):
    bars = boom_and_crash()
    whole = run(bars, detector=name, params=quick(name), **OPTIONS).bars.loc[: bars.index[cut - 1]]
    # Other prices, and also another calendar, which must not reach back through the year's length.
    future = random_walk([(400, 0.01, 0.05)], seed=9, price=7, start=bars.index[cut], freq="D")
    for other in (bars[:cut], pd.concat([bars[:cut], future])):
        earlier = run(other, detector=name, params=quick(name), **OPTIONS).bars[: len(whole)]
        pd.testing.assert_frame_equal(earlier, whole, check_exact=True)


@pytest.mark.quick_cases("True-mytandd", "True-adwin")
@pytest.mark.parametrize("ticks", [False, True])
def test_the_unit_of_price_does_not_matter(name, ticks):
    bars = boom_and_crash().round(0) if ticks else boom_and_crash()
    one, thousand = (
        run(bars * unit, detector=name, params=quick(name), **OPTIONS) for unit in (1, 1000)
    )
    assert len(one.trades) > 0
    assert one.trades["side"].equals(thousand.trades["side"])
    same = ["regime", "drift", "warning", "age", "target", "equity"]
    pd.testing.assert_frame_equal(one.bars[same], thousand.bars[same], rtol=1e-9)


def test_pickling_in_mid_stream_changes_nothing(name):
    closes = boom_and_crash()["close"]
    model, lines = RegimeModel(name, **quick(name)).with_probability(), []
    for bar, (time, close) in enumerate(closes.items()):
        if bar % 13 == 5:
            model = pickle.loads(pickle.dumps(model))
        lines.append(model.update(time.toordinal(), close))
    np.testing.assert_array_equal(np.array(lines, dtype=float), lines_of(closes, name))


@pytest.mark.quick_cases("1.0-*")
@pytest.mark.parametrize("price", [1.0, 0.1, 123.456, 60_000.01])
def test_flat_prices_raise_no_alarm(name, price):
    lines = lines_of(bars_of([price] * 500)["close"], name).dropna()
    assert (lines["regime"] == 0).all()
    assert lines["drift"].sum() == (3 if name == "clock" else 0)
    assert not lines["warning"].any()


@pytest.mark.quick_cases("nan-*")
@pytest.mark.parametrize("missing", [math.nan, math.inf])
def test_a_missing_price_is_as_if_the_bar_were_not_there(name, missing):
    closes = boom_and_crash()["close"]
    gaps = closes.index[[3, 100, 101, 340]]
    lines = lines_of(closes.mask(closes.index.isin(gaps), missing), name)
    expected = lines_of(closes.drop(gaps), name)
    assert expected["drift"][350:].any() or name == "never"
    pd.testing.assert_frame_equal(lines.drop(gaps).iloc[:, :3], expected.iloc[:, :3])
    assert lines["regime"].iloc[340] == lines["regime"].iloc[339]
    assert lines["drift"].iloc[340] == 0


def test_it_follows_rivers_protocol(name):
    detector = make_detector(name)
    detector.update(1.0)
    assert detector.drift_detected is False
    assert detector.clone()._get_params().keys() == detector._get_params().keys()


def test_it_fires_on_the_change_that_it_is_built_for(name):
    """Soon after the change, in runs that it would not have fired in had nothing changed."""
    soon, caused = slice(600, 760), 0
    for seed in range(5):
        changed, unchanged = (
            lines_of(closes, name)["drift"][soon] for closes in streams_for(name, seed)
        )
        caused += changed.any() and (not unchanged.any() or changed.argmax() < unchanged.argmax())
    assert caused == 0 if name in ("clock", "never") else caused >= 4


def streams_for(name, seed):
    if name in ("minps", "mysd"):  # They assume a level with noise about it.
        noise = np.random.default_rng(seed).uniform(-1, 1, 900)
        after = np.arange(900) >= 600
        changed = noise + 5 * after if name == "minps" else noise * np.where(after, 6, 1)
        return [bars_of(100 + values)["close"] for values in (changed, noise)]
    *earlier, before, after = BUILT_FOR.get(name, MEAN_FALLS)
    return [random_walk([*earlier, before, last], seed=seed)["close"] for last in (after, before)]
