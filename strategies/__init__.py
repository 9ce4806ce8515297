"""Signals to target weights, and target weights to orders."""

from driftrader.strategies.broker import Broker
from driftrader.strategies.buy_and_hold import BuyAndHold
from driftrader.strategies.direction import DirectionStrategy
from driftrader.strategies.forecast import ForecastStrategy
from driftrader.strategies.regime import RegimeStrategy
from driftrader.strategies.registry import STRATEGIES
from driftrader.strategies.rotation import FactorRotation
from driftrader.strategies.target_weight import RuinWarning, TargetWeightStrategy
from driftrader.strategies.volatility_target import VolatilityTarget

__all__ = [
    "STRATEGIES",
    "Broker",
    "BuyAndHold",
    "DirectionStrategy",
    "FactorRotation",
    "ForecastStrategy",
    "RegimeStrategy",
    "RuinWarning",
    "TargetWeightStrategy",
    "VolatilityTarget",
]
