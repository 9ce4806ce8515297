"""Every registered name, with its parameters and their defaults."""

from typing import Any

from driftrader.backtests import output
from driftrader.backtests.components import strategy_parameters
from driftrader.detectors.inputs import INPUTS
from driftrader.detectors.registry import DEFAULT_DETECTOR, DETECTORS, detector_parameters
from driftrader.signals.factors.registry import DEFAULT_METHOD, METHODS, method_parameters
from driftrader.signals.regime_model import REGIME_DEFAULTS
from driftrader.strategies.registry import DEFAULT_STRATEGY, STRATEGIES


def catalogue() -> dict[str, Any]:
    """The object that `driftrader list --json` prints."""
    detectors = [
        {
            "name": name,
            "default": name == DEFAULT_DETECTOR,
            "yardstick": entry.yardstick,
            "summary": entry.summary,
            "watch": entry.watch,
            "parameters": _own(detector_parameters(name)),
        }
        for name, entry in DETECTORS.items()
    ]
    strategies = [
        {
            "name": name,
            "default": name == DEFAULT_STRATEGY,
            "summary": (strategy.__doc__ or "").partition("\n")[0].rstrip("."),
            "parameters": _own(strategy_parameters(strategy)),
        }
        for name, strategy in STRATEGIES.items()
    ]
    methods = [
        {
            "name": name,
            "default": name == DEFAULT_METHOD,
            "yardstick": entry.yardstick,
            "summary": entry.summary,
            "parameters": method_parameters(name),
        }
        for name, entry in METHODS.items()
    ]
    signal = {name: value for name, value in REGIME_DEFAULTS.items() if name != "detector"}
    contents = {"detectors": detectors, "strategies": strategies, "methods": methods}
    return output.document("list", contents | {"signal": signal, "inputs": list(INPUTS)})


def _own(parameters: dict[str, Any]) -> dict[str, Any]:
    """Without those that every signal has, which are listed once."""
    return {name: value for name, value in parameters.items() if name not in REGIME_DEFAULTS}
