"""Trading the predicted direction."""

from collections.abc import Mapping
from typing import Any

from driftrader.signals import DirectionSignal
from driftrader.signals.direction_model import DIRECTION_DEFAULTS
from driftrader.strategies.stance import Stance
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
        self._stance = Stance(self.p.margin, self.p.min_hold, self.p.short)
        signal_parameters = {name: getattr(self.p, name) for name in DIRECTION_DEFAULTS}
        self.signal = DirectionSignal(self.data, **signal_parameters, **model_parameters)
        self._show_in_params(model_parameters)

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        if feeds[0] is not self.data:
            return None
        return {self.data: self._stance.weight(len(self.data), self.signal.probability[0] - 0.5)}
