"""A weight for each market regime."""

from collections.abc import Iterable, Mapping
from typing import Any

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals import BEAR, RegimeModel, RegimeSignal
from driftrader.signals.known_value import KnownValue
from driftrader.signals.labels import REGIME_NAMES, LabelSignal
from driftrader.signals.regime_model import REGIME_DEFAULTS
from driftrader.strategies.holdings import USUAL, find_name, holdings, usual_weights
from driftrader.strategies.signal_strategy import Board, SignalStrategy


class RegimeStrategy(SignalStrategy):
    """Holds the first feed unless the regime is bear, and then holds cash or goes short.

    Params:
        bull_weight, flat_weight, bear_weight: The share of equity held in each regime.
        short: Whether a `bear_weight` of None means -1 rather than 0.

    Args:
        hold: For each regime that it names, a weight, or weights by the feeds' names.
        signal_from: The name of the feed that the detector reads. None is the first.
        labels: Regimes of your own, as for `LabelSignal`, in place of a detector's. `label_bars`
            goes with them.

    It also takes every parameter of `RegimeSignal` and of the detector.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> cerebro = bt.Cerebro()
    >>> for name, drift in (("shares", -0.01), ("bonds", 0.001)):
    ...     _ = cerebro.adddata(PriceFeed(dataname=random_walk([(60, drift, 0.002)])), name)
    >>> _ = cerebro.addstrategy(RegimeStrategy, hold={"bear": {"bonds": 1}})
    >>> (strategy,) = cerebro.run()
    >>> [feed._name for feed in cerebro.datas if strategy.getposition(feed)]
    ['bonds']
    """

    params = {**USUAL, **REGIME_DEFAULTS}
    trading_params, signal_params = (*USUAL, "hold"), tuple(REGIME_DEFAULTS)
    wiring = ("hold", "signal_from", "labels")

    def __init__(
        self, *, hold: Any = None, signal_from: Any = None, labels: Any = None, **parameters: Any
    ) -> None:
        # These three are not params, which a subclass may already have by the same names.
        names, source = [feed._name for feed in self.datas], self.data
        if signal_from is not None:
            source = self.datas[names.index(find_name("feed", signal_from, names))]
        if labels is None:
            self._make_signal(RegimeSignal, REGIME_DEFAULTS, parameters, source)
        else:
            self.signal = self.traded_signal = LabelSignal(self.data, labels=labels, **parameters)
        params, line = self.p._getkwargs(), self.signal.lines.regime
        held = holdings(
            {**params, "hold": hold}, getattr(self.signal, "names", REGIME_NAMES), names
        )
        self._targets = self._by_feed(held)
        self._show_in_params({"hold": hold} if hold else {})
        self.p.bear_weight = usual_weights(params)[BEAR]
        self._line, self._known = line, None
        if source is not self.data:
            self._known, self._read_with_care = KnownValue(line, source, self.data), (source,)

    @staticmethod
    def parameters_passed_on(given: Mapping[str, Any]) -> Iterable[str]:
        return RegimeModel.detector_parameters(given["detector"])

    check = staticmethod(usual_weights)

    @staticmethod
    def settled(params: Mapping[str, Any]) -> dict[str, Any]:
        return {**params, "bear_weight": usual_weights(params)[BEAR]}

    @staticmethod
    def decide(params: Mapping[str, Any], board: Board) -> Floats:
        held = holdings(params, board.regime_names, board.feed_names)
        return board.by_label(board.lines["regime"], held)

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        known = self._known() if self._known else None
        if feeds[0] is not self.data:
            return None
        target = self._targets.get(self._line[0] if known is None else known)
        # A feed that has not started cannot be bought, so its share stays in cash.
        return None if target is None else {feed: weight for feed, weight in target if len(feed)}
