"""Getting every row: from the checkpoint where it is there, and else from the workers."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from os import PathLike

from driftrader.backtests.comparison.candidates import Candidate
from driftrader.backtests.comparison.checkpoint import Checkpoint
from driftrader.backtests.comparison.field import Field
from driftrader.backtests.comparison.rows import Record, Row, row_of, work_out
from driftrader.backtests.parallel.tasks import Failure, Task
from driftrader.backtests.parallel.workers import Workers


@dataclass
class Swept:
    """One market's rows, and the reasons of those that failed, by name."""

    rows: dict[str, Row] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    resumed: int = 0
    redone: Counter[str] = field(default_factory=Counter)  # Kept rows of no use, by the reason.


def sweep(
    fields: Sequence[Field], workers: Workers, out: str | PathLike[str] | None
) -> list[Swept]:
    """Each field's rows come in the order of its candidates."""
    results, arenas = [Swept() for _ in fields], [one.arena for one in fields]
    checkpoints = [
        Checkpoint(out, one.market, one.engine) if out is not None and one.keeps_records else None
        for one in arenas
    ]
    tasks = []
    for position, (result, checkpoint) in enumerate(zip(results, checkpoints, strict=True)):
        groups: dict[Hashable, list[Candidate]] = defaultdict(list)
        arena = arenas[position]
        for one in fields[position].entered:
            if one.error is not None:
                result.failed[one.name] = one.error
            elif isinstance(kept := checkpoint and checkpoint.load(one), Record):
                result.rows[one.name] = row_of(arena, one, kept)
                result.resumed += 1
            else:
                result.redone.update([kept] if isinstance(kept, str) else [])
                shares = one.signal and (arena.engine == "ledger" or arena.assets)
                groups[_signal_key(one) if shares else one.name].append(one)
        tasks += [Task(work_out, position, group) for group in groups.values()]

    # A new process would import our libraries past the user's folder, which may shadow one.
    fork = fields[0].trader is not None and workers.scheduler is None
    for number, outcome in workers.run("Rows", tasks, arenas, fork=fork):
        task = tasks[number]
        result, checkpoint = results[task.data], checkpoints[task.data]
        if isinstance(outcome, Failure):
            result.failed |= {one.name: outcome.message for one in task.plan}
            continue
        for one, (row, record) in zip(task.plan, outcome, strict=True):
            result.rows[one.name] = row
            if checkpoint:
                checkpoint.keep(one, record)

    for result, listed in zip(results, fields, strict=True):
        names = [one.name for one in listed.entered]
        result.rows = {name: result.rows[name] for name in names if name in result.rows}
        result.failed = {name: result.failed[name] for name in names if name in result.failed}
    return results


def _signal_key(candidate: Candidate) -> Hashable:
    return frozenset(
        (name, repr(value) if value is None or isinstance(value, str | int | float) else id(value))
        for name, value in candidate.signal.items()
    )
