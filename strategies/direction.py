"""Trading the predicted direction."""

from collections.abc import Mapping
from typing import Any

from driftrader.signals import DirectionSignal
from driftrader.signals.direction_model import DIRECTION_DEFAULTS
from driftrader.signals.parameters import flag, number, whole_number
from driftrader.strategies.target_weight import TargetWeightStrategy


class DirectionStrategy(TargetWeightStrategy):
    """Holds the first feed when up is predicted, and cash or a short when down is.

    Params:
        margin: How far from a half the probability must be. Nearer than that, nothing changes.
        min_hold: The fewest bars between two changes of the target.
        short: Whether to go short, rather than to cash.

    It also takes every parameter of `DirectionSignal` and of the model.
    """

    params = {"margin": 0.02, "min_hold": 5, "short": False, **DIRECTION_DEFAULTS}

    def __init__(self, **model_parameters: Any) -> None:
        self._margin = number("margin", self.p.margin, at_least=0, below=0.5)
        self._min_hold = whole_number("min_hold", self.p.min_hold, at_least=0)
        self._down_weight = -1.0 if flag("short", self.p.short) else 0.0
        signal_parameters = {name: getattr(self.p, name) for name in DIRECTION_DEFAULTS}
        self.signal = DirectionSignal(self.data, **signal_parameters, **model_parameters)
        self._weight, self._free_from = 0.0, 0
        self._show_in_params(model_parameters)

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        if feeds[0] is not self.data or len(self.data) < self._free_from:
            return None
        lead = self.signal.probability[0] - 0.5
        weight = 1.0 if lead > 0 else self._down_weight
        if abs(lead) > self._margin and weight != self._weight:
            self._weight, self._free_from = weight, len(self.data) + self._min_hold
        return {self.data: self._weight}
