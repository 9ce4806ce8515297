"""The compiled scan that sweeps use gives what the model does bar by bar."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from driftrader.data_feeds import random_walk
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors import MINPS, scans
from driftrader.detectors.base import lines_of
from driftrader.signals import RegimeModel
from tests.helpers import model_output
from tests.tiers import by_tier

COMMON = {
    "min_bars": st.integers(2, 45),
    "band": st.sampled_from([0, 0.1, 2]),
}
WINDOW = {"window": st.integers(2, 45)}
WATCH = {"watch": st.sampled_from(["price", "log-price"])}
DEVIATION = {
    **WINDOW,
    **WATCH,
    "warning_threshold": st.sampled_from([1, 1.5, 2]),
    "drift_threshold": st.sampled_from([1, 2, 3]),
}
OWN = {
    "mytandd": WINDOW | {"angle": st.sampled_from([None, 6])},
    "minps": DEVIATION | {"mean": st.sampled_from(["frozen", "moving"])},
    "mysd": DEVIATION,
    "sma": WATCH | {"window": st.integers(2, 400)},
    "clock": WATCH | {"period": st.integers(1, 500)},
    "never": WATCH,
    "volatility": {
        "half_life": st.sampled_from([0.5, 10]),
        "quantile": st.sampled_from([0.1, 0.75]),
        "min_train": st.integers(2, 60),
    },
    "hmm": {
        "min_train": st.integers(20, 60),
        "max_train": st.sampled_from([60, 3000]),
        "refit_every": st.sampled_from([17, 126]),
    },
    "jump": {
        "min_train": st.integers(40, 90),
        "max_train": st.sampled_from([90, 3000]),
        "penalty": st.sampled_from([0, 5, 50]),
        "fits_per_year": st.sampled_from([2, 12]),
    },
    "icm": {"epsilon": st.sampled_from([1, 100]), "r": st.sampled_from([1.5, 10, 500])},
    "kswin": {"alpha": st.sampled_from([0.005, 0.2]), "seed": st.integers(0, 3)},
    "adwin": {"watch": st.sampled_from(["loss-size", "price", "absolute-return"])},
    **{name: {} for name in ("page-hinkley", "ddm", "eddm")},
    **{name: {"drift_confidence": st.sampled_from([0.001, 0.2])} for name in ("hddm-a", "hddm-w")},
}


@pytest.fixture(autouse=True)
def compiled_from_the_first_value(monkeypatch):
    monkeypatch.setattr(scans, "STREAMED_VALUES", 0)


def scan(closes, detector, **parameters):
    model = RegimeModel(detector, **parameters).with_probability()
    return model.scan(day_numbers(closes.index), closes.to_numpy())


@pytest.mark.parametrize("name", OWN)
@settings(max_examples=by_tier(30, quick=4))
@given(
    data=st.data(),
    seed=st.integers(0, 999),
    digits=st.sampled_from([0, 2, 9]),
    freq=st.sampled_from("BDh"),
)
def test_it_equals_the_model(name, data, seed, digits, freq):
    parameters = data.draw(st.fixed_dictionaries(COMMON | OWN[name]))
    spells = [(150, 0, 0.002), (150, -0.001, 0.02), (100, 0, 0.005)]
    closes = random_walk(spells, seed=seed, freq=freq)["close"].round(digits)
    found, expected = scan(closes, name, **parameters).T, model_output(closes, name, **parameters)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("name", ["minps", "volatility", "ddm", "hddm-a"])
def test_the_first_values_of_a_process_are_streamed_to_the_same_lines(name, monkeypatch):
    closes = random_walk([(300, 0, 0.005), (100, -0.01, 0.04)])["close"]
    streamed = []
    plain = scans.scan_plainly
    monkeypatch.setattr(scans, "scan_plainly", lambda *given: streamed.append(plain(*given)))
    monkeypatch.setattr(scans, "STREAMED_VALUES", 2 * len(closes))
    monkeypatch.setattr(scans, "_values_so_far", Counter())
    model = RegimeModel(name)
    tables = [model.scan(day_numbers(closes.index), closes.to_numpy()) for _ in range(3)]
    assert len(streamed) == 2
    assert np.nansum(lines_of(tables[0]).drift) > 0
    np.testing.assert_array_equal(tables[:2], tables[1:])


def test_it_declines_what_it_does_not_know():
    class Mine(MINPS):
        pass

    closes = random_walk([(99, 0, 0.01)])["close"]
    assert scan(closes, Mine) is None
    assert scan(closes, "minps", watch="scaled-return") is None
    assert scan(closes, "sma", window=100) is None
    for skipped in (-1, 0, np.nan, np.inf):
        assert scan(closes.mask(closes.index == closes.index[50], skipped), "minps") is None


def test_a_window_longer_than_the_prices_takes_no_more_memory_than_they_do():
    closes = random_walk([(99, 0, 0.01)])["close"]
    np.testing.assert_array_equal(scan(closes, "mysd", window=10**9), scan(closes, "never"))


def test_a_distance_that_equals_its_limit_is_no_alarm_in_any_unit():
    """The last is 18/20 of a tick from the mean, and the deviation is 6/20 of one."""
    closes = random_walk([(21, 0, 0)])["close"].round() + np.isin(np.arange(21), [0, 6, 20])
    for unit in (1, 0.01, 0.3, 7, 1000):
        for watch in ("price", "log-price"):
            lines = model_output(closes * unit, "minps", watch=watch)
            assert lines[["drift", "warning"]].iloc[-1].tolist() == [0, 1]
