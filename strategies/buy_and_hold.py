"""The benchmark as an ordinary strategy."""

from collections.abc import Mapping
from typing import Any

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies.signal_strategy import Board
from driftrader.strategies.target_weight import TargetWeightStrategy


class BuyAndHold(TargetWeightStrategy):
    """Buys the first feed with all the cash, and keeps it.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(5, 0, 0)])))
    >>> _ = cerebro.addstrategy(BuyAndHold)
    >>> (strategy,) = cerebro.run()
    >>> round(strategy.position.size), round(cerebro.broker.getcash())
    (100, 0)
    """

    @staticmethod
    def decide(params: Mapping[str, Any], board: Board) -> Floats:
        return board.of_first_feed(1.0)

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        return {self.data: 1.0} if feeds[0] is self.data else None
