"""The built-in strategies by name."""

from typing import Any

from driftrader.strategies.buy_and_hold import BuyAndHold
from driftrader.strategies.direction import DirectionStrategy
from driftrader.strategies.forecast import ForecastStrategy
from driftrader.strategies.regime import RegimeStrategy
from driftrader.strategies.volatility_target import VolatilityTarget

DEFAULT_STRATEGY, VOL_TARGET = "regime", "vol-target"
STRATEGIES: dict[str, Any] = {
    "regime": RegimeStrategy,
    "direction": DirectionStrategy,
    "forecast": ForecastStrategy,
    "buy-and-hold": BuyAndHold,
    VOL_TARGET: VolatilityTarget,
}
