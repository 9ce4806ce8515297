"""What a detector watches: streams made from prices, one price at a time.

Each input takes a positive price and returns a value, or None while it has none to give.
"""

import math
from collections.abc import Callable

from driftrader.detectors.toolkit.compiling import step

Input = Callable[[float], float | None]

# Slow on purpose: a quick estimate would absorb a rise in volatility before a detector saw it.
VOLATILITY_HALF_LIFE = 250
RETURNS_BEFORE_SCALING = 20
# A tick after a long run of equal prices would otherwise be any number of deviations.
LARGEST_SCALED_RETURN = 10.0
# Values are rounded, so that ties fall the same way in every unit of price.
ABSOLUTE_DIGITS = 11
SCALED_DIGITS = 9
_DECAY = 0.5 ** (1 / VOLATILITY_HALF_LIFE)


@step
def faded(weight: float, squares: float, change: float) -> tuple[float, float]:
    """Return the sum of the weights and that of the weighted squares, after one more return."""
    return _DECAY * weight + 1, _DECAY * squares + change * change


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
        if last_price is None:
            return None
        return round(abs(math.log(price / last_price)), ABSOLUTE_DIGITS)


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
        self._weight, self._squares = faded(self._weight, self._squares, change)
        if scaled is None:
            return None
        return self._shape(
            round(max(-LARGEST_SCALED_RETURN, min(LARGEST_SCALED_RETURN, scaled)), SCALED_DIGITS)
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
