"""The function `compare`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from driftrader.backtests.comparison.ranking import ranking_of, with_parameters
from driftrader.backtests.comparison.result import Comparison, Ranking
from driftrader.backtests.comparison.spool import Spool
from driftrader.backtests.experiment.conducting import conduct
from driftrader.backtests.experiment.request import Procedure, Request
from driftrader.backtests.options import (
    Cores,
    Holding,
    OwnStrategy,
    Series,
    SignalChoice,
    Span,
    Terms,
    Tuning,
    command,
)
from driftrader.backtests.reports import output
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.universe.universe import Member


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
    if out is not None:
        output.check_folder(out, Comparison._COMMAND, Comparison._FILES)
    procedure = Procedure.of(
        tuning,
        is_table=True,
        engine=engine,
        rank_by=rank_by,
        luck=luck,
        walk_forward=walk_forward,
        stress=stress,
        out=out,
    )
    request = Request(
        procedure=procedure,
        files=prices,
        strategy=strategy,
        signal=SignalChoice(detectors, models, learners),
        is_filtered=bool(strategy) or own.script is not None,
        benchmark=benchmark,
        rebalance=rebalance,
        grid=grid or {},
        tuning=tuning,
        holding=holding,
        series=series,
        own=own,
        span=span,
        terms=terms,
        cores=cores,
        reading=read_options,
    )
    spool = Spool()

    def keep(table: Ranking, member: Member, plan: Plan) -> Ranking:
        # A worker's copy of the prices is let go.
        return spool.put(replace(with_parameters(table, plan.rows), data=member.market.data))

    experiment = conduct(request, ranking_of, keep)
    portfolio = experiment.portfolio and with_parameters(experiment.portfolio, experiment.plan.rows)
    result = Comparison(
        spool.restored(experiment.markets),
        experiment.settings,
        portfolio,
        experiment.skipped,
        experiment.title,
        experiment.notes,
    )
    if out is not None:
        result.save(out)
    return result
