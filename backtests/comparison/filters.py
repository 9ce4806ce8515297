"""Comparing filters on a user's strategy: each set of its parameters, alone and under each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from driftrader.backtests.comparison.candidates import BUY_AND_HOLD, Candidate, require_few_rows
from driftrader.backtests.comparison.field import (
    Field,
    bars_to_warm_up,
    describe_given_labels,
    require_room,
)
from driftrader.backtests.comparison.rows import Arena
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.parallel.tasks import Failure, Task
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.engines.notes import describe_ending, describe_start
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.notes import describe_market
from driftrader.backtests.simulation.rows import funds as overlay
from driftrader.backtests.simulation.strategies.scripted import Trader
from driftrader.backtests.simulation.strategies.strategy import OF_STRATEGY, strategy_parameters
from driftrader.detectors.toolkit.parameters import require_known


class Entry(NamedTuple):
    """A strategy, the values to try of its parameters, and what to say of how they were read."""

    trader: Trader
    grid: dict[str, list[Any]]
    notes: list[str]


def take_its_own(
    trader: Trader, params: dict[str, Any], grid: dict[str, list[Any]], of_detectors: set[str]
) -> Entry:
    """Remove the strategy's parameters from `params` and `grid`."""
    declared, name = strategy_parameters(trader.components.strategy), trader.components.name
    prefixed = [
        key.removeprefix(OF_STRATEGY) for key in (*params, *grid) if key.startswith(OF_STRATEGY)
    ]
    require_known(f"{name} parameter", prefixed, declared)
    own = {OF_STRATEGY + key for key in declared} | (declared.keys() - of_detectors)
    notes = [
        f"{key} went to the detectors. For that of {name}, write {OF_STRATEGY}{key}."
        for key in (*params, *grid)
        if key in declared and key not in own
    ]
    fixed = {key.removeprefix(OF_STRATEGY): params.pop(key) for key in list(params) if key in own}
    swept = {key: grid.pop(key) for key in list(grid) if key in own}
    if both := fixed.keys() & {key.removeprefix(OF_STRATEGY) for key in swept}:
        raise BacktestError(f"{min(both)} is both set and in --grid. Leave one out.")
    return Entry(trader.with_arguments(fixed), swept, notes)


def open_filtered_field(
    name: str, asked: Arena, alone: Run, entry: Entry, filters: list[Candidate], workers: Workers
) -> Field:
    """`alone` is the strategy's run at its own parameters."""
    market, trader, ran = asked.market, entry.trader, alone.account.market
    count = math.prod(map(len, entry.grid.values())) * (len(filters) + 1)
    require_few_rows(count)
    require_room(count, len(market.window))
    for one in filters:
        if one.error is None:
            overlay.require_weights(one.trading, one.regime_names)
    sets, benchmark = _sets(entry, [one.name for one in filters])
    # The ruin of one set of parameters does not end the others.
    stop = ran.stop if len(sets) == 1 else len(market.data.bars) if trader.script else market.stop
    window = replace(market, first_bar=ran.first_bar, stop=stop, delay=0)
    assets = {benchmark.name: trader.asset(alone, window)}
    others = [one for one in sets if one is not benchmark]
    found, errors, ready = _run_sets(others, trader, window, workers)
    assets |= found
    opened_early = ran.first_bar < market.first_bar
    if window.first_bar < ready < (window.first_bar + stop) // 2 and not (
        trader.script or opened_early
    ):
        window = replace(window, first_bar=ready)  # All start when the slowest can.
        assets, errors, _ = _run_sets([benchmark, *others], trader, window, workers)
    notes = describe_given_labels(market, filters) + trader.components.notes + entry.notes
    notes += describe_start("The strategy", market, window)
    if ready > window.first_bar and not trader.script:
        notes.append(
            "Some sets of parameters are still warming up, in cash, when the window opens."
        )
    terms = replace(ran.terms, cash=float(assets[benchmark.name].books.equity[0]))
    market = replace(window, terms=terms, delay=market.delay)
    needs = bars_to_warm_up(market, filters)
    left_out = {
        one.name: f"Its warm-up of {one.warm_up:,} bars would take the whole window."
        for one in filters
        if needs[one.name] >= market.stop
    }
    filters = [one for one in filters if one.name not in left_out]
    ruined = [key for key, one in assets.items() if one.books.equity[-1] == 0]
    entered = {BUY_AND_HOLD.name: BUY_AND_HOLD, benchmark.name: benchmark}
    for base in sets:
        entered[base.name] = replace(base, error=errors.get(base.name))
        suffix = base.name[len(base.name.partition(":")[0]) :]
        for one in filters * (base.name not in errors):
            row = replace(one, name=one.name + suffix, base=base.name, arguments=base.arguments)
            entered[row.name] = row
    notes += describe_ending(alone.account, alone.shortfall, 0) * (len(sets) == 1)
    notes += alone.notes + alone.warnings
    if ruined:
        notes.append(
            f"Ruined when alone, so their filtered rows end there too: {', '.join(ruined)}."
        )
    assets.setdefault(BUY_AND_HOLD.name, overlay.as_asset(market.benchmark, market))
    tests_luck = asked.tests_luck and not alone.adds_cash
    arena = Arena(market, "ledger", tests_luck, False, assets)
    notes = market.data.notes + notes + describe_market(market)
    return Field(name, arena, list(entered.values()), left_out, notes, benchmark.name, trader)


def _sets(entry: Entry, taken: Sequence[str]) -> tuple[list[Candidate], Candidate]:
    """Each point of the grid, and the strategy at its own parameters, which may be one of them."""
    components = entry.trader.components
    name = components.name + " alone" * (components.name in taken)
    own = strategy_parameters(components.strategy) | components.arguments
    sets = []
    for values in product(*entry.grid.values()):
        point = dict(zip(entry.grid, values, strict=True))
        label = ":".join([name, *(f"{key}={value}" for key, value in point.items())])
        arguments = {key.removeprefix(OF_STRATEGY): value for key, value in point.items()}
        sets.append(Candidate(label, components.name, {}, {}, arguments=arguments))
    plain = Candidate(name, components.name, {}, {})
    as_it_is = (
        one for one in sets if all(own[key] == value for key, value in one.arguments.items())
    )
    return sets, next(as_it_is, plain)


def _run_sets(
    sets: list[Candidate], trader: Trader, window: Market, workers: Workers
) -> tuple[dict[str, overlay.Asset], dict[str, str], int]:
    """Each one's account or else its error, and the bar on which the slowest is ready."""
    tasks = [Task(_run_set, 0, one.arguments) for one in sets]
    assets, errors, ready = {}, {}, 0
    for number, outcome in Workers(workers.jobs).run(
        "Strategies", tasks, [(trader, window)], fork=True
    ):
        if isinstance(outcome, Failure):
            errors[sets[number].name] = outcome.message
        else:
            assets[sets[number].name], ready = outcome[0], max(ready, outcome[1])
    return assets, errors, ready


def _run_set(
    data: tuple[Trader, Market], arguments: Mapping[str, Any]
) -> tuple[overlay.Asset, int]:
    trader, market = data
    run = trader.with_arguments(arguments).trade(market, keeps_start=True)
    return trader.asset(run, market), run.strategy._minperiods[0] - 1
