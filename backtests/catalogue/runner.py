"""Every registered name, with its parameters and their defaults."""

from typing import Any

from driftrader.backtests.reports import output
from driftrader.backtests.simulation.strategies.strategy import declared_parameters
from driftrader.detectors.inputs import INPUTS
from driftrader.detectors.registry import DETECTOR_FAMILY, DETECTORS
from driftrader.detectors.toolkit.family import Family
from driftrader.signals.direction_model import DIRECTION_DEFAULTS
from driftrader.signals.factors.registry import METHOD_FAMILY
from driftrader.signals.predictors.forecasting.recipe import FORECAST_DEFAULTS
from driftrader.signals.predictors.forecasting.registry import LEARNER_FAMILY
from driftrader.signals.predictors.registry import MODEL_FAMILY
from driftrader.signals.regime_model import REGIME_DEFAULTS
from driftrader.strategies.registry import DEFAULT_STRATEGY, STRATEGIES

# Of a strategy's parameters, those that all signals of its kind have.
_LISTED_APART = {
    "regime": REGIME_DEFAULTS,
    "direction": DIRECTION_DEFAULTS,
    "forecast": FORECAST_DEFAULTS,
}


def catalogue() -> dict[str, Any]:
    """The object that `driftrader list --json` prints."""
    strategies = [
        {
            "name": name,
            "default": name == DEFAULT_STRATEGY,
            "summary": (strategy.__doc__ or "").partition("\n")[0].rstrip("."),
            "parameters": _without(declared_parameters(strategy), _LISTED_APART.get(name, {})),
        }
        for name, strategy in STRATEGIES.items()
    ]
    detectors = _members(DETECTOR_FAMILY, REGIME_DEFAULTS)
    contents = {
        "detectors": [row | {"watch": DETECTORS[row["name"]].watch} for row in detectors],
        "models": _members(MODEL_FAMILY, DIRECTION_DEFAULTS),
        "learners": _members(LEARNER_FAMILY, FORECAST_DEFAULTS),
        "strategies": strategies,
        "methods": _members(METHOD_FAMILY, {}),
        "signal": _without(REGIME_DEFAULTS, {"detector": None}),
        "direction_signal": _without(DIRECTION_DEFAULTS, {"model": None}),
        "forecast_signal": _without(FORECAST_DEFAULTS, {"learner": None}),
        "inputs": list(INPUTS),
    }
    return output.document("list", contents)


def _members(family: Family, shared: dict[str, Any]) -> list[dict[str, Any]]:
    """Parameters that are `shared` by the whole family are listed once, elsewhere."""
    return [
        {
            "name": name,
            "default": name == family.default,
            "yardstick": entry.yardstick,
            "summary": entry.summary,
            "parameters": _without(family.parameters(name), shared),
        }
        for name, entry in family.entries.items()
    ]


def _without(parameters: dict[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name not in shared}
