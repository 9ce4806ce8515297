"""Trading the predicted direction."""

from collections.abc import Iterable, Mapping
from typing import Any

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals import DirectionSignal
from driftrader.signals.direction_model import DIRECTION_DEFAULTS, HORIZON
from driftrader.signals.predictors.registry import model_parameters
from driftrader.strategies.prediction import PredictionStrategy


class DirectionStrategy(PredictionStrategy):
    """Holds the first feed when up is predicted, and cash or a short when down is.

    Params:
        margin: How far from a half the probability must be. Nearer than that, nothing changes.
        min_hold: The fewest bars between two changes of the target.
        short: Whether to go short, rather than to cash.

    Args:
        hold: For "up" or "down", a weight, or weights by the feeds' names.

    It also takes every parameter of `DirectionSignal` and of the model.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(80, -0.01, 0.002)])))
    >>> _ = cerebro.addstrategy(DirectionStrategy, model="majority", short=True)
    >>> (strategy,) = cerebro.run()
    >>> strategy.position.size < 0
    True
    """

    params = {"margin": 0.02, "min_hold": 5, "short": False, **DIRECTION_DEFAULTS}
    signal_kind, signal_params = DirectionSignal, tuple(DIRECTION_DEFAULTS)

    @staticmethod
    def parameters_passed_on(given: Mapping[str, Any]) -> Iterable[str]:
        return dict.fromkeys([HORIZON, *model_parameters(given["model"])])

    @staticmethod
    def leads(lines: Mapping[str, Floats], closes: Floats) -> Floats:
        return lines["probability"] - 0.5

    def _lead(self) -> float:
        return float(self.signal.probability[0] - 0.5)
