import numpy as np
import pandas as pd
import pytest

from driftrader.detectors.inputs import INPUTS
from driftrader.detectors.quick_inputs import watched
from driftrader.detectors.rounding import rounded


def stream(name, prices):
    watch = INPUTS[name]()
    return np.array([watch(price) for price in prices], dtype=float)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("scaled-return", lambda z: z),
        ("return-size", abs),
        ("loss-size", lambda z: (-z).clip(lower=0)),
        ("large-loss", lambda z: z < -1),
        ("rare-loss", lambda z: z < -2),
    ],
)
def test_returns_are_scaled_by_earlier_returns_only(name, shape):
    prices = pd.Series(50 * np.exp(np.random.default_rng(0).normal(0, 0.02, 600).cumsum()))
    returns = np.log(prices).diff()
    scaled = returns / (returns**2).ewm(halflife=250).mean().shift() ** 0.5
    actual = stream(name, prices)
    assert np.isnan(actual[:21]).all()
    np.testing.assert_allclose(actual[21:], shape(scaled)[21:], atol=1e-8)


def test_a_tick_after_a_long_calm_is_bounded():
    assert stream("scaled-return", [100, 101] + [101] * 9000 + [100])[-1] == -10


WALK = 50 * np.exp(np.random.default_rng(0).standard_t(2, 600).cumsum() / 100)
PRICES = {
    "walk": WALK,
    "ticks": WALK.round(),
    "flat at first": np.append(np.full(50, 50.0), WALK),
    "a crash": np.append(WALK, WALK / 100),
    "a ratio that overflows": np.concatenate([WALK * 1e-200, WALK * 1e200]),
    "too few": WALK[:5],
}


@pytest.mark.parametrize("prices", PRICES.values(), ids=PRICES)
def test_a_whole_array_gives_the_streams_values_to_the_bit(prices):
    for name in INPUTS:
        expected = stream(name, prices.tolist())
        bars, values = watched(prices, name)
        np.testing.assert_array_equal(bars, np.flatnonzero(~np.isnan(expected)))
        assert values.tobytes() == expected[bars].tobytes()


@pytest.mark.parametrize("digits", [9, 11, 12])
def test_an_array_is_rounded_as_python_rounds(digits):
    random = np.random.default_rng(digits)
    halves = (random.integers(-(10**9), 10**9, 2000) + 0.5) / 10**digits
    sizes = random.normal(size=2000) * 10.0 ** random.integers(-15, 15, 2000)
    odd = [0.0, -0.0, -1e-300, 1e308, np.inf, -np.inf, np.nan]
    values = np.concatenate([halves, np.nextafter(halves, 0), sizes, odd])
    expected = np.array([round(value, digits) for value in values.tolist()])
    assert rounded(values, digits).tobytes() == expected.tobytes()
