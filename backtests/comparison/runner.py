"""One comparison: candidates, a window for each file, the sweep, the rankings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from driftrader.backtests.comparison import filters
from driftrader.backtests.comparison.candidates import candidates, checked_grid
from driftrader.backtests.comparison.entrants import entrants_of, named_parameters
from driftrader.backtests.comparison.field import file_names, open_field, require_room
from driftrader.backtests.comparison.ranking import RANKINGS, rank
from driftrader.backtests.comparison.result import Comparison
from driftrader.backtests.comparison.rows import Arena
from driftrader.backtests.comparison.sweep import sweep
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Cores, Holding, Own, Series, Span, Terms, Tuning, command
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.reports import output
from driftrader.backtests.settings import parse_hold
from driftrader.backtests.simulation.engines.events import ENGINES
from driftrader.backtests.simulation.market.holding import for_holding
from driftrader.backtests.simulation.market.opening import checked_delay, open_market, with_source
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.market.series import ONLY_FOR_DETECTORS, given_labels, listed
from driftrader.backtests.simulation.strategies.scripted import Trader, open_script
from driftrader.backtests.simulation.strategies.strategy import (
    Components,
    find_strategy,
    strategy_parameters,
)
from driftrader.backtests.simulation.user_code.script import Script
from driftrader.detectors.toolkit.family import checked_seed
from driftrader.detectors.toolkit.parameters import one_of


@command
def compare(
    *prices: Prices,
    detectors: Any = None,
    models: Any = None,
    learners: Any = None,
    strategy: str | type | None = None,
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
    own: Own,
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
        strategy: One of your own, as for `run`. Each detector's row is then a filter on it.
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
    checked_seed(tuning.seed)
    workers, grid = Workers(**vars(cores)), checked_grid(grid or {})
    hold, delay = parse_hold(holding.hold), checked_delay(holding.delay)
    labels = [given_labels(one, read_options) for one in listed(series.labels)]
    entrants = entrants_of(detectors, models, learners, labels)
    if (models or learners) and series.reads_another:
        raise BacktestError(ONLY_FOR_DETECTORS)
    if own.script is not None:
        workers.refuse_scheduler()
    if out is not None:
        output.check_folder(out, Comparison._COMMAND, Comparison._FILES)

    sources = [one for item in prices for one in (listed(item) if item is not None else [None])]
    others = {"FILE": sources or None, "--strategy": strategy}
    trader = _trader(open_script(own, span, terms, read_options, series, **others), strategy, own)
    markets = [
        open_market(one, series, span, terms, read_options, names_its_file=True)
        for one in (sources or [None]) * (own.script is None)
    ]
    given, swept = tuning.given(short=holding.short or None), dict(grid)
    if trader is None:
        everyone = candidates(entrants, given, swept, hold)
        markets = [replace(for_holding(one, hold), delay=delay) for one in markets]
        require_room(len(everyone), sum(len(one.window) for one in markets))
        fields = [
            open_field(name, Arena(market, engine, luck, out is not None), everyone)
            for name, market in zip(file_names(markets), markets, strict=True)
        ]
    else:
        if models or learners or engine != "ledger":
            raise BacktestError("A filter takes no --model, --learner or --engine.")
        entry = filters.take_its_own(trader, given, swept, named_parameters(entrants))
        known = strategy_parameters(trader.components.strategy)
        _, *rows = candidates(entrants, given, swept, hold, known)
        runs = [entry.trader.trade(one) for one in markets] or [entry.trader.trade(None)]
        markets = markets or [with_source(runs[0].account.market, series, read_options)]
        arenas = (Arena(replace(one, delay=delay), engine, luck, False) for one in markets)
        fields = [
            filters.open_filtered_field(name, arena, alone, entry, rows, workers)
            for name, arena, alone in zip(file_names(markets), arenas, runs, strict=True)
        ]
    first = fields[0].arena.market
    settings = {
        **vars(span),
        **vars(first.terms),
        **vars(holding),
        "hold": hold,
        "labels": [one.name for one in labels],
        "feeds": {name: one.source for name, one in list(first.feeds.items())[1:]},
        "sha256": first.digests,
        "source": first.source and first.source.name,
        "strategy": trader and trader.components.name,
        **vars(own),
        "seed": tuning.seed,
        "params": dict(tuning.params or {}),
        "grid": grid,
        "rank_by": rank_by,
        "luck": luck,
        "walk_forward": walk_forward,
        "stress": stress,
        "engine": engine,
        "read": vars(first.data.options),
    }
    pairs = zip(fields, sweep(fields, workers, out), strict=True)
    result = Comparison([rank(*pair, settings) for pair in pairs], settings)
    if out is not None:
        result.save(out)
    return result


def _trader(scripted: tuple[Script, Components] | None, strategy: Any, own: Own) -> Trader | None:
    if scripted:
        return Trader(scripted[1], scripted[0])
    if strategy is None and own.sizer is not None:
        raise BacktestError("--sizer has no effect without --strategy.")
    return None if strategy is None else Trader(find_strategy(strategy, own.sizer))
