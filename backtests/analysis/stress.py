"""The same row under small changes, which a real edge should survive."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.filters import apply_filter
from driftrader.backtests.simulation.rows.lineup import Lineup, trade_alone
from driftrader.backtests.simulation.rows.row import Row
from driftrader.data_feeds.times import format_time
from driftrader.detectors.toolkit.progress import report_progress, reporting_to

_OTHER_SEEDS = 4
_LATER = (0.25, 0.5)  # Of the window.
_FIGURES = ("annual_return", "sharpe", "max_drawdown")
_LARGEST_COST_BPS = 1000


class Stress(NamedTuple):
    """The figures under each change, and a note on each kind of change that cannot be made."""

    rows: list[dict[str, Any]]
    notes: list[str]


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
    if_idle: str | None = None


def stress_row(row: Row, alone: Run, lineup: Lineup) -> Stress:
    """`alone` is its strategy's run in the `lineup`. Each change is made by itself."""
    market, changes, stress = alone.account.market.later(0), [], Stress([], [])
    for kind in (_other_seeds, _later_starts, _delay, _double_costs):
        found = kind(row, alone, market)
        if isinstance(found, str):
            stress.notes.append(found)
        else:
            changes += found
    for done, change in enumerate(changes):
        report_progress("Stress", done, len(changes))
        with reporting_to(None):
            account, rerun = _trade(change, lineup)
        if change.if_idle and rerun and np.array_equal(rerun.account.equity, alone.account.equity):
            if change.if_idle not in stress.notes:
                stress.notes.append(change.if_idle)
            continue
        own, held = measure(account), measure(account.market.benchmark)
        figures = {name: own[name] for name in _FIGURES}
        stress.rows.append({"change": change.name, **figures, "benchmark_sharpe": held["sharpe"]})
    return stress


def _trade(change: _Change, lineup: Lineup) -> tuple[Account, Run | None]:
    """The account to measure, and the strategy's new run if it had to make one."""
    row, market, rerun = change.row, change.market, None
    if row.filter is None or row.signal is None:
        rerun = trade_alone(row.strategy, market, is_followed=False).run
        return rerun.account, rerun
    if change.moves_the_strategy:
        undelayed = replace(market, delay=0)
        rerun, fund = trade_alone(row.strategy, undelayed, is_followed=True, keeps_start=True)
        assert fund is not None
        market = replace(rerun.account.market, delay=market.delay)
    else:
        fund = lineup.fund_of(row.base).later(market.first_bar - lineup.market.first_bar)
    return apply_filter(row.filter, row.signal.lines(market), fund, market).follower, rerun


def _other_seeds(row: Row, alone: Run, market: Market) -> list[_Change]:
    if not (row.has_random_part or alone.uses_dice):
        return []
    parameters = row.signal.parameters if row.filter and row.signal else row.strategy.arguments
    first = parameters.get("seed") or row.strategy.seed or 0
    why = "the strategy's code sets a seed, or its file draws numbers as it loads"
    idle = None if row.has_random_part else _left_out("other seeds", why)
    return [
        _Change(f"seed {seed}", _reseeded(row, seed), market, alone.uses_dice, idle)
        for seed in range(first + 1, first + 1 + _OTHER_SEEDS)
    ]


def _reseeded(row: Row, seed: int) -> Row:
    strategy, signal = replace(row.strategy, seed=seed), row.signal
    if row.has_random_part and row.filter and signal:
        signal = signal.with_parameters({"seed": seed})
    elif row.has_random_part:
        strategy = strategy.with_arguments({"seed": seed})
    return replace(row, strategy=strategy, signal=signal)


def _later_starts(row: Row, alone: Run, market: Market) -> list[_Change]:
    skipped = {int((len(market.window) - 1) * share) for share in _LATER} - {0}
    return [
        _Change(f"start {format_time(market.window.index[bars])}", row, market.later(bars))
        for bars in sorted(skipped)
    ]


def _delay(row: Row, alone: Run, market: Market) -> list[_Change] | str:
    if not (row.filter or row.strategy.can_be_delayed):
        return _left_out("a delay", "the strategy places its own orders")
    return [_Change(f"delay {market.delay + 1}", row, replace(market, delay=market.delay + 1))]


def _double_costs(row: Row, alone: Run, market: Market) -> list[_Change] | str:
    cost_bps = min(2 * market.terms.cost_bps, _LARGEST_COST_BPS)
    if market.is_users:
        return _left_out("double costs", "a script sets its own")
    if cost_bps == market.terms.cost_bps:
        return _left_out("double costs", f"--cost-bps is {cost_bps:g}")
    why = "sets its own commission" if len(alone.account.fills) else "never trades"
    dearer = replace(market, terms=replace(market.terms, cost_bps=cost_bps))
    idle = _left_out("double costs", f"the strategy {why}")
    return [_Change(f"costs {cost_bps:g} bps", row, dearer, True, idle)]


def _left_out(change: str, why: str) -> str:
    return f"The stress test leaves out {change}, since {why}."
