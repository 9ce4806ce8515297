"""The built-in strategies by name."""

from typing import Any

from driftrader.strategies.buy_and_hold import BuyAndHold
from driftrader.strategies.direction import DirectionStrategy
from driftrader.strategies.forecast import ForecastStrategy
from driftrader.strategies.regime import RegimeStrategy

DEFAULT_STRATEGY = "regime"
STRATEGIES: dict[str, Any] = {
    "regime": RegimeStrategy,
    "direction": DirectionStrategy,
    "forecast": ForecastStrategy,
    "buy-and-hold": BuyAndHold,
}
