"""From names and parameters to the strategy that trades and the model that labels regimes."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.user_strategy import load_strategy, split_reference
from driftrader.detectors.registry import DEFAULT_DETECTOR, detector_parameters
from driftrader.detectors.toolkit.parameters import unknown_name
from driftrader.signals._backtrader import bt
from driftrader.signals.predictors.forecasting.recipe import is_continuous
from driftrader.signals.regime_model import REGIME_DEFAULTS
from driftrader.strategies import STRATEGIES
from driftrader.strategies.registry import DEFAULT_STRATEGY

STRATEGY_OF = {"detector": "regime", "model": "direction", "learner": "forecast"}
_IMPLIED_STRATEGIES = {"model": "direction", "learner": "forecast"}


@dataclass
class Components:
    name: str
    strategy: type
    arguments: dict[str, Any] = field(default_factory=dict)
    # What the strategy does not take. It sets the regimes that profit is reported by.
    labelling: dict[str, Any] = field(default_factory=dict)


def choose_components(strategy: str | type | None, given: Mapping[str, Any]) -> Components:
    """`given` has the flags, such as `detector` and `short`, and the parameters that were set."""
    implied = (name for flag, name in _IMPLIED_STRATEGIES.items() if flag in given)
    chosen = _find_strategy(strategy or next(implied, DEFAULT_STRATEGY))
    declared = strategy_parameters(chosen.strategy)
    for flag in ("short", *_IMPLIED_STRATEGIES):
        if flag in given and flag not in declared:
            raise BacktestError(
                f"--{flag} has no effect on {chosen.name}, which has no such parameter."
            )

    detector = given.get("detector", declared.get("detector") or DEFAULT_DETECTOR)
    taken = list(declared)
    if passed_on := getattr(chosen.strategy, "parameters_passed_on", None):
        taken += passed_on(declared | dict(given))
    if "detector" in declared and is_continuous(detector):
        detector = DEFAULT_DETECTOR
    of_labeller = [*REGIME_DEFAULTS, *detector_parameters(detector)]
    for name, value in given.items():
        if name in taken:
            chosen.arguments[name] = value
        elif name in of_labeller:
            chosen.labelling[name] = value
        else:
            raise unknown_name("parameter", name, [*taken, *of_labeller])
    return chosen


def strategy_parameters(strategy: Any) -> dict[str, Any]:
    """A strategy's `params`, and the named arguments of its constructor, with their defaults."""
    arguments = list(inspect.signature(strategy.__init__).parameters.values())[1:]
    named = {
        a.name: a.default for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)
    }
    return dict(strategy.params._getitems()) | named


def _find_strategy(strategy: str | type) -> Components:
    if isinstance(strategy, str):
        if reference := split_reference(strategy):
            loaded = load_strategy(*reference)
            return Components(loaded.__name__, loaded)
        if strategy not in STRATEGIES:
            raise unknown_name("strategy", strategy, [*STRATEGIES, "path.py:Class"])
        return Components(strategy, STRATEGIES[strategy])
    if not (isinstance(strategy, type) and issubclass(strategy, bt.Strategy)):
        raise BacktestError(f"{strategy!r} is not a name or a subclass of backtrader.Strategy.")
    names = {known: name for name, known in STRATEGIES.items()}
    return Components(names.get(strategy, strategy.__name__), strategy)
