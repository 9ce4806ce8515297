"""The same row under small changes, which a real edge should survive."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.filters import follow_runs, labels_of, wanted_weights
from driftrader.backtests.simulation.rows.lineup import Lineup, market_of, trade_alone
from driftrader.backtests.simulation.rows.row import Row
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time
from driftrader.detectors.toolkit.progress import report_progress, reporting_to

_OTHER_SEEDS = 4
_LATER = (0.25, 0.5)  # Of the window.
_FIGURES = ("annual_return", "sharpe", "max_drawdown")
_LARGEST_COST_BPS = 1000


class Stress(NamedTuple):
    """The figures under each change, and a note on each kind of change that cannot be made."""

    rows: list[dict[str, Any]]
    notes: list[Note]


class _Change(NamedTuple):
    """
    Attributes:
        moves_the_strategy: If not, a filter can follow the run that the strategy has made already.
        if_idle: Where the strategy may overrule the change, the note to give if it does.
    """

    name: str
    row: Row
    market: Market
    moves_the_strategy: bool = False
    if_idle: Note | None = None


def stress_row(row: Row, lineup: Lineup, alone: Run | None = None) -> Stress:
    """`alone` is its strategy's run, if the caller has it. Each change is made by itself."""
    runs = lineup.runs_of(row) if row.filter else [alone or lineup.trade(row).alone]
    market, changes, stress = market_of(runs).later(0), [], Stress([], [])
    for kind in (_other_seeds, _later_starts, _delay, _double_costs):
        found = kind(row, runs, market)
        if isinstance(found, Note):
            stress.notes.append(found)
        else:
            changes += found
    for done, change in enumerate(changes):
        report_progress("Stress", done, len(changes))
        with reporting_to(None):
            reruns = _reruns(change) or runs
            if change.if_idle and all(map(_end_alike, reruns, runs)):
                if change.if_idle not in stress.notes:
                    stress.notes.append(change.if_idle)
                continue
            account, rival = _beside_its_rival(change, reruns)
        own, held = measure(account, rival), measure(rival, rival)
        figures = {name: own[name] for name in _FIGURES}
        stress.rows.append({"change": change.name, **figures, "benchmark_sharpe": held["sharpe"]})
    return stress


def _end_alike(one: Run, other: Run) -> bool:
    return np.array_equal(one.account.equity, other.account.equity)


def _reruns(change: _Change) -> list[Run]:
    """None are needed where a filter can follow the runs that it has."""
    row, market = change.row, change.market
    if row.filter is None:
        return [trade_alone(row.strategy, market, is_followed=False)]
    parts = row.parts if change.moves_the_strategy else []
    return [
        trade_alone(one.strategy, market.for_the_followed, True, keeps_start=True) for one in parts
    ]


def _beside_its_rival(change: _Change, runs: list[Run]) -> tuple[Account, Account]:
    row, alone = change.row, runs[0].account
    if row.filter is None or row.signal is None:
        return alone, alone.market.benchmark
    market = change.market
    if change.moves_the_strategy:
        market = market_of(runs).with_timing_of(market)
    joins_late = market.first_bar > alone.market.first_bar
    wanted = wanted_weights(row, labels_of(row, row.signal.lines(market), market), market)
    feeds, always = row.assets(list(market.feeds))[len(runs) :], np.ones((len(wanted), 1))
    return (
        follow_runs(runs, feeds, wanted, market, joins_late).account,
        follow_runs(runs[:1], [], always, market, joins_late).account,
    )


def _other_seeds(row: Row, runs: list[Run], market: Market) -> list[_Change]:
    uses_dice = any(one.uses_dice for one in runs)
    if not (row.has_random_part or uses_dice):
        return []
    parameters = row.signal.parameters if row.filter and row.signal else row.strategy.arguments
    first = parameters.get("seed") or row.strategy.seed or 0
    why = "the strategy's code sets a seed, or its file draws numbers as it loads"
    idle = None if row.has_random_part else _left_out("other seeds", why)
    return [
        _Change(f"seed {seed}", _reseeded(row, seed), market, uses_dice, idle)
        for seed in range(first + 1, first + 1 + _OTHER_SEEDS)
    ]


def _reseeded(row: Row, seed: int) -> Row:
    strategy, signal = replace(row.strategy, seed=seed), row.signal
    if row.has_random_part and row.filter and signal:
        signal = signal.with_parameters({"seed": seed})
    elif row.has_random_part:
        strategy = strategy.with_arguments({"seed": seed})
    chosen = row.filter
    if chosen:
        partners = (
            replace(one, strategy=replace(one.strategy, seed=seed)) for one in row.parts[1:]
        )
        chosen = replace(chosen, partners=tuple(partners))
    return replace(row, strategy=strategy, signal=signal, filter=chosen)


def _later_starts(row: Row, runs: list[Run], market: Market) -> list[_Change]:
    skipped = {int((market.length - 1) * share) for share in _LATER} - {0}
    return [
        _Change(f"start {format_time(market.times[bars])}", row, market.later(bars))
        for bars in sorted(skipped)
    ]


def _delay(row: Row, runs: list[Run], market: Market) -> list[_Change] | Note:
    if not (row.filter or row.strategy.can_be_delayed):
        return _left_out("a delay", "the strategy places its own orders")
    return [_Change(f"delay {market.delay + 1}", row, replace(market, delay=market.delay + 1))]


def _double_costs(row: Row, runs: list[Run], market: Market) -> list[_Change] | Note:
    cost_bps = min(2 * market.terms.cost_bps, _LARGEST_COST_BPS)
    if market.is_users:
        return _left_out("double costs", "a script sets its own")
    if cost_bps == market.terms.cost_bps:
        return _left_out("double costs", f"--cost-bps is {cost_bps:g}")
    trades = any(len(one.account.fills) for one in runs)
    why = "sets its own commission" if trades else "never trades"
    dearer = replace(market, terms=replace(market.terms, cost_bps=cost_bps))
    idle = _left_out("double costs", f"the strategy {why}")
    return [_Change(f"costs {cost_bps:g} bps", row, dearer, True, idle)]


def _left_out(change: str, why: str) -> Note:
    return Note.routine("stress_left_out", f"The stress test leaves out {change}, since {why}.")
