"""The built-in strategies by name."""

from driftrader.strategies.buy_and_hold import BuyAndHold
from driftrader.strategies.direction import DirectionStrategy
from driftrader.strategies.forecast import ForecastStrategy
from driftrader.strategies.regime import RegimeStrategy

DEFAULT_STRATEGY = "regime"
STRATEGIES: dict[str, type] = {
    "regime": RegimeStrategy,
    "direction": DirectionStrategy,
    "forecast": ForecastStrategy,
    "buy-and-hold": BuyAndHold,
}
