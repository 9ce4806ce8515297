"""A weight for each market regime."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import flag, number
from driftrader.signals import BEAR, BULL, FLAT, RegimeModel, RegimeSignal
from driftrader.signals.regime_model import REGIME_DEFAULTS
from driftrader.strategies.signal_strategy import SignalStrategy

LARGEST_WEIGHT = 5


class RegimeStrategy(SignalStrategy):
    """Holds the first feed unless the regime is bear, and then holds cash or goes short.

    Params:
        bull_weight, flat_weight, bear_weight: The share of equity held in each regime.
        short: Whether a `bear_weight` of None means -1 rather than 0.

    It also takes every parameter of `RegimeSignal` and of the detector.
    """

    params = {
        "bull_weight": 1.0,
        "flat_weight": 1.0,
        "bear_weight": None,
        "short": False,
        **REGIME_DEFAULTS,
    }

    def __init__(self, **parameters: Any) -> None:
        self._weight_by_regime = regime_weights(self.p._getkwargs())
        self.p.bear_weight = self._weight_by_regime[BEAR]
        self._make_signal(RegimeSignal, REGIME_DEFAULTS, parameters)
        self._regime = self.signal.lines.regime

    @staticmethod
    def parameters_passed_on(given: Mapping[str, Any]) -> Iterable[str]:
        return RegimeModel.detector_parameters(given["detector"])

    @staticmethod
    def decide(params: Mapping[str, Any], lines: Mapping[str, Floats], closes: Floats) -> Floats:
        weights, regimes = regime_weights(params), lines["regime"]
        return np.select([regimes == regime for regime in weights], [*weights.values()], 0.0)

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float] | None:
        if feeds[0] is not self.data:
            return None
        weight = self._weight_by_regime.get(self._regime[0])
        return None if weight is None else {self.data: weight}


def regime_weights(params: Mapping[str, Any]) -> dict[int, float]:
    """From `RegimeStrategy`'s params."""
    short, bear = flag("short", params["short"]), params["bear_weight"]
    if bear is None:
        params = {**params, "bear_weight": -1.0 if short else 0.0}
    elif short:
        number("With --short, bear_weight", bear, below=0)
    names = {BULL: "bull_weight", FLAT: "flat_weight", BEAR: "bear_weight"}
    return {
        regime: number(name, params[name], at_least=-LARGEST_WEIGHT, at_most=LARGEST_WEIGHT)
        for regime, name in names.items()
    }
