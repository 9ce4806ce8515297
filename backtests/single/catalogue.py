"""Every registered name, with its parameters and their defaults."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.reports import output
from driftrader.backtests.reports.tables import (
    Facts,
)
from driftrader.backtests.reports.view import Section, View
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

_FAMILY_FLAGS = {
    "detectors": "--detector",
    "models": "--model",
    "learners": "--learner",
    "strategies": "--strategy",
    "methods": "factors --method",
}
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


def catalogue_view(listed: Mapping[str, Any]) -> View:
    sections = [
        Section(f"{family.capitalize()} ({flag})", [_entries(listed[family])], is_announced=True)
        for family, flag in _FAMILY_FLAGS.items()
    ]
    shared = [
        "",
        "For every detector",
        f"  {_assignments(_without(listed['signal'], {'watch': None}))}",
        f"  watch is one of: {', '.join(listed['inputs'])}",
        "For every model",
        f"  {_assignments(listed['direction_signal'])}",
        "For every learner",
        f"  {_assignments(listed['forecast_signal'])}",
        "",
    ]
    notes = [f"Note: {note}" for note in listed.get("notes", [])]
    advice = "Change a parameter with --set NAME=VALUE."
    return View("Names", [], [*sections, Section("", shared)], [advice, *notes])


def _entries(entries: list[dict[str, Any]]) -> Facts:
    pairs = []
    for entry in entries:
        marks = [f" ({mark})" for mark in ("default", "yardstick") if entry.get(mark)]
        pairs.append((entry["name"], "".join([entry["summary"], *marks])))
        watch = {"watch": entry["watch"]} if "watch" in entry else {}
        if parameters := watch | entry["parameters"]:
            pairs.append(("", _assignments(parameters)))
    return Facts(pairs, width=13)


def _assignments(parameters: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={_as_typed(value)}" for name, value in parameters.items())


def _as_typed(value: Any) -> str:
    return ",".join(map(_as_typed, value)) if isinstance(value, list) else str(value).lower()
