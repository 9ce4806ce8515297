"""What it would have earned to follow, each year, the row that had done best until then."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.returns import excess_returns
from driftrader.backtests.experiment.request import Procedure
from driftrader.backtests.experiment.scoring.inputs import Context, Entry
from driftrader.backtests.experiment.scoring.scorer import score_accounts
from driftrader.backtests.experiment.scoring.scores import Scores
from driftrader.backtests.reports.output import metrics_as_json
from driftrader.backtests.simulation.engines.cerebro import Setup
from driftrader.backtests.simulation.engines.events import run_backtrader
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.filters import follow_runs
from driftrader.backtests.simulation.rows.lineup import Lineup
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Row
from driftrader.data_feeds.times import format_time
from driftrader.detectors.toolkit.arrays import Floats, across
from driftrader.strategies import TargetWeightStrategy

_SHORTEST_RECORD = pd.Timedelta(days=360)
_DIGITS = 9  # Rows that differ by less are tied, and the first listed is taken.


@dataclass(frozen=True)
class WalkForward:
    """`picks` has the row that is followed from each year's first close. `equity` has the columns
    `strategy` and `benchmark`, as `summary` does."""

    picks: "pd.Series[str]"
    equity: pd.DataFrame
    summary: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        return {
            "start": format_time(self.equity.index[0]),
            "end": format_time(self.equity.index[-1]),
            **{str(side): metrics_as_json(figures) for side, figures in self.summary.items()},
            "ruined": bool(self.equity["strategy"].iloc[-1] == 0),
            "picks": [
                {"time": format_time(time), "name": name}
                for time, name in zip(self.picks.index, self.picks, strict=True)
            ],
        }


def walk_forward(lineup: Lineup, scores: Scores, rank_by: str) -> WalkForward | None:
    """Follow the leader in one account, which pays for each switch. Return None if no year begins
    after a year's record."""
    picks = yearly_picks(scores, lineup.other_brokers, rank_by)
    if not picks:
        return None
    accounts = follow_picks(lineup, scores, picks)
    later = lineup.market.later(min(picks))
    entries = [Entry(side, account=account) for side, account in accounts.items()]
    sides = score_accounts(entries, Context(later, Procedure(), is_judged=False))
    times = lineup.market.times
    last_alive = min(picks) + int(np.count_nonzero(accounts["strategy"].equity)) - 1
    equity = {side: pd.Series(account.equity) for side, account in accounts.items()}
    return WalkForward(
        picks=pd.Series(list(picks.values()), times[list(picks)]).loc[: times[last_alive]],
        equity=pd.DataFrame(equity).fillna(0.0).set_axis(later.times),
        summary=pd.DataFrame({side.name: side.figures for side in sides}),
    )


def yearly_picks(scores: Scores, other_brokers: Collection[str], rank_by: str) -> dict[int, str]:
    """Return the row to follow from the first close of each year, by the bar of that close.

    One account cannot follow the strategies that have `other_brokers`. Rows that add cash are not
    picked either, since their deposits would pass for profit.
    """
    market = scores.market
    times = pd.DatetimeIndex(market.times)
    new_years = (np.flatnonzero(np.diff(times.year[:-1])) + 1).tolist()
    starts = [bar for bar in new_years if times[bar] - times[0] >= _SHORTEST_RECORD]
    # The benchmark comes first, so that it wins ties.
    names = [scores.benchmark, *(row.name for row in scores.rows if row.base not in other_brokers)]
    if not scores.by_row[scores.benchmark].cautions.adds_cash:
        names = scores.without_deposits(names)
    return {
        bar: max(names, key=lambda name: _record(market, scores.by_row[name].equity, bar, rank_by))
        for bar in starts
    }


def follow_picks(lineup: Lineup, scores: Scores, chosen: Mapping[int, str]) -> dict[str, Account]:
    """Return the accounts `strategy` and `benchmark`, from the first bar at which a row is
    chosen."""
    market = lineup.market
    starts, picks, count = list(chosen), list(chosen.values()), market.length
    stretches = list(zip(picks, starts, [*starts[1:], count], strict=True))
    parts = [_targets(scores, name)[first:stop] for name, first, stop in stretches]
    later, rows = market.later(starts[0]), {row.name: row for row in lineup.rows}
    if len(later.benchmark_weights) > 1 and BUY_AND_HOLD not in lineup.traded:
        parts = _without_rebalancing(later, picks, parts)
        spans = (range(first, stop) for name, first, stop in stretches if name == BUY_AND_HOLD)
        held = {market.first_bar + bar for span in spans for bar in span}
        later = replace(later, reset_bars=later.reset_bars - held)
    if not lineup.traded:
        return {"strategy": _follow(later, np.vstack(parts)), "benchmark": later.benchmark}
    always = np.ones((later.length, 1))
    return {
        "strategy": _follow_rows(lineup, later, [rows[name] for name in picks], parts),
        "benchmark": _follow_rows(lineup, later, [rows[lineup.benchmark]], [always]),
    }


def _targets(scores: Scores, name: str) -> Floats:
    steps = scores.by_row[name].targets
    assert steps is not None
    return steps.over(scores.market.length)


def _without_rebalancing(market: Market, picks: list[str], parts: list[Floats]) -> list[Floats]:
    """Buy-and-hold of several feeds is joined at the weights that it has drifted to."""
    held = market.benchmark
    is_waiting = (held.units == 0) & [name in market.benchmark_weights for name in market.feeds]
    cash = (1 - across(held.weights)) / np.maximum(is_waiting.sum(axis=1), 1)
    drifted = np.where(market.rows < 0, 0.0, held.weights + is_waiting * cash[:, None])
    lengths = [len(part) for part in parts]
    is_picked = np.repeat([name == BUY_AND_HOLD for name in picks], lengths)
    # Its weights are taken anew only where it is picked anew, or one of its feeds starts.
    is_new = np.append(True, ~is_picked[:-1] | (np.diff(drifted > 0, axis=0).any(axis=1)))
    targets = drifted[np.maximum.accumulate(np.where(is_new, np.arange(len(drifted)), 0))]
    own = np.split(targets, np.cumsum(lengths)[:-1])
    return [
        new if name == BUY_AND_HOLD else old
        for name, old, new in zip(picks, parts, own, strict=True)
    ]


def _follow(market: Market, targets: Floats) -> Account:
    if market.trades_in_step:
        return run_ledger(market, targets)
    following = Setup(
        "the walk forward", _Following, {"targets": targets, "first": market.first_bar}
    )
    return Account(market, run_backtrader(replace(market, delay=0), following).account.books)


class _Following(TargetWeightStrategy):
    params = {"targets": None, "first": 0}

    def target_weights(self, feeds: list[Any]) -> Mapping[Any, float]:
        return dict(zip(self.datas, self.p.targets[len(self.data) - 1 - self.p.first], strict=True))


def _follow_rows(lineup: Lineup, later: Market, picks: list[Row], parts: list[Floats]) -> Account:
    """Through the benchmark's broker. Each of `parts` has the weights of its pick's assets."""
    feeds = list(later.feeds)
    # Each asset, with whether it is a feed. Buy-and-hold is the one row that was not traded.
    held = [
        [(part.name, False) for part in row.parts if part.name in lineup.traded] for row in picks
    ]
    for own, row in zip(held, picks, strict=True):
        if row.filter or not own:
            own += [(name, True) for name in row.assets(feeds)[len(own) :]]
    assets = dict.fromkeys([(lineup.benchmark, False), *(one for own in held for one in own)])
    columns = sorted(assets, key=lambda one: one[1])
    tables = [np.zeros((len(part), len(columns))) for part in parts]
    for table, own, part in zip(tables, held, parts, strict=True):
        table[:, [columns.index(one) for one in own]] = part
    runs = [lineup.traded[name] for name, is_feed in columns if not is_feed]
    names = [name for name, is_feed in columns if is_feed]
    return follow_runs(runs, names, np.vstack(tables), later, joins_late=True).account


def _record(market: Market, whole: Floats, bar: int, rank_by: str) -> float:
    """Up to and with the close of `bar`."""
    equity = whole[: bar + 1]
    if equity[-1] == 0:
        return -np.inf
    if rank_by == "total_return":
        return round(float(equity[-1] / equity[0]), _DIGITS)
    excess = excess_returns(equity[1:] / equity[:-1] - 1, market.cash_returns)
    return round(float(excess.mean() / excess.std()), _DIGITS) if excess.any() else 0.0
