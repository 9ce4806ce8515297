"""Getting every row: from the checkpoint where it is there, and else from the workers."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from driftrader.backtests.comparison.checkpoint import Carried, Checkpoint
from driftrader.backtests.comparison.figures import Record, RowResult, Scorer
from driftrader.backtests.comparison.standings import Standings
from driftrader.backtests.parallel.tasks import Failure, Task
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.rows.lineup import Lineup
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.strategies.strategy import Strategy

_STAYS_HERE = "--scheduler was not used: the filters need the strategy's own commission scheme."


@dataclass
class Swept:
    """One lineup's rows, and the reasons of those that failed, by name."""

    lineup: Lineup
    scorer: Scorer
    results: dict[str, RowResult] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    resumed: int = 0
    redone: Counter[str] = field(default_factory=Counter)  # Kept rows of no use, by the reason.
    notes: list[str] = field(default_factory=list)

    @property
    def standings(self) -> Standings:
        lineup, scorer = self.lineup, self.scorer
        rows = [row for row in lineup.rows if row.name in self.results]
        return Standings(
            market=lineup.market,
            rows=rows,
            results=self.results,
            benchmark=lineup.benchmark,
            alone=lineup.traded.keys(),
            tests_luck=scorer.tests_luck,
            baseline=scorer.baseline,
        )


def run_strategies(
    workers: Workers, jobs: Sequence[Callable[[], Run]]
) -> Iterator[tuple[int, Run | str]]:
    """In copies of this process, since a user's code cannot be sent to another."""
    tasks = [Task(_call, 0, number) for number in range(len(jobs))]
    for number, outcome in Workers(workers.jobs).run("Strategies", tasks, [jobs], fork=True):
        yield number, outcome.message if isinstance(outcome, Failure) else outcome


def _call(jobs: Sequence[Callable[[], Run]], number: int) -> Run:
    return jobs[number]()


def sweep(
    lineup: Lineup,
    workers: Workers,
    tests_luck: bool,
    checkpoint: Checkpoint | Carried | None = None,
    pools: bool = False,
) -> Swept:
    """The results come in the rows' order. If it `pools`, each has its part in a portfolio."""
    swept = Swept(lineup, Scorer(_for_workers(lineup), tests_luck, checkpoint is not None, pools))
    tasks = [Task(Scorer.work_out, 0, rows) for rows in _resume(swept, checkpoint)]
    if workers.scheduler is not None and _has_own_broker_code(lineup):
        workers = Workers()
        swept.notes.append(_STAYS_HERE)
    # A new process would import our libraries past the user's folder, which may shadow one.
    fork = bool(lineup.traded) and workers.scheduler is None
    for number, outcome in workers.run("Rows", tasks, [swept.scorer], fork=fork):
        rows = tasks[number].plan
        if isinstance(outcome, Failure):
            swept.failed |= {row.name: outcome.message for row in rows}
            continue
        for row, (result, record) in zip(rows, outcome, strict=True):
            swept.results[row.name] = result
            if checkpoint and record:
                checkpoint.keep(row, record)

    names = [row.name for row in lineup.rows]
    swept.results = {name: swept.results[name] for name in names if name in swept.results}
    swept.failed = {name: swept.failed[name] for name in names if name in swept.failed}
    return swept


def _has_own_broker_code(lineup: Lineup) -> bool:
    return any(one.tape and one.tape.broker.has_own_code for one in lineup.traded.values())


def _for_workers(lineup: Lineup) -> Lineup:
    """They get each row with its task."""
    traded = {name: one.for_pickling() for name, one in lineup.traded.items()}
    return replace(lineup, rows=[], traded=traded)


def _resume(swept: Swept, checkpoint: Checkpoint | Carried | None) -> list[list[Row]]:
    """Take what the checkpoint has, and return the rest in groups that can share a signal."""
    lineup, groups = swept.lineup, defaultdict[Hashable, list[Row]](list)
    for row in lineup.rows:
        if row.error is not None:
            swept.failed[row.name] = row.error
            continue
        kept = checkpoint.load(row) if checkpoint else None
        if isinstance(kept, Record):
            swept.results[row.name] = swept.scorer.resume(row, kept)
            swept.resumed += 1
            continue
        if kept is not None:
            swept.redone[kept] += 1
        if row.base in lineup.traded:  # It has run, and its code may not pickle.
            row = _without_code(row)
        groups[_signal_key(row) if lineup.takes_lines(row) else row.name].append(row)
    return list(groups.values())


def _without_code(row: Row) -> Row:
    chosen = row.filter
    if chosen:
        chosen = replace(chosen, partners=tuple(map(_without_code, chosen.partners)))
    return replace(row, strategy=Strategy(row.strategy.name), filter=chosen)


def _signal_key(row: Row) -> Hashable:
    assert row.signal is not None
    return frozenset(
        (name, repr(value) if value is None or isinstance(value, str | int | float) else id(value))
        for name, value in row.signal.parameters.items()
    )
