"""Holding less while the risk is high: the plain rival of any rule that foretells risk."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, step
from driftrader.detectors.toolkit.parameters import number
from driftrader.signals.volatility import VolatilitySignal
from driftrader.signals.volatility_model import VOLATILITY_DEFAULTS
from driftrader.strategies.signal_strategy import Board, SignalStrategy


class VolatilityTarget(SignalStrategy):
    """Holds as much of the first feed as keeps its volatility at a target, and never borrows.

    Params:
        target: The yearly volatility to aim for.
        tolerance: The weight changes only when it would move by more than this share of itself.

    It also takes every parameter of `VolatilitySignal`.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(500, 0, 0.0125)])))
    >>> _ = cerebro.addstrategy(VolatilityTarget, half_life=200)
    >>> (strategy,) = cerebro.run()
    >>> round(strategy.targets[-1][1][strategy.data], 1)  # 10% is half of the feed's volatility.
    0.5
    """

    params = {"target": 0.10, "tolerance": 0.1, **VOLATILITY_DEFAULTS}
    trading_params, signal_params = ("target", "tolerance"), tuple(VOLATILITY_DEFAULTS)

    def __init__(self, **parameters: Any) -> None:
        self._limits, self._weight = self.check(self.p._getkwargs()), 0.0
        self._make_signal(VolatilitySignal, VOLATILITY_DEFAULTS, parameters)

    @staticmethod
    def parameters_passed_on(given: Mapping[str, Any]) -> Iterable[str]:
        return ()

    @staticmethod
    def check(params: Mapping[str, Any]) -> tuple[float, float]:
        return (
            number("target", params["target"], above=0),
            number("tolerance", params["tolerance"], at_least=0, below=1),
        )

    @staticmethod
    def decide(params: Mapping[str, Any], board: Board) -> Floats:
        volatility = np.ascontiguousarray(board.lines["volatility"])
        weights = np.empty(len(volatility))
        _scan_weights(volatility, *VolatilityTarget.check(params), weights)
        return board.of_first_feed(weights)

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        if feeds[0] is not self.data:
            return None
        volatility = self.traded_signal.volatility[0]
        self._weight = _next_weight(self._weight, volatility, *self._limits)
        return {self.data: self._weight}


@step
def _next_weight(last: float, volatility: float, target: float, tolerance: float) -> float:
    """A volatility of NaN changes nothing."""
    wanted = 1.0 if volatility <= target else target / volatility
    return wanted if abs(wanted - last) > tolerance * last else last


@entry_point
def _scan_weights(volatility: Floats, target: float, tolerance: float, weights: Floats) -> None:
    weight = 0.0
    for bar in range(len(volatility)):
        weight = _next_weight(weight, volatility[bar], target, tolerance)
        weights[bar] = weight
