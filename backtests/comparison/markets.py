"""The table of each market of a universe, wherever it is made."""

from collections.abc import Iterator
from dataclasses import replace

from driftrader.backtests.comparison.checkpoint import Carried, Checkpoint
from driftrader.backtests.comparison.ranking import with_parameters
from driftrader.backtests.comparison.tables import Tabled, TableMaker
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.parallel.markets import each_market
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.universe.universe import Member, Universe
from driftrader.signals import NotEnoughBarsError

_FEW_MARKETS, _MANY_ROWS = 3, 100


def each_table(universe: Universe, maker: TableMaker) -> Iterator[tuple[Member, Tabled]]:
    """A market is the unit of work, unless its rows are better or must be."""
    workers, plan = maker.workers, universe.plans[0]
    tables: Iterator[tuple[Member, Tabled]]
    if not universe.is_several:
        tables = ((one, maker(plan, one)) for one in universe.members)
    elif _spreads_rows(universe, workers):
        tables = each_market(universe, Workers(1), maker)
    else:
        tables = _by_market(universe, maker)
    for member, one in tables:
        ranking = with_parameters(one.ranking, universe.plans[member.plan].rows)
        # A worker's copy of the prices is let go.
        yield member, one._replace(ranking=replace(ranking, data=member.market.data))


def _spreads_rows(universe: Universe, workers: Workers) -> bool:
    """A strategy that is filtered runs on this machine, and only its filters go to a cluster."""
    rows = universe.plans[0].rows
    if workers.scheduler is not None and any(row.filter for row in rows):
        return True
    return len(universe.members) <= _FEW_MARKETS and len(rows) >= _MANY_ROWS


def _by_market(universe: Universe, maker: TableMaker) -> Iterator[tuple[Member, Tabled]]:
    workers, alone = maker.workers, replace(maker, workers=Workers(1))
    if workers.scheduler is None or maker.out is None:
        yield from each_market(universe, workers, alone)
        return
    at_home: dict[str, tuple[Checkpoint, list[Row]]] = {}

    def luggage(member: Member) -> Carried | None:
        try:
            lineup = line_up(replace(member.market), universe.plans[member.plan])
        except (BacktestError, NotEnoughBarsError):  # The worker will meet it too, and say so.
            return None
        checkpoint = maker.checkpoint(member, lineup)
        assert checkpoint is not None
        at_home[member.name] = checkpoint, lineup.rows
        return Carried.of(checkpoint, lineup.rows)

    for member, one in each_market(universe, workers, replace(alone, out=None), luggage):
        if one.carried:
            one.carried.unpack(*at_home.pop(member.name))
        yield member, one
