"""What it would have earned to follow, each year, the row that had done best until then."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import metrics
from driftrader.backtests.comparison.rows import Row
from driftrader.backtests.simulation.ledger import run_ledger
from driftrader.backtests.simulation.market import Market
from driftrader.data_feeds.times import format_time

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
            **{str(side): metrics.as_json(figures) for side, figures in self.summary.items()},
            "ruined": bool(self.equity["strategy"].iloc[-1] == 0),
            "picks": [
                {"time": format_time(time), "name": name}
                for time, name in zip(self.picks.index, self.picks, strict=True)
            ],
        }


def walk_forward(market: Market, rows: Mapping[str, Row], rank_by: str) -> WalkForward | None:
    """One account, which pays for each switch. None if no year begins after a year's record."""
    times = pd.DatetimeIndex(market.window.index)
    new_years = (np.flatnonzero(np.diff(times.year[:-1])) + 1).tolist()
    starts = [bar for bar in new_years if times[bar] - times[0] >= _SHORTEST_RECORD]
    if not starts:
        return None
    picks = [
        max(rows, key=lambda name: _record(market, rows[name], bar, rank_by)) for bar in starts
    ]
    stretches = zip(picks, starts, [*starts[1:], len(times)], strict=True)
    targets = np.concatenate([rows[name].targets[first:stop] for name, first, stop in stretches])
    later = market.later(starts[0])
    sides = {"strategy": run_ledger(later, targets), "benchmark": later.benchmark}
    equity = pd.DataFrame({side: pd.Series(one.equity) for side, one in sides.items()}).fillna(0.0)
    last_alive = starts[0] + int(np.count_nonzero(sides["strategy"].equity)) - 1
    return WalkForward(
        picks=pd.Series(picks, times[starts]).loc[: times[last_alive]],
        equity=equity.set_axis(later.window.index),
        summary=pd.DataFrame({side: metrics.measure(account) for side, account in sides.items()}),
    )


def _record(market: Market, row: Row, bar: int, rank_by: str) -> float:
    """Up to and with the close of `bar`."""
    equity = row.equity[: bar + 1]
    if equity[-1] == 0:
        return -np.inf
    if rank_by == "total_return":
        return round(float(equity[-1] / equity[0]), _DIGITS)
    excess = metrics.excess_returns(equity[1:] / equity[:-1] - 1, market.cash_returns)
    return round(float(excess.mean() / excess.std()), _DIGITS) if excess.any() else 0.0
