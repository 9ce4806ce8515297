"""From names and parameters to the strategy that trades and the model that labels regimes."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.user_strategy import load_strategy, split_reference
from driftrader.detectors.parameters import unknown_name
from driftrader.detectors.registry import DEFAULT_DETECTOR, DetectorChoice, detector_parameters
from driftrader.signals._backtrader import bt
from driftrader.signals.regime_model import REGIME_DEFAULTS
from driftrader.strategies import STRATEGIES, RegimeStrategy


@dataclass
class Components:
    name: str
    strategy: type
    arguments: dict[str, Any] = field(default_factory=dict)
    # What the strategy does not take. It sets the regimes that profit is reported by.
    labelling: dict[str, Any] = field(default_factory=dict)


def choose_components(
    strategy: str | type,
    detector: DetectorChoice | None,
    seed: int | None,
    short: bool,
    params: Mapping[str, Any],
) -> Components:
    chosen = _find_strategy(strategy)
    declared = strategy_parameters(chosen.strategy)
    given = {"detector": detector, "seed": seed, "short": short or None}
    values = {name: value for name, value in given.items() if value is not None} | dict(params)
    if "short" in values and "short" not in declared:
        raise BacktestError(f"--short has no effect on {chosen.name}, which has no such parameter.")

    detector = values.get("detector", declared.get("detector") or DEFAULT_DETECTOR)
    of_signal = [*REGIME_DEFAULTS, *detector_parameters(detector)]
    takes_detector_parameters = issubclass(chosen.strategy, RegimeStrategy)
    for name, value in values.items():
        if name in declared or (name in of_signal and takes_detector_parameters):
            chosen.arguments[name] = value
        elif name in of_signal:
            chosen.labelling[name] = value
        else:
            raise unknown_name("parameter", name, [*declared, *of_signal])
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
