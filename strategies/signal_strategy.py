"""The base of the strategies that trade one signal of ours."""

from collections.abc import Iterable, Mapping
from typing import Any

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies.target_weight import TargetWeightStrategy


class SignalStrategy(TargetWeightStrategy):
    """It keeps its indicator as `signal`, and tells a backtest what it needs to know of it."""

    @staticmethod
    def parameters_passed_on(given: Mapping[str, Any]) -> Iterable[str]:
        """The keywords that it takes beyond its `params`, which are `given`."""
        raise NotImplementedError

    @staticmethod
    def decide(params: Mapping[str, Any], lines: Mapping[str, Floats], closes: Floats) -> Floats:
        """What `target_weights` would say after each close, worked out for all at once."""
        raise NotImplementedError

    def _make_signal(self, kind: type, declared: Iterable[str], passed_on: dict[str, Any]) -> None:
        self.signal = kind(self.data, **{n: getattr(self.p, n) for n in declared}, **passed_on)
        self.traded_signal = self.signal  # A subclass may give `signal` a meaning of its own.
        self._show_in_params(passed_on)
