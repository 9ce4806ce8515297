"""Trading the predicted direction."""

from collections.abc import Iterable, Mapping
from typing import Any

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals import DirectionSignal
from driftrader.signals.direction_model import DIRECTION_DEFAULTS
from driftrader.signals.predictors.registry import model_parameters
from driftrader.strategies.signal_strategy import Board, SignalStrategy
from driftrader.strategies.stance import Stance


class DirectionStrategy(SignalStrategy):
    """Holds the first feed when up is predicted, and cash or a short when down is.

    Params:
        margin: How far from a half the probability must be. Nearer than that, nothing changes.
        min_hold: The fewest bars between two changes of the target.
        short: Whether to go short, rather than to cash.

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
    trading_params, signal_params = ("margin", "min_hold", "short"), tuple(DIRECTION_DEFAULTS)

    def __init__(self, **parameters: Any) -> None:
        self._stance = Stance(self.p.margin, self.p.min_hold, self.p.short)
        self._make_signal(DirectionSignal, DIRECTION_DEFAULTS, parameters)

    @staticmethod
    def parameters_passed_on(given: Mapping[str, Any]) -> Iterable[str]:
        return model_parameters(given["model"])

    @staticmethod
    def decide(params: Mapping[str, Any], board: Board) -> Floats:
        return board.of_first_feed(Stance(**params).weights(board.lines["probability"] - 0.5))

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        if feeds[0] is not self.data:
            return None
        return {self.data: self._stance.weight(len(self.data), self.signal.probability[0] - 0.5)}
