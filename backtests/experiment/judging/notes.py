"""All that a user must be told about the rows of one market, whether it has one row or many."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from driftrader.backtests.analysis.vol_target import describe_vol_target
from driftrader.backtests.experiment.judging.row_notes import describe_rows
from driftrader.backtests.experiment.planning.grid import family_of, suffix_of
from driftrader.backtests.experiment.request import Procedure
from driftrader.backtests.experiment.scoring.scores import Scores
from driftrader.backtests.reports.shared_notes import by_reason
from driftrader.backtests.reports.wording import some
from driftrader.backtests.simulation.engines.notes import describe_ending
from driftrader.backtests.simulation.market.notes import describe_market
from driftrader.backtests.simulation.market.resets import NO_MIX
from driftrader.backtests.simulation.rows.lineup import Lineup
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.signals.signal import describe_idle_seed
from driftrader.backtests.simulation.strategies.built_in import describe_engine
from driftrader.data_feeds.notes import Note

_IDLE_FEE = Note.warning(
    "idle_borrow_fee", "--borrow-bps has no effect, since nothing was held short."
)


def describe_trial(
    lineup: Lineup, scores: Scores, procedure: Procedure, singled_out: Sequence[str] = ()
) -> list[Note]:
    """Return the notes on the prices, the window, the rows, and the flags that had no effect.

    `singled_out` are the rows of a table that its ranking and its verdict point to.
    """
    market = scores.market
    notes = [*market.data.notes, *lineup.notes]
    if not scores.alone:
        notes += describe_engine(market, procedure.engine)
    if procedure.is_table:
        own = {name: score.cautions.notes for name, score in scores.by_row.items()}
        notes += describe_rows(scores, own, singled_out)
    else:
        notes += _describe_the_row(scores, procedure)
    notes += describe_market(market) + _describe_idle_flags(lineup, scores, procedure)
    if procedure.is_table:
        notes += _describe_the_table(lineup, scores)
    return list(dict.fromkeys([*notes, *scores.notes]))


def _describe_the_row(scores: Scores, procedure: Procedure) -> list[Note]:
    """Return a lone row's notes, with a warning if it filters a strategy that sees the future."""
    (name,) = scores.against
    notes = list(scores.by_row[name].cautions.notes)
    if procedure.stress:  # The advice has been taken.
        notes = [note for note in notes if note.kind != "depends_on_seed"]
    for alone in map(scores.by_row.__getitem__, scores.alone):
        leaks = (note for note in alone.cautions.notes if note.kind == "sees_the_future")
        notes += [note.retold(f"{alone.name}: ") for note in leaks]
    return notes


def _describe_idle_flags(lineup: Lineup, scores: Scores, procedure: Procedure) -> list[Note]:
    market = scores.market
    cautions = [score.cautions for score in scores.by_row.values()]
    notes = []
    has_seed = procedure.seed is not None or procedure.sets_seed
    if has_seed and not any(_takes_a_seed(row) for row in lineup.rows if not row.error):
        # The tests of a table draw random numbers too.
        is_used = (procedure.is_table and procedure.luck) or any(row.uses_dice for row in cautions)
        notes += describe_idle_seed(procedure.seed, procedure.sets_seed, is_used)
    has_fee = market.terms.borrow_bps and not market.is_users
    if has_fee and not any(row.pays_to_borrow for row in cautions):
        notes.append(_IDLE_FEE)
    on_trial = (scores.by_row[name].cautions for name in scores.against)
    if procedure.rebalances_mixes and not any(row.was_rebalanced for row in on_trial):
        notes.append(NO_MIX)
    return notes


def _takes_a_seed(row: Row) -> bool:
    if row.signal and row.signal.is_random:
        return True
    return any(part.strategy.has_random_part for part in row.parts)


def _describe_the_table(lineup: Lineup, scores: Scores) -> list[Note]:
    notes = []
    if len(lineup.traded) == 1:  # If that one strategy is ruined, the whole table ends with it.
        (run,) = lineup.traded.values()
        notes += describe_ending(run.account, run.shortfall, unfilled=0)
    notes += _describe_idle_axes(scores) + describe_vol_target(scores.market)
    for why, names in by_reason(lineup.left_out).items():
        note = Note.warning("row_left_out", f"Left out: {', '.join(names)}. {why}")
        notes.append(note.retold(rows=names))
    for why, names in by_reason(scores.failed).items():
        note = Note.warning("row_failed", f"Failed: {', '.join(names)}. {why}")
        notes.append(note.retold(rows=names))
    return notes


def _describe_idle_axes(scores: Scores) -> list[Note]:
    """Say where the values of a grid gave equal rows under different names."""
    families = defaultdict[str, list[Row]](list)
    for row in scores.rows:
        if row.point:
            families[family_of(row)].append(row)
    idle = defaultdict[str, list[str]](list)
    for family, members in families.items():
        for axis in dict.fromkeys(axis for row in members for axis in row.point):
            if _changes_nothing(axis, members, scores):
                idle[axis].append(family)
    return [
        Note.warning(
            "idle_grid", f"--grid {axis} changed nothing for {some(names)}: those rows are equal."
        )
        for axis, names in idle.items()
    ]


def _changes_nothing(axis: str, rows: list[Row], scores: Scores) -> bool:
    firsts: dict[str, Any] = {}
    for row in rows:
        others = {name: value for name, value in row.point.items() if name != axis}
        equity = scores.by_row[row.name].equity
        first = firsts.setdefault(suffix_of(others) + (row.base if row.filter else ""), equity)
        if not np.array_equal(first, equity):
            return False
    return len(firsts) < len(rows)
