"""Trading a forecast of the next close."""

from collections.abc import Mapping
from typing import Any

from driftrader.signals import ForecastSignal
from driftrader.signals.predictors.forecasting.recipe import FORECAST_DEFAULTS
from driftrader.strategies.stance import Stance
from driftrader.strategies.target_weight import TargetWeightStrategy


class ForecastStrategy(TargetWeightStrategy):
    """Holds the first feed when a rise is forecast, and cash or a short when a fall is.

    Params:
        margin: The forecast move, as a share of the close, that must be exceeded. A smaller one
            changes nothing. The default is the default cost of buying and selling.
        min_hold: The fewest bars between two changes of the target.
        short: Whether to go short, rather than to cash.

    It also takes every parameter of `ForecastSignal`, the learner and the detector.
    """

    params = {"margin": 0.001, "min_hold": 0, "short": False, **FORECAST_DEFAULTS}

    def __init__(self, **parameters: Any) -> None:
        self._stance = Stance(self.p.margin, self.p.min_hold, self.p.short)
        signal_parameters = {name: getattr(self.p, name) for name in FORECAST_DEFAULTS}
        self.signal = ForecastSignal(self.data, **signal_parameters, **parameters)
        self._show_in_params(parameters)

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        if feeds[0] is not self.data or not self.signal.direction[0]:
            return None
        move = self.signal.forecast[0] / self.data.close[0] - 1
        return {self.data: self._stance.weight(len(self.data), move)}
