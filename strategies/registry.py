"""The built-in strategies by name."""

from driftrader.strategies.buy_and_hold import BuyAndHold
from driftrader.strategies.direction import DirectionStrategy
from driftrader.strategies.regime import RegimeStrategy

DEFAULT_STRATEGY = "regime"
STRATEGIES: dict[str, type] = {
    "regime": RegimeStrategy,
    "direction": DirectionStrategy,
    "buy-and-hold": BuyAndHold,
}
