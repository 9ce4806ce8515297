"""What a detector watches: streams made from prices, one price at a time.

Each input takes a positive price and returns a value, or None while it has none to give.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Ints

Input = Callable[[float], float | None]

# Slow on purpose: a quick estimate would absorb a rise in volatility before a detector saw it.
VOLATILITY_HALF_LIFE = 250
RETURNS_BEFORE_SCALING = 20
# A tick after a long run of equal prices would otherwise be any number of deviations.
LARGEST_SCALED_RETURN = 10.0
_DECAY = 0.5 ** (1 / VOLATILITY_HALF_LIFE)


class Price:
    def __call__(self, price: float) -> float:
        return price


class LogPrice:
    def __call__(self, price: float) -> float:
        return math.log(price)


class AbsoluteReturn:
    """The size of the log return. It is not scaled, so that independent returns stay so."""

    def __init__(self) -> None:
        self._last_price: float | None = None

    def __call__(self, price: float) -> float | None:
        last_price, self._last_price = self._last_price, price
        # Rounded, so that ties fall the same way in every unit of price.
        return None if last_price is None else round(abs(math.log(price / last_price)), 11)


class ScaledReturn:
    """The log return over the exponentially weighted root mean square of those before it."""

    def __init__(self) -> None:
        self._last_price: float | None = None
        self._returns = 0
        self._weight = 0.0
        self._squares = 0.0

    def __call__(self, price: float) -> float | None:
        last_price, self._last_price = self._last_price, price
        if last_price is None:
            return None
        change = math.log(price / last_price)
        ready = self._returns >= RETURNS_BEFORE_SCALING and self._squares > 0
        scaled = change / math.sqrt(self._squares / self._weight) if ready else None
        self._returns += 1
        self._weight = _DECAY * self._weight + 1
        self._squares = _DECAY * self._squares + change * change
        if scaled is None:
            return None
        # Rounded, so that ties fall the same way in every unit of price.
        return self._shape(
            round(max(-LARGEST_SCALED_RETURN, min(LARGEST_SCALED_RETURN, scaled)), 9)
        )

    def _shape(self, scaled: float) -> float:
        return scaled


class ReturnSize(ScaledReturn):
    """The scaled return without its sign."""

    def _shape(self, scaled: float) -> float:
        return abs(scaled)


class LossSize(ScaledReturn):
    """The size of a fall, and 0 for a rise. Its mean moves with both trend and volatility."""

    def _shape(self, scaled: float) -> float:
        return max(0.0, -scaled)


class LargeLoss(ScaledReturn):
    """1 for a fall of more than one deviation, else 0."""

    def _shape(self, scaled: float) -> float:
        return float(scaled < -1)


class RareLoss(ScaledReturn):
    """1 for a fall of more than two deviations, else 0."""

    def _shape(self, scaled: float) -> float:
        return float(scaled < -2)


INPUTS: dict[str, Callable[[], Input]] = {
    "price": Price,
    "log-price": LogPrice,
    "absolute-return": AbsoluteReturn,
    "scaled-return": ScaledReturn,
    "return-size": ReturnSize,
    "loss-size": LossSize,
    "large-loss": LargeLoss,
    "rare-loss": RareLoss,
}
EVENT_INPUTS = ("large-loss", "rare-loss")


def watched(prices: Floats, watch: str) -> tuple[Ints, list[float]]:
    """The bars on which that input gives a value, and the values."""
    stream = INPUTS[watch]()
    if isinstance(stream, ScaledReturn):
        bars, scaled = _scaled_returns(prices.tobytes())
        return bars, list(map(stream._shape, scaled))
    return _given(map(stream, prices.tolist()))


@lru_cache(maxsize=1)  # Seven detectors of a comparison watch them.
def _scaled_returns(prices: bytes) -> tuple[Ints, list[float]]:
    return _given(map(ScaledReturn(), np.frombuffer(prices).tolist()))


def _given(values: Iterable[float | None]) -> tuple[Ints, list[float]]:
    every = list(values)
    bars = np.flatnonzero([one is not None for one in every])
    return bars, [one for one in every if one is not None]
