"""The built-in strategies by name."""

from driftrader.strategies.buy_and_hold import BuyAndHold
from driftrader.strategies.regime import RegimeStrategy

DEFAULT_STRATEGY = "regime"
STRATEGIES: dict[str, type] = {
    "regime": RegimeStrategy,
    "buy-and-hold": BuyAndHold,
}
