"""Trading a forecast of the next close."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals import ForecastSignal
from driftrader.signals.predictors.forecasting.recipe import FORECAST_DEFAULTS, component_parameters
from driftrader.strategies.signal_strategy import Board, SignalStrategy
from driftrader.strategies.stance import Stance


class ForecastStrategy(SignalStrategy):
    """Holds the first feed when a rise is forecast, and cash or a short when a fall is.

    Params:
        margin: The forecast move, as a share of the close, that must be exceeded. A smaller one
            changes nothing. The default is the default cost of buying and selling.
        min_hold: The fewest bars between two changes of the target.
        short: Whether to go short, rather than to cash.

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
    trading_params, signal_params = ("margin", "min_hold", "short"), tuple(FORECAST_DEFAULTS)

    def __init__(self, **parameters: Any) -> None:
        self._stance = Stance(self.p.margin, self.p.min_hold, self.p.short)
        self._make_signal(ForecastSignal, FORECAST_DEFAULTS, parameters)

    @staticmethod
    def parameters_passed_on(given: Mapping[str, Any]) -> Iterable[str]:
        return component_parameters(given["learner"], given["detector"])

    @staticmethod
    def decide(params: Mapping[str, Any], board: Board) -> Floats:
        lines, closes = board.lines, board.closes[:, 0]
        leads = np.where(lines["direction"] == 0, np.nan, lines["forecast"] / closes - 1)
        return board.of_first_feed(Stance(**params).weights(leads))

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        if feeds[0] is not self.data or not self.signal.direction[0]:
            return None
        move = self.signal.forecast[0] / self.data.close[0] - 1
        return {self.data: self._stance.weight(len(self.data), move)}
