"""Backtrader indicators that wrap online models."""

from typing import TYPE_CHECKING

from driftrader.detectors.base import BEAR, BULL, FLAT
from driftrader.detectors.toolkit.exports import on_first_use
from driftrader.detectors.toolkit.parameters import ParameterError

if TYPE_CHECKING:
    from driftrader.signals.base import NotEnoughBarsError, OnlineSignal
    from driftrader.signals.direction import DirectionSignal
    from driftrader.signals.direction_model import DirectionModel
    from driftrader.signals.factor import FactorSignal
    from driftrader.signals.forecast import ForecastSignal
    from driftrader.signals.forecast_model import ForecastModel
    from driftrader.signals.labels import LabelSignal
    from driftrader.signals.regime import RegimeSignal
    from driftrader.signals.regime_model import RegimeModel
    from driftrader.signals.volatility import VolatilitySignal
    from driftrader.signals.volatility_model import VolatilityModel

__all__ = [
    "BEAR",
    "BULL",
    "FLAT",
    "DirectionModel",
    "DirectionSignal",
    "FactorSignal",
    "ForecastModel",
    "ForecastSignal",
    "LabelSignal",
    "NotEnoughBarsError",
    "OnlineSignal",
    "ParameterError",
    "RegimeModel",
    "RegimeSignal",
    "VolatilityModel",
    "VolatilitySignal",
]

# Whoever wants one signal should not wait for the libraries of the others.
__getattr__, __dir__ = on_first_use(
    __name__,
    {
        "base": "NotEnoughBarsError OnlineSignal",
        "direction": "DirectionSignal",
        "direction_model": "DirectionModel",
        "factor": "FactorSignal",
        "forecast": "ForecastSignal",
        "forecast_model": "ForecastModel",
        "labels": "LabelSignal",
        "regime": "RegimeSignal",
        "regime_model": "RegimeModel",
        "volatility": "VolatilitySignal",
        "volatility_model": "VolatilityModel",
    },
)
