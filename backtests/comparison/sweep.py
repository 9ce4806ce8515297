"""Getting every row: from the checkpoint where it is there, and else from the workers."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from os import PathLike

from driftrader.backtests.comparison.candidates import Candidate
from driftrader.backtests.comparison.checkpoint import Checkpoint
from driftrader.backtests.comparison.market import Market
from driftrader.backtests.comparison.rows import ENGINES, Row
from driftrader.backtests.parallel.tasks import Failure, Task
from driftrader.backtests.parallel.workers import Workers


@dataclass
class Swept:
    """One market's rows, and the reasons of those that failed, by name."""

    rows: dict[str, Row] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    resumed: int = 0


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
            elif checkpoint and (kept := checkpoint.load(one)):
                result.rows[one.name] = kept
                result.resumed += 1
            else:
                groups[_signal_key(one) if engine == "ledger" else one.name].append(one)
        tasks += [Task(ENGINES[engine], position, group) for group in groups.values()]

    for number, outcome in workers.run("Rows", tasks, markets):
        task = tasks[number]
        result, checkpoint = results[task.data], checkpoints[task.data]
        if isinstance(outcome, Failure):
            result.failed |= {one.name: outcome.message for one in task.plan}
            continue
        for one, row in zip(task.plan, outcome, strict=True):
            result.rows[one.name] = row
            if checkpoint:
                checkpoint.keep(one, row)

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
