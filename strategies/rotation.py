"""Monthly rotation among factors."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from driftrader.detectors.toolkit.parameters import ParameterError, number, several
from driftrader.signals import FactorSignal
from driftrader.signals.factors.registry import DEFAULT_METHOD
from driftrader.strategies.target_weight import TargetWeightStrategy


class FactorRotation(TargetWeightStrategy):
    """Holds the feed that `FactorSignal` picks, long or short, and rebalances every month.

    Params:
        method: As for `FactorSignal`.
        signs: For the method "average", 1 or -1 for each feed: the direction to hold it in.
            None is 1 for all.

    It also takes every parameter of the method.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> cerebro = bt.Cerebro()
    >>> for name, drift in (("value", 0.001), ("momentum", 0.03)):
    ...     bars = random_walk([(48, drift, 0.002)], freq="ME")
    ...     _ = cerebro.adddata(PriceFeed(dataname=bars), name)
    >>> _ = cerebro.addstrategy(FactorRotation, method="pem")
    >>> (strategy,) = cerebro.run()
    >>> [feed._name for feed in cerebro.datas if strategy.getposition(feed)]
    ['momentum']
    """

    params = {"method": DEFAULT_METHOD, "signs": None}

    def __init__(self, **method_parameters: Any) -> None:
        self.signal = FactorSignal(*self.datas, method=self.p.method, **method_parameters)
        signs = [1] * len(self.datas) if self.p.signs is None else self.p.signs
        checked = several("signs", signs, partial(number, at_least=-1, at_most=1))
        if len(checked) != len(self.datas):
            raise ParameterError(f"There are {len(checked)} signs for {len(self.datas)} feeds.")
        self._signs = dict(zip(self.datas, checked, strict=True))
        self._month: float | None = None
        self._show_in_params(method_parameters)

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        signal = self.signal
        if feeds[0] is not self.data or not signal.direction[0] or signal.month[0] == self._month:
            return None
        self._month = signal.month[0]
        self.rebalance()
        if math.isnan(signal.factor[0]):
            return {feed: self._signs[feed] / len(feeds) for feed in feeds}
        return {self.datas[int(signal.factor[0])]: signal.direction[0]}
