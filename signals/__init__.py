"""Backtrader indicators that wrap online models."""

from driftrader.detectors.base import BEAR, BULL, FLAT
from driftrader.detectors.toolkit.parameters import ParameterError
from driftrader.signals.base import NotEnoughBarsError, OnlineSignal
from driftrader.signals.direction import DirectionSignal
from driftrader.signals.direction_model import DirectionModel
from driftrader.signals.factor import FactorSignal
from driftrader.signals.forecast import ForecastSignal
from driftrader.signals.forecast_model import ForecastModel
from driftrader.signals.regime import RegimeSignal
from driftrader.signals.regime_model import RegimeModel

__all__ = [
    "BEAR",
    "BULL",
    "FLAT",
    "DirectionModel",
    "DirectionSignal",
    "FactorSignal",
    "ForecastModel",
    "ForecastSignal",
    "NotEnoughBarsError",
    "OnlineSignal",
    "ParameterError",
    "RegimeModel",
    "RegimeSignal",
]
