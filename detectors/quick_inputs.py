"""What the inputs of `inputs.py` give for a whole array of prices, to the bit."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from driftrader.detectors import inputs
from driftrader.detectors.inputs import INPUTS, RETURNS_BEFORE_SCALING, faded
from driftrader.detectors.logarithms import logs_of
from driftrader.detectors.rounding import rounded
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.compiling import entry_point

# What each input of the scaled returns makes of them.
_SHAPES: dict[object, Callable[[Floats], Floats]] = {
    inputs.ScaledReturn: np.copy,
    inputs.ReturnSize: np.abs,
    inputs.LossSize: lambda scaled: np.where(scaled < 0, -scaled, 0.0),
    inputs.LargeLoss: lambda scaled: (scaled < -1).astype(np.float64),
    inputs.RareLoss: lambda scaled: (scaled < -2).astype(np.float64),
}


def watched(prices: Floats, watch: str) -> tuple[Ints, Floats]:
    """Return the bars on which the input called `watch` gives a value, and the values."""
    kind = INPUTS[watch]
    if kind is inputs.Price:
        return np.arange(len(prices)), prices
    if kind is inputs.LogPrice:
        return np.arange(len(prices)), logs_of(prices)
    if len(prices) and math.isfinite(float(prices.max()) / float(prices.min())):  # No overflow.
        if kind is inputs.AbsoluteReturn:
            sizes = np.abs(_log_returns(prices))
            return np.arange(1, len(prices)), rounded(sizes, inputs.ABSOLUTE_DIGITS)
        if kind in _SHAPES:
            bars, scaled = _scaled_returns(prices.tobytes())
            return bars, _SHAPES[kind](scaled)
    every = list(map(kind(), prices.tolist()))
    bars = np.flatnonzero([value is not None for value in every])
    return bars, np.array([value for value in every if value is not None], dtype=np.float64)


def _log_returns(prices: Floats) -> Floats:
    return logs_of(prices[1:] / prices[:-1])


@lru_cache(maxsize=1)  # Seven detectors of a comparison watch them.
def _scaled_returns(prices: bytes) -> tuple[Ints, Floats]:
    changes = _log_returns(np.frombuffer(prices))
    weights, squares = np.empty((2, len(changes)))
    _add_up_squares(changes, weights, squares)
    ready = RETURNS_BEFORE_SCALING + np.flatnonzero(squares[RETURNS_BEFORE_SCALING:] > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = changes[ready] / np.sqrt(squares[ready] / weights[ready])
    limit = inputs.LARGEST_SCALED_RETURN
    return ready + 1, rounded(np.fmax(np.fmin(scaled, limit), -limit), inputs.SCALED_DIGITS)


@entry_point
def _add_up_squares(changes: Floats, weights: Floats, squares: Floats) -> None:
    """Fill in the two sums that `ScaledReturn` has before each of the `changes`."""
    weight = 0.0
    total = 0.0
    for bar in range(len(changes)):
        weights[bar] = weight
        squares[bar] = total
        weight, total = faded(weight, total, changes[bar])
