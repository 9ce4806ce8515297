"""One comparison: its rows, a window for each file, the sweep, the rankings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

from driftrader.backtests.comparison.grid import checked_grid, require_room
from driftrader.backtests.comparison.listing import list_signals
from driftrader.backtests.comparison.markets import each_table
from driftrader.backtests.comparison.planning import Request, plan_rows
from driftrader.backtests.comparison.portfolio import PortfolioTable
from driftrader.backtests.comparison.portfolio_walk import walk_portfolio
from driftrader.backtests.comparison.ranking import RANKINGS
from driftrader.backtests.comparison.refusals import refuse_before_loading
from driftrader.backtests.comparison.result import Comparison, Ranking
from driftrader.backtests.comparison.spool import Spool
from driftrader.backtests.comparison.tables import TableMaker
from driftrader.backtests.options import (
    Cores,
    Holding,
    OwnStrategy,
    Series,
    Span,
    Terms,
    Tuning,
    command,
)
from driftrader.backtests.parallel.markets import reasons_of
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.reports import output
from driftrader.backtests.settings import parse_hold
from driftrader.backtests.simulation.market.opening import MarketOptions, checked_delay
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.market.resets import MONTHLY, NEVER, checked_rebalance
from driftrader.backtests.simulation.rows.planning import require_a_switch
from driftrader.backtests.simulation.rows.routing import flags_and_settings
from driftrader.backtests.simulation.signals.labels import all_labels
from driftrader.backtests.simulation.strategies.built_in import ENGINES
from driftrader.backtests.simulation.strategies.choosing import choose_teams
from driftrader.backtests.simulation.universe.calendar import why_no_portfolio
from driftrader.backtests.simulation.universe.listing import files_of
from driftrader.backtests.simulation.universe.opening import open_portfolio
from driftrader.backtests.simulation.universe.universe import Universe, open_universe
from driftrader.detectors.toolkit.family import checked_seed
from driftrader.detectors.toolkit.parameters import one_of
from driftrader.detectors.toolkit.progress import reporting_to
from driftrader.strategies.registry import DEFAULT_STRATEGY

_FOR_A_TABLE = ("rank_by", "luck", "walk_forward", "stress", "engine", "seed")
_UNLIKE_RUNS = "There is no portfolio, since the script's runs do not have the same rows."
_NO_WALK = (
    "The portfolio has no walk forward: that takes a year's record, a new year after it, and "
    "markets that can all follow its picks."
)


@command
def compare(
    *prices: Prices,
    detectors: Any = None,
    models: Any = None,
    learners: Any = None,
    strategy: Any = None,
    benchmark: str | None = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    rebalance: str | None = None,
    rank_by: str = "total_return",
    luck: bool = True,
    walk_forward: bool = False,
    stress: bool = False,
    engine: str = "ledger",
    out: str | PathLike[str] | None = None,
    tuning: Tuning,
    holding: Holding,
    series: Series,
    own: OwnStrategy,
    span: Span,
    terms: Terms,
    cores: Cores,
    **read_options: Any,
) -> Comparison:
    """Rank detectors, models and learners by profit, as `driftrader compare` does.

    Args:
        prices: Each is anything that `load_prices` reads. With none, the built-in sample.
            Several markets, as for `run`, each get a table, and so does their `portfolio`.
        detectors, models, learners: Names, classes or instances. With none, all detectors.
            The yardsticks and buy-and-hold are always added.
        strategy: One of your own, or several, as for `run`. Each detector's row is then a filter
            on each, or holds those that `hold` names.
        grid: Values to try for each parameter. Every combination is a row.
        rank_by: "total_return" or "sharpe".
        luck: Whether to run the tests of luck.
        walk_forward: Whether to report what following each year's best so far would have earned.
        stress: Whether to stress the leading row, as `run` does.
        engine: "ledger", or "backtrader", which gives the same figures event by event.
        jobs: How many processes to use. None is all cores, once the work is worth it.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        out: A folder for the results. Rows are kept there as they finish, and are not done again.

    The other arguments are those of `run`.

    >>> result = compare(detectors="minps", grid={"window": [10, 40]}, luck=False)
    >>> sorted(name for name in result.rows.index if "minps" in name)
    ['minps:window=10', 'minps:window=40']
    """
    one_of("--engine", engine, ENGINES)
    one_of("--rank-by", rank_by, RANKINGS)
    seed, delay = checked_seed(tuning.seed), checked_delay(holding.delay)
    workers, grid = Workers(**vars(cores)), checked_grid(grid or {})
    hold, labels = parse_hold(holding.hold), all_labels(series, read_options)
    signals = list_signals(detectors, models, learners, labels)
    is_filtered = bool(strategy) or own.script is not None
    refuse_before_loading(own, is_filtered, engine, workers)
    if out is not None:
        output.check_folder(out, Comparison._COMMAND, Comparison._FILES)
    given, notes = flags_and_settings({"short": holding.short or None, "seed": seed}, tuning.params)
    options = MarketOptions(
        files_of(prices), series, span, terms, read_options, names_files=True, benchmark=benchmark
    )

    plans, request = [], Request(signals, given, grid, hold, engine, benchmark is not None)
    for team in choose_teams(strategy, own, options, seed, DEFAULT_STRATEGY):
        require_a_switch(team, holding.short)
        plan = plan_rows(team, request, is_filtered)
        plans.append(replace(plan, notes=[*notes, *team.notes, *plan.notes]))
    has_room = partial(require_room, max(len(one.rows) for one in plans))
    universe = open_universe(plans, options, delay, checked_rebalance(rebalance), has_room)

    first = universe.members[0].market
    settings = {
        **vars(span),
        **vars(first.terms),
        **vars(holding),
        "hold": hold,
        "rebalance": rebalance or (MONTHLY if len(universe.members) > 1 else NEVER),
        "labels": [one.name for one in labels],
        "label_bars": series.label_bars,
        "feeds": first.other_feeds,
        "sha256": first.digests,
        "source": first.signal_series and first.signal_series.name,
        "strategy": team.first.name if is_filtered else None,
        "strategies": team.names if is_filtered else [],
        "benchmark": benchmark,
        **own.settings,
        "seed": tuning.seed,
        "params": dict(tuning.params or {}),
        "grid": dict(plan.grid),
        "rank_by": rank_by,
        "luck": luck,
        "walk_forward": walk_forward,
        "stress": stress,
        "engine": engine,
        "read": universe.read_options,
    }
    result = _compare(universe, settings, workers, out)
    if out is not None:
        result.save(out)
    return result


def _compare(
    universe: Universe, settings: dict[str, Any], workers: Workers, out: str | PathLike[str] | None
) -> Comparison:
    notes, pooled = list(universe.notes), None
    if universe.is_several:
        notes += dict.fromkeys(note for plan in universe.plans for note in plan.notes)
    if len(universe.members) > 1 and (why := why_no_portfolio(universe.prices)):
        notes.append(f"There is no portfolio, and no pooled test, since {why}.")
    elif len(universe.members) > 1:
        calendar = open_portfolio(universe, settings["rebalance"])
        pooled = PortfolioTable(calendar, universe.plans[0], settings)

    needed = {key: settings[key] for key in _FOR_A_TABLE}
    needed["params"] = dict.fromkeys(settings["params"])  # A user's values may not pickle.
    needed["resets_mixes"] = not universe.is_several and settings["rebalance"] != NEVER
    spool, maker = Spool(), TableMaker(needed, out, workers, universe.is_several, bool(pooled))
    terms = None
    for member, one in each_table(universe, maker):
        spool.add(one.ranking)
        terms = terms or one.terms  # A strategy may have set its own.
        if pooled:
            pooled.add(member, one)
    tables, portfolio = spool.tables(), None
    if pooled and len(tables) > 1 and pooled.pools.markets < 2:
        notes.append("There is no portfolio, since only one market outlasts the warm-up.")
    elif pooled and len(tables) > 1:
        portfolio = _portfolio(pooled, universe, settings, workers)
        notes += [] if portfolio else [_UNLIKE_RUNS]
    settings |= vars(terms)
    return Comparison(tables, settings, portfolio, reasons_of(universe), universe.title, notes)


def _portfolio(
    pooled: PortfolioTable, universe: Universe, settings: dict[str, Any], workers: Workers
) -> Ranking | None:
    with reporting_to(None):
        ranking = pooled.ranking()
    if ranking is None or not settings["walk_forward"]:
        return ranking
    walked = walk_portfolio(
        ranking, pooled.pools, universe, workers, pooled.other_brokers, settings["rank_by"]
    )
    notes = [] if walked else [_NO_WALK]
    return replace(ranking, walk_forward=walked, notes=ranking.notes + notes)
