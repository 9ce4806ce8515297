"""From a strategy and the parameters that were given to one row."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.rows.filters import checked_weights
from driftrader.backtests.simulation.rows.idle import describe_idle, why_idle
from driftrader.backtests.simulation.rows.routing import OF_SIGNAL, OF_STRATEGY, Router
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Filter, Row
from driftrader.backtests.simulation.signals.cases import signal_of
from driftrader.backtests.simulation.signals.labels import GivenLabels
from driftrader.backtests.simulation.signals.models import Classifier, Detector, Forecaster
from driftrader.backtests.simulation.strategies.strategy import Strategy, declared_parameters
from driftrader.signals.predictors.forecasting.recipe import is_continuous
from driftrader.strategies.holdings import USUAL
from driftrader.strategies.registry import DEFAULT_STRATEGY

FILTER_WEIGHTS: dict[str, Any] = {**USUAL, "hold": None}
_MODELS = ("detector", "model", "learner")


@dataclass(frozen=True)
class Plan:
    """
    Attributes:
        strategy: At its own parameters. It is what opens the markets.
        benchmark: The name of the row that the others stand beside.
        notes: On how the parameters were read.
    """

    strategy: Strategy
    rows: list[Row]
    benchmark: str
    notes: list[str]


def default_strategy(given: Mapping[str, Any]) -> str:
    for case in (Classifier, Forecaster):
        if case.kind in given:
            return case.traded_by
    return DEFAULT_STRATEGY


def plan_one_row(strategy: Strategy, given: Mapping[str, Any], is_filtered: bool = False) -> Plan:
    """`given` has the flags, such as `detector` and `hold`, and the parameters that were set."""
    given = _with_sides(strategy, given, is_filtered)
    _require_flags_are_taken(strategy, given)
    routed = _router(strategy, given, is_filtered).route(given)
    strategy, of_signal = strategy.with_arguments(routed.strategy), dict(routed.signal)
    weights = {name: of_signal.pop(name, usual) for name, usual in FILTER_WEIGHTS.items()}
    signal = signal_of(of_signal)
    _ = signal.warm_up  # Bad values are refused before any file is read.
    if is_filtered:
        checked_weights(weights, signal.names)
        chosen = Filter(signal.title, strategy.name, weights)
        row = Row(f"{strategy.name} filtered", strategy, signal, chosen)
    else:
        row = Row(strategy.name, strategy, signal)
    ours = routed.signal if is_filtered or not strategy.is_ours else routed.strategy
    idle = [describe_idle(name, why) for name in ours if (why := why_idle(name, row))]
    return Plan(strategy, [row], row.base if is_filtered else BUY_AND_HOLD, routed.notes + idle)


def require_a_switch(strategy: Strategy, short: bool) -> None:
    """For `--short`. A user's `short` may as well be the period of an average."""
    current = strategy.parameters.get("short", False)
    if short and not (isinstance(current, bool) or (type(current) is int and current == 0)):
        raise BacktestError(
            f"--short is a switch, and the `short` of {strategy.name} is not: it is {current!r}. "
            "To change that, write --set short=VALUE."
        )


def _with_sides(strategy: Strategy, given: Mapping[str, Any], is_filtered: bool) -> dict[str, Any]:
    """With a prefix on the flags whose side does not depend on who else has that name."""
    sided = {}
    for name, value in given.items():
        if name == "labels" and isinstance(value, GivenLabels):
            name = (OF_STRATEGY if strategy.wiring and not is_filtered else OF_SIGNAL) + name
        elif name == "hold" and isinstance(value, Mapping) and is_filtered:
            name = OF_SIGNAL + name
        sided[name] = value
    return sided


def _require_flags_are_taken(strategy: Strategy, given: Mapping[str, Any]) -> None:
    declared = declared_parameters(strategy.kind)
    for flag in ("short", "model", "learner", "hold"):
        if flag not in given or (flag == "short" and given[flag] is False):
            continue
        is_for_wiring = flag == "hold" and isinstance(given[flag], Mapping)
        if flag not in (strategy.wiring if is_for_wiring else [*declared, *strategy.wiring]):
            advice = " To hold it only in some regimes, add --filter." if flag == "hold" else ""
            raise BacktestError(
                f"--{flag} has no effect on {strategy.name}, which has no such parameter.{advice}"
            )


def _router(strategy: Strategy, given: Mapping[str, Any], is_filtered: bool) -> Router:
    strategy, detector = _with_models(strategy, given, is_filtered)
    of_strategy, of_signal = strategy.offered, detector.offered
    if any(isinstance(value, GivenLabels) for value in given.values()):
        own = [] if strategy.wiring and not is_filtered else of_strategy
        _refuse_beside_labels([name for name in of_signal if name != "seed"], own, given)
        of_signal = ["labels", "seed"]
    if is_filtered:
        of_filter = [*of_signal, *FILTER_WEIGHTS]
        return Router(strategy.name, of_strategy, of_filter, of_signal, unremarked=["short"])
    inside = strategy.signal.offered if strategy.signal else []
    # A strategy that declares a detector makes the signal itself, so there is only one to set.
    unremarked = of_signal if "detector" in of_strategy else [*inside, "seed", "labels"]
    return Router(strategy.name, of_strategy, of_signal, unremarked=unremarked, inside=inside)


def _with_models(
    strategy: Strategy, given: Mapping[str, Any], is_filtered: bool
) -> tuple[Strategy, Detector]:
    """The detector, model and learner are routed first, since they say who has which parameter."""
    own = strategy.signal.shared_parameters if strategy.signal else ()
    router = Router(
        strategy.name,
        declared_parameters(strategy.kind),
        of_signal=["detector"],
        signal_first=["detector"] if is_filtered else (),
        inside=() if is_filtered else own,
    )
    routed = router.route({k: v for k, v in given.items() if k.rpartition(".")[2] in _MODELS})
    strategy, choice = strategy.with_arguments(routed.strategy), routed.signal.get("detector")
    if choice is None and not is_filtered:
        choice = strategy.parameters.get("detector")
        choice = None if is_continuous(choice) else choice
    return strategy, Detector({} if choice is None else {"detector": choice})


def _refuse_beside_labels(of_detector: list[str], own: list[str], given: Mapping[str, Any]) -> None:
    for typed in given:
        if typed.removeprefix(OF_SIGNAL) in of_detector and typed not in own:
            raise BacktestError(f"{typed} has no effect with --labels, which replace the detector.")
