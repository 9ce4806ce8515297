"""The rows of a comparison: each signal by itself, or as a filter on each set of a strategy."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from driftrader.backtests.comparison import grid as grids
from driftrader.backtests.comparison.grid import Grid
from driftrader.backtests.comparison.listing import ListedSignal
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.rows.filters import checked_weights
from driftrader.backtests.simulation.rows.planning import Plan
from driftrader.backtests.simulation.rows.routing import OF_SIGNAL, OF_STRATEGY, Routed, Router
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Filter, Row
from driftrader.backtests.simulation.strategies.built_in import Benchmark
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.strategies import BuyAndHold

_HELD = Row(BUY_AND_HOLD, Benchmark(BUY_AND_HOLD, BuyAndHold), yardstick=True)


@dataclass(frozen=True)
class Request:
    """What is to be compared. `given` has the flags, such as `seed`, and what was set."""

    signals: list[ListedSignal]
    given: Mapping[str, Any]
    grid: Grid
    hold: Mapping[str, Any] | None
    engine: str

    @property
    def offered(self) -> list[str]:
        """The parameters of any of the signals, and of how they are traded."""
        given, grid = (
            {name.rpartition(".")[2]: value for name, value in one.items()}
            for one in (self.given, self.grid)
        )
        return [name for one in self.signals for name in grids.offered_by(one, given, grid)]


def plan_rows(strategy: Strategy, request: Request, is_filtered: bool) -> Plan:
    plan = _plan_filters(strategy, request) if is_filtered else _plan_signals(strategy, request)
    return replace(plan, notes=grids.describe_repeated_values(request.grid) + plan.notes)


def _plan_signals(strategy: Strategy, request: Request) -> Plan:
    offered = request.offered
    fixed, swept = _route(Router("strategy", offered, (), inside=offered), request)
    typed = swept.spelling(OF_STRATEGY)
    rows, notes = grids.signal_rows(
        request.signals, fixed.strategy, swept.strategy, typed, request.hold, request.engine
    )
    holding = strategy.with_arguments({"hold": request.hold})
    return Plan(holding, [_HELD, *rows], BUY_AND_HOLD, fixed.notes + swept.notes + notes)


def _plan_filters(strategy: Strategy, request: Request) -> Plan:
    named = [name for one in request.signals if one.was_named for name in one.offered({})]
    # A filter is never short, so that name is the strategy's if it has one.
    signal_first = {*named, "seed"} - {"short"}
    own = [name for name in strategy.offered if name not in strategy.wiring]
    router = Router(strategy.name, own, request.offered, signal_first, unremarked=["short"])
    fixed, swept = _route(router, request)
    typed = swept.spelling(OF_SIGNAL)
    filters, notes = grids.signal_rows(
        request.signals, fixed.signal, swept.signal, typed, request.hold, request.engine
    )
    for one in filters:
        if one.signal and not one.error:
            checked_weights(one.strategy.trading, one.signal.names)
    grids.require_few_rows(grids.count_points(swept.strategy) * (len(filters) + 1))

    strategy = strategy.with_arguments(fixed.strategy)
    is_taken = any(one.name == strategy.name for one in filters)
    name = f"{strategy.name} alone" if is_taken else strategy.name
    sets, benchmark = _sets(strategy, name, swept)
    rows = {_HELD.name: _HELD, benchmark.name: benchmark}
    for base in sets:
        rows[base.name] = base
        for row in (_filtering(base, one) for one in filters):
            rows[row.name] = row
    return Plan(strategy, list(rows.values()), benchmark.name, fixed.notes + swept.notes + notes)


def _route(router: Router, request: Request) -> tuple[Routed, Routed]:
    fixed, swept = router.route(request.given), router.route(request.grid)
    if both := fixed.typed.keys() & swept.typed.keys():
        raise BacktestError(f"{swept.typed[min(both)]} is both set and in --grid. Leave one out.")
    return fixed, swept


def _sets(strategy: Strategy, name: str, swept: Routed) -> tuple[list[Row], Row]:
    """Each point of the grid, and the strategy at its own parameters, which may be one of them."""
    own, typed = strategy.parameters, swept.spelling(OF_STRATEGY)
    sets, as_it_is = [], []
    for point in grids.points_of(swept.strategy):
        place = {typed[key]: value for key, value in point.items()}
        is_its_own = all(key in own and own[key] == value for key, value in point.items())
        row = Row(
            name=name + grids.suffix_of(place),
            strategy=strategy if is_its_own else strategy.with_arguments(point),
            parameters={OF_STRATEGY + key: value for key, value in point.items()},
            point=place,
        )
        sets.append(row)
        if is_its_own:
            as_it_is.append(row)
    return sets, as_it_is[0] if as_it_is else Row(name, strategy)


def _filtering(base: Row, one: Row) -> Row:
    """`one` trades its signal, and the result holds `base` by it instead."""
    return replace(
        one,
        name=one.name + grids.suffix_of(base.point),
        strategy=base.strategy,
        filter=Filter(one.name, base.name, one.strategy.trading),
        parameters={**one.parameters, **base.parameters},
    )
