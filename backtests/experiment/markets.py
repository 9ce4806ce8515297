"""Sharing the trials of a universe's markets out among the workers."""

from collections.abc import Iterator
from dataclasses import replace

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.experiment.checkpoint import Checkpoint, CheckpointCopy
from driftrader.backtests.experiment.trial import Trial
from driftrader.backtests.experiment.trial_runner import TrialRunner
from driftrader.backtests.parallel.markets import each_market
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.universe.universe import Member, Universe
from driftrader.signals import NotEnoughBarsError

_FEW_MARKETS = 3
_MANY_ROWS = 100


def each_trial(universe: Universe, runner: TrialRunner) -> Iterator[tuple[Member, Trial]]:
    """Yield each market with its trial, in the markets' order.

    Each worker is given whole markets, unless `_spreads_rows` says to split a market's rows among
    the workers. A lone market is tried here, so that its error is that of the whole command.
    """
    procedure = runner.procedure
    if not (universe.is_several if procedure.is_table else procedure.has_portfolio):
        return (
            (member, runner(universe.plans[member.plan], member)) for member in universe.members
        )
    if procedure.is_table and _spreads_rows(universe, runner.workers):
        return each_market(universe, Workers(1), runner)
    in_a_worker = replace(runner, workers=Workers(1))
    if runner.workers.scheduler is not None and procedure.out is not None:
        return _with_copies_of_checkpoints(universe, runner.workers, in_a_worker)
    is_quick = not procedure.is_table and procedure.engine == "ledger" and len(universe.plans) == 1
    return each_market(universe, runner.workers, in_a_worker, is_quick=is_quick)


def _spreads_rows(universe: Universe, workers: Workers) -> bool:
    """Return whether there are too few markets to keep the workers busy, or whether the rows are
    filters for a cluster. A filtered strategy runs on this machine, and only its filters leave."""
    rows = universe.plans[0].rows
    if workers.scheduler is not None and any(row.filter for row in rows):
        return True
    return len(universe.members) <= _FEW_MARKETS and len(rows) >= _MANY_ROWS


def _with_copies_of_checkpoints(
    universe: Universe, workers: Workers, runner: TrialRunner
) -> Iterator[tuple[Member, Trial]]:
    """A worker on another machine cannot reach the folder, so it is sent the rows kept there."""
    at_home: dict[str, tuple[Checkpoint, list[Row]]] = {}

    def copy_for(member: Member) -> CheckpointCopy | None:
        try:
            lineup = line_up(replace(member.market), universe.plans[member.plan])
        except (BacktestError, NotEnoughBarsError):  # The worker will meet it too, and say so.
            return None
        checkpoint = runner.checkpoint(member, lineup)
        assert checkpoint is not None
        at_home[member.name] = checkpoint, lineup.rows
        return CheckpointCopy.of(checkpoint, lineup.rows)

    remote = replace(runner, procedure=replace(runner.procedure, out=None))
    for member, trial in each_market(universe, workers, remote, copy_for):
        if trial.checkpoint:
            trial.checkpoint.write_to(*at_home.pop(member.name))
        yield member, trial
