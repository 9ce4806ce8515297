import numpy as np
import pandas as pd
import pytest

from driftrader.detectors.inputs import INPUTS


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
