"""Trading a forecast of the next close."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals import ForecastSignal
from driftrader.signals.predictors.forecasting.recipe import FORECAST_DEFAULTS, component_parameters
from driftrader.strategies.prediction import PredictionStrategy


class ForecastStrategy(PredictionStrategy):
    """Holds the first feed when a rise is forecast, and cash or a short when a fall is.

    Params:
        margin: The forecast move, as a share of the close, that must be exceeded. A smaller one
            changes nothing. The default is the default cost of buying and selling.
        min_hold: The fewest bars between two changes of the target.
        short: Whether to go short, rather than to cash.

    Args:
        hold: For "up" or "down", a weight, or weights by the feeds' names.

    It also takes every parameter of `ForecastSignal`, the learner and the detector.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(60, 0.01, 0.002)])))
    >>> _ = cerebro.addstrategy(ForecastStrategy, learner="lr")
    >>> (strategy,) = cerebro.run()
    >>> strategy.position.size > 0
    True
    """

    params = {"margin": 0.001, "min_hold": 0, "short": False, **FORECAST_DEFAULTS}
    signal_kind, signal_params = ForecastSignal, tuple(FORECAST_DEFAULTS)

    @staticmethod
    def parameters_passed_on(given: Mapping[str, Any]) -> Iterable[str]:
        return component_parameters(given["learner"], given["detector"])

    @staticmethod
    def leads(lines: Mapping[str, Floats], closes: Floats) -> Floats:
        """The forecast of another series comes with its own `last` close."""
        moves = lines["forecast"] / lines.get("last", closes) - 1
        return np.where(lines["direction"] == 0, np.nan, moves)

    def _lead(self) -> float:
        if not self.signal.direction[0]:
            return math.nan
        return float(self.signal.forecast[0] / self.data.close[0] - 1)
