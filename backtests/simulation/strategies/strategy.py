"""From names and parameters to the strategy that trades and the model that labels regimes."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.signals.lines import GivenLabels
from driftrader.backtests.simulation.user_code.strategy_file import read_strategy, split_reference
from driftrader.detectors.registry import DEFAULT_DETECTOR, detector_parameters
from driftrader.detectors.toolkit.parameters import number, unknown_name
from driftrader.signals._backtrader import bt
from driftrader.signals.predictors.forecasting.recipe import is_continuous
from driftrader.signals.regime_model import REGIME_DEFAULTS
from driftrader.strategies import STRATEGIES, TargetWeightStrategy
from driftrader.strategies.registry import DEFAULT_STRATEGY

STRATEGY_OF = {"detector": "regime", "model": "direction", "learner": "forecast"}
OF_STRATEGY = "strategy."  # Before a parameter's name, says that it is not the detector's.
_FLAGS = ("short", "model", "learner", "hold")


@dataclass
class Components:
    name: str
    strategy: Any
    arguments: dict[str, Any] = field(default_factory=dict)
    # What the strategy does not take. It sets the regimes that profit is reported by.
    labelling: dict[str, Any] = field(default_factory=dict)
    sizer: tuple[type, dict[str, float]] | None = None
    notes: list[str] = field(default_factory=list)  # On how its file was loaded.

    @property
    def is_ours(self) -> bool:
        return self.strategy in STRATEGIES.values()

    @property
    def wiring(self) -> list[str]:
        """The keywords through which a strategy of ours is given labels and holdings."""
        offered = getattr(self.strategy, "wiring", ())
        return [name for name in offered if name not in self.strategy.params._getkeys()]

    @property
    def trading(self) -> dict[str, Any]:
        """For a strategy of ours, the parameters of what it does with its signal."""
        given = dict(self.strategy.params._getitems()) | self.arguments
        return {name: given.get(name) for name in getattr(self.strategy, "trading_params", ())}

    @property
    def signal(self) -> dict[str, Any]:
        """For a strategy of ours, the parameters of its signal."""
        if not hasattr(self.strategy, "trading_params"):
            return {}
        given = dict(self.strategy.params._getitems()) | self.arguments
        if isinstance(given.get("labels"), GivenLabels):
            return {"labels": given["labels"]}
        own = [*self.strategy.signal_params, *self.strategy.parameters_passed_on(given)]
        return {name: given[name] for name in own if name in given}

    @property
    def settled(self) -> dict[str, Any]:
        """The parameters, as a result reports them."""
        given = strategy_parameters(self.strategy) | self.arguments
        settle = getattr(self.strategy, "settled", dict)
        return {name: value for name, value in settle(given).items() if name not in self.wiring}


def choose_components(
    strategy: "str | type | Components | None",
    given: Mapping[str, Any],
    sizer: str | None = None,
    is_filtered: bool = False,
) -> Components:
    """`given` has the flags, such as `detector` and `short`, and the parameters that were set.

    A name that both have goes to the strategy, unless it `is_filtered` by the detector.
    """
    implied = (name for flag, name in list(STRATEGY_OF.items())[1:] if flag in given)
    chosen = find_strategy(strategy or next(implied, DEFAULT_STRATEGY), sizer)
    declared = strategy_parameters(chosen.strategy)
    taken = [*declared, *chosen.wiring]
    has_labels = isinstance(given.get("labels"), GivenLabels)
    for flag in _FLAGS:
        takers = chosen.wiring if flag == "hold" and isinstance(given.get(flag), Mapping) else taken
        if flag in given and flag not in takers:
            advice = " To hold it only in some regimes, add --filter." * (flag == "hold")
            raise BacktestError(
                f"--{flag} has no effect on {chosen.name}, which has no such parameter.{advice}"
            )
    detector = given.get("detector", declared.get("detector") or DEFAULT_DETECTOR)
    if passed_on := getattr(chosen.strategy, "parameters_passed_on", None):
        taken += passed_on(declared | dict(given))
    if "detector" in declared and is_continuous(detector):
        detector = DEFAULT_DETECTOR
    of_labeller = [*REGIME_DEFAULTS, *detector_parameters(detector)]
    for name, value in given.items():
        is_labels = has_labels and name == "labels"
        is_detectors = is_labels or name in of_labeller
        is_taken = name.removeprefix(OF_STRATEGY) in (chosen.wiring if is_labels else taken)
        if is_taken and not (is_filtered and is_detectors):
            chosen.arguments[name.removeprefix(OF_STRATEGY)] = value
        elif is_detectors:
            chosen.labelling[name] = value
        else:
            offered = [one for one in taken if one not in chosen.wiring]
            raise unknown_name("parameter", name, [*offered, *of_labeller])
    unused = [
        name
        for name in given
        if name in of_labeller and (chosen.wiring or name not in chosen.arguments)
    ]
    if has_labels and unused:
        raise BacktestError(f"{unused[0]} has no effect with --labels, which replace the detector.")
    return chosen


def strategy_parameters(strategy: Any) -> dict[str, Any]:
    """A strategy's `params`, and the named arguments of its constructor, with their defaults."""
    arguments = list(inspect.signature(strategy.__init__).parameters.values())[1:]
    named = {
        a.name: a.default for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)
    }
    wiring = getattr(strategy, "wiring", ())
    return dict(strategy.params._getitems()) | {k: v for k, v in named.items() if k not in wiring}


def find_strategy(strategy: "str | type | Components", sizer: str | None = None) -> Components:
    if isinstance(strategy, Components):
        return replace(strategy, arguments=dict(strategy.arguments), labelling={})
    notes = []
    if isinstance(strategy, str) and (reference := split_reference(strategy)):
        file = read_strategy(*reference)
        strategy, notes = file.strategy, file.notes
    elif isinstance(strategy, str):
        if strategy not in STRATEGIES:
            raise unknown_name("strategy", strategy, [*STRATEGIES, "path.py:Class"])
        strategy = STRATEGIES[strategy]
    if not (isinstance(strategy, type) and issubclass(strategy, bt.Strategy)):
        raise BacktestError(f"{strategy!r} is not a name or a subclass of backtrader.Strategy.")
    name = {known: name for name, known in STRATEGIES.items()}.get(strategy, strategy.__name__)
    if sizer is not None and issubclass(strategy, TargetWeightStrategy):
        raise BacktestError(f"--sizer has no effect on {name}, which trades target weights.")
    return Components(name, strategy, sizer=None if sizer is None else _sizer(sizer), notes=notes)


def _sizer(text: str) -> tuple[type, dict[str, float]]:
    kind, _, typed = str(text).strip().lower().partition(":")
    try:
        size = float(typed.removesuffix("%"))
    except ValueError:
        kind = ""
    if kind not in ("percent", "fixed"):
        raise BacktestError(f"--sizer {text!r} is not a sizer. Write percent:95 or fixed:100.")
    number(f"The size in --sizer {kind}", size, above=0)
    if kind == "percent":
        return bt.sizers.PercentSizer, {"percents": size}
    return bt.sizers.FixedSize, {"stake": int(size) if size.is_integer() else size}
