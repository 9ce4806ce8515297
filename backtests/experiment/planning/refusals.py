"""The flags that cannot go together."""

from pathlib import Path

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.experiment.request import Request
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.strategies.built_in import ENGINES
from driftrader.backtests.simulation.strategies.team import Team
from driftrader.detectors.registry import DETECTORS
from driftrader.detectors.toolkit.parameters import one_of

RANKINGS = ("total_return", "sharpe")


def refuse_before_loading(request: Request) -> None:
    """Refuse what is wrong whatever the user's code and prices turn out to be."""
    one_of("--engine", request.procedure.engine, ENGINES)
    one_of("--rank-by", request.procedure.rank_by, RANKINGS)
    workers = request.workers  # This checks --jobs.
    if request.procedure.is_table:
        if request.own.script is not None:
            workers.refuse_scheduler()
        if request.own.sizer is not None and not request.is_filtered:
            raise BacktestError("--sizer has no effect without --strategy.")
        if request.is_filtered and request.procedure.engine != "ledger":
            raise BacktestError("A filter takes no --engine.")
    elif request.is_filtered:
        _require_something_to_filter(request)


def _require_something_to_filter(request: Request) -> None:
    first = request.files[0]
    if isinstance(first, str) and first in DETECTORS and not Path(first).exists():
        raise BacktestError(f"--filter takes no value. Write --filter --detector {first}.")
    predictor = request.signal.model or request.signal.learner
    if not (request.strategy or request.own.script is not None or predictor):
        raise BacktestError("--filter needs a strategy. Name one with --strategy or --script.")


def refuse_what_needs_a_filter(row: Row, request: Request) -> None:
    """Refuse the flags that could change a user's strategy only through a filter."""
    if row.filter:
        return
    if request.holding.delay and not row.strategy.can_be_delayed:
        raise BacktestError(
            f"--delay cannot put off the orders of {row.name}, which places its own. With "
            "--filter, it delays the filter."
        )
    takes_labels = request.series.labels is not None and "labels" in row.strategy.wiring
    would_change_it = request.procedure.stress or request.holding.hold or takes_labels
    if request.own.script is not None and would_change_it:
        raise BacktestError("--stress, --hold and --labels cannot change a script. Add --filter.")


def require_a_switch(team: Team, short: bool) -> None:
    """Refuse `--short` where a user's parameter `short` is no switch, but perhaps the period of an
    average."""
    for strategy in team if short else ():
        current = strategy.parameters.get("short", False)
        if not (isinstance(current, bool) or (type(current) is int and current == 0)):
            raise BacktestError(
                f"--short is a switch, and the `short` of {strategy.name} is not: it is "
                f"{current!r}. To change that, write --set short=VALUE."
            )
