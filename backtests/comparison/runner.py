"""One comparison: candidates, a window for each file, the sweep, the rankings."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import luck as luck_tests
from driftrader.backtests.analysis.regimes import UNLABELLED
from driftrader.backtests.comparison.candidates import BUY_AND_HOLD, candidates, checked_grid
from driftrader.backtests.comparison.field import Field, file_names, open_field
from driftrader.backtests.comparison.ranking import RANKINGS, ranked, with_luck
from driftrader.backtests.comparison.result import Comparison, Ranking
from driftrader.backtests.comparison.rows import ENGINES
from driftrader.backtests.comparison.sweep import Swept, sweep
from driftrader.backtests.comparison.verdict import verdict
from driftrader.backtests.comparison.walk_forward import walk_forward as walk
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Cores, Holding, Span, Terms, Tuning, command
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.reports import output
from driftrader.backtests.simulation.prices import Prices, get_prices
from driftrader.detectors.toolkit.family import DEFAULT_SEED, checked_seed
from driftrader.detectors.toolkit.parameters import one_of


@command
def compare(
    *prices: Prices,
    detectors: Any = None,
    models: Any = None,
    learners: Any = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    rank_by: str = "total_return",
    luck: bool = True,
    walk_forward: bool = False,
    engine: str = "ledger",
    out: str | PathLike[str] | None = None,
    tuning: Tuning,
    holding: Holding,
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
        grid: Values to try for each parameter. Every combination is a row.
        rank_by: "total_return" or "sharpe".
        luck: Whether to run the tests of luck.
        walk_forward: Whether to report what following each year's best so far would have earned.
        engine: "ledger", or "backtrader", which gives the same figures event by event.
        jobs: How many processes to use. None is all cores, once the work is worth it.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        out: A folder for the results. Rows are kept there as they finish, and are not done again.

    The other arguments are those of `run`.
    """
    one_of("--engine", engine, ENGINES)
    one_of("--rank-by", rank_by, RANKINGS)
    workers, grid = Workers(**vars(cores)), checked_grid(grid or {})
    checked_seed(tuning.seed)
    given = tuning.given(short=holding.short or None)
    everyone = candidates(detectors, models, learners, given, grid)
    if out is not None:
        output.check_folder(out, Comparison._COMMAND, Comparison._FILES)
    sources = [
        one for item in prices for one in (item if isinstance(item, list | tuple) else [item])
    ]
    files = [get_prices(one, read_options) for one in sources or [None]]
    fields = [
        open_field(data, name, everyone, span, terms)
        for data, name in zip(files, file_names(files), strict=True)
    ]
    settings = {
        **vars(span),
        **vars(terms),
        **vars(holding),
        "seed": tuning.seed,
        "params": dict(tuning.params or {}),
        "grid": grid,
        "rank_by": rank_by,
        "luck": luck,
        "walk_forward": walk_forward,
        "engine": engine,
        "read": vars(files[0].options),
    }
    swept = sweep(
        [one.market for one in fields], [one.entered for one in fields], engine, workers, out
    )
    tables = [_rank(*pair, settings) for pair in zip(fields, swept, strict=True)]
    result = Comparison(tables, settings)
    if out is not None:
        result.save(out)
    return result


def _rank(field: Field, swept: Swept, settings: Mapping[str, Any]) -> Ranking:
    market, rows, notes = field.market, swept.rows, field.notes.copy()
    if BUY_AND_HOLD.name in swept.failed:
        raise BacktestError(f"{field.name}: {swept.failed[BUY_AND_HOLD.name]}")
    by_name = {one.name: one for one in field.entered}
    table, p_best, leader, walked = ranked(rows, by_name, settings["rank_by"]), None, None, None
    if settings["luck"] and len(market.window) > luck_tests.FEWEST_RETURNS:
        table, p_best, leader = with_luck(table, rows, market, settings["seed"] or DEFAULT_SEED)
    elif settings["luck"]:
        notes.append(f"The tests of luck take more than {luck_tests.FEWEST_RETURNS} bars.")
    if settings["walk_forward"] and not (walked := walk(market, rows, settings["rank_by"])):
        notes.append("There is no walk forward: it takes a year's record, and a new year after it.")
    if ruined := [name for name, row in rows.items() if row.is_ruined]:
        notes.append(f"Ruin, and so no tests of luck: {', '.join(ruined)}.")
    if swept.resumed:
        notes.append(f"Resumed: {swept.resumed:,} of {len(rows):,} rows were already done.")
    notes += [f"Done again: {n:,} kept rows, since {why}." for why, n in swept.redone.items()]
    notes += _grouped("Left out", field.left_out) + _grouped("Failed", swept.failed)
    suspect = [
        name
        for name in rows
        if by_name[name].strategy == "direction" and not by_name[name].yardstick
    ]
    times = market.window.index
    labels = {name: rows[name].regimes for name in table.index if len(rows[name].regimes)}
    return Ranking(
        name=field.name,
        rows=table,
        details={
            name: {"parameters": by_name[name].parameters, "regimes": row.figures["regimes"]}
            for name, row in rows.items()
        },
        equity=pd.DataFrame({name: rows[name].equity for name in table.index}, times),
        regimes=pd.DataFrame(labels, times).replace(UNLABELLED, np.nan),
        p_best=p_best,
        verdict=verdict(
            table, p_best, leader, suspect if market.data.findings.ranges_look_ahead else []
        ),
        walk_forward=walked,
        left_out=field.left_out,
        failed=swept.failed,
        resumed=swept.resumed,
        periods_per_year=market.periods_per_year,
        data=market.data,
        notes=notes,
    )


def _grouped(what: str, reasons: Mapping[str, str]) -> list[str]:
    return [
        f"{what}: {', '.join(name for name, why in reasons.items() if why == reason)}. {reason}"
        for reason in dict.fromkeys(reasons.values())
    ]
