"""From a strategy and the parameters that were given to one row."""

from collections.abc import Mapping, Sequence
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.settings import OF_SIGNAL, OF_STRATEGY
from driftrader.backtests.simulation.market.holding import (
    names_held,
)
from driftrader.backtests.simulation.rows.filters import check_weights
from driftrader.backtests.simulation.rows.idle import describe_idle, why_idle
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.routing import Router, Sides
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Filter, Row
from driftrader.backtests.simulation.signals.cases import signal_of
from driftrader.backtests.simulation.signals.choices import InName
from driftrader.backtests.simulation.signals.labels import GivenLabels
from driftrader.backtests.simulation.signals.models import Classifier, Detector, Forecaster
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.backtests.simulation.strategies.built_in import BuiltIn
from driftrader.backtests.simulation.strategies.strategy import Strategy, declared_parameters
from driftrader.backtests.simulation.strategies.team import Team
from driftrader.data_feeds.notes import Note
from driftrader.signals.predictors.forecasting.recipe import is_continuous
from driftrader.strategies.registry import DEFAULT_STRATEGY, STRATEGIES

_PREDICTORS = ("model", "learner")
_MODELS = ("detector", *_PREDICTORS)


def default_strategy(given: Mapping[str, Any]) -> str:
    for case in (Classifier, Forecaster):
        if case.kind in given:
            return case.traded_by
    return DEFAULT_STRATEGY


def names_a_strategy(team: Team, hold: Any) -> bool:
    """Then `--hold` implies a filter. A lone strategy of ours takes it for the feeds' names."""
    takes_it = len(team) == 1 and "hold" in team.first.wiring
    return bool(team.named_in(names_held(hold))) and not takes_it


def plan_one_row(
    team: Team, given: Mapping[str, Any], named: Sequence[InName], is_filtered: bool = False
) -> Plan:
    """Plan the one row of `run` or `audit`.

    Args:
        given: The flags, such as `detector` and `hold`, and the parameters that were set.
        named: The parameters that came in a signal's name, as in `sma:window=50`.
    """
    given = _with_sides(team, given, is_filtered)
    _require_flags_are_taken(team, given)
    given |= {parameter.typed: parameter.value for parameter in named}
    sides = {parameter.typed: _side_of(parameter, team, is_filtered) for parameter in named}
    routed = _router(team, given, sides, is_filtered).route(given)
    _require_one_set(team.first, routed.strategy, is_filtered)
    team, of_signal = team.with_arguments(routed.strategy), dict(routed.signal)
    strategy, *partners = team
    usual = weights_of(signal_of(of_signal))
    weights = {name: of_signal.pop(name, value) for name, value in usual.items()}
    signal = signal_of(of_signal)
    _ = signal.warm_up  # Bad values are refused before any file is read.
    if is_filtered:
        STRATEGIES[signal.traded_by].check(weights)
        check_weights(weights, signal.names, team.names)
        others = tuple(Row(one.name, one) for one in partners)
        chosen = Filter(signal.title, strategy.name, weights, others)
        row, hold = Row(f"{strategy.name} filtered", strategy, signal, chosen), weights["hold"]
    else:
        row = Row(strategy.name, strategy, signal)
        hold = strategy.arguments.get("hold") if isinstance(strategy, BuiltIn) else None
    ours = routed.signal if is_filtered or not strategy.is_ours else routed.strategy
    notes = routed.notes + [describe_idle(one, why) for one in ours if (why := why_idle(one, row))]
    return Plan(team, [row], row.base if is_filtered else BUY_AND_HOLD, notes, hold)


def weights_of(signal: Signal) -> dict[str, Any]:
    """A filter's parameters, which are those of the strategy that trades its signal."""
    kind = STRATEGIES[signal.traded_by]
    return {name: declared_parameters(kind).get(name) for name in kind.trading_params}


def those_that_count(team: Team, hold: Any, given: int) -> tuple[Team, list[Note]]:
    """For one row: the first and those that `hold` names, or else the last of so many `given`."""
    named = team.named_in(names_held(hold))
    if given > 1 and not named:
        text = (
            f"--strategy is given {given} times, and only the last counts: "
            f"{team.members[-1].name}. To hold several, name them in --hold."
        )
        return Team(team.members[-1:]), [Note.warning("last_strategy_counts", text)]
    kept = [one for one in team if one is team.first or one in named]
    idle = [one.name for one in team if one not in kept]
    notes = [
        Note.warning("idle_strategy", f"--strategy {name} has no effect, since --hold omits it.")
        for name in idle
    ]
    return Team(kept), [*team.notes, *notes]


def _require_one_set(strategy: Strategy, given: Mapping[str, Any], is_filtered: bool) -> None:
    if left := {name: one for name, one in strategy.own_grid.items() if name not in given}:
        prefix = OF_STRATEGY if is_filtered else ""
        example = " ".join(f"--set {prefix}{name}={values[0]}" for name, values in left.items())
        raise BacktestError(
            f"The script tries several values of {' and '.join(left)} with optstrategy, and `run` "
            f"takes one set. Pick it, as with {example}, or rank them all with `compare`."
        )


def _with_sides(team: Team, given: Mapping[str, Any], is_filtered: bool) -> dict[str, Any]:
    """With a prefix on the flags whose side does not depend on who else has that name."""
    sided, strategy = {}, team.first
    for name, value in given.items():
        if name == "labels" and isinstance(value, GivenLabels):
            name = (OF_STRATEGY if _reads_labels(strategy, is_filtered) else OF_SIGNAL) + name
        elif (name == "hold" and isinstance(value, Mapping) and is_filtered) or (
            name in _PREDICTORS and is_filtered and name not in team.declared
        ):
            name = OF_SIGNAL + name
        sided[name] = value
    return sided


def _side_of(parameter: InName, team: Team, is_filtered: bool) -> tuple[str, str]:
    """Return the side that a parameter in a signal's name is meant for, and its name.

    It follows the flag that it came with. If it has a prefix of its own, no side has that name,
    and so the router reads it as it would for `--set`.
    """
    if parameter.flag == "detector":
        is_the_signals = is_filtered or "detector" not in team.offered
    else:
        is_the_signals = is_filtered and parameter.flag not in team.declared
    # A filter is never short, so that name is the strategy's if it has one.
    is_the_signals &= parameter.name != "short"
    return OF_SIGNAL if is_the_signals else OF_STRATEGY, parameter.name


def _reads_labels(strategy: Strategy, is_filtered: bool) -> bool:
    return "labels" in strategy.wiring and not is_filtered


def _require_flags_are_taken(team: Team, given: Mapping[str, Any]) -> None:
    declared, strategy = team.declared, team.first
    for flag in ("short", "model", "learner", "hold"):
        if flag not in given or (flag == "short" and given[flag] is False):
            continue
        is_for_wiring = flag == "hold" and isinstance(given[flag], Mapping)
        if flag not in (strategy.wiring if is_for_wiring else [*declared, *strategy.wiring]):
            advice = "" if flag == "short" else " To hold it only under some labels, add --filter."
            raise BacktestError(
                f"--{flag} has no effect on {team.name}, which has no such parameter.{advice}"
            )


def _router(team: Team, given: Mapping[str, Any], sides: Sides, is_filtered: bool) -> Router:
    team, signal = _with_models(team, given, sides, is_filtered)
    strategy, of_strategy, of_signal = team.first, team.offered, signal.offered
    if any(isinstance(value, GivenLabels) for value in given.values()):
        own = [] if _reads_labels(strategy, is_filtered) else of_strategy
        _refuse_beside_labels([name for name in of_signal if name != "seed"], own, given)
        of_signal = ["labels", "seed"]
    if is_filtered:
        of_filter = [*of_signal, *weights_of(signal)]
        return Router(
            team.name, of_strategy, of_filter, of_signal, unremarked=["short"], sides=sides
        )
    inside = strategy.signal.offered if strategy.signal else []
    # A strategy that declares a detector makes the signal itself, so there is only one to set.
    unremarked = of_signal if "detector" in of_strategy else [*inside, "seed", "labels"]
    return Router(
        strategy.name, of_strategy, of_signal, unremarked=unremarked, inside=inside, sides=sides
    )


def _with_models(
    team: Team, given: Mapping[str, Any], sides: Sides, is_filtered: bool
) -> tuple[Team, Signal]:
    """The detector, model and learner are routed first, since they say who has which parameter."""
    own = team.first.signal.shared_parameters if team.first.signal else ()
    router = Router(
        team.name,
        team.declared,
        of_signal=_MODELS if is_filtered else ["detector"],
        signal_first=["detector"] if is_filtered else (),
        inside=() if is_filtered else own,
        sides=sides,
    )
    names = {typed: sides[typed][1] if typed in sides else typed for typed in given}
    models = [typed for typed, name in names.items() if name.rpartition(".")[2] in _MODELS]
    routed = router.route({typed: given[typed] for typed in models})
    team, choice = team.with_arguments(routed.strategy), routed.signal.get("detector")
    if routed.signal.keys() & _PREDICTORS:
        if "model" in routed.signal and routed.signal.keys() & {"detector", "learner"}:
            raise BacktestError(
                "A filter follows one signal. Give --detector, --model or --learner."
            )
        return team, signal_of(routed.signal)
    if choice is None and not is_filtered:
        choice = team.first.parameters.get("detector")
        choice = None if is_continuous(choice) else choice
    return team, Detector({} if choice is None else {"detector": choice})


def _refuse_beside_labels(of_detector: list[str], own: list[str], given: Mapping[str, Any]) -> None:
    for typed in given:
        if typed.removeprefix(OF_SIGNAL) in of_detector and typed not in own:
            raise BacktestError(f"{typed} has no effect with --labels, which replace the detector.")
