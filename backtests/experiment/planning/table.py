"""The rows of a table: each signal by itself, or as a filter on each set of a strategy."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.experiment.planning import grid as grids
from driftrader.backtests.experiment.planning.grid import Grid
from driftrader.backtests.experiment.planning.listing import ListedSignal
from driftrader.backtests.settings import OF_SIGNAL, OF_STRATEGY
from driftrader.backtests.simulation.market.holding import names_held
from driftrader.backtests.simulation.rows.filters import check_weights
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.routing import Routed, Router
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Filter, Row
from driftrader.backtests.simulation.strategies.built_in import Benchmark
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.backtests.simulation.strategies.team import Team
from driftrader.data_feeds.notes import Note
from driftrader.strategies import BuyAndHold

_HELD = Row(BUY_AND_HOLD, Benchmark(BUY_AND_HOLD, BuyAndHold), yardstick=True)


@dataclass(frozen=True)
class Entrants:
    """The signals that are to be compared, and the parameters from which their rows are made.

    `given` has the flags that are also parameters, such as `seed`, and what `--set` gave.
    """

    signals: list[ListedSignal]
    given: Mapping[str, Any]
    grid: Grid
    hold: Mapping[str, Any] | None
    engine: str
    has_own_benchmark: bool

    @property
    def offered(self) -> list[str]:
        """The parameters of any of the signals, and of how they are traded."""
        given, grid = (
            {name.rpartition(".")[2]: value for name, value in one.items()}
            for one in (self.given, self.grid)
        )
        return [name for one in self.signals for name in grids.offered_by(one, given, grid)]


def plan_table(team: Team, entrants: Entrants, is_filtered: bool) -> Plan:
    """Plan buy-and-hold, and a row for each signal at each point of the grid."""
    plan = _plan_filters(team, entrants) if is_filtered else _plan_signals(team, entrants)
    return replace(plan, notes=grids.describe_repeated_values(entrants.grid) + plan.notes)


def _plan_signals(team: Team, entrants: Entrants) -> Plan:
    offered = entrants.offered
    fixed, swept = _route(Router("strategy", offered, (), inside=offered), entrants)
    typed = swept.spelling(OF_STRATEGY)
    rows, notes = grids.signal_rows(
        entrants.signals, fixed.strategy, swept.strategy, typed, entrants.hold, entrants.engine
    )
    notes = fixed.notes + swept.notes + notes
    return Plan(team, [_HELD, *rows], BUY_AND_HOLD, notes, entrants.hold, entrants.grid)


def _plan_filters(team: Team, entrants: Entrants) -> Plan:
    named = [name for one in entrants.signals if one.was_named for name in one.offered({})]
    # A filter is never short, so that name is the strategy's if it has one.
    signal_first = {*named, "seed"} - {"short"}
    router = Router(
        team.name, team.own_parameters, entrants.offered, signal_first, unremarked=["short"]
    )
    fixed, swept = _route(router, entrants)
    swept = _with_the_scripts_sets(team.first, fixed, swept)
    typed = swept.spelling(OF_SIGNAL)
    filters, notes = grids.signal_rows(
        entrants.signals, fixed.signal, swept.signal, typed, entrants.hold, entrants.engine
    )
    for one in filters:
        if one.signal and not one.error:
            check_weights(one.strategy.trading, one.signal.names, team.names)
    grids.require_few_rows(grids.count_points(swept.strategy) * (len(filters) + 1) * len(team))

    team, taken = team.with_arguments(fixed.strategy), {one.name for one in filters}
    if entrants.has_own_benchmark or len(team) > 1:
        taken.add(BUY_AND_HOLD)
    sets = _Sets(team, taken, swept.spelling(OF_STRATEGY))
    points = list(grids.points_of(swept.strategy))
    benchmark = sets.as_it_is(team.first, points)
    rows = {_HELD.name: _HELD, benchmark.name: benchmark}
    is_switched = bool(team.named_in(names_held(entrants.hold)))
    alone = [{one.name: sets.row(one, point) for one in team} for point in points]
    for strategy in team:
        for at_a_point in alone:
            found = [at_a_point[strategy.name]]
            if strategy is team.first or not is_switched:
                found += [sets.filtering(strategy, at_a_point, one, is_switched) for one in filters]
            rows.update((row.name, row) for row in found)
    grid = entrants.grid or swept.strategy
    notes = fixed.notes + swept.notes + notes
    return Plan(team, list(rows.values()), benchmark.name, notes, entrants.hold, grid)


def _with_the_scripts_sets(strategy: Strategy, fixed: Routed, swept: Routed) -> Routed:
    """Those of `optstrategy` are the grid, unless one is given."""
    given = {**fixed.strategy, **swept.strategy}
    grid = {name: values for name, values in strategy.own_grid.items() if name not in given}
    if not swept.typed:
        typed = {OF_STRATEGY + name: name for name in grid}
        return swept._replace(strategy=grids.checked_grid(grid), typed=typed)
    notes = [
        Note.warning(
            "grid_replaces_sets",
            f"--grid replaces the script's own sets, so {name} stays at "
            f"{strategy.arguments[name]}.",
        )
        for name in grid
    ]
    return swept._replace(notes=swept.notes + notes)


def _route(router: Router, entrants: Entrants) -> tuple[Routed, Routed]:
    fixed, swept = router.route(entrants.given), router.route(entrants.grid)
    if both := fixed.typed.keys() & swept.typed.keys():
        raise BacktestError(f"{swept.typed[min(both)]} is both set and in --grid. Leave one out.")
    return fixed, swept


@dataclass(frozen=True)
class _Sets:
    """The rows of a team's strategies at the points of a grid.

    Attributes:
        taken: The names of other rows.
        typed: How each of the grid's names was spelt.
    """

    team: Team
    taken: Collection[str]
    typed: Mapping[str, str]

    def row(self, strategy: Strategy, point: Mapping[str, Any]) -> Row:
        """In which it stands alone."""
        share = self.team.share_of(strategy, point)
        values = {name: point[key] for name, key in share.items()}
        place = {self.typed[key]: point[key] for key in share.values()}
        name = f"{strategy.name} alone" if strategy.name in self.taken else strategy.name
        own = strategy.parameters
        is_its_own = all(key in own and own[key] == value for key, value in values.items())
        return Row(
            name=name + grids.suffix_of(place),
            strategy=strategy if is_its_own else strategy.with_arguments(values),
            parameters={OF_STRATEGY + key: point[key] for key in share.values()},
            point=place,
        )

    def as_it_is(self, strategy: Strategy, points: list[dict[str, Any]]) -> Row:
        """At its own parameters, which may be one of the points."""
        rows = (self.row(strategy, point) for point in points)
        return next((row for row in rows if row.strategy is strategy), self.row(strategy, {}))

    def filtering(
        self, strategy: Strategy, alone: Mapping[str, Row], one: Row, is_switched: bool
    ) -> Row:
        """`one` trades its signal, and the result holds `strategy` by it instead. `alone` has
        each strategy's own row at one point, by its name."""
        base, weights = alone[strategy.name], one.strategy.trading
        named = self.team.named_in(names_held(weights.get("hold")))
        partners = tuple(alone[other.name] for other in named if other is not strategy)
        place, parameters = {}, dict(one.parameters)
        if len(self.team) > 1 and not is_switched:
            place["strategy"] = strategy.name
        for part in (base, *partners):
            place |= part.point
            parameters |= part.parameters
        return replace(
            one,
            name=one.name + grids.suffix_of(place),
            strategy=base.strategy,
            filter=Filter(one.name, base.name, weights, partners),
            parameters=parameters,
        )
