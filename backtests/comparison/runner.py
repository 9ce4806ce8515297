"""One comparison: its rows, a window for each file, the sweep, the rankings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

from driftrader.backtests.comparison.grid import checked_grid, require_room
from driftrader.backtests.comparison.listing import list_signals
from driftrader.backtests.comparison.planning import Request, plan_rows
from driftrader.backtests.comparison.ranking import RANKINGS, file_names, rank
from driftrader.backtests.comparison.refusals import refuse_before_loading
from driftrader.backtests.comparison.result import Comparison
from driftrader.backtests.comparison.sweep import run_strategies, sweep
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
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.reports import output
from driftrader.backtests.settings import parse_hold
from driftrader.backtests.simulation.market.opening import MarketOptions, checked_delay
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.market.series import listed
from driftrader.backtests.simulation.rows.planning import require_a_switch
from driftrader.backtests.simulation.rows.routing import flags_and_settings
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.signals.labels import all_labels
from driftrader.backtests.simulation.strategies.built_in import ENGINES
from driftrader.backtests.simulation.strategies.choosing import choose_strategies
from driftrader.detectors.toolkit.family import checked_seed
from driftrader.detectors.toolkit.parameters import one_of
from driftrader.strategies.registry import DEFAULT_STRATEGY


@command
def compare(
    *prices: Prices,
    detectors: Any = None,
    models: Any = None,
    learners: Any = None,
    strategy: Any = None,
    benchmark: str | None = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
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
    refuse_before_loading(signals, own, is_filtered, engine, workers)
    if out is not None:
        output.check_folder(out, Comparison._COMMAND, Comparison._FILES)
    given, notes = flags_and_settings({"short": holding.short or None, "seed": seed}, tuning.params)
    files = [one for item in prices for one in (listed(item) if item is not None else [None])]
    options = MarketOptions(
        files, series, span, terms, read_options, names_files=True, benchmark=benchmark
    )

    team = choose_strategies(strategy, own, options, seed, DEFAULT_STRATEGY)
    require_a_switch(team, holding.short)
    request = Request(signals, given, grid, hold, engine, benchmark is not None)
    plan = plan_rows(team, request, is_filtered)
    plan = replace(plan, notes=[*notes, *team.notes, *plan.notes])
    markets = [replace(one, delay=delay) for one in plan.markets(options)]
    require_room(len(plan.rows), sum(len(one.window) for one in markets))
    lineups = [line_up(one, plan, partial(run_strategies, workers)) for one in markets]
    swept = sweep(lineups, workers, luck, engine, out)

    first = lineups[0].market
    settings = {
        **vars(span),
        **vars(first.terms),
        **vars(holding),
        "hold": hold,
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
        "read": vars(first.data.options),
    }
    named = zip(file_names(markets), swept, strict=True)
    result = Comparison([rank(name, one, settings) for name, one in named], settings)
    if out is not None:
        result.save(out)
    return result
