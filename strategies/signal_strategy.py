"""The base of the strategies that trade one signal of ours."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.strategies.target_weight import TargetWeightStrategy


class Board(NamedTuple):
    """What a strategy of ours decides on, over a window. `closes` has a column for each feed."""

    lines: Mapping[str, Floats]
    closes: Floats
    feed_names: Sequence[str]
    regime_names: Mapping[int, str]

    def of_first_feed(self, weights: Floats | float) -> Floats:
        targets = np.zeros(self.closes.shape)
        targets[:, 0] = weights
        return targets

    def by_label(self, labels: Floats, held: Mapping[int, Sequence[float]]) -> Floats:
        """`held` has each feed's weight under each label. Without a label, it is all cash."""
        targets = np.zeros(self.closes.shape[::-1])
        for label, weights in held.items():
            for feed, weight in enumerate(weights):
                if weight:
                    _hold_under(float(label), float(weight), labels, targets[feed])
        return targets.T


@entry_point
def _hold_under(label: float, weight: float, labels: Floats, targets: Floats) -> None:
    for bar in range(min(len(labels), len(targets))):
        targets[bar] = weight if labels[bar] == label else targets[bar]


class SignalStrategy(TargetWeightStrategy):
    """It keeps its indicator as `signal`, and tells a backtest what it needs to know of it."""

    trading_params: tuple[str, ...] = ()  # Those that `decide` takes.
    signal_params: tuple[str, ...] = ()
    wiring: tuple[str, ...] = ()  # The keywords that have flags of their own, and are not --set.

    @staticmethod
    def parameters_passed_on(given: Mapping[str, Any]) -> Iterable[str]:
        """The keywords that it takes beyond its `params`, which are `given`."""
        raise NotImplementedError

    @staticmethod
    def check(params: Mapping[str, Any]) -> object:
        """Raise a `ParameterError` unless its `trading_params` can have these values."""
        raise NotImplementedError

    @staticmethod
    def decide(params: Mapping[str, Any], board: Board) -> Floats:
        """What `target_weights` would say after each close, worked out for all at once."""
        raise NotImplementedError

    def _by_feed(self, held: Mapping[int, Sequence[float]]) -> dict[float, list[tuple[Any, float]]]:
        return {
            label: [(feed, weight) for feed, weight in zip(self.datas, row, strict=True) if weight]
            for label, row in held.items()
        }

    def _make_signal(
        self, kind: type, declared: Iterable[str], passed_on: dict[str, Any], feed: Any = None
    ) -> None:
        feed = self.data if feed is None else feed
        self.signal = kind(feed, **{n: getattr(self.p, n) for n in declared}, **passed_on)
        self.traded_signal = self.signal  # A subclass may give `signal` a meaning of its own.
        # A frame or a line would not go into the results of optstrategy.
        hidden = {"extra_features"}
        if not isinstance(passed_on.get("history"), int):
            hidden.add("history")
        self._show_in_params({k: v for k, v in passed_on.items() if k not in hidden})
