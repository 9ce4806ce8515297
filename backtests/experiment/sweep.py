"""Trading the rows of a table, in batches, and taking from a checkpoint those that it has."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.analysis.labels import codes_and_alarms
from driftrader.backtests.analysis.luck import Baseline
from driftrader.backtests.analysis.rows import rival_of
from driftrader.backtests.experiment.checkpoint import Checkpoint, CheckpointCopy, Record
from driftrader.backtests.experiment.scoring.entries import entry_of, silent_share
from driftrader.backtests.experiment.scoring.inputs import Context, Entry, Labels
from driftrader.backtests.experiment.scoring.scorer import score_accounts
from driftrader.backtests.experiment.scoring.scores import Score, Scores
from driftrader.backtests.parallel.tasks import Failure, Task
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.simulation.engines.run import Run, run_of_targets
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.rows.lineup import Lineup
from driftrader.backtests.simulation.rows.row import Outcome, Row
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.models import Detector
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.data_feeds.notes import Note
from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.registry import DETECTORS

_MOST_CELLS = 125_000  # Rows times bars, in one batch.
_FEWEST_TASKS = 16  # So that all cores have work, progress shows, and Ctrl-C loses little.
_STAYS_HERE = Note.warning(
    "scheduler_unused",
    "--scheduler was not used: the filters need the strategy's own commission scheme.",
)
Group = list[Row]  # Rows that have the same signal, whose lines are worked out once.
# By the row's name, its score with what a checkpoint may keep, or else the message of its error.
Done = dict[str, tuple[Score, Record | None] | str]


def run_strategies(
    workers: Workers, jobs: Sequence[Callable[[], Run]]
) -> Iterator[tuple[int, Run | str]]:
    """Run users' strategies in copies of this process, since their code cannot be sent to
    another. Yield each job's position, with its run or the message of its error."""
    tasks = [Task(_call, 0, number) for number in range(len(jobs))]
    for number, outcome in Workers(workers.jobs).run("Strategies", tasks, [jobs], fork=True):
        yield number, outcome.message if isinstance(outcome, Failure) else outcome


def _call(jobs: Sequence[Callable[[], Run]], number: int) -> Run:
    return jobs[number]()


def sweep(
    lineup: Lineup,
    context: Context,
    workers: Workers,
    checkpoint: Checkpoint | CheckpointCopy | None = None,
) -> Scores:
    """Trade and score every row of a table. A row that fails does not stop the others."""
    context = replace(context, has_filters=bool(lineup.traded))
    trader = _Trader(_for_workers(lineup), context, keeps_records=checkpoint is not None)
    rows = [row for row in lineup.rows if row.error is None]
    failed = {row.name: row.error for row in lineup.rows if row.error is not None}
    scored, stale = _resume(rows, trader, checkpoint)
    resumed = len(scored)

    # A user's strategy has run already, and its code may not pickle, so it is scored here.
    alone = [row for row in rows if row.name in lineup.traded]
    here = ((row, trader.work_out([[row]])[row.name]) for row in alone)
    waiting = [row for row in rows if not (row.name in scored or row.name in lineup.traded)]
    notes = []
    if workers.scheduler is not None and _has_own_broker_code(lineup):
        workers = Workers()
        notes.append(_STAYS_HERE)
    is_in_one_go = workers.jobs == 1 and checkpoint is None
    batches = _batches(_groups(waiting, lineup), lineup, 1 if is_in_one_go else _FEWEST_TASKS)
    for row, result in chain(here, _work_out(batches, trader, workers)):
        if isinstance(result, str):
            failed[row.name] = result
            continue
        scored[row.name], record = result
        if checkpoint and record:
            checkpoint.keep(row, record)

    return Scores(
        market=lineup.market,
        rows=[row for row in rows if row.name in scored],
        by_row={row.name: scored[row.name] for row in rows if row.name in scored},
        baseline=partial(_baseline, lineup, context),
        benchmark=lineup.benchmark,
        alone=lineup.traded.keys(),
        failed={row.name: failed[row.name] for row in lineup.rows if row.name in failed},
        resumed=resumed,
        notes=notes + _describe_checkpoint(stale, resumed, len(scored)),
    )


def _resume(
    rows: list[Row], trader: "_Trader", checkpoint: Checkpoint | CheckpointCopy | None
) -> tuple[dict[str, Score], Counter[str]]:
    """Return the scores of the rows that a checkpoint has kept, and by the reason, how many of its
    rows could not be used."""
    scored: dict[str, Score] = {}
    stale = Counter[str]()
    if checkpoint is None:
        return scored, stale
    size = _most_rows(trader.lineup)
    for first in range(0, len(rows), size):
        loaded = [(row, checkpoint.load(row)) for row in rows[first : first + size]]
        stale.update(kept for _, kept in loaded if isinstance(kept, str))
        records = [(row, kept) for row, kept in loaded if isinstance(kept, Record)]
        scored |= {found.name: found for found in trader.resume(records)}
    return scored, stale


def _most_rows(lineup: Lineup) -> int:
    """Return how many rows one batch may have."""
    return max(1, _MOST_CELLS // lineup.market.length)


def _baseline(lineup: Lineup, context: Context, row: Row) -> Baseline:
    return context.baseline(lineup.of_holdings(row) if row.filter else lineup.market, rival_of(row))


@dataclass(frozen=True, eq=False)
class _Trader:
    """What a worker needs in order to trade the rows of one lineup."""

    lineup: Lineup
    context: Context
    keeps_records: bool

    def work_out(self, groups: list[Group]) -> Done:
        """Trade the rows, and score them all as one batch."""
        try:
            traded = self._trade(groups)
        except Exception as error:
            if len(groups) == 1:
                return dict.fromkeys((row.name for row in groups[0]), Failure(error).message)
            # Only the rows that are at fault are to fail.
            return {name: end for own in groups for name, end in self.work_out([own]).items()}
        scores = score_accounts([entry for entry, _ in traded], self.context)
        return {
            found.name: (found, record) for found, (_, record) in zip(scores, traded, strict=True)
        }

    def resume(self, kept: list[tuple[Row, Record]]) -> list[Score]:
        """Score a batch of rows again from what a checkpoint has kept of them."""
        entries = []
        for row, record in kept:
            run = run_of_targets(Account(self.lineup.market, record.books), record.targets)
            labels = self._labels(row, record.regimes, record.alarms)
            outcome = Outcome(run, run)
            entries.append(
                entry_of(row, outcome, self.context, labels, record.targets, record.silence)
            )
        return score_accounts(entries, self.context)

    def _trade(self, groups: list[Group]) -> list[tuple[Entry, Record | None]]:
        """Trade all the rows before any gets its entry, which keeps each step's code at hand."""
        traded = []
        for group in groups:
            lines = self._lines_of(group[0])
            traded += [(row, self.lineup.trade(row, lines), lines) for row in group]
        return [self._entry(*each) for each in traded]

    def _lines_of(self, row: Row) -> SignalLines | None:
        if row.signal and self.lineup.takes_lines(row):
            return row.signal.lines(self.lineup.market)
        return None

    def _entry(
        self, row: Row, outcome: Outcome, lines: SignalLines | None
    ) -> tuple[Entry, Record | None]:
        """Return a row's entry for the scorer, and its record if a checkpoint is to keep it."""
        run = outcome.run
        market = self.lineup.market
        lived = len(run.account.equity)
        missing = market.length - lived
        lines = outcome.labels or lines
        if row.signal and lines is None:  # Labels are scored over the whole window.
            lines = row.signal.lines(market) if missing else run.lines
        values = lines.values if lines else {}
        regimes, alarms = codes_and_alarms(values, lived)
        # A strategy that stands alone is like a filter that always holds it.
        targets = np.ones((lived, 1)) if row.name in self.lineup.traded else run.targets
        assert targets is not None
        if missing > 0:
            targets = np.pad(targets, ((0, missing), (0, 0)))
        silence = silent_share(run.lines)
        labels = self._labels(row, regimes, alarms)
        entry = entry_of(row, outcome, self.context, labels, targets, silence)
        # A record cannot say that an order was rejected, or that Backtrader warned.
        if not self.keeps_records or run.orders["rejected"] or run.warnings:
            return entry, None
        return entry, Record(run.account.books, targets, regimes, alarms, silence)

    def _labels(self, row: Row, regimes: NDArray[np.int8], alarms: int) -> Labels:
        """A row that has no regimes of its own is broken down by those of the default detector."""
        if row.signal and len(regimes):
            return Labels(regimes, row.signal.names, are_own=True, alarms=alarms)
        return Labels(self.context.default_regimes, REGIME_NAMES, alarms=alarms)


def _work_out(
    batches: list[list[Group]], trader: _Trader, workers: Workers
) -> Iterator[tuple[Row, tuple[Score, Record | None] | str]]:
    """Yield each row with its result, as its batch is finished."""
    tasks = [Task(_Trader.work_out, 0, batch) for batch in batches]
    # A new process would import our libraries past the user's folder, which may shadow one.
    fork = bool(trader.lineup.traded) and workers.scheduler is None
    for number, done in workers.run("Rows", tasks, [trader], fork=fork):
        for group in batches[number]:
            for row in group:
                yield row, done.message if isinstance(done, Failure) else done[row.name]


def _has_own_broker_code(lineup: Lineup) -> bool:
    return any(run.tape and run.tape.broker.has_own_code for run in lineup.traded.values())


def _for_workers(lineup: Lineup) -> Lineup:
    """Leave out the rows, since a worker gets those that it needs with each task."""
    traded = {name: run.for_pickling() for name, run in lineup.traded.items()}
    return replace(lineup, rows=[], traded=traded)


def _groups(rows: list[Row], lineup: Lineup) -> list[Group]:
    groups = defaultdict[Hashable, Group](list)
    for row in rows:
        if row.filter:
            row = _without_code(row)
        groups[_signal_key(row) if lineup.takes_lines(row) else row.name].append(row)
    return list(groups.values())


def _batches(groups: list[Group], lineup: Lineup, fewest: int) -> list[list[Group]]:
    """Share the groups out among at least `fewest` tasks, if there are so many.

    Only quick rows share a task. A slow one is kept by the checkpoint as soon as it is done, and
    a user's code that kills its worker takes no other row with it.
    """
    size = max(1, min(_most_rows(lineup), sum(map(len, groups)) // fewest))
    batches: list[list[Group]] = []
    room = 0
    for group in groups:
        is_quick = _is_quick(group[0], lineup)
        if not (is_quick and len(group) <= room):
            batches.append([])
            room = size if is_quick else 0
        batches[-1].append(group)
        room -= len(group)
    return batches


def _is_quick(row: Row, lineup: Lineup) -> bool:
    """Return whether a row is one of our own detectors, traded in the ledger."""
    if row.filter or not (isinstance(row.signal, Detector) and lineup.takes_lines(row)):
        return False
    detector = row.signal.parameters.get("detector")
    return isinstance(detector, str) and detector in DETECTORS


def _without_code(row: Row) -> Row:
    """Return a filter's row with only the names of its strategies, which have run already."""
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


def _describe_checkpoint(stale: Counter[str], resumed: int, rows: int) -> list[Note]:
    """`stale` counts the rows that were kept but could not be used, by the reason."""
    notes = [
        Note.routine("done_again", f"Done again: {count:,} kept rows, since {why}.")
        for why, count in stale.items()
    ]
    if resumed:
        text = f"Resumed: {resumed:,} of {rows:,} rows were already done."
        notes.append(Note.routine("resumed", text))
    return notes
