"""Getting every row: from the checkpoint where it is there, and else from the workers."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from os import PathLike

from driftrader.backtests.comparison.candidates import Candidate
from driftrader.backtests.comparison.checkpoint import Checkpoint
from driftrader.backtests.comparison.rows import ENGINES, Record, Row, row_of
from driftrader.backtests.parallel.tasks import Failure, Task
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.market import Market


@dataclass
class Swept:
    """One market's rows, and the reasons of those that failed, by name."""

    rows: dict[str, Row] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    resumed: int = 0
    redone: Counter[str] = field(default_factory=Counter)  # Kept rows of no use, by the reason.


def sweep(
    markets: Sequence[Market],
    entries: Sequence[list[Candidate]],
    engine: str,
    workers: Workers,
    out: str | PathLike[str] | None,
) -> list[Swept]:
    """`entries` has the candidates for each market. Results come in their order."""
    results = [Swept() for _ in markets]
    checkpoints = [None if out is None else Checkpoint(out, one, engine) for one in markets]
    tasks = []
    for position, (result, checkpoint) in enumerate(zip(results, checkpoints, strict=True)):
        groups: dict[Hashable, list[Candidate]] = defaultdict(list)
        for one in entries[position]:
            if one.error is not None:
                result.failed[one.name] = one.error
            elif isinstance(kept := checkpoint and checkpoint.load(one), Record):
                result.rows[one.name] = row_of(markets[position], kept)
                result.resumed += 1
            else:
                result.redone.update([kept] if isinstance(kept, str) else [])
                groups[_signal_key(one) if engine == "ledger" else one.name].append(one)
        tasks += [Task(ENGINES[engine], position, group) for group in groups.values()]

    for number, outcome in workers.run("Rows", tasks, markets):
        task = tasks[number]
        result, checkpoint = results[task.data], checkpoints[task.data]
        if isinstance(outcome, Failure):
            result.failed |= {one.name: outcome.message for one in task.plan}
            continue
        for one, record in zip(task.plan, outcome, strict=True):
            result.rows[one.name] = row_of(markets[task.data], record)
            if checkpoint:
                checkpoint.keep(one, record)

    for result, listed in zip(results, entries, strict=True):
        result.rows = {one.name: result.rows[one.name] for one in listed if one.name in result.rows}
        result.failed = {
            one.name: result.failed[one.name] for one in listed if one.name in result.failed
        }
    return results


def _signal_key(candidate: Candidate) -> Hashable:
    return frozenset(
        (name, repr(value) if value is None or isinstance(value, str | int | float) else id(value))
        for name, value in candidate.signal.items()
    )
